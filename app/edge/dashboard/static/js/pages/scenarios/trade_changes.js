// A scenario's changes to the trade: rates, volumes and contracts.

import { list, session } from "../../api.js";
import { el, groupBy } from "../../dom.js";
import { DAY_MS, isoDate, now } from "../../format.js";
import { choice, dialog, field } from "../../forms.js";
import { keyOf } from "../data/cells.js";
import { useCodes } from "../data/codes.js";
import { withItem, withRows } from "./draft.js";
import { VERB, numbersOf } from "./ship_changes.js";

const LANE = { origin: "From", destination: "To", equipment: "Equipment" };
const NEW_INDEX = 100;

/** A list for each of some columns of a table. With `blank`, each may be left at those words. */
function Codes({ layout, labels, blank }) {
  const codes = useCodes();
  return Object.entries(labels).map(([name, label]) => {
    const pairs = codes(layout.columns.find((column) => column.name === name));
    return choice(label, [["", blank ?? "Choose one"], ...pairs], { name, required: !blank });
  });
}

const given = (values, labels) =>
  Object.fromEntries(
    Object.keys(labels)
      .filter((name) => values[name])
      .map((name) => [name, values[name]]),
  );
const percentField = (min) =>
  field("Change, %", {
    name: "percent",
    type: "number",
    step: "any",
    min,
    required: true,
    placeholder: "Such as -10",
  });
const scaled = (value, percent) => Number((value * (1 + Number(percent) / 100)).toFixed(4));

/** Every index within the scope moves, since the most specific one wins. The scope gets one if it has none. */
function movedIndex(stored, scope, date, percent) {
  const scopeOf = (row) => given(row, LANE);
  const within = stored.filter((row) => Object.entries(scope).every(([name, code]) => row[name] === code));
  const series = groupBy(
    within.toSorted((a, b) => a.date.localeCompare(b.date)),
    (row) => JSON.stringify(scopeOf(row)),
  );
  // A new index counts from a row that is at least a week old.
  const begun = series.has(JSON.stringify(scope))
    ? []
    : [{ ...scope, date: isoDate(now() - 7 * DAY_MS), index: NEW_INDEX }];
  const moved = [...series.values(), begun].flatMap((rows) => {
    const last = rows.findLast((row) => isoDate(row.date) <= date);
    const from = [...(last ? [{ ...last, date }] : []), ...rows.filter((row) => isoDate(row.date) > date)];
    return from.map((row) => ({ ...scopeOf(row), date: row.date, index: scaled(row.index, percent) }));
  });
  return [...begun, ...moved];
}

export function rates({ title, layouts, add }) {
  async function submit(values) {
    const rows = movedIndex(await list("tables/market"), given(values, LANE), values.date, values.percent);
    add((request) => withRows(request, layouts.market, "upsert", rows));
  }
  const tomorrow = isoDate(now() + DAY_MS);
  dialog(
    { title, verb: VERB, submit },
    el("p.muted", "It moves the freight index, and with it the market's rates."),
    el(
      "div.fields",
      el(Codes, { layout: layouts.market, labels: LANE, blank: "All" }),
      percentField(-99),
      field("For cargo ready from", {
        name: "date",
        type: "date",
        required: true,
        min: tomorrow,
        value: tomorrow,
      }),
    ),
  );
}

export function volume({ title, layouts, add }) {
  const [layout, labels] = [layouts.demand, { ...LANE, class: "Class" }];
  async function submit(values) {
    const stored = await list("tables/demand", given(values, labels));
    if (!stored.length)
      throw new Error(
        "The demand table has no such row. Where only the forecast has the lane, add a row to that table instead.",
      );
    const rows = stored.map((row) => ({
      ...keyOf(layout, row),
      containers: scaled(row.containers, values.percent),
    }));
    add((request) => withRows(request, layout, "upsert", rows));
  }
  dialog(
    { title, verb: VERB, submit },
    el("p.muted", "It scales the containers a week in the demand table."),
    el("div.fields", el(Codes, { layout, labels, blank: "All" }), percentField(-100)),
  );
}

export function contract({ title, layouts, add }) {
  function submit({ account, start, quantity, unit, used, ...values }) {
    const terms = {
      ...given(values, { ...LANE, class: "Class" }),
      ...numbersOf(values, "weeks", "rate", "weight_t"),
      account,
      [unit]: Number(quantity),
      utilisation: Number(used) / 100,
      ...(start && { start }),
    };
    add((request) => withItem(request, "contracts", terms));
  }
  const amount = (label, name, more) =>
    field(label, { name, type: "number", min: 1, required: true, ...more });
  dialog(
    { title, verb: VERB, submit },
    el("p.muted", "Add several to try a tender: each finds the space of those before it taken."),
    el(
      "div.fields",
      el(Codes, { layout: layouts.market, labels: LANE }),
      field("Account", { name: "account", required: true, maxlength: 64 }),
      amount("Allotment a week", "quantity"),
      choice(
        "Counted in",
        [
          ["containers", "Containers"],
          ["teu", "TEU"],
        ],
        { name: "unit" },
      ),
      amount("Weeks", "weeks"),
      amount(`Rate, ${session.status.currency} a container`, "rate", { step: "any" }),
      amount("Expected use, %", "used", { max: 100, value: 100 }),
      field("First week begins", { name: "start", type: "date", min: isoDate(now()) }),
      el(Codes, { layout: layouts.demand, labels: { class: "Class" }, blank: "The usual one" }),
      amount("Cargo a container, t", "weight_t", { required: false, min: 0, step: "any" }),
    ),
  );
}
