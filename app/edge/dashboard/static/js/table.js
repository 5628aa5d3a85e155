// A sortable table that shows a long list a part at a time.

import { el, useValues } from "./dom.js";
import { number } from "./format.js";
import { scroller } from "./scroller.js";
import { button, empty } from "./widgets.js";

const MORE_ROWS = 50;

/**
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: any) => unknown} cell
 * @property {(row: any) => any} [sort]
 * @property {string} [kind] "number", "wrap" or "action"
 */

/**
 * @param {object} table
 * @param {string} table.label
 * @param {(Column | false)[]} table.columns
 * @param {any[]} table.rows
 * @param {string} [table.none] what to say if there are no rows
 * @param {number} [table.first] how many rows to show at first
 * @param {boolean} [table.capped]
 * @param {(row: any) => boolean} [table.isChosen]
 * @param {(row: any) => unknown} [table.keyOf] what tells rows apart, if not their `id`
 */
export const table = (table) => el(Table, table);

function Table({ label, columns, rows, none, first = MORE_ROWS, capped, isChosen, keyOf = (row) => row.id }) {
  const [state, change] = useValues({ more: 0, by: null, direction: 1 });
  if (!rows.length) return empty(none);
  const shownColumns = columns.filter(Boolean);
  const shown = first + state.more;

  /** @param {Column} column */
  function heading({ title, sort, kind }) {
    const sorted = state.by === title;
    const direction = sorted ? -state.direction : kind === "number" ? -1 : 1;
    const text = kind === "action" ? el("span.unseen", title) : title;
    return el(
      "th",
      {
        scope: "col",
        class: kind,
        "aria-sort": sorted && (state.direction > 0 ? "ascending" : "descending"),
      },
      sort ? button(title, () => change({ by: title, direction }), { class: "link" }) : text,
    );
  }

  const sortKey = shownColumns.find((column) => column.title === state.by)?.sort;
  const compare = (a, b) => state.direction * (Number(a > b) - Number(a < b));
  const ordered = sortKey ? rows.toSorted((a, b) => compare(sortKey(a), sortKey(b))) : rows;
  // With a key, a button stays with its row when rows come and go under the pointer or the focus.
  const line = (row) =>
    el(
      "tr",
      { key: keyOf(row), class: isChosen?.(row) && "chosen" },
      shownColumns.map(({ cell, kind }) => el("td", { class: kind }, cell(row))),
    );
  const grid = el(
    "table",
    { "aria-label": label },
    el("thead", el("tr", shownColumns.map(heading))),
    el("tbody", ordered.slice(0, shown).map(line)),
  );
  const more = button("Show more", () => change({ more: state.more + MORE_ROWS }), { class: "slim" });
  return el(
    "div",
    scroller({ class: capped && "capped" }, grid),
    rows.length > shown && el("p.row.more.muted.small", more, `${number(shown)} of ${number(rows.length)}`),
  );
}

export const textColumn = (title, valueOf, kind) => ({
  title,
  kind,
  cell: valueOf,
  sort: (row) => valueOf(row) ?? "",
});

export const valueColumn = (title, valueOf, format, kind) => ({
  title,
  kind,
  cell: (row) => format(valueOf(row)),
  sort: (row) => valueOf(row) ?? -Infinity,
});

export const numberColumn = (title, valueOf, format = number) =>
  valueColumn(title, valueOf, format, "number");

export const actionColumn = (cell) => ({ title: "Action", kind: "action", cell });
