// A booking beside what an amendment would make of it.

import { el } from "../../dom.js";
import { lane, moment, moneyIn, signed, words } from "../../format.js";
import { table } from "../../table.js";
import { cargoText, shipsText, substituteText } from "../desk/answers.js";

const inUtc = (time) => time && `${moment(time)} UTC`;
const eachLine = (textOf) => (booking) => booking.cargo.map((line) => textOf(line, booking)).join(", ");

/** @type {[string, (booking: any) => unknown, boolean?][]} The term, its text, and whether to show it if unchanged. */
const TERMS = [
  ["Status", (booking) => words(booking.status)],
  ["Lane", lane],
  ["Ship", ({ itinerary }) => itinerary && shipsText(itinerary), true],
  ["Leaves", ({ itinerary }) => inUtc(itinerary?.departure), true],
  ["Arrives", ({ itinerary }) => inUtc(itinerary?.arrival), true],
  ["Cargo ready", ({ ready }) => inUtc(ready)],
  ["Must arrive by", ({ arrive_by }) => inUtc(arrive_by)],
  ["Cargo", ({ cargo }) => cargoText(cargo), true],
  ["Substitutes", (booking) => substituteText(booking.cargo, booking)],
  ["Cargo in each", eachLine((line) => `${line.weight_t} t`)],
  ["Class", (booking) => words(booking.class)],
  ["Customer", ({ customer }) => customer],
  ["Reference", ({ reference }) => reference],
  ["Rate each", eachLine((line, { currency }) => moneyIn(line.rate, currency)), true],
  ["Freight", ({ freight, currency }) => moneyIn(freight, currency), true],
];

export function comparison(was, now) {
  const rows = TERMS.map(([term, textOf, always]) => ({
    term,
    always,
    was: textOf(was) ?? "None",
    now: textOf(now) ?? "None",
  })).filter((row) => row.always || row.was !== row.now);
  const change = signed(now.freight - was.freight, (amount) => moneyIn(amount, now.currency));
  const after = (row) =>
    row.was === row.now
      ? el("span.muted", "The same")
      : [el("b", row.now), row.term === "Freight" && el("span.muted", ` (${change})`)];
  const columns = [
    { title: "Term", cell: (row) => row.term },
    { title: "As booked", kind: "wrap", cell: (row) => row.was },
    { title: "As amended", kind: "wrap", cell: after },
  ];
  return table({ label: "The change", columns, rows, keyOf: (row) => row.term });
}
