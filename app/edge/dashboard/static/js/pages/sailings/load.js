// What is on a leg, and what to do if that is too much or too little.

import { hasRole } from "../../api.js";
import { legend } from "../../charts/canvas.js";
import { rowChart } from "../../charts/rows.js";
import { AMBER, BLUE, INK, PALE_BLUE } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { DAY_MS, figure, isoDate, money, now, number, percent } from "../../format.js";
import { table } from "../../table.js";
import { link, notice } from "../../widgets.js";

const RESOURCES = [
  { key: "teu", name: "Slots", one: "TEU", many: "TEU", bid: "teu" },
  { key: "tonnes", name: "Weight", one: "tonne", many: "tonnes", bid: "tonne" },
  { key: "plugs", name: "Plugs", one: "plug", many: "plugs", bid: "plug" },
];
const PARTS = [
  { key: "cargo", name: "Cargo", colour: BLUE },
  { key: "empties", name: "Empties", colour: AMBER },
  { key: "allotments", name: "Unbooked allotments", colour: PALE_BLUE },
];
const LIST = new Intl.ListFormat("en");

/** A small excess keeps its fraction, so that it never reads as nothing. */
const amounts = (load) =>
  LIST.format(
    RESOURCES.filter(({ key }) => load[key] > 0).map(
      ({ key, one, many }) => `${figure(load[key])} ${figure(load[key]) === "1" ? one : many}`,
    ),
  );

/** What the desk needs to answer for this very sailing. */
export const requestOn = ({ origin, destination, itinerary, departure }) => ({
  origin,
  destination,
  itinerary,
  ready: isoDate(Math.max(Date.parse(departure) - DAY_MS, now())),
});

export function warning(leg) {
  if (Date.parse(leg.departure) <= now()) return null;
  const mayPlan = hasRole("viewer", "planner");
  const [over, excess] = [leg.over, leg.excess].map(amounts);
  if (over) {
    const outlook = excess
      ? `Even after expected cancellations, ${excess} will not fit.`
      : "Expected cancellations should clear it.";
    const settle = mayPlan && link("Settle the overbooking", "disruptions", { leg: leg.id });
    return notice(excess ? "bad" : "warn", `Overbooked by ${over}`, outlook, settle);
  }
  if (!leg.weak) return null;
  const { forecast_fill: fill, usual_fill: usual } = leg.weak;
  // The largest lane that can still take this leg, which need not be the leg's own two ports.
  const [flow = leg] = leg.classes;
  const { origin, destination } = flow;
  return notice(
    "warn",
    `Weak: forecast to sail ${percent(fill)} full, against a usual ${percent(usual)}`,
    `That is ${number((usual - fill) * leg.capacity.teu)} TEU less than usual. Any cargo above its floor adds margin.`,
    [
      link("Quote for more cargo at the desk", "desk", requestOn(flow)),
      mayPlan && [", or ", link("review the list prices", "market", { origin, destination })],
      ".",
    ],
  );
}

export function loadOf(leg) {
  const limited = RESOURCES.filter(({ key }) => leg.capacity[key] > 0 || leg.over[key] > 0);
  const split = leg.booked_as ?? { cargo: leg.booked };
  const parts = leg.booked_as ? PARTS : [{ ...PARTS[0], name: "Cargo and empties" }];
  const shown = parts.filter(({ key }) => key === "cargo" || split[key].teu > 0);

  function gauge({ key, name, many }) {
    const whole = leg.capacity[key] || leg.booked[key];
    let from = 0;
    const bars = shown.map((part) => ({
      kind: "bar",
      from,
      to: (from += split[part.key][key] / whole),
      colour: part.colour,
    }));
    const text = `${number(leg.booked[key])} of ${number(leg.capacity[key])} ${many}`;
    const capacity = leg.capacity[key] / whole;
    return {
      name,
      text: el("span", { class: leg.over[key] > 0 && "bad" }, text),
      marks: [
        { kind: "bar", from: 0, to: capacity, colour: "var(--faint)" },
        ...bars,
        { kind: "tick", at: capacity, colour: INK },
      ],
    };
  }

  const row = (id, load) => ({ id, cell: ({ key }) => number(load[key]) });
  const rows = [
    ...parts.map(({ key, name }) => row(name, split[key])),
    row("Expected to show, after cancellations", leg.expected),
    row("Booking limit", leg.limit),
    leg.bid_price && { id: "Bid price of one more", cell: ({ bid }) => money(leg.bid_price[bid]) },
  ];
  const columns = limited.map((resource) => ({
    title: resource.many.replace(/^./, (first) => first.toUpperCase()),
    kind: "number",
    cell: (each) => each.cell(resource),
  }));
  return [
    el(
      "figure",
      rowChart(limited.map(gauge)),
      legend([...shown, { name: "Capacity", colour: INK, mark: "tick" }]),
    ),
    table({
      label: "Load",
      rows: rows.filter(Boolean),
      columns: [{ title: "On this leg", cell: (each) => each.id }, ...columns],
    }),
  ];
}
