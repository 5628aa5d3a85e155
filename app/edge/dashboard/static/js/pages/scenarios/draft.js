// A scenario's request: adding to it, and listing what it tries in words.

import { el } from "../../dom.js";
import { count, day, exactMoney, lane, number, percent } from "../../format.js";
import { all, useLive } from "../../live.js";
import { button } from "../../widgets.js";
import { columnOf, isNumeric, isTime, nameOf, withUnit } from "../data/cells.js";
import { withLayouts } from "../data/layouts.js";

const ROWS_NAMED = 4;
const CALLS_NAMED = 20; // each is a request

export const isEmpty = ({ changes = {}, disruptions = [], contracts = [] }) =>
  !Object.keys(changes).length && !disruptions.length && !contracts.length;

export const withItem = (request, list, item) => ({ ...request, [list]: [...(request[list] ?? []), item] });

/** With a table's change set. One that holds no rows is taken out, unless it empties the table. */
export function withChange(request, table, change) {
  const changes = { ...request.changes, [table]: change };
  if (!change.replace && !change.upsert?.length && !change.delete?.length) delete changes[table];
  return { ...request, changes };
}

/** `action` is "upsert" or "delete". The latest word on a row holds, as a table takes each key once. */
export function withRows(request, layout, action, rows) {
  const keyOf = (row) => JSON.stringify(layout.key.map((name) => row[name] ?? null));
  const isKeyed = (row) => layout.key.some((name) => row[name] != null);
  const keys = new Set(rows.filter(isKeyed).map(keyOf));
  const others = (list = []) => list.filter((row) => !keys.has(keyOf(row)));
  const old = request.changes?.[layout.name] ?? {};
  const earlier = new Map((old.replace ?? old.upsert ?? []).filter(isKeyed).map((row) => [keyOf(row), row]));
  const written = action === "upsert" ? rows.map((row) => ({ ...earlier.get(keyOf(row)), ...row })) : [];
  if (old.replace) return withChange(request, layout.name, { replace: [...others(old.replace), ...written] });
  return withChange(request, layout.name, {
    upsert: [...others(old.upsert), ...written],
    delete: [...others(old.delete), ...(action === "delete" ? rows : [])],
  });
}

/** A cell may be any text that a file could hold, which is then shown as it was typed. */
function isPlain(column, value) {
  if (!column) return false;
  if (value == null) return true;
  if (isTime(column) || column.kind === "week") return /^\d{4}-\d\d-\d\d(T[\d:.]+Z)?$/.test(value);
  if (column.kind === "flag") return typeof value === "boolean";
  return !isNumeric(column) || Number.isFinite(Number(value));
}

function rowInWords(layout, row) {
  const isNamed = layout.key.every((name) => isPlain(columnOf(layout, name), row[name]));
  const cells = Object.entries(row)
    .filter(([name]) => !layout.key.includes(name))
    .map(([name, value]) => {
      const column = columnOf(layout, name);
      return `${(column?.title ?? name).toLowerCase()} ${isPlain(column, value) ? withUnit(layout, column, row) : value}`;
    });
  const name = isNamed
    ? nameOf(layout, row)
    : layout.key
        .map((key) => row[key])
        .filter(Boolean)
        .join(" · ");
  return [name, ...cells].join(", ");
}

function tableLines(request, layout, table, change) {
  const title = layout?.title ?? table;
  if (change.replace) {
    const what = change.replace.length ? `only ${count(change.replace.length, "new row")}` : "no rows at all";
    return [[`${title}: ${what}`, () => withChange(request, table, {})]];
  }
  return Object.entries({ upsert: "set", delete: "remove" }).flatMap(([action, verb]) => {
    const rows = change[action] ?? [];
    const keeping = (kept) => () => withChange(request, table, { ...change, [action]: kept });
    if (rows.length && !layout) return [[`${title}: ${verb} ${count(rows.length, "row")}`, keeping([])]];
    if (rows.length > ROWS_NAMED)
      return [
        [
          `${title}: ${verb} ${count(rows.length, "row")}, such as ${rowInWords(layout, rows[0])}`,
          keeping([]),
        ],
      ];
    return rows.map((row, index) => [
      `${title}: ${verb} ${rowInWords(layout, row)}`,
      keeping(rows.toSpliced(index, 1)),
    ]);
  });
}

function disruptionInWords({ kind, call, vessel, voyage, through, ...sizes }) {
  const from = call ? `call ${call}` : `${vessel}'s voyage ${voyage}`;
  const stretch = `from ${from}${through ? ` through ${through}` : ""}`;
  const limits = Object.entries({ teu: "TEU", tonnes: "t", plugs: "plugs" })
    .filter(([name]) => sizes[name] != null)
    .map(([name, unit]) => `${number(Number(sizes[name]))} ${unit}`);
  const recovery = sizes.recover_hours ? `, making up ${sizes.recover_hours} h on each leg` : "";
  return {
    delay: `A delay of ${sizes.hours} h ${stretch}${recovery}`,
    omitted_call: through ? `The calls ${stretch} are omitted` : `Call ${call} is omitted`,
    blank_sailing: `A blank sailing ${stretch}`,
    smaller_vessel: `A smaller vessel ${stretch}, of ${limits.join(", ")}`,
  }[kind];
}

function Call({ call }) {
  const row = useLive([all("tables/schedule", { call })], { fixed: true }).data?.[0][0];
  return row && el("span.muted", ` · ${row.vessel} at ${row.location}, ${day(row.departure)}`);
}

function contractInWords(terms) {
  const weekly = terms.teu
    ? `${number(Number(terms.teu))} TEU`
    : count(Number(terms.containers), "container");
  const parts = [
    `A contract with ${terms.account}: ${lane(terms)}, ${terms.equipment}`,
    `${weekly} a week for ${count(Number(terms.weeks), "week")}`,
    terms.start && `from ${day(String(terms.start).slice(0, 10))}`,
    terms.rate != null && `at ${exactMoney(Number(terms.rate))} a container`,
    terms.utilisation < 1 && `${percent(Number(terms.utilisation))} used`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** With `onChange(request)`, each line can be taken out. */
export function changeList(request, onChange) {
  if (isEmpty(request))
    return el("p.muted", onChange ? "Nothing yet. Add a change above." : "No change at all.");
  const items = (list, inWords) =>
    (request[list] ?? []).map((item, index) => [
      inWords(item),
      () => ({ ...request, [list]: request[list].toSpliced(index, 1) }),
      item.call,
    ]);
  const line = ([text, without, call], index) =>
    el(
      "li",
      el("span", text, call && index < CALLS_NAMED && el(Call, { call })),
      onChange &&
        button("Take out", () => onChange(without()), { class: "slim", "aria-label": `Take out: ${text}` }),
    );
  return withLayouts((layouts) => {
    const lines = [
      ...Object.entries(request.changes ?? {}).flatMap(([table, change]) =>
        tableLines(request, layouts[table], table, change),
      ),
      ...items("disruptions", disruptionInWords),
      ...items("contracts", contractInWords),
    ];
    return el("ul.tried", { "aria-label": "Changes" }, lines.map(line));
  });
}
