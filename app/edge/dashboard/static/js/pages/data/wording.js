// Faults name tables and columns as a file does. Beside a form, they take its titles.

import { columnOf } from "./cells.js";

// A user's own value is in quotes, and stays as it is.
const NAMES = /(?<!\w)'[^']*'|"[^"]*"|`?\b([a-z]+(?:_[a-z]+)+)\b`?|(?<=\bthe )`?([a-z]+)`?(?= table\b)/g;

/** The fault in a screen's words, with the `place` that a list of faults shows. */
export function inTitles(layouts, fault) {
  const layout = layouts[fault.table];
  const columnTitle = (name) => layout && columnOf(layout, name)?.title;
  const tableTitle = (name) => Object.hasOwn(layouts, name) && layouts[name].title;
  const titled = (text) =>
    text.replace(
      NAMES,
      (whole, column, table) => columnTitle(column) || tableTitle(table ?? column) || whole,
    );
  const detail = titled(fault.detail).replace(/^Row \d+/, "Another of your rows");
  return {
    ...fault,
    detail: detail.charAt(0).toUpperCase() + detail.slice(1),
    mend: titled(fault.mend),
    place: {
      table: layout?.title ?? fault.table,
      column: columnTitle(fault.column) ?? fault.column,
      row: null,
    },
  };
}
