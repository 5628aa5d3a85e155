// The parts of a mapping that are about no one column: fixed values, classes, notation and mode.

import { el } from "../../dom.js";
import { choice, field } from "../../forms.js";
import { button, section } from "../../widgets.js";
import { columnOf, isTime } from "../data/cells.js";

export const DATE_ORDERS = [
  ["", "As the file shows"],
  ["dmy", "Day first, 25/01/27"],
  ["mdy", "Month first, 01/25/27"],
  ["ymd", "Year first, 27/01/25"],
];
export const DECIMAL_MARKS = [
  ["", "As the file shows"],
  [".", "Point, 1,860.50"],
  [",", "Comma, 1.860,50"],
];
export const MODES = [
  ["replace", "Replaces the table"],
  ["update", "Keeps the rows that it lacks"],
];
const MULTIPLE_OF = [
  ["base_freight", "Base freight"],
  ["all_in", "Freight with its charges"],
];

function guess(notes, about, value) {
  const note = notes.find((each) => each.about === about && each.says === value && each.guess);
  return note && `A guess: ${note.why}.`;
}

const hinted = (key, input, hint) => el("div", { key }, input, hint && el("p.muted.small", hint));

export function fixedValues({ layout, draft, notes, preview, codes, change }) {
  const constants = draft.constants ?? {};
  const isAsked = (name) =>
    preview?.missing.includes(name) && !(name === "class" && layout.name === "rate_sheet");
  const isShown = ({ name }) => name in constants || isAsked(name);
  const set = (name, value) => change({ constants: { ...constants, [name]: value } });

  function one(column) {
    const [value, pairs] = [constants[column.name] ?? "", codes(column)];
    const take = ({ target }) => set(column.name, target.value);
    const unit = column.kind === "share" ? "as 0.2 or 20%" : column.unit;
    const title = unit ? `${column.title} (${unit})` : column.title;
    const type = isTime(column) && /^(\d{4}-\d\d-\d\d)?$/.test(value) ? "date" : "text";
    const input = column.choices.length
      ? choice(title, [["", "None"], ...pairs], { value, onchange: take })
      : field(title, { value, type, oninput: take, suggestions: pairs.length ? pairs : undefined });
    return hinted(column.name, input, guess(notes, column.name, value) ?? column.meaning);
  }

  const others = layout.columns.filter((column) => !isShown(column)).map(({ name, title }) => [name, title]);
  const onchange = ({ target }) => target.value && set(target.value, "");
  const add =
    others.length > 0 && choice("Add a fixed value", [["", "Choose…"], ...others], { value: "", onchange });
  return section(
    "Fixed values, for what the file lacks or leaves blank",
    el("div.cells", layout.columns.filter(isShown).map(one), hinted("add", add)),
  );
}

export function classPrices({ layout, draft, codes, change }) {
  if (layout.name !== "rate_sheet") return null;
  const { classes } = draft;
  const set = (index, pair) => change({ classes: classes.with(index, pair) });
  const line = ([name, multiple], index) =>
    el(
      "div.row.bottom",
      field("Class", {
        value: name,
        required: true,
        suggestions: codes(columnOf(layout, "class")),
        oninput: ({ target }) => set(index, [target.value, multiple]),
      }),
      field("Times the sheet's price", {
        ...{ type: "number", min: 0.001, max: 100, step: "any", required: true, value: multiple },
        oninput: ({ target }) => set(index, [name, target.value]),
      }),
      button("Remove", () => change({ classes: classes.toSpliced(index, 1) }), {
        "aria-label": `Remove ${name}`,
      }),
    );
  return section(
    "Classes that pay these prices",
    classes.map(line),
    el(
      "div.row.bottom.table-choice",
      classes.length > 0 &&
        choice("The multiple is of", MULTIPLE_OF, {
          value: draft.multiple_of ?? "base_freight",
          onchange: ({ target }) => change({ multiple_of: target.value }),
        }),
      button("Add a class", () => change({ classes: [...classes, ["", "1"]] })),
    ),
  );
}

export function notation({ layout, draft, notes, change }) {
  function part(name, title, pairs) {
    const value = draft[name] ?? pairs[0][0];
    const onchange = ({ target }) => change({ [name]: target.value || null });
    return hinted(name, choice(title, pairs, { value, onchange }), guess(notes, name, value));
  }

  return section(
    "How it is written",
    el(
      "div.cells",
      part("date_order", "Dates", DATE_ORDERS),
      part("decimal_mark", "Decimal mark", DECIMAL_MARKS),
      layout.name !== "booking_export" && part("mode", "Each file", MODES),
    ),
  );
}
