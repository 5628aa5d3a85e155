// The parts of an answer that decisions, quotes and bookings share.

import { el } from "../../dom.js";
import { DAY_MS, count, day, exactMoney, lane, moment, moneyIn, now, number } from "../../format.js";
import { table } from "../../table.js";
import { figures, section } from "../../widgets.js";

export { floorView } from "./floor.js";

export const cargoText = (cargo) =>
  cargo.map((line) => `${number(line.containers)} × ${line.equipment}`).join(", ");

/** "2 × 45G1 in place of 42G1", or nothing if all get the type asked for. */
export const substituteText = (cargo, { substitutes }) =>
  substitutes?.map((box) => `${cargoText([box])} in place of ${cargo[box.line].equipment}`).join(", ");

export const chargeName = (charge) => (charge === "base_freight" ? "Base freight" : charge);

/** "CORA V1, then ALBA V2 from CNSHA". */
export const shipsText = ({ rides }) =>
  rides
    .map((ride, index) =>
      [ride.vessel, ride.voyage, index && `from ${ride.origin}`].filter(Boolean).join(" "),
    )
    .join(", then ");

export const verdict = (tone, title, ...lines) =>
  el(
    "div.notice.verdict",
    { class: tone, role: "status" },
    el("strong", title),
    lines.map((line) => line && el("p", line)),
  );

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
  const type = (item) => cargo?.length > 1 && item.line != null && `, ${cargo[item.line].equipment}`;
  const per = (item) => (item.per === "teu" ? "TEU" : item.per);
  const basis = (item) => `${item.quantity} × ${moneyIn(item.unit_price, item.currency)} per ${per(item)}`;
  const columns = [
    { title: "Charge", kind: "wrap", cell: (item) => [chargeName(item.charge), type(item)] },
    { title: "Basis", cell: basis },
    { title: "Billed", kind: "number", cell: (item) => moneyIn(item.billed, currency) },
  ];
  const keyOf = (item) => `${item.line} ${item.charge}`;
  return charges && table({ label: "Charges", columns, rows: charges, keyOf });
}

/** A disrupted booking shows the sailing that it lost or, at sea, only as far as it is still carried. */
function dates({ itinerary: { departure, arrival, rides }, status, afloat, destination }) {
  const days = (Date.parse(arrival) - Date.parse(departure)) / DAY_MS;
  const transit = `after ${days < 2 ? count(Math.round(days * 24), "hour") : count(Math.round(days), "day")}`;
  const landing = rides.at(-1).destination;
  const isOff = ["cancelled", "no_show", "disrupted"].includes(status);
  const hasLeft =
    afloat || (["confirmed", "shipped", "delivered"].includes(status) && Date.parse(departure) <= now());
  return [
    [hasLeft ? "Left" : isOff ? "Was to leave" : "Leaves", day(departure)],
    afloat && landing !== destination
      ? [`Lands at ${landing}`, day(arrival), `short of ${destination}`]
      : [isOff ? "Was to arrive" : "Arrives", day(arrival), transit],
  ];
}

/** The total, the sailing and the charges of a decision, a booking or an offer. */
export function priceView(answer, cargo) {
  const { itinerary, freight, currency, exchange, charges } = answer;
  if (!itinerary) return null;
  const atHome = exchange && `${exactMoney(answer.home_freight)} at the rate of ${day(exchange.date)}`;
  return [
    figures([["Total freight", moneyIn(freight, currency), atHome], ...dates(answer)], "desk-terms"),
    itineraryView(itinerary),
    charges && section("Charges", chargesView(answer, cargo)),
  ];
}
