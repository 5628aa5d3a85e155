// Makes, lists and switches plans.

import { choose } from "../../address.js";
import { hasRole, path, post, session } from "../../api.js";
import { el } from "../../dom.js";
import { age, compactMoney, count, day, moment, percent } from "../../format.js";
import { all, live, one, orNull } from "../../live.js";
import { actionColumn, table } from "../../table.js";
import {
  badge,
  button,
  card,
  empty,
  figures,
  isPending,
  link,
  notice,
  revealed,
  withCode,
} from "../../widgets.js";
import { comparison } from "./comparison.js";
import { forecastCard } from "./forecast.js";
import { jobState, jobsCard, latestJob } from "./jobs.js";
import { markOf, switchButton, warningsNotice } from "./switching.js";

export default function PlansPage({ chosen }) {
  // The serving plan and the chosen ones are read by themselves, since the list may stop short of them.
  const byId = (id) => id && orNull(one(path`plans/${id}`), 404);
  const sources = [
    all("plans", { limit: 100 }),
    ...[session.status.plan, chosen.plan, chosen.since].map(byId),
  ];

  function draw(listed, serving, picked, since) {
    const plans = [
      ...new Map([...listed, picked, since, serving].filter(Boolean).map((p) => [p.id, p])).values(),
    ];
    return [
      servingCard(serving),
      plans.length > 0 &&
        card({ title: "Stored plans", hint: "Choose one to compare it" }, planTable(plans, serving, picked)),
      chosen.plan &&
        !picked &&
        notice("warn", "That plan is no longer stored", "Old plans are pruned each night."),
      plans.length > 1 && revealed(picked?.id, comparison(plans, serving, picked, since)),
    ];
  }

  return el(
    "div.columns.wide-left",
    // A draft leaves no event.
    live(sources, draw, { busy: () => false }),
    el("div.stack", forecastCard(), jobsCard()),
  );
}

function servingCard(plan) {
  const asking = (job, tables) => {
    if (isPending(job) || !hasRole("planner")) return jobState(job);
    if (!tables.find((each) => each.name === "schedule").rows)
      return el("p", "A plan needs a schedule. ", link("Load your files", "import"), " first.");
    return [
      jobState(job),
      el(
        "div.row",
        button("Make a new plan", () => post("plans"), { class: "primary" }),
        button("Make a draft", () => post("plans", { draft: true })),
        el("span.muted.small", "A new plan serves once it passes its checks. A draft waits for you."),
      ),
    ];
  };
  return card(
    { title: "The plan that serves", hint: plan && `Made ${moment(plan.made_at)} (${markOf(plan)})` },
    plan ? servingPlan(plan) : empty("No plan serves yet, so no request can be decided."),
    live([all("tables", { limit: null })], (tables) => latestJob("plan", (job) => asking(job, tables))),
  );
}

function servingPlan(plan) {
  const { summary } = plan;
  const draw = (standing) => [
    figures([
      ["Age", age(plan.made_at)],
      ["Horizon", count(plan.horizon_weeks, "week"), `To ${day(standing.horizon_end)}`],
      ["Expected margin", compactMoney(summary.expected_margin), "Still to book"],
      ["Load factor", percent(summary.load_factor), count(summary.full_legs, "full leg")],
    ]),
    warningsNotice("A new plan is due", standing.warnings),
    summary.forecast_error && notice("warn", "It used an earlier forecast", summary.forecast_error),
    summary.warnings?.length > 0 &&
      el(
        "details",
        el("summary", `${count(summary.warnings.length, "warning")} about cargo that it leaves out`),
        el(
          "ul.small",
          summary.warnings.map((text) => el("li", withCode(text))),
        ),
      ),
  ];
  return live([one(path`plans/${plan.id}/standing`)], draw);
}

function planTable(plans, serving, picked) {
  const made = (plan) => [
    button(moment(plan.made_at), () => choose({ plan: plan.id, since: null }), { class: "link" }),
    el("span.muted", ` ${markOf(plan)} `),
    plan.draft && badge("Draft"),
  ];
  const action = (plan) => {
    if (plan.id !== serving?.id) return hasRole("planner") && switchButton(plan, serving);
    return badge(plan.stale ? "Serving, stale" : "Serving", plan.stale ? "warn" : "good");
  };
  const columns = [
    { title: "Made", cell: made },
    { title: "Weeks", kind: "number", cell: (plan) => plan.horizon_weeks },
    { title: "Expected margin", kind: "number", cell: (plan) => compactMoney(plan.summary.expected_margin) },
    { title: "Load factor", kind: "number", cell: (plan) => percent(plan.summary.load_factor) },
    actionColumn(action),
  ];
  const rows = [serving, ...plans.filter((plan) => plan.id !== serving?.id)].filter(Boolean);
  return table({ label: "Plans", columns, rows, first: 6, isChosen: (plan) => plan.id === picked?.id });
}
