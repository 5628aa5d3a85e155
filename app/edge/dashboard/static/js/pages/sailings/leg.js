// One leg: its fill, booking curve, bid prices and open classes.

import { addressOf } from "../../address.js";
import { path, read } from "../../api.js";
import { legend } from "../../charts/canvas.js";
import { plot } from "../../charts/plot.js";
import { rowChart } from "../../charts/rows.js";
import { AMBER, BLUE, GREY, INK, PALE_BLUE, RED } from "../../charts/scales.js";
import { el, groupBy } from "../../dom.js";
import { DAY_MS, isoDate, lane, moment, money, now, number, words } from "../../format.js";
import { live } from "../../live.js";
import { table } from "../../table.js";
import { badge, card, empty, section } from "../../widgets.js";

const RESOURCES = [
  ["teu", "TEU", "teu"],
  ["tonnes", "Tonnes", "tonne"],
  ["plugs", "Plugs", "plug"],
];

export const legPanel = (id) => live(() => [read(path`legs/${id}`)], drawLeg);

function drawLeg(leg) {
  const ship = [leg.service, leg.vessel, leg.voyage].filter(Boolean).join(" · ");
  const tools = [
    leg.closed && badge("Closed", "bad"),
    leg.basis === "fallback" && badge("Not in the plan", "warn"),
    leg.extra_slots && badge(offerText(leg.extra_slots)),
    el("a", { href: addressOf("desk", { leg: leg.id }), "data-key": "bookings" }, "Bookings on this leg"),
  ];
  return card(
    {
      title: lane(leg),
      hint: `${ship} · leaves ${moment(leg.departure)}, arrives ${moment(leg.arrival)}`,
      tools,
    },
    gauges(leg),
    el("div.pair", section("Booking curve", bookingCurve(leg)), section("Bid price", bidCurve(leg))),
    section("Classes open at the list price", classes(leg)),
  );
}

const offerText = ({ needed, offered, price }) =>
  `${number(offered)} TEU are on offer at ${money(price)}; ${number(needed)} needed`;

function gauges(leg) {
  const rows = RESOURCES.filter(([name]) => leg.capacity[name] > 0).map(([resource, name, unit]) => {
    const share = (load) => load[resource] / leg.capacity[resource];
    const bid = leg.bid_price ? ` · ${money(leg.bid_price[unit])} a ${unit === "teu" ? name : unit}` : "";
    return {
      name,
      text: [`${number(leg.booked[resource])} of ${number(leg.capacity[resource])}`, el("span.muted", bid)],
      marks: [
        { kind: "bar", from: 0, to: 1, colour: "var(--faint)" },
        { kind: "bar", from: 0, to: share(leg.booked), colour: PALE_BLUE },
        { kind: "bar", from: 0, to: share(leg.expected), colour: share(leg.expected) > 1 ? RED : BLUE },
        { kind: "tick", at: share(leg.limit), colour: INK },
      ],
    };
  });
  const key = [
    { name: "Expected to show", colour: BLUE },
    { name: "Expected to cancel", colour: PALE_BLUE },
    { name: "Booking limit", colour: INK, mark: "tick" },
  ];
  return el("figure", rowChart(rows), legend(key));
}

function bookingCurve(leg) {
  const departure = Date.parse(leg.departure);
  const until = Math.min(now(), departure);
  const booked = leg.booking_curve
    .map(({ date, teu }) => [Date.parse(date), teu])
    .filter(([time]) => time < until);
  if (!booked.length && !leg.planned_curve.length) return empty("Nothing is booked yet.");
  return plot({
    label: "TEU booked by day, and as planned",
    x: { time: true },
    y: { label: "TEU; the plan is net of cancellations", format: number },
    series: [
      { name: "Booked", kind: "step", colour: BLUE, points: [...booked, [until, leg.booked.teu]] },
      {
        name: "Plan",
        dashed: true,
        colour: GREY,
        points: leg.planned_curve.map(({ time, teu }) => [Date.parse(time), teu]),
      },
      { name: "Expected now", kind: "point", colour: AMBER, points: [[until, leg.expected.teu]] },
    ],
    rules: [{ y: leg.capacity.teu, name: "Capacity" }],
  });
}

function bidCurve(leg) {
  if (!leg.bid_price) return empty("A leg has a bid price until it sails, if there is a plan.");
  if (leg.bid_curve.every((point) => !point.bid_per_teu))
    return empty("Slots are not expected to run out, so they cost nothing.");
  return plot({
    label: "Bid price against remaining space",
    x: { label: "TEU remaining", fromZero: true },
    y: { label: "Per TEU", format: money },
    series: [
      {
        name: "Bid price",
        colour: BLUE,
        points: leg.bid_curve.map((point) => [point.remaining_teu, point.bid_per_teu]),
      },
      {
        name: "Now",
        kind: "point",
        colour: AMBER,
        points: [[leg.capacity.teu - leg.expected.teu, leg.bid_price.teu]],
      },
    ],
  });
}

function classes(leg) {
  const flows = [...groupBy(leg.classes, (row) => `${lane(row)} ${row.equipment}`).values()];
  const names = [...new Set(leg.classes.toSorted((a, b) => a.rate - b.rate).map((row) => row.class))];

  function state(row) {
    if (!row) return "";
    const { origin, destination, equipment, itinerary } = row;
    const ready = isoDate(Date.parse(row.departure) - DAY_MS);
    const href = addressOf("desk", { origin, destination, equipment, class: row.class, itinerary, ready });
    const title = `List price ${money(row.rate)}, floor ${money(row.floor)}`;
    const verdict = row.open ? badge(`Open ${money(row.rate)}`, "good") : badge(words(row.reason), "bad");
    return el("a", { href, title, "data-key": href }, verdict);
  }

  return [
    table({
      label: "Classes open",
      rows: flows,
      none: "No forecast cargo can still take this leg.",
      columns: [
        { title: "Lane", cell: ([row]) => [lane(row), " ", el("span.muted", row.equipment)] },
        ...names.map((name) => ({
          title: name,
          cell: (rows) => state(rows.find((row) => row.class === name)),
        })),
      ],
    }),
    flows.length > 0 &&
      el("p.muted.small", "The answer for one container on the largest lanes. Choose one to see its floor."),
  ];
}
