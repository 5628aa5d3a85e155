// A replay's policies and settings in words.

import { count, percent, words } from "../../format.js";

export const NAMES = {
  headhaul: "Headhaul",
  fcfs: "First come, first served",
  lp: "Fixed bid prices",
  quotes: "Headhaul with quotes",
  index: "Quoting by the index",
  hindsight: "Perfect hindsight (a bound)",
  no_leg_programs: "Without moving bid prices",
  no_overbooking: "Without overbooking",
  no_box_cost: "Without box costs",
  no_depot_thresholds: "Without depot thresholds",
  no_equipment_parts: "Without the equipment options",
};
export const nameOf = (policy) => NAMES[policy] ?? words(policy.replace(/^no_/, "without_"));

export function settingOf({ history, weeks, seeds, demand_level: level, price_sensitive, moving_market }) {
  if (history) return `${count(weeks, "week")} of your history`;
  const terms = [
    level !== 1 && `demand at ${percent(level)}`,
    price_sensitive && "customers who refuse high prices",
    moving_market && "a moving market",
  ];
  return [`${count(seeds, "run")} of ${count(weeks, "week")}`, ...terms.filter(Boolean)].join(", ");
}
