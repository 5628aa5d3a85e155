// A sortable table that shows a long list a part at a time.

import { el, redraw } from "./dom.js";
import { number } from "./format.js";
import { button, empty } from "./widgets.js";

const MORE_ROWS = 50;
const states = new Map(); // by label, so that a redraw keeps the reader's sorting

export const forgetTables = () => states.clear();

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
 */
export function table({ label, columns, rows, none, first = MORE_ROWS, capped, isChosen }) {
  if (!rows.length) return empty(none);
  if (!states.has(label)) states.set(label, { shown: first, by: null, direction: 1 });
  const state = states.get(label);
  const shownColumns = columns.filter((column) => !!column);
  const node = el("div");

  function change(values) {
    Object.assign(state, values);
    draw();
  }

  /** @param {Column} column */
  function heading({ title, sort, kind }) {
    const sorted = state.by === title;
    const direction = sorted ? -state.direction : kind === "number" ? -1 : 1;
    const sorter = { class: "link", "data-key": `${label} ${title}` };
    const text = kind === "action" ? el("span.unseen", title) : title;
    return el(
      "th",
      {
        scope: "col",
        class: kind,
        "aria-sort": sorted && (state.direction > 0 ? "ascending" : "descending"),
      },
      sort ? button(title, () => change({ by: title, direction }), sorter) : text,
    );
  }

  function draw() {
    const key = shownColumns.find((column) => column.title === state.by)?.sort;
    const compare = (a, b) => state.direction * (Number(a > b) - Number(a < b));
    const line = (row) =>
      el(
        "tr",
        { class: isChosen?.(row) && "chosen" },
        shownColumns.map(({ cell, kind }) => el("td", { class: kind }, cell(row))),
      );
    const ordered = key ? rows.toSorted((a, b) => compare(key(a), key(b))) : rows;
    const lines = ordered.slice(0, state.shown).map(line);
    const grid = el(
      "table",
      { "aria-label": label },
      el("thead", el("tr", shownColumns.map(heading))),
      el("tbody", lines),
    );
    const more = button("Show more", () => change({ shown: state.shown + MORE_ROWS }), {
      class: "slim",
      "data-key": `${label} more`,
    });
    redraw(
      node,
      el("div.scroll", { class: capped && "capped" }, grid),
      rows.length > state.shown &&
        el("p.row.more.muted.small", more, `${number(state.shown)} of ${number(rows.length)}`),
    );
  }

  draw();
  return node;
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
