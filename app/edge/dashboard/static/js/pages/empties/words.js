// Depots and orders in the trade's words. Moves and supply orders are read as one kind of row.

import { count, day, lane, number, percent } from "../../format.js";

export const KINDS = {
  sailing: "Move",
  haul: "Haul",
  lease: "Lease",
  repair: "Repair",
  off_hire: "Off-hire",
};

/** Why no more can be ordered. */
export const LIMITS = {
  stock: "no boxes to spare",
  space: "no space on board",
  damaged: "no damaged boxes left",
  weekly_limit: "the week's limit is used",
  not_offered: "not offered here",
};

export const boxes = (value) => (value == null ? "–" : count(value, "box", "boxes"));
export const lot = (order) => `${number(order.containers)} × ${order.equipment}`;
export const portName = ({ name, location }) => (name ? `${name} (${location})` : location);
export const depotName = (depot) => `${depot.name ?? depot.location}, ${depot.equipment}`;
export const depotKey = ({ location, equipment }) => JSON.stringify([location, equipment]);
export const chance = (share) => (share != null && share < 0.005 ? "under 1%" : percent(share));

/** Gives the name of a location's code. */
export function namesOf(depots) {
  const names = new Map(depots.map((depot) => [depot.location, depot.name]));
  return (code) => names.get(code) ?? code;
}

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** By part of a name or code, whatever its case and accents. */
export const matches = (search, ...texts) =>
  texts.some((text) => plain(text ?? "").includes(plain(search.trim())));

export const asOrder = (row) =>
  row.mode
    ? { ...row, kind: row.mode, location: row.origin, due: row.departure }
    : { ...row, due: row.available };

export const ordersOf = (book) =>
  [...book.moves, ...book.supply_orders].map(asOrder).sort((a, b) => a.due.localeCompare(b.due));

export const isPlanned = (order) => order.status === "planned";
export const nounOf = (order) => (order.destination ? "move" : KINDS[order.kind].toLowerCase());

export const concerns = (order, depot) =>
  order.equipment === depot.equipment && [order.location, order.destination].includes(depot.location);

export const adds = (order, depot) =>
  order.destination ? order.destination === depot.location : order.kind !== "off_hire";

export const summaryOf = (order) =>
  order.destination
    ? `${lot(order)}, ${lane(order)}, leaving ${day(order.due)}`
    : `${KINDS[order.kind].toLowerCase()} of ${lot(order)} at ${order.location}, due ${day(order.due)}`;
