// Checks a workbook with a dry run, then loads it.

import { Problem, post, readTagged } from "../../api.js";
import { el, fill, groupBy } from "../../dom.js";
import { count, number, words } from "../../format.js";
import { pulse } from "../../live.js";
import { numberColumn, table, textColumn } from "../../table.js";
import { button, card, form, loading, notice, problemNotice, reveal, section, withCode } from "../../widgets.js";

const ROWS_NAMED = 3;
const EFFECTS = [
  ["disrupted", "Would lose a call"],
  ["missed_connections", "Would miss a connection"],
  ["on_overfilled_legs", "Would be on an overfilled leg"],
  ["retimed", "Would sail at other times"],
];

export function uploadCard() {
  const report = el("div.stack");
  let turn = 0;

  async function check(files) {
    const mine = ++turn;
    const names = files.length > 1 ? count(files.length, "file") : files[0].name;
    const show = (...content) => mine === turn && reveal(fill(report, content));
    show(loading(`Checking ${names}…`));
    try {
      // Copies, so that what is loaded is what was checked even if the file is saved again meanwhile.
      const body = new FormData();
      for (const file of files) body.append("file", new File([await file.arrayBuffer()], file.name));
      const { etag } = await readTagged("tables");
      const effect = await post("imports", body, { query: { dry_run: true } });
      const load = async ({ confirm }) => {
        await post("imports", body, { query: { confirm }, ifMatch: etag }).catch((problem) => {
          if (problem.status === 412)
            Object.assign(problem, {
              detail: "The tables have changed since the check.",
              mend: "Choose the files again.",
            });
          throw problem;
        });
        show(
          notice(
            "good",
            `Loaded ${names}`,
            "Bookings see the new tables at once. Make a new plan to bring prices up to date.",
          ),
        );
        pulse();
      };
      show(dryRun(names, effect, load, discard));
    } catch (problem) {
      const hasFaults = problem instanceof Problem && problem.code === "invalid_tables";
      show(hasFaults ? faults(names, problem) : problemNotice(problem));
    }
  }

  function discard() {
    fill(report);
    input.focus();
  }

  const onchange = ({ target }) => {
    if (target.files.length) check([...target.files]);
    target.value = ""; // so that the same file, mended, can be chosen again
  };
  const input = el("input", {
    type: "file",
    multiple: true,
    accept: ".xlsx,.xlsm,.xlsb,.xls,.ods,.zip,.csv,.gz,.parquet",
    "aria-label": "Workbook",
    title: "",
    onchange,
  });
  const drop = el(
    "label.drop",
    input,
    el("strong", "Choose files, or drop them here"),
    el("span.muted.small", "An xlsx or zip workbook, or CSV files named after their tables"),
  );
  return card(
    { title: "Load a workbook", hint: "It is checked first, and nothing changes until you confirm" },
    drop,
    report,
  );
}

/** One cause often repeats down a table, and would bury the others. */
function findings(label, all) {
  const alike = groupBy(all, ({ table, column, detail }) => JSON.stringify([table, column, detail]));
  const rows = [...alike.values()].map((same) => ({ ...same[0], rows: same.map((each) => each.row) }));
  const numbers = ({ rows }) => [
    rows.slice(0, ROWS_NAMED).join(", "),
    rows.length > ROWS_NAMED &&
      el("p.muted.small", { title: rows.join(", ") }, `and ${rows.length - ROWS_NAMED} more`),
  ];
  const columns = [
    textColumn("Table", (row) => row.table),
    { title: "Row", cell: numbers },
    textColumn("Column", (row) => row.column),
    {
      title: "What is wrong",
      kind: "wrap",
      cell: (row) => [withCode(row.detail), el("p.muted.small", withCode(row.mend))],
    },
  ];
  return table({ label, columns, rows, capped: true });
}

function faults(names, { errors, count: total }) {
  const listed = total > errors.length && `The first ${number(errors.length)} are listed.`;
  return [
    notice(
      "bad",
      `${count(total, "fault")} in ${names}`,
      "Nothing was loaded. Mend these, and choose the files again.",
      listed,
    ),
    findings("Faults", errors),
  ];
}

function dryRun(names, effect, load, discard) {
  const columns = [
    { title: "Table", cell: ([name]) => name },
    ...["added", "changed", "removed"].map((name) => numberColumn(words(name), ([, counts]) => counts[name])),
    numberColumn("Rows afterwards", ([, counts]) => counts.rows),
  ];
  const holders = [
    { title: "Kind", cell: (row) => words(row.kind) },
    { title: "Reference", kind: "wrap", cell: (row) => row.reference ?? row.id },
    { title: "Cause", kind: "wrap", cell: (row) => withCode(words(row.cause)) },
  ];
  const affected = EFFECTS.filter(([name]) => effect[name].length).map(([name, title]) =>
    section(
      `${title} (${number(effect[name].length)})`,
      table({ label: title, columns: holders, rows: effect[name], first: 5, capped: true }),
    ),
  );
  const lost = effect.disrupted.length;
  const consent =
    lost > 0 &&
    el(
      "label.check",
      el("input", { type: "checkbox", name: "confirm", value: "true", required: true }),
      `Disrupt ${count(lost, "booking or move", "bookings and moves")}`,
    );
  return form(
    load,
    [
      notice(
        lost ? "warn" : "good",
        `No faults in ${names}`,
        "This is what loading would do.",
        effect.bookings_entered > 0 &&
          `${count(effect.bookings_entered, "open booking")} would enter the ledger.`,
        effect.moves_entered > 0 &&
          `${count(effect.moves_entered, "move of empties", "moves of empties")} would enter the ledger.`,
      ),
      table({
        label: "Effect on the tables",
        columns,
        rows: Object.entries(effect.tables),
        none: "No table would change.",
      }),
      affected,
      effect.warnings.length > 0 &&
        section(count(effect.warnings.length, "warning"), findings("Warnings", effect.warnings)),
      consent,
    ],
    el("div.row", el("button.primary", { type: "submit" }, "Load"), button("Discard", discard)),
  );
}
