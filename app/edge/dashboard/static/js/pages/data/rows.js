// A table's stored rows, filtered by the server and read a page at a time.

import { choose } from "../../address.js";
import { path } from "../../api.js";
import { el, useLayoutEffect, useState } from "../../dom.js";
import { number } from "../../format.js";
import { checkbox, choice, field, form, submitButton } from "../../forms.js";
import { live, one } from "../../live.js";
import { scroller } from "../../scroller.js";
import { badge, button, empty } from "../../widgets.js";
import { identity, isFilter, isNumeric, isTime, nameOf, shown, storedColumns, unitOf } from "./cells.js";
import { MOST_EDITS } from "./edits.js";

const PAGE_ROWS = 25;
const FILTERS_OFFERED = 7;
const ROOMY = 8; // columns, beside which there is room for the ports' names

export function filtersOf(layout, chosen) {
  const named = storedColumns(layout).filter((column) => isFilter(column) && chosen[column.name]);
  return Object.fromEntries(named.map(({ name }) => [name, chosen[name]]));
}

export function Filters({ layout, filters, codes }) {
  const [typed, setTyped] = useState(filters);
  useLayoutEffect(() => setTyped(filters), [JSON.stringify(filters)]);
  const columns = storedColumns(layout)
    .filter(isFilter)
    .filter((column, index) => index < FILTERS_OFFERED || column.name in filters);

  function input(column) {
    const [name, pairs] = [column.name, codes(column)];
    const given = { name, value: typed[name] ?? "" };
    const take = ({ target }) => setTyped({ ...typed, [name]: target.value });
    const suggestions = pairs.length ? pairs : undefined;
    const node = column.choices.length
      ? choice(column.title, [["", "All"], ...pairs], { ...given, onchange: take })
      : field(column.title, { ...given, oninput: take, placeholder: "All", suggestions });
    return el("div", { key: name }, node);
  }

  const apply = (values) =>
    choose(Object.fromEntries(columns.map(({ name }) => [name, values[name]?.trim() || null])));
  const clear = Object.keys(filters).length > 0 && button("Show all", () => apply({}));
  const bar = el(
    "div.row.bottom",
    { role: "search" },
    columns.map(input),
    submitButton("Filter", { class: "" }),
    clear,
  );
  return form(apply, bar);
}

/** Give it a `key` of its filters, so that new ones start at the first page. */
export function Rows({ layout, filters, total, editing, codes }) {
  const [cursors, setCursors] = useState([]);
  const [withBlanks, setBlanks] = useState(false);
  const isFiltered = Object.keys(filters).length > 0;
  const page = one(path`tables/${layout.name}`, { ...filters, limit: PAGE_ROWS, cursor: cursors.at(-1) });

  return live([page], ({ items, next }) => {
    if (!items.length && !cursors.length) return nothing(filters, editing);
    const hasAmounts = layout.columns.some(({ kind }) => kind === "money"); // each shows its currency
    const every = storedColumns(layout).filter(({ name }) => name !== "currency" || !hasAmounts);
    const filled = every.filter(({ name }) => items.some((row) => row[name] != null));
    const first = cursors.length * PAGE_ROWS;
    const range = items.length
      ? `Rows ${number(first + 1)} to ${number(first + items.length)}`
      : "No more rows";
    const turn = (label, to, can) =>
      button(label, () => can && setCursors(to), { class: "slim", "aria-disabled": !can && "true" });
    return [
      grid(layout, withBlanks ? every : filled, items, editing, codes),
      el(
        "div.row.apart.small",
        el(
          "div.row",
          (next || cursors.length > 0) && [
            turn("Previous", cursors.slice(0, -1), cursors.length > 0),
            turn("Next", [...cursors, next], next),
          ],
          el("span.muted", { role: "status" }, range, isFiltered ? " that match" : ` of ${number(total)}`),
        ),
        filled.length < every.length &&
          checkbox("Show blank columns", { checked: withBlanks, onchange: () => setBlanks(!withBlanks) }),
      ),
    ];
  });
}

function nothing(filters, editing) {
  const values = Object.values(filters).join(", ");
  const isBegun = editing?.edits.some(
    ({ base, typed }) => !base && Object.entries(filters).every(([name, value]) => typed[name] === value),
  );
  const add = button(values ? `Add a row for ${values}` : "Add the first row", () =>
    editing.add({ typed: filters }),
  );
  return [
    empty(
      values ? `No row has ${values}. A filter takes a whole code or name.` : "This table has no rows yet.",
    ),
    editing && !isBegun && el("p.centred", add),
  ];
}

function grid(layout, columns, rows, editing, codes) {
  const mayAlter = editing && !layout.record;
  const touched = new Map(editing?.edits.filter((e) => e.base).map((e) => [identity(layout, e.base), e]));

  function actions(row) {
    const edit = touched.get(identity(layout, row));
    if (edit) return edit.removed ? badge("To be deleted", "bad") : badge("Being edited", "warn");
    const act = (verb, more) =>
      button(verb, () => editing.add({ base: row, ...more }), {
        class: "link",
        "aria-label": `${verb} ${nameOf(layout, row)}`,
        "data-row": identity(layout, row),
      });
    const hasCells = storedColumns(layout).length > layout.key.length;
    return (
      editing.edits.length < MOST_EDITS &&
      el("span.row-actions", hasCells && act("Edit"), act("Delete", { removed: true }))
    );
  }

  const places = columns.length <= ROOMY ? columns.filter((each) => each.refers_to === "locations") : [];
  const labels = new Map(places.flatMap(codes));
  const nameBeside = (column, code) =>
    places.includes(column) && labels.has(code) && el("span.muted", labels.get(code).slice(code.length));
  const kind = (column) => isNumeric(column) && "number";
  const heading = (column) =>
    el(
      "th",
      { scope: "col", class: kind(column), title: column.meaning },
      column.title,
      el("span.unit", isTime(column) ? "UTC" : unitOf(layout, column)),
    );
  const line = (row, index) =>
    el(
      "tr",
      { key: layout.key.length ? identity(layout, row) : index },
      columns.map((column) =>
        el("td", { class: kind(column) }, shown(column, row), nameBeside(column, row[column.name])),
      ),
      mayAlter && el("td.action", actions(row)),
    );
  return scroller(
    { tabindex: 0, role: "group", "aria-label": "Rows, which scroll sideways" },
    el(
      "table.stored",
      { "aria-label": "Stored rows" },
      el("thead", el("tr", columns.map(heading), mayAlter && el("th.action", el("span.unseen", "Action")))),
      el("tbody", rows.map(line)),
    ),
  );
}
