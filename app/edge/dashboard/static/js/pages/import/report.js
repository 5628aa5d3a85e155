// What the check of some files found.

import { el } from "../../dom.js";
import { count, number } from "../../format.js";
import { choice, form, submitButton } from "../../forms.js";
import { actionColumn, table } from "../../table.js";
import { badge, button, notice } from "../../widgets.js";
import { changedRows, consents, consequences, findings, pushBack, tableCounts } from "../data/effect.js";
import { isUnread } from "./batch.js";
import { isUnknownCode, unknownCodes } from "./unknown_codes.js";

const CODES_LISTED = 3;
const ENCODINGS = [
  ["", "As detected"],
  ["cp1252", "Western European"],
  ["cp1250", "Central European"],
  ["cp1251", "Cyrillic, Windows"],
  ["koi8_r", "Cyrillic, KOI8"],
  ["cp866", "Cyrillic, DOS"],
  ["cp1253", "Greek"],
  ["cp1254", "Turkish"],
  ["gbk", "Simplified Chinese"],
  ["big5", "Traditional Chinese"],
  ["cp932", "Japanese, Shift JIS"],
  ["euc_jp", "Japanese, EUC"],
  ["cp949", "Korean"],
];

export function sheetList(layouts, { sheets, effect }, { map, leaveOut }) {
  if (sheets.every((sheet) => sheet.table)) return null;
  const unread = sheets.filter(isUnread);
  const used = (sheet) => effect?.mappings.find(({ source }) => source === sheet.source);
  const titleOf = (sheet) => layouts[sheet.table ?? sheet.proposal.mapping.table].title;

  function reading(sheet) {
    if (sheet.isUnreadable) return badge("Cannot be read", "bad");
    if (sheet.table) return titleOf(sheet);
    if (isUnread(sheet))
      return [badge("Needs a mapping", "warn"), sheet.proposal && ` Looks like: ${titleOf(sheet)}`];
    const rows = used(sheet) ? `, ${count(used(sheet).rows, "row")}` : "";
    return `${titleOf(sheet)}, by the mapping ${used(sheet)?.mapping ?? sheet.saved.name}${rows}`;
  }

  function actions(sheet) {
    const act = (verb, action, kind = "slim") =>
      button(verb, action, { class: kind, "aria-label": `${verb} ${sheet.source}` });
    const isAlone = sheets.filter(({ file }) => file === sheet.file).length === 1;
    return el(
      "span.row-actions",
      isUnread(sheet) && act("Map", () => map(sheet), "slim primary"),
      sheet.saved && act("Correct", () => map(sheet)),
      leaveOut && isAlone && act("Leave out", () => leaveOut(sheet.file)),
    );
  }

  const columns = [
    { title: "File", kind: "wrap", cell: (sheet) => sheet.source },
    { title: "Read as", kind: "wrap", cell: reading },
    actionColumn(actions),
  ];
  const rows = [...unread, ...sheets.filter((sheet) => !isUnread(sheet))];
  return [
    unread.length > 0 &&
      notice(
        "warn",
        `${count(unread.length, "file or sheet is", "files or sheets are")} not known yet`,
        "Map each once. From then on, any file with those columns loads as it is.",
        "One in the template's columns needs only its table's name, such as stock.csv.",
        effect && "Without a mapping it is left out of this load.",
      ),
    table({ label: "Files in hand", columns, rows, keyOf: (sheet) => `${sheet.file} ${sheet.source}` }),
  ];
}

/** The options of a load, each offered only where a finding calls for it. */
export function remedies({ faults, effect, options }, again) {
  const found = faults ?? effect.warnings;
  const onchange = ({ target }) => again({ encoding: target.value });
  return [
    (options.encoding || found.some(({ code }) => code.includes("encoding"))) &&
      el(
        "div.table-choice",
        choice("The text's alphabet", ENCODINGS, { value: options.encoding ?? "", onchange }),
      ),
    pushBack(found, () => again({ push_back: true })),
  ];
}

export function faultReport(layouts, names, { faults, total, sheets }) {
  if (!total) return null;
  // Files that come before their ports and ships have a fault on every row, for a few causes.
  const unknown = faults.filter(isUnknownCode);
  const isFolded = new Set(unknown.map((fault) => fault.unknown)).size > CODES_LISTED;
  const listed = isFolded ? faults.filter((fault) => !isUnknownCode(fault)) : faults;
  return [
    notice(
      "bad",
      listed.length ? `${count(total, "fault")} in ${names}` : `Some codes in ${names} are not known yet`,
      "Nothing was loaded. If you mend a file, bring in its new copy with Add files.",
      listed.length > 0 && total > faults.length && `The first ${number(faults.length)} are listed.`,
    ),
    unknownCodes(layouts, { faults, sheets }),
    listed.length > 0 && findings("Faults", listed),
    isFolded &&
      el("details", el("summary", "Where those codes are used"), findings("Unknown codes", unknown)),
  ];
}

export function dryRun(layouts, names, effect, load, buttons) {
  const { bookings_entered: bookings, moves_entered: moves } = effect;
  const body = [
    notice(
      effect.disrupted.length ? "warn" : "good",
      `No faults in ${names}`,
      "This is what loading would do.",
      bookings > 0 && `${count(bookings, "open booking")} would be entered.`,
      moves > 0 && `${count(moves, "move of empties", "moves of empties")} would be entered.`,
    ),
    tableCounts(layouts, effect),
    effect.changes.length > 0 &&
      el("details", el("summary", "The first rows that change"), changedRows(layouts, effect)),
    consequences(effect),
    consents(effect),
  ];
  return form(load, body, el("div.row", submitButton("Load"), buttons));
}
