// The stored tables.

import { download } from "../../api.js";
import { moment } from "../../format.js";
import { all, live } from "../../live.js";
import { numberColumn, table, textColumn, valueColumn } from "../../table.js";
import { button, card } from "../../widgets.js";

export default function TablesPage() {
  const columns = [
    textColumn("Table", (row) => row.name),
    numberColumn("Rows", (row) => row.rows),
    valueColumn("Changed", (row) => row.changed_at, moment, "number"),
  ];
  const tools = button("Download as xlsx", () => download("export", { format: "xlsx" }, "headhaul.xlsx"));
  return card(
    { title: "Tables", tools },
    live([all("tables", { limit: null })], (rows) => table({ label: "Tables", columns, rows })),
  );
}
