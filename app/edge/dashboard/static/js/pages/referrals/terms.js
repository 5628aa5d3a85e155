// A referral's limits and deadline in words.

import { el } from "../../dom.js";
import { count, now, percent, words } from "../../format.js";
import { badge } from "../../widgets.js";

const HOUR_MS = 3600000;
const TONES = { waiting: "warn", approved: "good", declined: "bad" };

export const referralBadge = ({ status }) => badge(words(status), TONES[status]);

export const discountOf = (line) => (line.list_price ? 1 - line.rate / line.list_price : null);

/** Both limits are named if both are passed, though the API's reason is only the first. */
export function limitText({ reason, cargo, max_discount, share, max_share }) {
  const discounts = cargo.map(discountOf);
  const deepest = Math.max(...discounts);
  const discount = discounts.includes(null)
    ? "It has no list price to measure a discount from."
    : `${percent(deepest, 1)} under the list price, where ${percent(max_discount, 1)} is allowed.`;
  return [
    (reason === "over_discount" || (max_discount != null && deepest > max_discount + 1e-6)) && discount,
    (reason === "over_share" || (max_share != null && share > max_share)) &&
      `${percent(share, 1)} of a leg, where ${percent(max_share, 1)} is allowed.`,
  ]
    .filter(Boolean)
    .join(" ");
}

export function timeLeft({ cutoff }) {
  if (!cutoff) return el("span.bad", "Sailing lost");
  const hours = (Date.parse(cutoff) - now()) / HOUR_MS;
  if (hours <= 0) return el("span.bad", "Past cut-off");
  if (hours >= 48) return count(Math.floor(hours / 24), "day");
  return el("span.warn", hours < 1 ? `${Math.floor(hours * 60)} min` : count(Math.floor(hours), "hour"));
}
