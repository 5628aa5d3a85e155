// A contract's terms in the trade's words.

import { el } from "../../dom.js";
import { DAY_MS, count, day, exactMoney, figure, lane, percent } from "../../format.js";

export const dated = (time) => `${day(time)} ${new Date(time).getUTCFullYear()}`;
export const teu = (amount) => `${amount.toLocaleString("en", { maximumFractionDigits: 1 })} TEU`;
export const titleOf = (contract) => contract.customer ?? contract.account;
export const weekly = (terms) => (terms.teu ? teu(terms.teu) : count(terms.containers, "container"));
export const lastDay = ({ start, weeks }) => Date.parse(start) + weeks * 7 * DAY_MS - 1000;

/** A term given in a port's own time starts at an odd hour in UTC, perhaps on the day before. */
const starting = (time) =>
  dated(time) + (Date.parse(time) % DAY_MS ? ` ${new Date(time).toISOString().slice(11, 16)}` : "");

const rateRow = ({ rate, equipment, origin, destination, valid_from }) =>
  [
    exactMoney(rate),
    equipment && `for ${equipment}`,
    origin && `from ${origin}`,
    destination && `to ${destination}`,
    valid_from && `on sailings from ${starting(valid_from)}`,
  ]
    .filter(Boolean)
    .join(" ");

/** [label, text] for each clause that these terms have. They may be a contract, or a request for one. */
export function clauses(terms) {
  const members = (name, codes) => (codes && codes.join() !== name ? `${name} (${codes.join(", ")})` : name);
  const ends = {
    origin: members(terms.origin, terms.origins),
    destination: members(terms.destination, terms.destinations),
  };
  const all = [
    ["Account", terms.account],
    ["Customer", terms.customer],
    ["Reference", terms.reference],
    ["Lane", lane(ends)],
    ["Cargo", [members(terms.equipment, terms.equipment_types), terms.class].filter(Boolean).join(" ")],
    ["Weight", terms.weight_t != null && `${figure(terms.weight_t)} t per container`],
    ["Allotment", `${weekly(terms)} a week`],
    [
      "Term",
      count(terms.weeks, "week") +
        (terms.start ? `, ${starting(terms.start)} to ${dated(lastDay(terms))}` : ""),
    ],
    ["Rate", terms.rate != null && `${exactMoney(terms.rate)} per container`],
    ["Special rates", terms.rates.map(rateRow).join("\n")],
    ["Charges on top", terms.floating_charges.join(", ")],
    ["Service", terms.service],
    ["Release", `${count(terms.release_hours, "hour")} before departure`],
    ["Agreed use", percent(terms.utilisation)],
    ["Minimum", terms.minimum_teu && `${teu(terms.minimum_teu)} over the term`],
    ["Matching", terms.match && "The account's requests find it by themselves"],
    ["Demand table", terms.in_demand && "Already includes its cargo"],
  ];
  return all.filter(([, text]) => text);
}

export const clauseList = (terms) =>
  el(
    "dl.clauses",
    clauses(terms).map(([label, text]) => el("div", el("dt", label), el("dd", text))),
  );

export const sailingOf = ({ rides, departure }) =>
  [day(departure), rides.map((ride) => ride.vessel).join(", then ")].filter(Boolean).join(", ");
