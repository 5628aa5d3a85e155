// Sailings on offer, each with a rate for every cargo line and its total.

import { el } from "../../dom.js";
import { day, exactMoney, moment, moneyIn } from "../../format.js";
import { actionColumn, table } from "../../table.js";
import { cargoText, shipsText, substituteText } from "./answers.js";

const FIRST = 6;

/** An alternative has no `freight`. Its rates are all in, so they make the total. */
export const totalOf = (offer, cargo) =>
  offer.freight ?? offer.rates.reduce((total, rate, line) => total + rate * cargo[line].containers, 0);

export function offersTable({ label, offers, cargo, currency, action }) {
  function sailing(offer) {
    const { departure, arrival } = offer.itinerary;
    const given = substituteText(cargo, offer);
    return [
      el("div", el("b", moment(departure)), ` to ${day(arrival)}`),
      el("div.muted.small", shipsText(offer.itinerary)),
      given && el("div.small", el("span.warn", given)),
    ];
  }

  const rates = (offer) =>
    offer.rates.map((rate, line) =>
      el(
        "div.offer-rate",
        el("div", el("span.muted", `${cargoText([cargo[line]])} at `), moneyIn(rate, currency)),
        offer.floors && el("div.muted.small", `floor ${exactMoney(offer.floors[line])}`),
      ),
    );
  const columns = [
    { title: "Sailing, UTC", kind: "wrap", cell: sailing },
    { title: "Rate per container", kind: "number", cell: rates },
    { title: "Total", kind: "number", cell: (offer) => el("b", moneyIn(totalOf(offer, cargo), currency)) },
    action && actionColumn(action),
  ];
  return table({ label, columns, rows: offers, first: FIRST, keyOf: (offer) => offer.itinerary.id });
}
