// Table cells that the lists of bookings, referrals and disrupted cargo share.

import { choose } from "../../address.js";
import { el } from "../../dom.js";
import { day } from "../../format.js";
import { button } from "../../widgets.js";

export const twoLines = (first, second) => [first, second && el("div.muted.small", second)];

export const customerText = ({ customer }) => customer ?? "No customer named";

export const sailingCell = (itinerary) =>
  itinerary ? twoLines(day(itinerary.departure), itinerary.rides[0].vessel) : "–";

/** A row's first cell, which opens its panel. */
export const opener = (text, choices, under) =>
  twoLines(
    button(text, () => choose(choices), { class: "link opener" }),
    under,
  );

export const closer = (choices) => button("Close", () => choose(choices), { class: "link" });
