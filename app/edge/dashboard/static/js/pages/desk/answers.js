// A decision, a quote and a booking, with the floor taken apart.

import { rowChart } from "../../charts/rows.js";
import { BLUE, GREEN, INK, RED } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { day, exactMoney, lane, moment, moneyIn, number, signed, words } from "../../format.js";
import { actionColumn, table } from "../../table.js";
import { card, notice, section } from "../../widgets.js";
import { explain } from "./reasons.js";

export const cargoText = (cargo) =>
  cargo.map((line) => `${number(line.containers)} × ${line.equipment}`).join(", ");

const substituteText = (cargo, { substitutes }) =>
  substitutes &&
  `Given: ${substitutes.map((box) => `${cargoText([box])} in place of ${cargo[box.line].equipment}`).join(", ")}.`;

function verdict(tone, title, ...lines) {
  const node = notice(`verdict ${tone}`, title, ...lines);
  node.setAttribute("role", "status");
  return node;
}

function against(answer) {
  const { economics } = answer;
  const freight = answer.home_freight ?? answer.freight;
  if (!economics) return `The freight is ${exactMoney(freight)}.`;
  const margin = freight - economics.floor;
  const gap = `${exactMoney(Math.abs(margin))} ${margin < 0 ? "below" : "above"}`;
  return `Freight of ${exactMoney(freight)} is ${gap} the floor.`;
}

const whyNot = (answer) =>
  answer.reason === "below_floor" && answer.economics ? against(answer) : explain(answer.reason);

export function decisionCard(shipment, decision, actions, take) {
  return card(
    { title: "Answer", hint: `${lane(shipment)} · ${cargoText(shipment.cargo)}`, tools: actions },
    decision.decision === "accept"
      ? verdict("good", "Accept", against(decision), substituteText(shipment.cargo, decision))
      : verdict("bad", "Reject", whyNot(decision)),
    grounds(decision),
    decision.alternatives.length > 0 &&
      section("Alternatives, at quote prices", offers("Alternatives", decision.alternatives, take)),
  );
}

export function quoteCard(quote, bookAt) {
  const held = `The prices hold until ${moment(quote.expires_at)} UTC. The space is not held.`;
  return card(
    { title: "Answer", hint: `${lane(quote)} · ${cargoText(quote.cargo)} · ${quote.id}` },
    quote.offers.length
      ? [verdict("", "Quoted", held), offers("Offers", quote.offers, bookAt)]
      : verdict("bad", "No offer", explain(quote.reason)),
    planWarning(quote.plan),
  );
}

export function bookingCard(booking, tools) {
  const tone =
    { rejected: "bad", referred: "warn", cancelled: "", disrupted: "warn", no_show: "warn" }[
      booking.status
    ] ?? "good";
  const facts = [booking.customer, booking.reference, lane(booking), cargoText(booking.cargo), booking.class];
  return card(
    { title: `Booking ${booking.id}`, hint: facts.filter(Boolean).join(" · "), tools },
    verdict(
      tone,
      words(booking.status),
      ["rejected", "referred"].includes(booking.status) ? whyNot(booking) : against(booking),
      substituteText(booking.cargo, booking),
      booking.override && `Overridden: ${booking.override.reason}`,
      booking.disruption && `Cause: ${words(booking.disruption)}`,
    ),
    grounds(booking, `, as on ${day(booking.requested_at)}`),
  );
}

function planWarning(plan) {
  if (plan?.basis === "fallback")
    return el("p.muted.small", "The plan did not cover this request, so values come from the steady week.");
  return plan?.stale && el("p.muted.small", "The plan behind this answer was stale.");
}

function chargesTable({ charges, currency }) {
  const basis = (item) => `${item.quantity} × ${moneyIn(item.unit_price, item.currency)} per ${item.per}`;
  return table({
    label: "Charges",
    columns: [
      { title: "Charge", cell: (item) => (item.charge === "base_freight" ? "Base freight" : item.charge) },
      { title: "Basis", cell: basis },
      { title: "Billed", kind: "number", cell: (item) => moneyIn(item.billed, currency) },
    ],
    rows: charges,
  });
}

function grounds(answer, when = "") {
  const { itinerary, economics, plan } = answer;
  const freight = answer.home_freight ?? answer.freight;
  const ride = (each) =>
    el(
      "li",
      el("span", el("strong", lane(each)), " on ", [each.vessel, each.voyage].filter(Boolean).join(" ")),
      el("span.muted", `${moment(each.departure)} to ${moment(each.arrival)}`),
    );
  return [
    itinerary && section("Sailing", el("ol.rides", itinerary.rides.map(ride))),
    answer.charges && section("Charges", chargesTable(answer)),
    economics && section(`The floor of the whole order${when}`, waterfall(economics, freight)),
    planWarning(plan),
  ];
}

function waterfall(economics, freight) {
  const parts = [
    ["Handling", "lifts, transshipment and leg costs", economics.handling_cost],
    ["Slot cost", "cargo that this would displace", economics.slot_cost],
    [
      "Box cost",
      economics.box_cost < 0 ? "the box goes where it is needed" : "where the box is left, or a lease",
      economics.box_cost,
    ],
    ["Credit", "fees expected, and refusal avoided", -economics.credit],
  ];
  let total = 0;
  const steps = parts.map(([name, meaning, amount]) => ({
    name,
    note: meaning,
    text: signed(amount, exactMoney),
    marks: [{ kind: "bar", from: total, to: (total += amount), colour: amount < 0 ? GREEN : BLUE }],
  }));
  const whole = (name, to, colour) => ({
    name,
    strong: true,
    text: exactMoney(to),
    marks: [{ kind: "bar", from: 0, to, colour }],
  });
  return rowChart([
    ...steps,
    whole("Floor", economics.floor, INK),
    whole("Freight", freight, freight < economics.floor ? RED : GREEN),
  ]);
}

function offers(label, rows, action) {
  const amounts = (values) => values.map(exactMoney).join(", ");
  const via = ({ rides }) =>
    rides
      .slice(1)
      .map((ride) => ride.origin)
      .join(", ");
  const columns = [
    { title: "Leaves", cell: ({ itinerary }) => moment(itinerary.departure) },
    { title: "Arrives", cell: ({ itinerary }) => day(itinerary.arrival) },
    {
      title: "Vessel",
      cell: ({ itinerary }) => [
        itinerary.rides[0].vessel,
        via(itinerary) && el("span.muted", ` via ${via(itinerary)}`),
      ],
    },
    rows[0].floors && { title: "Floor each", kind: "number", cell: (offer) => amounts(offer.floors) },
    { title: "Rate each", kind: "number", cell: (offer) => amounts(offer.rates) },
    actionColumn(action),
  ];
  return table({ label, columns, rows });
}
