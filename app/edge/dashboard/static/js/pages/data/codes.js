// The codes that a column can take.

import { all, useLive } from "../../live.js";
import { choiceLabel } from "./cells.js";

const DEFINING = ["locations", "vessels", "classes", "equipment", "groups"];

/** Gives a function from a column to its [code, label] pairs. */
export function useCodes() {
  const { data } = useLive(DEFINING.map((name) => all(`tables/${name}`)));
  const rows = Object.fromEntries(DEFINING.map((name, index) => [name, data?.[index] ?? []]));

  return (column) => {
    if (column.choices.length) return column.choices.map((code) => [code, choiceLabel(code)]);
    if (column.kind === "zone") return Intl.supportedValuesOf("timeZone").map((zone) => [zone, zone]);
    const labels = new Map(column.built_in.map((code) => [code, code]));
    for (const row of rows[column.refers_to] ?? []) {
      const code = row.code ?? row.vessel ?? row.class;
      labels.set(code, row.name ? `${code} ${row.name}` : code);
    }
    for (const { group, member } of column.takes_groups ? rows.groups : [])
      if (labels.has(member)) labels.set(group, `${group}, a group`);
    return [...labels];
  };
}
