// Disruptions and overloads in words.

import { count, figure } from "../../format.js";

export const KINDS = {
  delay: "Delay",
  omitted_call: "Omitted call",
  blank_sailing: "Blank sailing",
  smaller_vessel: "Smaller ship",
};

export const NOTHING_CHOSEN = { booking: null, leg: null, roll: null, record: null };

/** Only what is over: "1 plug", or "6 TEU, 80 t". */
export const loadText = ({ teu, tonnes, plugs }) =>
  [
    teu > 0 && `${figure(teu)} TEU`,
    tonnes > 0 && `${figure(tonnes)} t`,
    plugs > 0 && count(Math.ceil(plugs), "plug"),
  ]
    .filter(Boolean)
    .join(", ");

export const shipText = ({ vessel, voyage }) => [vessel, voyage].filter(Boolean).join(" ");

export function extentText({ kind, asked, calls }) {
  const { hours, teu, tonnes, plugs } = asked ?? {};
  const size = [
    teu != null && `${figure(teu)} TEU`,
    tonnes != null && `${figure(tonnes)} t`,
    plugs != null && count(plugs, "plug"),
  ];
  const amount = hours ? `${figure(hours)} h late` : size.filter(Boolean).join(", ");
  return [
    amount,
    `${count(calls.length, kind === "smaller_vessel" ? "leg" : "call")}${amount ? "" : " dropped"}`,
  ]
    .filter(Boolean)
    .join(", over ");
}

/** How many bookings and legs it hit. `others` are moves of empties, allotments and supply orders. */
export function effectsOf(disruption) {
  const bookings = (list) => list.filter((each) => each.kind === "booking").length;
  const { disrupted, missed_connections, retimed, overfilled_legs } = disruption;
  return {
    disrupted: bookings(disrupted),
    missed: bookings(missed_connections),
    retimed: bookings(retimed),
    legs: overfilled_legs.length,
    others: disrupted.length + missed_connections.length - bookings(disrupted) - bookings(missed_connections),
  };
}
