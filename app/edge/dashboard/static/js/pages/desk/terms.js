// The terms that an answer shows, and how two answers differ in them.

import { el, groupBy, sum } from "../../dom.js";
import { exactMoney, moment, moneyIn } from "../../format.js";
import { table } from "../../table.js";
import { chargeName, shipsText, substituteText } from "./answers.js";
import { explain } from "./reasons.js";

const HALF_CENT = 0.005;

const billedByName = ({ charges }) =>
  new Map(
    [...groupBy(charges ?? [], (item) => item.charge)].map(([name, items]) => [
      name,
      sum(items, (item) => item.billed),
    ]),
  );

/** For the API's `expect`, which books on these terms or not at all. */
export function expectation(answer, { override }) {
  const { id, departure, arrival, rides } = answer.itinerary;
  return {
    reason: override ? null : answer.reason,
    itinerary: id,
    vessels: rides.map((ride) => ride.vessel),
    departure,
    arrival,
    freight: answer.freight,
    charges: Object.fromEntries(billedByName(answer)),
    substitutes: answer.substitutes ?? null,
    contract: answer.contract ?? null,
    ...(override && { max_floor: answer.economics.floor }),
  };
}

/** Rows of {term, was, now}. Under an override the floor matters, and a refusal that it passes does not. */
export function changesBetween(was, now, cargo, { override } = { override: null }) {
  const row = (term, textOf) => ({ term, was: textOf(was) ?? "None", now: textOf(now) ?? "None" });
  const time = (which) => (answer) => answer.itinerary && `${moment(answer.itinerary[which])} UTC`;
  const names = new Set([was, now].flatMap((answer) => [...billedByName(answer).keys()]));
  const billed = (name) => (answer) =>
    billedByName(answer).has(name) ? moneyIn(billedByName(answer).get(name), answer.currency) : null;
  return [
    !(override && now.decision === "accept") &&
      row("Answer", ({ reason }) => (reason ? explain(reason) : "It can be booked.")),
    row("Ship", ({ itinerary }) => itinerary && shipsText(itinerary)),
    row("Leaves", time("departure")),
    row("Arrives", time("arrival")),
    row("Freight", ({ freight, currency }) => moneyIn(freight, currency)),
    ...[...names].map((name) => row(chargeName(name), billed(name))),
    row("Substitutes", (answer) => substituteText(cargo, answer)),
    row("Contract", (answer) => answer.contract),
    override &&
      now.economics?.floor >= was.economics.floor + HALF_CENT &&
      row("Floor", ({ economics }) => exactMoney(economics.floor)),
  ].filter((change) => change && change.was !== change.now);
}

export const changesTable = (rows) =>
  table({
    label: "What changed",
    columns: [
      { title: "What changed", cell: (row) => row.term },
      { title: "Shown", kind: "wrap", cell: (row) => row.was },
      { title: "Now", kind: "wrap", cell: (row) => el("b", row.now) },
    ],
    rows,
    keyOf: (row) => row.term,
  });
