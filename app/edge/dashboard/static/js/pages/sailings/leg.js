// One leg: its load, booking curve, bid prices and open classes.

import { path, session } from "../../api.js";
import { plot } from "../../charts/plot.js";
import { AMBER, BLUE, GREY, PALE_BLUE } from "../../charts/scales.js";
import { el, groupBy } from "../../dom.js";
import { lane, moment, money, now, number, words } from "../../format.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { badge, card, empty, link, revealed, section } from "../../widgets.js";
import { loadOf, requestOn, warning } from "./load.js";

/** It is revealed once it is read, since the page may be too short to scroll before. */
export const legPanel = (id, isChosen) =>
  live([one(path`legs/${id}`)], (leg) => revealed(isChosen && leg.id, legCard(leg)));

function legCard(leg) {
  const ship = [leg.service, leg.vessel, leg.voyage].filter(Boolean).join(" · ");
  const tools = [
    leg.closed && badge("Closed", "bad"),
    leg.basis === "fallback" && badge("Not in the plan", "warn"),
    link("Bookings on this leg", "bookings", { leg: leg.id }),
  ];
  const named = (end) => (leg[`${end}_name`] ? `${leg[`${end}_name`]} (${leg[end]})` : leg[end]);
  return card(
    {
      title: `${named("origin")} → ${named("destination")}`,
      hint: `${ship} · leaves ${moment(leg.departure)}, arrives ${moment(leg.arrival)}`,
      tools,
    },
    warning(leg),
    loadOf(leg),
    leg.extra_slots && el("p.muted.small", offerText(leg.extra_slots)),
    el("div.pair", section("Booking curve", bookingCurve(leg)), section("Bid price", bidCurve(leg))),
    section("Classes open at the list price", classes(leg)),
  );
}

const offerText = ({ needed, offered, price }) =>
  `Capacity includes ${number(offered)} TEU on offer at ${money(price)} each, of which ${number(needed)} are needed.`;

function bookingCurve(leg) {
  const departure = Date.parse(leg.departure);
  const until = Math.min(now(), departure);
  const steps = (curve, last) => [
    ...curve.map(({ date, teu }) => [Date.parse(date), teu]).filter(([time]) => time < until),
    [until, last],
  ];
  const cargo = leg.booked_as?.cargo.teu ?? leg.cargo_curve.at(-1)?.teu ?? 0;
  if (!leg.booking_curve.length && !leg.planned_curve.length) return empty("Nothing is booked yet.");
  return plot({
    label: "TEU booked by day, and as planned",
    x: { time: true },
    y: { label: "TEU; the plan is net of cancellations", format: (teu) => `${number(teu)} TEU` },
    series: [
      cargo !== leg.booked.teu && {
        name: "With empties and allotments",
        kind: "step",
        colour: PALE_BLUE,
        points: steps(leg.booking_curve, leg.booked.teu),
      },
      { name: "Cargo", kind: "step", colour: BLUE, points: steps(leg.cargo_curve, cargo) },
      {
        name: "Plan",
        dashed: true,
        colour: GREY,
        points: leg.planned_curve.map(({ time, teu }) => [Date.parse(time), teu]),
      },
      { name: "Expected now", kind: "point", colour: AMBER, points: [[until, leg.expected.teu]] },
    ].filter(Boolean),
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
    y: { label: `Per TEU, ${session.status.currency}`, format: money },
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
    const verdict = row.open ? badge(`Open ${money(row.rate)}`, "good") : badge(words(row.reason), "bad");
    return [
      link(verdict, "desk", { ...requestOn(row), equipment: row.equipment, class: row.class }),
      row.floor != null && el("p.muted.small", `Floor ${money(row.floor)}`),
    ];
  }

  return [
    table({
      label: "Classes open",
      rows: flows,
      keyOf: ([row]) => `${lane(row)} ${row.equipment}`,
      none: "No forecast cargo can still take this leg.",
      columns: [
        { title: "Lane", cell: ([row]) => [lane(row), el("p.muted.small", row.equipment)] },
        ...names.map((name) => ({
          title: name,
          cell: (rows) => state(rows.find((row) => row.class === name)),
        })),
      ],
    }),
    flows.length > 0 &&
      el(
        "p.muted.small",
        "The answer for one container on the largest lanes. Choose one to open it at the desk.",
      ),
  ];
}
