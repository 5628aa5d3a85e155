// The stored tables: their list, and one of them with its rows.

import { visit } from "../../address.js";
import { download, hasRole } from "../../api.js";
import { el } from "../../dom.js";
import { moment } from "../../format.js";
import { choice } from "../../forms.js";
import { all, live } from "../../live.js";
import { numberColumn, table, valueColumn } from "../../table.js";
import { button, card, link, notice } from "../../widgets.js";
import { Changes } from "./changes.js";
import { useCodes } from "./codes.js";
import { MOST_EDITS, useEdits } from "./edits.js";
import { meanings, withLayouts } from "./layouts.js";
import { Rows, filterForm, filtersOf } from "./rows.js";

const XLSX_ROWS = 100000; // a longer table is slow as xlsx, and may not fit a sheet

export default function TablesPage({ chosen }) {
  return withLayouts((layouts) =>
    live([all("tables", { limit: null })], (tables) => {
      const state = tables.find(({ name }) => name === chosen.table);
      if (state) return el(OneTable, { key: state.name, layouts, tables, state, chosen });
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
  const columns = [
    { title: "Table", cell: (row) => link(titleOf(row), "data", { table: row.name }), sort: titleOf },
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

function OneTable({ layouts, tables, state, chosen }) {
  const layout = layouts[state.name];
  const [own, codes] = [useEdits(layout), useCodes()];
  const editing = hasRole("planner") ? own : null;
  const filters = filtersOf(layout, chosen);
  const others = tables.map(({ name }) => [name, layouts[name].title]);
  const onchange = ({ target }) => visit("data", { table: target.value });
  const isFull = own.edits.length >= MOST_EDITS;
  const tools = [
    state.rows > 0 && downloadButton("the table", state.rows, state.name),
    editing && !isFull && button("Add a row", () => editing.add({ typed: filters }), { class: "primary" }),
  ];
  return [
    el(
      "div.row.apart.bottom.table-choice",
      choice("Table", others, { value: state.name, onchange }),
      link("All tables", "data"),
    ),
    isFull &&
      notice(
        "warn",
        `Save these ${MOST_EDITS} rows first`,
        "For more, download the table and load it again.",
      ),
    editing?.edits.length > 0 && el(Changes, { layouts, layout, editing, codes }),
    card(
      { title: layout.title, hint: layout.purpose, tools },
      (state.rows > 0 || Object.keys(filters).length > 0) && filterForm(layout, filters, codes),
      el(Rows, { key: JSON.stringify(filters), layout, filters, total: state.rows, editing, codes }),
      meanings(layout),
    ),
  ];
}
