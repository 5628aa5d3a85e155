// A scenario's changes to any table, a row at a time.

import { path } from "../../api.js";
import { el, useValues } from "../../dom.js";
import { choice, dialog, field } from "../../forms.js";
import { all, live, useLive } from "../../live.js";
import { asSent, identity, keyOf, nameOf, storedColumns } from "../data/cells.js";
import { useCodes } from "../data/codes.js";
import { isChanged, textOf } from "../data/edits.js";
import { RowForm } from "../data/row_form.js";
import { withChange, withRows } from "./draft.js";
import { VERB } from "./ship_changes.js";

const ROWS_OFFERED = 200;
const CHOOSE = ["", "Choose one"];

/** A record of the past has no rows to change, but history can be added to or emptied. */
function tableChoice(layouts, tables, isOffered, attributes) {
  const offered = tables.filter(
    ({ name, ...state }) => (!layouts[name].record || name === "history") && isOffered(layouts[name], state),
  );
  const pairs = offered.map(({ name }) => [name, layouts[name].title]);
  return choice("Table", [CHOOSE, ...pairs], { name: "table", required: true, ...attributes });
}

function RowChoice({ layout, chosen, onChoose }) {
  const [{ wanted }, change] = useValues({ wanted: "" });
  const rows = useLive([all(path`tables/${layout.name}`)], { fixed: true }).data?.[0] ?? [];
  const words = wanted.toLowerCase().split(/\s+/);
  const hasWords = (row) => words.every((word) => Object.values(row).join(" ").toLowerCase().includes(word));
  const found = rows.filter(hasWords);
  const offered = [...new Set([chosen, ...found.slice(0, ROWS_OFFERED)])].filter(Boolean);
  const label = (row) =>
    [nameOf(layout, row), row.name, layout.name === "schedule" && `${row.vessel} at ${row.location}`]
      .filter(Boolean)
      .join(", ");
  return [
    rows.length > ROWS_OFFERED &&
      field("Narrow the list", {
        value: wanted,
        oninput: ({ target }) => change({ wanted: target.value }),
        hint: found.length > ROWS_OFFERED && `The first ${ROWS_OFFERED} are listed. Type a code or a name.`,
      }),
    choice("Row", [CHOOSE, ...offered.map((row) => [identity(layout, row), label(row)])], {
      required: true,
      value: chosen ? identity(layout, chosen) : "",
      onchange: ({ target }) =>
        onChoose(offered.find((row) => identity(layout, row) === target.value) ?? null),
    }),
  ];
}

/** `held` gets the layout and the edit, for the dialog to submit. */
function OneRow({ action, layouts, tables, held }) {
  const [{ table, base, typed }, change] = useValues({ table: "", base: null, typed: {} });
  const [layout, codes, edit] = [layouts[table], useCodes(), { id: 1, base, typed }];
  Object.assign(held, { layout, edit });
  const isOffered = (each, { rows }) =>
    action === "add" ||
    (rows > 0 && !each.record && (action === "remove" || storedColumns(each).length > each.key.length));
  const editing = {
    alter: (_, altered) => change({ typed: altered(edit).typed }),
    drop: () => change({ typed: {} }),
  };
  const onchange = ({ target }) => change({ table: target.value, base: null, typed: {} });
  const onChoose = (row) => change({ base: row, typed: {} });
  const hasCells = layout && (action === "add" || (action === "change" && base));
  return [
    tableChoice(layouts, tables, isOffered, { value: table, onchange }),
    layout && action !== "add" && el(RowChoice, { key: table, layout, chosen: base, onChoose }),
    hasCells &&
      el(RowForm, { key: `cells of ${table}`, layout, edit, codes, faults: [], clashes: null, editing }),
  ];
}

/** `action` is "change", "add" or "remove". */
export const oneRow =
  (action) =>
  ({ title, layouts, add }) => {
    const held = {};

    function submit() {
      const { layout, edit } = held;
      const key = edit.base && keyOf(layout, edit.base);
      if (action === "remove") return add((request) => withRows(request, layout, "delete", [key]));
      const typed = storedColumns(layout).filter((column) => isChanged(layout, edit, column));
      if (!typed.length) throw new Error("Type a value to try.");
      const cells = Object.fromEntries(
        typed.map((column) => [column.name, asSent(column, textOf(layout, edit, column))]),
      );
      add((request) => withRows(request, layout, "upsert", [{ ...key, ...cells }]));
    }

    const draw = (tables) => el(OneRow, { action, layouts, tables, held });
    dialog(
      { title, verb: VERB, wide: action !== "remove", submit },
      live([all("tables", { limit: null })], draw),
    );
  };

export function emptyTable({ title, layouts, add }) {
  const submit = ({ table }) => add((request) => withChange(request, table, { replace: [] }));
  const isOffered = (_, { required, rows }) => !required && rows > 0;
  const draw = (tables) => tableChoice(layouts, tables, isOffered, {});
  dialog(
    { title, verb: VERB, submit },
    el(
      "p.muted",
      "Try doing without an optional table. Rows that you then add take the place of all of its own.",
    ),
    live([all("tables", { limit: null })], draw),
  );
}
