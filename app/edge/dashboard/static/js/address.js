// The address holds the page and what is chosen on it, as in #/sailings?leg=TPX-2704-1.

export function queryString(values) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export const addressOf = (page, chosen = {}) => `#/${page}${queryString(chosen)}`;

export function currentAddress() {
  const [, page = "", query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s) ?? [];
  return { page, chosen: Object.fromEntries(new URLSearchParams(query)) };
}

/** Change what is chosen on this page, which is then drawn with it. Null takes a choice away. */
export function choose(choices) {
  const { page, chosen } = currentAddress();
  history.replaceState(null, "", addressOf(page, { ...chosen, ...choices }));
  // Not at once: an effect that chooses would be run again by the drawing that it set off.
  queueMicrotask(() => dispatchEvent(new Event("hashchange")));
}

/** Go to another page, as a link does. */
export function visit(page, chosen) {
  location.hash = addressOf(page, chosen);
}
