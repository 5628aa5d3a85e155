// The stored tables, the plans and the jobs.

import { download, hasRole, list } from "../api.js";
import { el } from "../dom.js";
import { moment, words } from "../format.js";
import { live } from "../live.js";
import { numberColumn, table, textColumn, valueColumn } from "../table.js";
import { button, card, isPending, statusBadge, withCode } from "../widgets.js";
import { plansCard } from "./plans.js";
import { uploadCard } from "./upload.js";

export function dataPage() {
  return el(
    "div.columns.wide-left",
    el("div.stack", hasRole("planner") && uploadCard(), plansCard()),
    el("div.stack", tablesCard(), jobsCard()),
  );
}

function tablesCard() {
  const columns = [
    textColumn("Table", (row) => row.name),
    numberColumn("Rows", (row) => row.rows),
    valueColumn("Changed", (row) => row.changed_at, moment, "number"),
  ];
  const tools = button("Download as xlsx", () => download("export", { format: "xlsx" }, "headhaul.xlsx"));
  return card(
    { title: "Tables", tools },
    live(
      () => [list("tables", { limit: null })],
      (rows) => table({ label: "Tables", columns, rows }),
    ),
  );
}

function jobsCard() {
  const what = ({ kind, parameters, error }) => [
    words(kind),
    parameters.name && el("span.muted", ` ${parameters.name}`),
    error && el("p.muted.small", withCode(error.detail)),
  ];
  const columns = [
    { title: "Job", kind: "wrap", cell: what },
    { title: "Asked for", cell: (job) => moment(job.created_at) },
    { title: "Status", kind: "number", cell: (job) => statusBadge(job.status) },
  ];
  const draw = (rows) =>
    table({ label: "Jobs", columns, rows, first: 8, none: "No job has been asked for." });
  return card(
    { title: "Jobs", hint: "Newest first" },
    live(() => [list("jobs", { limit: 50 })], draw, { busy: (jobs) => jobs.some(isPending) }),
  );
}
