// A sheet's columns beside their first cells, each with what it is read as.

import { el, useState } from "../../dom.js";
import { words } from "../../format.js";
import { choice, field, options } from "../../forms.js";
import { table } from "../../table.js";
import { button, notice } from "../../widgets.js";
import { columnOf, isNumeric } from "../data/cells.js";

const SAMPLES = 3;
const USUAL = "a usual name for it"; // true of most columns, and would bury the other reasons
const UNITS = { t: "Tonnes", kg: "Kilograms", lb: "Pounds", percent: "Percent, as 20" };
const PER = [
  ["box", "One container"],
  ["line", "The row's total"],
];
const IN_HEADINGS = ["equipment", "charge", "class", "currency"];

export function columnTable({ layout, sheet, draft, notes, codes, alter, chooseField }) {
  const fields = [["", "Not used"], ...layout.columns.map(({ name, title }) => [name, title])];

  function readAs({ heading }) {
    const value = draft.columns[heading].field ?? "";
    const onchange = ({ target }) => chooseField(heading, target.value);
    const select = el(
      "select",
      { "aria-label": `${heading} is read as`, value, onchange },
      options(fields, value),
    );
    const note = notes.find(({ about }) => about === heading);
    const why = note?.guess && note.why !== USUAL && words(note.why);
    return [el("div.field", select), why && el("p.muted.small", why)];
  }

  const details = ({ heading }) => {
    const mapped = draft.columns[heading];
    const set = (changed) => alter(heading, (old) => ({ ...old, ...changed }));
    return mapped.field && el(Details, { key: mapped.field, layout, mapped, set, codes });
  };
  const samples = (column) => column.samples.slice(0, SAMPLES).map((cell) => el("span.sample", cell ?? "–"));
  const columns = [
    { title: "Your column", kind: "wrap", cell: ({ heading }) => el("strong", heading) },
    { title: "First rows", kind: "wrap", cell: samples },
    { title: "Read as", kind: "wrap", cell: readAs },
    { title: "Unit and scope", kind: "wrap", cell: details },
  ];
  const dropped = notes.filter(({ says }) => says === "dropped").map(({ about }) => about);
  return [
    dropped.length > 0 &&
      notice("warn", `This file lacks ${dropped.join(", ")}`, "Saving takes that out of the mapping."),
    el("div.mapped", table({ label: "Columns", columns, rows: sheet.columns, keyOf: (row) => row.heading })),
  ];
}

function Details({ layout, mapped, set, codes }) {
  const column = columnOf(layout, mapped.field);
  const sets = mapped.sets ?? {};
  const [isOpen, setOpen] = useState(false);
  const fits = (name) => (name === "currency" ? column.kind === "money" : isNumeric(column));
  const settable = layout.columns.filter(
    ({ name }) => name in sets || (IN_HEADINGS.includes(name) && fits(name)),
  );
  const units = column.file_units.map((unit) => [unit, UNITS[unit]]);
  const named = (each) =>
    field(`Only for ${each.title.toLowerCase()}`, {
      key: each.name,
      value: sets[each.name],
      suggestions: codes(each),
      oninput: ({ target }) => set({ sets: { ...sets, [each.name]: target.value } }),
    });
  return el(
    "div.row.bottom",
    units.length > 0 &&
      choice("Given in", column.kind === "share" ? [["", "Shares, as 0.2"], ...units] : units, {
        value: mapped.unit ?? (column.kind === "share" ? "" : "t"),
        onchange: ({ target }) => set({ unit: target.value || null }),
      }),
    column.per_line &&
      choice("Given for", PER, {
        value: mapped.per ?? "box",
        onchange: ({ target }) => set({ per: target.value }),
      }),
    settable.filter(({ name }) => isOpen || name in sets).map(named),
    !isOpen &&
      settable.some(({ name }) => !(name in sets)) &&
      button("For one type or charge…", () => setOpen(true), {
        class: "link small",
        title: "If its heading names a type, charge or currency",
      }),
  );
}
