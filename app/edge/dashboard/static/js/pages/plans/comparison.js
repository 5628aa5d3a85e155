// Two plans side by side.

import { choose } from "../../address.js";
import { path } from "../../api.js";
import { el } from "../../dom.js";
import { day, figure, lane, money, number, percent, signed } from "../../format.js";
import { choice } from "../../forms.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { card, link, section } from "../../widgets.js";
import { nameOf } from "./switching.js";

/** @type {[string, string, (value: number) => string][]} */
const TOTALS = [
  ["Expected margin", "expected_margin", money],
  ["Expected freight", "expected_freight", money],
  ["Margin in a steady week", "steady_week_margin", money],
  ["Containers requested", "containers_requested", number],
  ["Containers accepted", "containers_accepted", number],
  ["Empties moved", "empties_moved", number],
  ["Boxes leased", "boxes_leased", number],
  ["Load factor", "load_factor", (share) => percent(share, 1)],
  ["Full legs", "full_legs", number],
  ["Seconds to make", "seconds", figure],
];

/** Two shares differ by points, not by percent. */
const asChange = (text) => text.replace("%", " points");

/** The columns of rows that have `before` and `after`. `formatOf(row)` writes both. */
export const changeColumns = (formatOf) => [
  { title: "Before", kind: "number", cell: (row) => formatOf(row)(row.before) },
  { title: "After", kind: "number", cell: (row) => formatOf(row)(row.after) },
  {
    title: "Change",
    kind: "number",
    cell: ({ before, after, ...row }) =>
      el("strong", asChange(signed(before == null || after == null ? NaN : after - before, formatOf(row)))),
  },
];

/** A chosen plan is set against the serving one, and that against the one before it. */
export function comparison(plans, serving, picked, since) {
  const after = picked ?? plans[0];
  const other = plans[plans.findIndex((plan) => plan.id === after.id) + 1] ?? plans[0];
  const before = since ?? (serving && serving.id !== after.id ? serving : other);
  const pairs = plans.map((plan) => [plan.id, nameOf(plan) + (plan.id === serving?.id ? ", serving" : "")]);
  const chooser = (label, name, plan) =>
    choice(label, pairs, {
      value: plan.id,
      onchange: (event) => choose({ plan: after.id, since: before.id, [name]: event.target.value }),
    });
  const totals = TOTALS.map(([name, id, format]) => ({
    id,
    name,
    format,
    before: before.summary[id],
    after: after.summary[id],
  }));
  const columns = [{ title: "Total", cell: (row) => row.name }, ...changeColumns((row) => row.format)];
  const sameWeeks =
    day(before.made_at) === day(after.made_at) && before.horizon_weeks === after.horizon_weeks;
  return card(
    { title: "Compare two plans" },
    el("div.fields", chooser("Before", "since", before), chooser("After", "plan", after)),
    !sameWeeks && el("p.muted.small", "Each plan's totals are for its own weeks, and these differ."),
    table({ label: "Plan totals", columns, rows: totals }),
    live([one(path`plans/${after.id}/changes`, { since: before.id })], values, { fixed: true }),
  );
}

function values({ legs, boxes }) {
  const leg = (row) => link(`${lane(row)}, ${day(row.departure)}`, "sailings", { leg: row.id });
  const depot = ({ location, equipment }) =>
    link(`${location}, ${equipment}`, "empties", { location, equipment });
  const list = (label, hint, title, cell, rows) =>
    section(
      label,
      el("p.muted.small", hint),
      table({
        label,
        columns: [{ title, cell }, ...changeColumns(() => money)],
        rows,
        first: 5,
        none: "None differs in the coming weeks that both plans cover.",
      }),
    );
  return [
    list("Largest changes in the value of a TEU", "On coming legs within both horizons", "Leg", leg, legs),
    list(
      "Largest changes in the value of a box",
      "The median over the same coming days",
      "Depot",
      depot,
      boxes,
    ),
  ];
}
