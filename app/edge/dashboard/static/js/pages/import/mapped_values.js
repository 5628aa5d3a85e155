// What the codes in a sheet's columns stand for.

import { el, useState } from "../../dom.js";
import { count } from "../../format.js";
import { choice } from "../../forms.js";
import { section } from "../../widgets.js";
import { columnOf } from "../data/cells.js";

// A meaning is text that is never blank, so these cannot be taken for one.
const [AS_WRITTEN, LEFT_OUT] = ["", " "];
const folded = (code) => code.normalize("NFKC").toLowerCase();

export function valueLists({ layout, sheet, draft, codes, alter }) {
  const lists = sheet.columns.flatMap(({ heading, values }) => {
    const mapped = draft.columns[heading];
    const column = mapped.field && columnOf(layout, mapped.field);
    const isCoded = column && ["code", "outcome"].includes(column.kind) && column.name !== "reference";
    if (!isCoded && !Object.keys(mapped.codes ?? {}).length) return [];
    const key = `${heading} ${column.name}`;
    return [el(Values, { key, layout, heading, values, mapped, column, known: codes(column), alter })];
  });
  return lists.length > 0 && section("What its values mean", el("div", lists));
}

function Values({ layout, heading, values, mapped, column, known, alter }) {
  const isCharge = column.name === "charge" && layout.name === "rate_sheet";
  const needsAll = isCharge || ["status", "outcome"].includes(column.name);
  const [isOpen, setOpen] = useState(needsAll || Object.keys(mapped.codes ?? {}).length > 0);
  const given = new Map(Object.entries(mapped.codes ?? {}).map(([code, meaning]) => [folded(code), meaning]));
  const spelt = new Map([...values, ...Object.keys(mapped.codes ?? {})].map((code) => [folded(code), code]));

  function mean(code, value) {
    alter(heading, (old) => {
      const others = Object.entries(old.codes ?? {}).filter(([each]) => folded(each) !== folded(code));
      const own = value === AS_WRITTEN ? [] : [[code, value === LEFT_OUT ? null : value]];
      return { ...old, codes: Object.fromEntries([...others, ...own]) };
    });
  }

  function one(code) {
    const meaning = given.get(folded(code));
    const value = meaning === null ? LEFT_OUT : (meaning ?? AS_WRITTEN);
    const offered = isCharge
      ? [
          ["base_freight", "Base freight"],
          [code, "A charge on top"],
        ]
      : known;
    const pairs = [
      [AS_WRITTEN, needsAll ? "Choose…" : "As written"],
      ...(meaning && !offered.some(([each]) => each === meaning)
        ? [[meaning, meaning.replaceAll(",", ", ")]]
        : []),
      ...offered,
      // In rates and costs, one size may stand for several types.
      ...(meaning && layout.several_types && column.name === "equipment"
        ? known
            .filter(([type]) => !meaning.split(",").includes(type))
            .map(([type]) => [`${meaning},${type}`, `These and also ${type}`])
        : []),
      [LEFT_OUT, "Leave these rows out"],
    ];
    return el(
      "div",
      { key: folded(code) },
      choice(code, pairs, {
        value,
        onchange: ({ target }) => mean(code, target.value),
        "aria-label": `${code} in ${heading} means`,
        "aria-invalid": needsAll && meaning === undefined && "true",
      }),
    );
  }

  return el(
    "details",
    { open: isOpen, ontoggle: ({ target }) => setOpen(target.open) },
    el(
      "summary",
      heading,
      el("span.muted", ` ${count(spelt.size, "value")}${given.size ? "" : needsAll ? "" : ", as written"}`),
    ),
    isOpen && el("div.cells", [...spelt.values()].map(one)),
  );
}
