// The day's work, beside the plan's health and recent acceptance.

import { session } from "../../api.js";
import { el } from "../../dom.js";
import { age, compactMoney, count, moment, number, percent } from "../../format.js";
import { live, one } from "../../live.js";
import { badge, card, figures } from "../../widgets.js";
import { FirstRun } from "../import/first_run.js";
import { acceptance, requestsCard } from "./requests.js";
import { workCard } from "./work.js";

export default function OverviewPage({ chosen }) {
  // A job that fails leaves no event, so the work is read at every poll.
  const work = (draw) => live([one("work")], draw, { busy: () => false });
  const drawWork = (found) => workCard(found, chosen.team);
  if (!session.status.plan)
    return el(
      "div.stack",
      el(FirstRun),
      work((found) => found.groups.length > 0 && drawWork(found)),
    );
  const sources = [one("plans/current"), one("overview")];
  const draw = (plan, { requests }) => [
    headline(plan, requests),
    el("div.columns.overview", work(drawWork), el("div.stack", requestsCard(requests), planCard(plan))),
  ];
  return el("div.stack", el(FirstRun), live(sources, draw));
}

function headline(plan, requests) {
  const { summary } = plan;
  const health = plan.stale && badge("Stale", "bad");
  const toBook = `Still to book, over ${count(plan.horizon_weeks, "week")}`;
  return figures(
    [
      ["Plan made", age(plan.made_at), [health, ` ${moment(plan.made_at)}`]],
      ["Expected margin", compactMoney(summary.expected_margin), toBook],
      requests.accepted + requests.rejected > 0 && [
        "Acceptance",
        percent(acceptance(requests)),
        "Of containers asked for in 28 days",
      ],
      [
        "Planned load factor",
        percent(summary.load_factor),
        `${count(summary.full_legs, "leg")} expected to fill`,
      ],
    ],
    "cards",
  );
}

function planCard({ summary, horizon_weeks: weeks }) {
  return card(
    {
      title: "What the plan expects",
      hint: `Beyond what was booked or ordered when it was made, over ${count(weeks, "week")}`,
    },
    figures(
      [
        ["Freight", compactMoney(summary.expected_freight)],
        ["Margin in a steady week", compactMoney(summary.steady_week_margin)],
        ["Containers requested", number(summary.containers_requested)],
        ["Containers accepted", number(summary.containers_accepted)],
        ["Empties moved", number(summary.empties_moved)],
        ["Boxes leased", number(summary.boxes_leased)],
      ],
      "two",
    ),
  );
}
