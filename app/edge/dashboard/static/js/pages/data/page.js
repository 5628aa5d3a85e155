// The stored tables: their list, and one of them with its rows.

import { visit } from "../../address.js";
import { download, hasRole, session } from "../../api.js";
import { el, useLayoutEffect, useRef } from "../../dom.js";
import { moment } from "../../format.js";
import { choice } from "../../forms.js";
import { all, live } from "../../live.js";
import { numberColumn, table, valueColumn } from "../../table.js";
import { badge, button, card, link, notice } from "../../widgets.js";
import { filesInHand } from "../import/batch.js";
import { identity } from "./cells.js";
import { Changes } from "./changes.js";
import { useCodes } from "./codes.js";
import { MOST_EDITS, keptEdits, useEdits } from "./edits.js";
import { meanings, withLayouts } from "./layouts.js";
import { Filters, Rows, filtersOf } from "./rows.js";

const XLSX_ROWS = 100000; // a longer table is slow as xlsx, and may not fit a sheet

export default function TablesPage({ chosen }) {
  return withLayouts((layouts) =>
    live([all("tables", { limit: null })], (tables) => {
      const state = tables.find(({ name }) => name === chosen.table);
      if (state)
        return [
          tableChoice(layouts, tables, state),
          el(OneTable, { key: state.name, layouts, state, chosen }),
        ];
      return [
        chosen.table && notice("warn", `There is no table called ${chosen.table}`, "Choose one of these."),
        tableList(layouts, tables),
      ];
    }),
  );
}

function downloadButton(what, rows, name) {
  const [format, words] = rows > XLSX_ROWS ? ["zip", "zipped CSV"] : ["xlsx", "xlsx"];
  const save = () => download("export", { format, table: name }, `${name ?? "headhaul"}.${format}`);
  return button(`Download ${what} as ${words}`, save);
}

function tableList(layouts, tables) {
  const titleOf = (row) => layouts[row.name].title;
  const named = (row) => [
    link(titleOf(row), "data", { table: row.name }),
    keptEdits(layouts[row.name]).length > 0 && [" ", badge("Not saved", "warn")],
  ];
  const columns = [
    { title: "Table", cell: named, sort: titleOf },
    { title: "Holds", kind: "wrap", cell: (row) => layouts[row.name].purpose },
    numberColumn("Rows", (row) => row.rows),
    valueColumn("Changed, UTC", (row) => row.changed_at, moment, "number"),
  ];
  const longest = Math.max(...tables.map((row) => row.rows));
  return card(
    { title: "All tables", tools: longest > 0 && downloadButton("all", longest) },
    table({ label: "Tables", columns, rows: tables, keyOf: (row) => row.name }),
  );
}

/** The way back to the work that a table was opened for. */
function wayBack() {
  if (filesInHand()) return link("Back to your files", "import");
  return !session.status.plan && link("Back to Getting started", "overview");
}

function tableChoice(layouts, tables, state) {
  const others = tables.map(({ name }) => [name, layouts[name].title]);
  const onchange = ({ target }) => visit("data", { table: target.value });
  return el(
    "div.row.apart.bottom.table-choice",
    choice("Table", others, { value: state.name, onchange }),
    el("div.row.apart", wayBack(), link("All tables", "data")),
  );
}

/** Once the changes are saved or dropped, the focus goes back to the row that was opened last. */
function useReturn(layout, edits) {
  const last = useRef();
  useLayoutEffect(() => {
    const closed = !edits.length && last.current;
    last.current = edits.at(-1);
    if (!closed) return;
    const row = closed.base && !closed.removed && identity(layout, closed.base);
    const opener = (name) => document.querySelector(`[data-row="${CSS.escape(name)}"]`);
    /** @type {HTMLElement} */ ((row && opener(row)) || opener("new"))?.focus();
  }, [edits]);
}

function OneTable({ layouts, state, chosen }) {
  const layout = layouts[state.name];
  const [own, codes] = [useEdits(layout), useCodes()];
  const editing = hasRole("planner") ? own : null;
  const filters = filtersOf(layout, chosen);
  useReturn(layout, own.edits);
  const isFull = own.edits.length >= MOST_EDITS;
  const tools = [
    state.rows > 0 && downloadButton("the table", state.rows, state.name),
    editing &&
      !isFull &&
      button("Add a row", () => editing.add({ typed: filters }), { class: "primary", "data-row": "new" }),
  ];
  return [
    isFull &&
      notice(
        "warn",
        `Save these ${MOST_EDITS} rows first`,
        "For more, download the table and load it again.",
      ),
    editing?.edits.length > 0 && el(Changes, { layouts, layout, editing, codes }),
    card(
      { title: layout.title, hint: layout.purpose, tools },
      (state.rows > 0 || Object.keys(filters).length > 0) && el(Filters, { layout, filters, codes }),
      el(Rows, { key: JSON.stringify(filters), layout, filters, total: state.rows, editing, codes }),
      meanings(layout),
    ),
  ];
}
