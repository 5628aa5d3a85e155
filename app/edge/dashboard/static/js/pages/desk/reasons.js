// Why a request was refused, in the desk's words.

import { words } from "../../format.js";

const MEANINGS = {
  below_floor: "The freight does not cover the floor.",
  below_minimum: "The rate is under the lane's minimum.",
  no_space: "No sailing in the class's waiting time has room.",
  no_equipment: "There are no empty boxes for it, and none to lease.",
  no_route: "No sailing connects these places in time.",
  closed: "The sailings are closed to new bookings.",
  past_cutoff: "The cut-off has passed.",
  no_allotment: "The contract has no allotment left.",
  over_discount: "A rate is further under the list price than the account may go, or has no list price.",
  over_share: "The account would hold more than its share of a leg.",
  refused: "The carrier turned it away, and recorded that here.",
  no_price: "The lane has no rate to start from, or its ceiling is under the floor.",
};

export const explain = (reason) => MEANINGS[reason] ?? `${words(reason)}.`;

/** In the API's words if it was asked to explain, since those name the leg or line. */
export const whyNot = (answer) => answer.refusal?.detail ?? explain(answer.reason);
