// Lanes with their ports' names, and a filter for them that lives in the address.

import { choose } from "../../address.js";
import { el, useMemo } from "../../dom.js";
import { lane } from "../../format.js";
import { field } from "../../forms.js";
import { all, useLive } from "../../live.js";
import { button } from "../../widgets.js";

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

/** The port that this text names by its whole code, if any. */
export function codeOf(ports, text = "") {
  const wanted = text.trim().toUpperCase();
  return [...ports.keys()].find((code) => code.toUpperCase() === wanted);
}

/** A whole code means that port alone. Other text is looked for in codes and names. */
export function onLane(ports, { origin = "", destination = "" }) {
  const matcher = (text) => {
    const wanted = text.trim().toUpperCase();
    if (codeOf(ports, text)) return (code) => code.toUpperCase() === wanted;
    return (code) => `${code} ${ports.get(code) ?? ""}`.toUpperCase().includes(wanted);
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
