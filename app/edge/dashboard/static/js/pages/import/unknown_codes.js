// The ports, ships, classes, types and currencies that some files use and no table defines yet.

import { visit } from "../../address.js";
import { el, groupBy } from "../../dom.js";
import { count, number } from "../../format.js";
import { button, notice } from "../../widgets.js";
import { beginRows } from "../data/edits.js";

const MOST_NAMED = 30;

/** By a fault's code. `asked` are optional columns whose blanks would quietly change times or capacity. */
const KINDS = {
  unknown_location: { table: "locations", nouns: ["location"], asked: ["name", "timezone"] },
  unknown_vessel: { table: "vessels", nouns: ["vessel"], asked: ["tonnes", "plugs"] },
  unknown_class: { table: "classes", nouns: ["class", "classes"], asked: [] },
  unknown_equipment: { table: "equipment", nouns: ["equipment type"], asked: [] },
  unknown_currency: { table: "currencies", nouns: ["currency", "currencies"], asked: [] },
};

export const isUnknownCode = (fault) => Boolean(fault.unknown) && fault.code in KINDS;

export function unknownCodes(layouts, { faults, sheets }) {
  function one([code, alike]) {
    const { table, nouns, asked } = KINDS[code];
    const layout = layouts[table];
    const codes = [...new Map(alike.map(({ unknown }) => [unknown.toLowerCase(), unknown])).values()];
    const them = codes.length > 1 ? "them" : "it";
    // Rows typed into a table would not outlast a file that replaces it.
    const own = sheets.find(
      (sheet) => (sheet.table ?? (sheet.saved && sheet.proposal.mapping.table)) === table,
    );

    function type() {
      const blanks = Object.fromEntries(asked.map((name) => [name, ""]));
      beginRows(layout, codes, blanks);
      visit("data", { table });
    }

    return notice(
      "warn",
      `${count(codes.length, nouns[0], nouns[1])} to add`,
      codes.slice(0, MOST_NAMED).join(", ") +
        (codes.length > MOST_NAMED ? ` and ${number(codes.length - MOST_NAMED)} more` : ""),
      own
        ? `Correct the spelling, or add ${them} to ${own.source}.`
        : el(
            "span.row",
            button(`Type ${them} into ${layout.title}`, type, { class: "slim" }),
            `or add a file that lists ${them}. Your files stay in hand.`,
          ),
    );
  }

  return [...groupBy(faults.filter(isUnknownCode), (fault) => fault.code)].map(one);
}
