// The saved mappings: look at one, load a file through it, or delete it.

import { path, readTagged, remove } from "../../api.js";
import { el } from "../../dom.js";
import { moment, words } from "../../format.js";
import { dialog } from "../../forms.js";
import { all, live } from "../../live.js";
import { actionColumn, table, textColumn, valueColumn } from "../../table.js";
import { button, card, toast } from "../../widgets.js";
import { columnOf } from "../data/cells.js";
import { DATE_ORDERS, DECIMAL_MARKS, MODES } from "./mapping_parts.js";
import { fileInput } from "./upload.js";

export function savedCard(layouts, upload) {
  const show = (saved) => dialog({ title: `The mapping ${saved.name}`, wide: true }, summary(layouts, saved));
  const actions = ({ name }) =>
    el(
      "span.row-actions",
      el(
        "label.file-button.slim",
        fileInput(`Use ${name} on a file`, (files) => upload.run(files, { mapping: name })),
        "Use on a file",
      ),
      button("Delete", () => askToDelete(layouts, name), { class: "slim", "aria-label": `Delete ${name}` }),
    );
  const columns = [
    { title: "Name", cell: (row) => button(row.name, () => show(row), { class: "link" }) },
    textColumn(
      "Fills",
      (row) => row.tables.map((name) => (name === "bookings" ? "Bookings" : layouts[name].title)).join(", "),
      "wrap",
    ),
    textColumn("Your columns", (row) => Object.keys(row.mapping.columns).join(", "), "wrap"),
    valueColumn("Saved, UTC", (row) => row.saved_at, moment),
    actionColumn(actions),
  ];
  const none = "None yet. Choose one of your own files above, and a mapping is proposed.";
  return card(
    {
      title: "Saved mappings",
      hint: "A file with these columns loads as it is. To correct one, use it on a file",
    },
    live([all("mappings")], (rows) =>
      table({ label: "Saved mappings", columns, rows, none, keyOf: (row) => row.name }),
    ),
  );
}

async function askToDelete(layouts, name) {
  const { body, etag } = await readTagged(path`mappings/${name}`);

  async function submit() {
    await remove(path`mappings/${name}`, undefined, { ifMatch: etag }).catch((problem) => {
      if (problem.status === 412)
        Object.assign(problem, {
          detail: "Someone else has just changed this mapping, so it was not deleted.",
          mend: "Go back, and look at it again.",
        });
      throw problem;
    });
    toast(`The mapping ${name} is deleted.`);
  }

  dialog(
    { title: `Delete the mapping ${name}?`, verb: "Delete the mapping", tone: "danger", wide: true, submit },
    el("p", "What it has loaded stays. Files with its columns will need a new mapping."),
    summary(layouts, body),
  );
}

function summary(layouts, { mapping }) {
  const layout = layouts[mapping.table];
  const titleOf = (name) => columnOf(layout, name).title;
  const given = (values = {}) => Object.entries(values).map(([name, value]) => `${titleOf(name)}: ${value}`);
  const meant = (meaning) =>
    meaning === null ? "left out" : meaning.includes("_") ? words(meaning) : meaning;
  const details = ([, { unit, per, sets, codes = {} }]) =>
    [
      unit && `In ${unit}`,
      per === "line" && "The row's total",
      ...given(sets),
      ...Object.entries(codes).map(([code, meaning]) => `${code} → ${meant(meaning)}`),
    ]
      .filter(Boolean)
      .join("; ");
  const columns = [
    { title: "Your column", kind: "wrap", cell: ([heading]) => heading },
    { title: "Read as", cell: ([, { field }]) => (field ? titleOf(field) : "Not used") },
    { title: "Units and values", kind: "wrap", cell: details },
  ];
  const label = (pairs, value) => value && pairs.find(([each]) => each === value)[1];
  const of = mapping.multiple_of === "all_in" ? "freight with its charges" : "base freight";
  const rest = [
    ...given(mapping.constants),
    ...Object.entries(mapping.classes ?? {}).map(([name, multiple]) => `${name} pays ${multiple} × ${of}`),
    label(DATE_ORDERS, mapping.date_order),
    label(DECIMAL_MARKS, mapping.decimal_mark),
    label(MODES, mapping.mode ?? "replace"),
  ];
  return [
    table({ label: layout.title, columns, rows: Object.entries(mapping.columns), capped: true }),
    el("p.muted", `${rest.filter(Boolean).join(". ")}.`),
  ];
}
