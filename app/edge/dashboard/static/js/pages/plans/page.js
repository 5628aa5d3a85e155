// Makes, lists, compares and switches plans.

import { addressOf } from "../../address.js";
import { hasRole, list, path, post, read, readTagged, session } from "../../api.js";
import { el, fill } from "../../dom.js";
import { compactMoney, day, figure, lane, moment, money, number, percent, signed } from "../../format.js";
import { live, pulse } from "../../live.js";
import { actionColumn, table } from "../../table.js";
import {
  badge,
  button,
  card,
  choice,
  dialog,
  empty,
  isPending,
  jobProgress,
  problemNotice,
  section,
  toast,
} from "../../widgets.js";

/** @type {[string, string, (value: number) => string][]} */
const FIGURES = [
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

const shortId = (plan) => plan.id.split("_").at(-1).slice(0, 6);
const draftMark = (plan) => (plan.draft ? ", draft" : "");
const nameOf = (plan) => `${moment(plan.made_at)} (${shortId(plan)}${draftMark(plan)})`;

export function plansCard() {
  const picked = {};
  const progress = live(
    () => [list("jobs", { kind: "plan", limit: 1 })],
    ([job]) => (isPending(job) ? jobProgress(job) : job?.error && problemNotice(job.error)),
    { busy: ([job]) => isPending(job) },
  );
  const recompute = async () => {
    await post("plans");
    await pulse();
  };
  const tools = hasRole("planner") && button("Make a new plan", recompute, { class: "primary" });
  const plans = () => [list("plans", { limit: 100 })];
  return [
    card(
      { title: "Plans", hint: "A new plan starts to serve once it has passed its checks", tools },
      progress,
      live(plans, planTable),
    ),
    card(
      { title: "Compare two plans" },
      live(plans, (all) => comparer(all, picked)),
    ),
  ];
}

function planTable(plans) {
  const serving = plans.findIndex((plan) => plan.active);
  const action = (plan) => {
    if (plan.active) return badge(plan.stale ? "Serving, stale" : "Serving", plan.stale ? "warn" : "good");
    const verb = !plan.draft && plans.indexOf(plan) > serving ? "Roll back" : "Switch";
    return (
      hasRole("planner") &&
      button(verb, () => activate(plan, verb), {
        class: "slim",
        "data-key": plan.id,
        "aria-label": `${verb} to ${nameOf(plan)}`,
      })
    );
  };
  const columns = [
    { title: "Made", cell: (plan) => [moment(plan.made_at), el("span.muted", ` ${shortId(plan)}${draftMark(plan)}`)] },
    { title: "Weeks", kind: "number", cell: (plan) => plan.horizon_weeks },
    { title: "Expected margin", kind: "number", cell: (plan) => compactMoney(plan.summary.expected_margin) },
    { title: "Load factor", kind: "number", cell: (plan) => percent(plan.summary.load_factor) },
    actionColumn(action),
  ];
  return table({ label: "Plans", columns, rows: plans, first: 6, none: "No plan has been made yet." });
}

async function activate(plan, verb) {
  const ifMatch = session.status.plan && (await readTagged("plans/current")).etag;

  async function submit() {
    await post(path`plans/${plan.id}/activate`, undefined, { ifMatch });
    toast(`The plan of ${nameOf(plan)} is serving.`);
    pulse();
  }

  dialog(
    { title: `${verb} to the plan of ${moment(plan.made_at)}?`, verb, submit },
    el(
      "p",
      "Every decision from now on uses its prices. Bookings stay as they are, and you can switch again.",
    ),
  );
}

function comparer(plans, picked) {
  if (plans.length < 2) return empty("This needs two plans.");
  const result = el("div");
  const pick = (side) => plans.find((plan) => plan.id === picked[side]) ?? plans[side === "Before" ? 1 : 0];

  function compare() {
    const [before, after] = [pick("Before"), pick("After")];
    const load = () => [read(path`plans/${after.id}/changes`, { since: before.id })];
    fill(
      result,
      live(load, (changes) => differences(before, after, changes), { fixed: true }),
    );
  }

  const chooser = (side) =>
    choice(
      side,
      plans.map((plan) => [plan.id, nameOf(plan)]),
      {
        value: pick(side).id,
        "data-key": side,
        onchange(event) {
          picked[side] = event.target.value;
          compare();
        },
      },
    );
  compare();
  return el("div.stack", el("div.fields", chooser("Before"), chooser("After")), result);
}

function differences(before, after, { legs, boxes }) {
  const change = (format) => [
    { title: "Before", kind: "number", cell: (row) => format(row)(row.before) },
    { title: "After", kind: "number", cell: (row) => format(row)(row.after) },
    {
      title: "Change",
      kind: "number",
      cell: (row) => el("strong", signed(row.after - row.before, format(row))),
    },
  ];
  const totals = FIGURES.map(([name, key, format]) => ({
    name,
    format,
    before: before.summary[key],
    after: after.summary[key],
  }));
  const leg = (row) =>
    el("a", { href: addressOf("sailings", { leg: row.id }) }, `${lane(row)}, ${day(row.departure)}`);
  const depot = ({ location, equipment }) =>
    el("a", { href: addressOf("empties", { location, equipment }) }, `${location}, ${equipment}`);
  const values = (label, title, cell, rows) =>
    section(
      label,
      table({
        label,
        columns: [{ title, cell }, ...change(() => money)],
        rows,
        first: 5,
        none: "None differs.",
      }),
    );
  return el(
    "div.stack",
    table({
      label: "Plan totals",
      columns: [{ title: "Total", cell: (row) => row.name }, ...change((row) => row.format)],
      rows: totals,
    }),
    values("Largest changes in the value of a TEU", "Leg", leg, legs),
    values("Largest changes in the value of a box", "Depot", depot, boxes),
  );
}
