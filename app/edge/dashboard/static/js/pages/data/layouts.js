// The API's description of every table's columns.

import { session } from "../../api.js";
import { el } from "../../dom.js";
import { live, one } from "../../live.js";
import { table, textColumn } from "../../table.js";
import { storedColumns, unitOf } from "./cells.js";

const naming = (text) => text?.replace(/the home currency/i, session.status.currency);

/** The user is told which currency is the home one. */
const withCurrency = (layout) => ({
  ...layout,
  purpose: naming(layout.purpose),
  columns: layout.columns.map((each) => ({
    ...each,
    meaning: naming(each.meaning),
    if_blank: naming(each.if_blank),
  })),
});

/** Draws with the layouts by name. */
export const withLayouts = (draw) =>
  live(
    [one("layouts")],
    ({ items }) => draw(Object.fromEntries(items.map((each) => [each.name, withCurrency(each)]))),
    {
      fixed: true,
    },
  );

export function meanings(layout) {
  const columns = [
    { title: "Column", cell: (column) => [column.title, layout.key.includes(column.name) && " (key)"] },
    { title: "Meaning", kind: "wrap", cell: (column) => column.meaning },
    { title: "Unit", cell: (column) => unitOf(layout, column) },
    { title: "If blank", kind: "wrap", cell: (column) => (column.required ? "required" : column.if_blank) },
    textColumn("Heading in a file", (column) => column.name),
  ];
  const rows = storedColumns(layout);
  return el(
    "details",
    el("summary", "What the columns mean"),
    table({ label: "Columns", columns, rows, keyOf: (column) => column.name }),
  );
}
