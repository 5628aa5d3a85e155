// The parts of an answer that decisions, quotes and bookings share.

import { el } from "../../dom.js";
import { lane, moment, moneyIn, number } from "../../format.js";
import { table } from "../../table.js";

export { floorView } from "./floor.js";

export const cargoText = (cargo) =>
  cargo.map((line) => `${number(line.containers)} × ${line.equipment}`).join(", ");

/** "2 × 45G1 in place of 42G1", or nothing if all get the type asked for. */
export const substituteText = (cargo, { substitutes }) =>
  substitutes?.map((box) => `${cargoText([box])} in place of ${cargo[box.line].equipment}`).join(", ");

export function itineraryView(itinerary) {
  const ride = (each) =>
    el(
      "li",
      el("span", el("strong", lane(each)), " on ", [each.vessel, each.voyage].filter(Boolean).join(" ")),
      el("span.muted", `${moment(each.departure)} to ${moment(each.arrival)} UTC`),
    );
  return itinerary && el("ol.rides", itinerary.rides.map(ride));
}

/** For anything with `charges`, `freight` and `currency`. */
export function chargesView({ charges, currency }, cargo) {
  const name = (item) => (item.charge === "base_freight" ? "Base freight" : item.charge);
  const type = (item) => cargo?.length > 1 && item.line != null && `, ${cargo[item.line].equipment}`;
  const per = (item) => (item.per === "teu" ? "TEU" : item.per);
  const basis = (item) => `${item.quantity} × ${moneyIn(item.unit_price, item.currency)} per ${per(item)}`;
  const columns = [
    { title: "Charge", kind: "wrap", cell: (item) => [name(item), type(item)] },
    { title: "Basis", cell: basis },
    { title: "Billed", kind: "number", cell: (item) => moneyIn(item.billed, currency) },
  ];
  const keyOf = (item) => `${item.line} ${item.charge}`;
  return charges && table({ label: "Charges", columns, rows: charges, keyOf });
}
