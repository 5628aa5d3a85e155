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

/** Note a choice without drawing the page again. */
export function remember(choices) {
  const { page, chosen } = currentAddress();
  history.replaceState(null, "", addressOf(page, { ...chosen, ...choices }));
}
