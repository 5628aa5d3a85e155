// Lanes with their ports' names, and a filter for them that lives in the address.

import { choose } from "../../address.js";
import { el, useMemo } from "../../dom.js";
import { lane } from "../../format.js";
import { field } from "../../forms.js";
import { all, useLive } from "../../live.js";
import { button } from "../../widgets.js";
import { finder, placesFor } from "../desk/places.js";

/** @returns {Map<string, string>} each port's name by its code, once they are read */
export function usePorts() {
  const { data } = useLive([all("tables/locations")], { fixed: true });
  return useMemo(() => new Map((data?.[0] ?? []).map((row) => [row.code, row.name ?? row.code])), [data]);
}

export const laneName = (ports, { origin, destination }) =>
  lane({ origin: ports.get(origin) ?? origin, destination: ports.get(destination) ?? destination });

export const laneCell = (ports, row, codes = /** @type {unknown} */ (lane(row))) => [
  codes,
  laneName(ports, row) !== lane(row) && el("div.muted.small.ports", laneName(ports, row)),
];

/** The one port that this text names, if there is just one. */
export function codeOf(ports, text = "") {
  const places = [...ports].map(([code, name]) => ({ code, name }));
  const [best, ...others] = placesFor(places, text);
  if (!best || others.length) return undefined;
  // "an" begins only Antwerp, but whoever is still typing may mean Los Angeles.
  const isWhole = [best.code, best.name].some((name) => name.length === text.trim().length);
  const has = finder(text);
  return isWhole || places.every((place) => place === best || !has(place.code, place.name))
    ? best.code
    : undefined;
}

/** Text that names one port means that port alone. Other text is looked for in codes and names. */
export function onLane(ports, { origin = "", destination = "" }) {
  const matcher = (text) => {
    const [only, has] = [codeOf(ports, text), finder(text)];
    const codes = new Set([...ports].filter((port) => has(...port)).map(([code]) => code));
    return (code) => (only ? code === only : codes.has(code) || has(code));
  };
  const [from, to] = [matcher(origin), matcher(destination)];
  return (row) => from(row.origin) && to(row.destination);
}

export function laneFilter(ports, chosen) {
  const port = (label, name) =>
    field(label, {
      value: chosen[name],
      placeholder: "Any port",
      suggestions: [...ports],
      oninput: (event) => choose({ [name]: event.target.value }),
    });
  return el(
    "div.row.bottom",
    port("From", "origin"),
    port("To", "destination"),
    (chosen.origin || chosen.destination) &&
      button("Show all lanes", () => choose({ origin: null, destination: null })),
  );
}
