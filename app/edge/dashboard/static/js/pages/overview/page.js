// The plan's health, recent acceptance, and what needs attention.

import { addressOf } from "../../address.js";
import { list, read, session } from "../../api.js";
import { plot } from "../../charts/plot.js";
import { rowChart } from "../../charts/rows.js";
import { AMBER, BLUE } from "../../charts/scales.js";
import { el, groupBy } from "../../dom.js";
import {
  DAY_MS,
  age,
  compactMoney,
  count,
  day,
  lane,
  moment,
  money,
  now,
  number,
  percent,
  words,
} from "../../format.js";
import { live } from "../../live.js";
import { badge, button, card, empty, figures, notice, withCode } from "../../widgets.js";

const ROOM = 6; // rows, shared among the kinds of trouble
const JOBS_WITHIN_MS = 7 * DAY_MS;

export function overviewPage() {
  const shown = { all: false };
  const load = () => [
    read("overview"),
    session.status.plan && read("plans/current"),
    list("stock/depots"),
    list("jobs", { limit: 50 }),
    session.status.now,
  ];
  const toggle = () => {
    shown.all = !shown.all;
    page.repaint();
  };
  const draw = (overview, plan, depots, jobs) =>
    el(
      "div.stack",
      plan ? headline(plan, overview.requests) : noPlan(),
      el(
        "div.columns.level",
        attention(overview, depots, jobs, shown.all, toggle),
        requestsCard(overview.requests),
      ),
      plan && planCard(plan),
    );
  const page = live(load, draw, { busy: () => false });
  return page;
}

function noPlan() {
  const link = el("a", { href: addressOf("data") }, "Data and plans");
  return notice("warn", "There is no plan yet", [
    "Requests cannot be decided without one. Load a workbook and make a plan under ",
    link,
    ".",
  ]);
}

const acceptance = ({ accepted, rejected }) => accepted / (accepted + rejected);

function headline(plan, requests) {
  const { summary } = plan;
  const health = plan.stale ? badge("Stale", "bad") : badge("Fresh", "good");
  return figures(
    [
      ["Plan made", age(plan.made_at), [health, ` ${moment(plan.made_at)}`]],
      [
        "Expected margin",
        compactMoney(summary.expected_margin),
        `Still to book, over ${count(plan.horizon_weeks, "week")}`,
      ],
      ["Acceptance", percent(acceptance(requests)), "Of containers asked for in 28 days"],
      [
        "Planned load factor",
        percent(summary.load_factor),
        `${number(summary.full_legs)} legs are expected to fill`,
      ],
    ],
    "cards",
  );
}

const referralsWaiting = (total) => [
  "Referred",
  "warn",
  count(total, "waiting referral"),
  "docs#/Bookings/list_referrals",
  "Agents ask to pass their limits. A planner approves or declines each through the API.",
];

function attention(overview, depots, jobs, all, toggle) {
  const sailing = (leg) => [
    `${leg.vessel}, ${lane(leg)}, ${day(leg.departure)}`,
    addressOf("sailings", { leg: leg.id }),
  ];
  const overbooked = overview.overbooked.map((leg) => {
    const rolls = leg.expected_fill > 1;
    const outcome = rolls ? ", so cargo may roll" : " after cancellations";
    return [
      "Overbooked",
      rolls ? "bad" : "warn",
      ...sailing(leg),
      `${percent(leg.fill)} booked; ${percent(leg.expected_fill)} should show${outcome}.`,
    ];
  });
  const depot = ({ location, equipment, name }) => [
    `${name ?? location}, ${equipment}`,
    addressOf("empties", { location, equipment }),
  ];
  const boxes = (amount) => count(Math.round(amount), "box", "boxes");
  const short = depots
    .filter((each) => each.first_shortage)
    .sort((a, b) => a.first_shortage.localeCompare(b.first_shortage));
  const shortages = short.map((each) => {
    const worst = Math.max(each.missing, -each.lowest_expected, 1);
    const detail = `Short from ${day(each.first_shortage)}, by up to ${boxes(worst)}, even as planned.`;
    return ["Box shortage", each.missing ? "bad" : "warn", ...depot(each), detail];
  });
  const leases = depots
    .filter((each) => each.planned_leases >= 1 && !each.first_shortage)
    .sort((a, b) => b.planned_leases - a.planned_leases)
    .map((each) => [
      "Leasing",
      "warn",
      ...depot(each),
      `The plan leases ${boxes(each.planned_leases)} here.`,
    ]);
  const weak = overview.weak.map((leg) => {
    const [forecast, usual] = [percent(leg.forecast_fill), percent(leg.usual_fill)];
    return ["Weak", null, ...sailing(leg), `Heading for ${forecast} full, against a usual ${usual}.`];
  });
  const failed = unmended(jobs).map((job) => {
    return [
      "Failed job",
      "bad",
      [words(job.kind), job.parameters.name, moment(job.finished_at)].filter(Boolean).join(", "),
      addressOf("data"),
      withCode(job.error?.detail),
    ];
  });
  const { market } = overview;
  const moved = market.moved ? [marketMoved(market)] : [];
  const behind = market.left_behind.map((price) => [
    "Price left behind",
    "warn",
    `${lane(price)}, ${price.equipment}, ${price.class}`,
    addressOf("data"),
    `Listed at ${money(price.list_price)}; the market pays ${money(price.market_rate)}.`,
  ]);
  const referred = overview.waiting_referrals ? [referralsWaiting(overview.waiting_referrals)] : [];
  const unlimited = overview.unlimited.map((key) => [
    "No limits",
    "warn",
    `Agent key ${key.name}`,
    addressOf("data"),
    `It can sell at the floor and fill a ship. Give ${key.account} a row in the accounts table.`,
  ]);
  const kinds = [failed, moved, referred, overbooked, behind, shortages, leases, weak, unlimited].filter(
    (items) => items.length,
  );
  const few = Math.ceil(ROOM / kinds.length);
  const item = ([kind, tone, title, href, detail]) =>
    el(
      "li",
      badge(kind, tone),
      el("div", el("a", { href, "data-key": kind + title }, title), el("p.muted.small", detail)),
    );
  const totals = [
    [failed.length, "failed job"],
    [moved.length, "move of the market"],
    [overview.waiting_referrals, "waiting referral"],
    [overview.overbooked_legs, "overbooked leg"],
    [market.prices_left_behind, "price left behind", "prices left behind"],
    [short.length, "box shortage"],
    [leases.length, "depot leasing", "depots leasing"],
    [overview.weak_legs, "weak leg"],
    [overview.unlimited_agent_keys, "agent key without limits", "agent keys without limits"],
  ];
  const hint = totals
    .filter(([total]) => total)
    .map((each) => count(...each))
    .join(", ");
  const more =
    kinds.some((items) => items.length > few) &&
    button(all ? "Show fewer" : "Show more", toggle, { class: "slim", "data-key": "more" });
  return card(
    { title: "Needs attention", hint, tools: more },
    hint
      ? el("ul.attention", kinds.flatMap((items) => items.slice(0, all ? undefined : few)).map(item))
      : empty("Nothing. No leg is overbooked or weak, no depot runs short, and no job has failed."),
  );
}

function marketMoved({ move_since_plan: net, move_size: size, planning }) {
  const way = Math.abs(net) < size / 2 ? "apart" : net > 0 ? "up" : "down";
  const title = `Rates have moved ${way} by ${percent(way === "apart" ? size : Math.abs(net))} since the plan`;
  const next = planning ? "A new plan is on its way." : "Make a new plan.";
  return ["Market moved", "warn", title, addressOf("data"), `Quotes follow the market already. ${next}`];
}

/** Recent failures that no later run of the same work has made good. */
function unmended(jobs) {
  const finished = jobs.filter(
    (job) => job.finished_at && now() - Date.parse(job.finished_at) < JOBS_WITHIN_MS,
  );
  const runs = groupBy(finished, ({ kind, parameters }) => [kind, parameters.model, parameters.name].join());
  return [...runs.values()].map(([latest]) => latest).filter((job) => job.status === "failed");
}

function requestsCard(requests) {
  const heading = { title: "Requests", hint: "The last 28 days" };
  if (!requests.accepted && !requests.rejected)
    return card(heading, empty("No booking was asked for in this time."));
  const points = (valuesOf) => requests.days.map((each) => [Date.parse(each.date), ...valuesOf(each)]);
  const chart = plot({
    label: "Containers accepted and rejected by day",
    x: { time: true },
    y: { label: "Containers a day" },
    height: 190,
    series: [
      { name: "Accepted", kind: "columns", colour: BLUE, points: points((each) => [each.accepted]) },
      {
        name: "Rejected",
        kind: "columns",
        colour: AMBER,
        points: points((each) => [each.rejected, each.accepted]),
      },
    ],
  });
  const byClass = Object.entries(requests.classes).map(([name, tally]) => ({
    name,
    text: percent(acceptance(tally)),
    marks: [
      { kind: "bar", from: 0, to: 1, colour: "var(--faint)" },
      { kind: "bar", from: 0, to: acceptance(tally), colour: BLUE },
    ],
  }));
  const byReason = Object.entries(requests.reasons)
    .sort((a, b) => b[1] - a[1])
    .map(([reason, to]) => ({
      name: words(reason),
      text: number(to),
      marks: [{ kind: "bar", from: 0, to, colour: AMBER }],
    }));
  return card(
    { ...heading, hint: `${heading.hint}: ${compactMoney(requests.freight)} of freight accepted` },
    chart,
    el(
      "div.columns",
      el("div", el("h3", "Acceptance by class"), rowChart(byClass)),
      byReason.length > 0 && el("div", el("h3", "Containers rejected"), rowChart(byReason)),
    ),
  );
}

function planCard({ summary, horizon_weeks: weeks }) {
  return card(
    {
      title: "What the plan expects",
      hint: `Beyond what was booked or ordered when it was made, over ${count(weeks, "week")}`,
    },
    figures([
      ["Freight", compactMoney(summary.expected_freight)],
      ["Containers requested", number(summary.containers_requested)],
      ["Containers accepted", number(summary.containers_accepted)],
      ["Empties moved", number(summary.empties_moved)],
      ["Boxes leased", number(summary.boxes_leased)],
      ["Steady week's margin", compactMoney(summary.steady_week_margin)],
    ]),
  );
}
