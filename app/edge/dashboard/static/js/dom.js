// Describes elements to Preact, which changes only what differs, so focus, selection and scroll stay.
// A string always becomes a text node, so nothing here can turn data into markup.

import { useState } from "../vendor/preact/hooks.js";
import { h } from "../vendor/preact/preact.js";

export {
  useEffect,
  useErrorBoundary,
  useId,
  useLayoutEffect,
  useMemo,
  useRef,
  useState,
} from "../vendor/preact/hooks.js";
export { render } from "../vendor/preact/preact.js";

/**
 * `el("p.muted", {title: "…"}, "text", child)`, for HTML and SVG, or `el(Component, props, child)`.
 * The attributes may be left out. Null and false are skipped, as children and as attributes.
 * Give a `key` to each item of a list that can change its order.
 * @param {string | Function} type
 * @param {...any} rest
 */
export function el(type, ...rest) {
  const given = rest[0]?.constructor === Object ? rest.shift() : {};
  if (typeof type !== "string") return h(type, given, ...rest);
  const [tag, ...classes] = type.split(".");
  const kept = Object.entries(given).filter(([name, value]) => value !== false || name === "checked");
  const names = [...classes, given.class].filter(Boolean).join(" ");
  return h(tag, { ...Object.fromEntries(kept), class: names || null }, ...rest);
}

/** State as an object: `change({a: 1})` leaves the other members alone. */
export function useValues(initial) {
  const [values, set] = useState(initial);
  return [values, (changed) => set((old) => ({ ...old, ...changed }))];
}

export function groupBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

export const sum = (rows, valueOf) => rows.reduce((total, row) => total + (valueOf(row) ?? 0), 0);
