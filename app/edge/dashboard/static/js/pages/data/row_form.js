// One touched row: its fields, with their meanings and faults.

import { el, useId, useState } from "../../dom.js";
import { options } from "../../forms.js";
import { badge, button, notice, withCode } from "../../widgets.js";
import {
  columnOf,
  differences,
  inPercent,
  isNumeric,
  isTime,
  nameOf,
  storedColumns,
  unitOf,
} from "./cells.js";
import { isChanged, rebased, textOf } from "./edits.js";

const SHORT_ROW = 8; // columns; a longer row starts with those that are needed or filled
const YES_OR_NO = [
  ["true", "Yes"],
  ["false", "No"],
];

/** The server speaks of shares, and the field is in percent. */
function faultText(column, { code, detail, mend }) {
  if (column.kind !== "share" || code === "required") return [withCode(detail), " ", withCode(mend)];
  return `Give a percentage from 0 to ${column.below_high ? "under " : ""}${inPercent(column.high)}.`;
}

function zoneHint(layout, column) {
  if (!isTime(column)) return "";
  const place = layout.local_to && columnOf(layout, layout.local_to).title.toLowerCase();
  return place ? ` Local to the ${place}, unless it ends in UTC.` : "";
}

function Cell({ layout, edit, column, codes, faults, type }) {
  const id = useId();
  const currency = columnOf(layout, "currency");
  const unit = unitOf(layout, column, { currency: textOf(layout, edit, currency ?? { name: "currency" }) });
  const title = unit ? `${column.title} (${unit})` : column.title;
  const pairs = column.kind === "flag" ? YES_OR_NO : codes(column);
  const value = textOf(layout, edit, column);
  const shared = {
    value,
    oninput: ({ target }) => type(column, target.value),
    class: edit.base && isChanged(layout, edit, column) && "changed",
    "aria-label": title,
    "aria-invalid": faults.length > 0 && "true",
    "aria-required": column.required && "true",
    "aria-describedby": `${id}-help`,
  };
  const blank = column.if_blank ?? (isTime(column) && column.required ? "YYYY-MM-DD hh:mm" : "");
  const input =
    column.kind === "flag" || column.choices.length
      ? el("select", shared, options([["", blank && `Blank: ${blank}`], ...pairs], value))
      : el("input", {
          ...shared,
          autocomplete: "off",
          placeholder: blank,
          list: pairs.length > 0 && id,
          inputmode: isNumeric(column) && column.unit !== "degrees" && "decimal",
        });
  return el(
    "div",
    el("label.field", el("span", title, column.required && " *"), input),
    el(
      "div.small",
      { id: `${id}-help` },
      faults.map((fault) => el("p", { role: "alert" }, el("span.bad", faultText(column, fault)))),
      el("p.muted", column.meaning, zoneHint(layout, column)),
    ),
    pairs.length > 0 && el("datalist", { id }, options(pairs)),
  );
}

function clash(layout, edit, current, { alter, drop }) {
  const theirs = button(current ? "Take theirs" : "Leave it deleted", () => drop(edit), { class: "slim" });
  const keep = () => alter(edit.id, (old) => rebased(layout, old, current));
  const verb = edit.removed ? "Delete it still" : current ? "Put my changes on top" : "Add it again";
  return el(
    "div",
    { role: "alert" },
    notice(
      "warn",
      `Someone else has ${current ? "changed" : "deleted"} this row since you opened it`,
      ...(current ? differences(layout, edit.base, current) : []),
      el("span.row", (current || !edit.removed) && button(verb, keep, { class: "slim" }), theirs),
    ),
  );
}

export function RowForm({ layout, edit, codes, faults, clashes, editing }) {
  const [isWhole, setWhole] = useState(false);
  const open = storedColumns(layout).filter(({ name }) => !edit.base || !layout.key.includes(name));
  const faultsOf = (column) => faults.filter((fault) => fault.column === column.name);
  const matters = (column) =>
    column.required ||
    column.name in edit.typed ||
    edit.base?.[column.name] != null ||
    faultsOf(column).length;
  const columns = edit.removed ? [] : isWhole || open.length <= SHORT_ROW ? open : open.filter(matters);
  const type = (column, text) =>
    editing.alter(edit.id, (old) => ({ ...old, typed: { ...old.typed, [column.name]: text } }));
  const name = edit.base ? nameOf(layout, edit.base) : "New row";
  const loose = faults.filter((fault) => !columns.some((column) => column.name === fault.column));
  return el(
    "div.row-form.stack.tight",
    { role: "group", "aria-label": name },
    el(
      "div.row.apart",
      el("h3", name, " ", edit.removed && badge("To be deleted", "bad")),
      el(
        "div.row",
        !edit.removed &&
          columns.length < open.length &&
          button("Show all columns", () => setWhole(true), { class: "slim" }),
        button("Undo", () => editing.drop(edit), { class: "slim" }),
      ),
    ),
    clashes?.has(edit.id) && clash(layout, edit, clashes.get(edit.id), editing),
    loose.map(({ detail, mend }) => notice("bad", withCode(detail), withCode(mend))),
    el(
      "div.cells",
      columns.map((column) =>
        el(Cell, { key: column.name, layout, edit, column, codes, faults: faultsOf(column), type }),
      ),
    ),
  );
}
