// What a dry run found: faults, changed rows, and what would happen to bookings.

import { el, groupBy, sum } from "../../dom.js";
import { count, figure, number, words } from "../../format.js";
import { checkbox } from "../../forms.js";
import { numberColumn, table, textColumn } from "../../table.js";
import { button, link, section, withCode } from "../../widgets.js";
import { differences, nameOf, storedColumns, withUnit } from "./cells.js";

const ROWS_NAMED = 3;
const HELD = [
  ["disrupted", "Would lose a call"],
  ["missed_connections", "Would miss a connection"],
  ["on_overfilled_legs", "Would be on an overfilled leg"],
  ["retimed", "Would sail at other times"],
];
const CONSENTS = {
  in_use: "Remove what contracts or open bookings still use",
  reopens_bookings: "Reopen closed bookings",
  older_export: "Go back to what an older export said",
};
const EXCESS = { teu: ["TEU", "TEU"], tonnes: ["t", "t"], plugs: ["plug", "plugs"] };

/** Whether a write was refused because its check no longer holds. */
export const hasMovedOn = (problem) => problem.status === 412 || problem.code === "effect_changed";

/** One cause often repeats down a table, and would bury the others. */
export function findings(label, faults) {
  const all = faults.map((fault) => ({ ...fault, ...fault.place }));
  const alike = groupBy(all, ({ table, column, detail }) => JSON.stringify([table, column, detail]));
  const rows = [...alike].map(([id, same]) => ({ ...same[0], id, rows: same.map((each) => each.row) }));
  const numbers = ({ rows }) => [
    rows.slice(0, ROWS_NAMED).join(", "),
    rows.length > ROWS_NAMED && el("p.muted.small", `and ${number(rows.length - ROWS_NAMED)} more`),
  ];
  const has = (name) => all.some((each) => each[name]);
  const columns = [
    has("table") && textColumn("Table or file", (row) => row.table),
    has("row") && { title: "Row", cell: numbers },
    has("column") && textColumn("Column", (row) => row.column),
    {
      title: label === "Warnings" ? "What is in doubt" : "What is wrong",
      kind: "wrap",
      cell: (row) => [withCode(row.detail), el("p.muted.small", withCode(row.mend))],
    },
  ];
  return table({ label, columns, rows, capped: true });
}

export const pushBack = (faults, again) =>
  faults.some((fault) => fault.code === "overlapping_calls") &&
  el("div", button("Delay the later calls, and check again", again));

export function tableCounts(layouts, effect) {
  const columns = [
    { title: "Table", cell: ([name]) => layouts[name].title },
    ...["added", "changed", "removed"].map((name) => numberColumn(words(name), ([, counts]) => counts[name])),
    numberColumn("Rows afterwards", ([, counts]) => counts.rows),
  ];
  const rows = Object.entries(effect.tables);
  return table({ label: "Effect on the tables", columns, rows, none: "No table would change." });
}

export function changedRows(layouts, effect, none) {
  function what({ table: name, old, new: fresh }) {
    const layout = layouts[name];
    if (old && fresh) return differences(layout, old, fresh).map((line) => el("p", line));
    const row = old ?? fresh;
    return storedColumns(layout)
      .filter((column) => row[column.name] != null && !layout.key.includes(column.name))
      .map((column) => `${column.title}: ${withUnit(layout, column, row)}`)
      .join("; ");
  }

  const columns = [
    Object.keys(effect.tables).length > 1 && textColumn("Table", (row) => layouts[row.table].title),
    textColumn("Row", (row) => nameOf(layouts[row.table], row.old ?? row.new), "wrap"),
    textColumn("Would be", (row) => words(row.change)),
    { title: "Values", kind: "wrap", cell: what },
  ];
  const rows = effect.changes;
  const total = sum(Object.values(effect.tables), (each) => each.added + each.changed + each.removed);
  return [
    table({ label: "Rows that change", columns, rows, none, first: 10, capped: true }),
    rows.length > 0 &&
      total > rows.length &&
      el("p.muted.small", `${number(total)} rows would change, of which ${number(rows.length)} are listed.`),
  ];
}

function listed(title, rows, columns) {
  const grid = table({ label: title, columns, rows, first: 5, capped: true });
  return rows.length > 0 && section(`${title} (${number(rows.length)})`, grid);
}

const bookingLink = (row) => link(row.reference ?? "No reference", "bookings", { booking: row.id });

function excess(leg) {
  const over = Object.entries(leg.excess).filter(([, amount]) => amount > 0);
  return over.map(([name, amount]) => `${figure(amount)} ${EXCESS[name][Number(amount !== 1)]}`).join(", ");
}

export function consequences(effect) {
  const holders = [
    { title: "Kind", cell: (row) => words(row.kind) },
    {
      title: "Reference",
      kind: "wrap",
      cell: (row) => (row.kind === "booking" ? bookingLink(row) : (row.reference ?? "No reference")),
    },
    { title: "Cause", kind: "wrap", cell: (row) => withCode(words(row.cause)) },
  ];
  return [
    HELD.map(([name, title]) => listed(title, effect[name], holders)),
    listed("Legs that would be overfilled", effect.overfilled_legs, [
      { title: "Leg", cell: (leg) => link(leg.id, "sailings", { leg: leg.id }) },
      { title: "Vessel", cell: (leg) => leg.vessel },
      { title: "Over its limit by", cell: excess },
    ]),
    listed("Bookings that would follow the export", effect.bookings_changed ?? [], [
      { title: "Reference", kind: "wrap", cell: bookingLink },
      { title: "Would be", cell: (row) => words(row.change) },
    ]),
    effect.warnings.length > 0 &&
      section(count(effect.warnings.length, "warning"), findings("Warnings", effect.warnings)),
  ];
}

/** Boxes that must be ticked before a form with this effect is sent. */
export function consents(effect) {
  const lost = effect.disrupted.length;
  const warned = Object.keys(CONSENTS).filter((code) => effect.warnings.some((each) => each.code === code));
  return [
    ...(lost ? [`Disrupt ${count(lost, "booking or move", "bookings and moves")}`] : []),
    ...warned.map((code) => CONSENTS[code]),
  ].map((label) => checkbox(label, { required: true }));
}
