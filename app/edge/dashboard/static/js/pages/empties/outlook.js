// How a depot stands, and whether that needs a person or only the plan's orders.

import { DAY_MS, day, now } from "../../format.js";
import { badge, notice } from "../../widgets.js";
import { adds, boxes, concerns, isPlanned } from "./words.js";

export const DUE_DAYS = 7;
const RANKS = ["boxes_missing", "short_as_planned", "covered_by_plan", "enough"];

export const needsPerson = (depot) => RANKS.indexOf(depot.outlook) < 2;
export const isCovered = (depot) => depot.outlook === "covered_by_plan";
export const isDue = (order) => isPlanned(order) && Date.parse(order.due) < now() + DUE_DAYS * DAY_MS;

/** Boxes that the plan has still to send, less those it has to bring and lease. */
export const surplus = (depot) =>
  (depot.planned_out ?? 0) - (depot.planned_in ?? 0) - (depot.planned_leases ?? 0);

const firstTrouble = (depot) =>
  (needsPerson(depot) ? (depot.first_missing ?? depot.runs_short_as_planned) : depot.runs_short) ?? "";

export const byNeed = (a, b) =>
  RANKS.indexOf(a.outlook) - RANKS.indexOf(b.outlook) ||
  firstTrouble(a).localeCompare(firstTrouble(b)) ||
  surplus(a) - surplus(b);

export function outlookBadge(depot) {
  if (depot.outlook === "boxes_missing") return badge("Promised boxes missing", "bad");
  if (depot.outlook === "short_as_planned") return badge("Short despite the plan", "bad");
  return isCovered(depot) ? badge("Covered by the plan", "warn") : badge("Enough");
}

const shortfall = (date, worst) => `from ${day(date)}, by ${boxes(worst)} at worst`;

export function verdict(depot, orders) {
  const first = orders.find((order) => isPlanned(order) && concerns(order, depot) && adds(order, depot));
  const next = first && `The first planned order that brings boxes is due ${day(first.due)}.`;
  if (depot.outlook === "boxes_missing")
    return notice(
      "bad",
      `Promised boxes are missing ${shortfall(depot.first_missing, depot.missing)}`,
      "Bookings or orders count on them. Bring boxes in, lease or repair some, or correct the count.",
      next,
    );
  if (depot.outlook === "short_as_planned")
    return notice(
      "bad",
      `Short ${shortfall(depot.runs_short_as_planned, depot.short_by_as_planned)}, even with the plan's orders`,
      depot.runs_short
        ? "Order more than is planned, or make a new plan."
        : "The plan takes more away than there will be. Send fewer, or make a new plan.",
    );
  const rounding =
    depot.runs_short_as_planned &&
    `The plan's orders leave it ${boxes(depot.short_by_as_planned)} short, which is within their rounding.`;
  if (isCovered(depot))
    return notice(
      "warn",
      `Short ${shortfall(depot.runs_short, depot.short_by)}, unless the plan's orders are placed`,
      next,
      rounding,
    );
  return depot.stockout_chance == null
    ? notice("", "Enough for what is booked", "There is no forecast until a plan is made.")
    : notice("good", "Expected to have enough, even if nothing more is ordered", rounding);
}
