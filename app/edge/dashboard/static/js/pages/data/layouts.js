// The API's description of every table's columns.

import { el } from "../../dom.js";
import { live, one } from "../../live.js";
import { table, textColumn } from "../../table.js";
import { storedColumns, unitOf } from "./cells.js";

/** Draws with the layouts by name. */
export const withLayouts = (draw) =>
  live([one("layouts")], ({ items }) => draw(Object.fromEntries(items.map((each) => [each.name, each]))), {
    fixed: true,
  });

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
