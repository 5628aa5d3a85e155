// The pilot's report: what following the advice would have earned, and where it differed.

import { download, hasRole, post } from "../../api.js";
import { rowChart } from "../../charts/rows.js";
import { GREEN, RED } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { count, day, lane, money, number, percent, signed, words } from "../../format.js";
import { field, form, submitButton } from "../../forms.js";
import { all, live, one } from "../../live.js";
import { numberColumn, table, textColumn } from "../../table.js";
import { button, card, empty, figures, isPending, link, notice, section } from "../../widgets.js";
import { jobState } from "../tariffs/job.js";

const LISTED = 1000;
const ADVICE = {
  agreed: "Agreed",
  refuse: "Taken, but did not pay",
  take: "Refused, but would pay",
  impossible: "Taken, but could not sail",
};
const PARTS = { stock_change: "Boxes better placed", off_hires: "Off-hires", holding: "Holding empties" };

export function pilotCard(period) {
  const job = all("jobs", { kind: "pilot", limit: 1 });
  // An estimate leaves no event, so the report is read afresh for each job that ends.
  const draw = ([last]) =>
    live([one("results/pilot", { ...period, limit: LISTED })], (pilot) => report(pilot, last, period), {
      key: last?.result && last.id,
    });
  return live([job], draw, { busy: ([last]) => isPending(last) });
}

function report(pilot, job, period) {
  const head = { title: "Pilot", hint: "The carrier's own recorded decisions, beside Headhaul's advice" };
  if (!pilot.requests && !pilot.estimate && !job)
    return card(
      head,
      empty(
        "No decision was recorded for this period. In a pilot, your booking system sends each request here with what it decided.",
      ),
    );
  const csv = () => download("results/pilot", { ...period, format: "csv" }, "pilot.csv");
  const tallies = Object.entries(pilot.differences).map(([kind, tally]) => [
    ADVICE[kind],
    count(tally.requests, "request"),
    `${money(tally.freight)} of freight`,
  ]);
  return card(
    { ...head, tools: pilot.items.length > 0 && button("Download CSV", csv) },
    pilot.estimate ? estimateView(pilot.estimate) : notice("", "The gain has not been estimated yet"),
    jobState(job, "estimate"),
    hasRole("planner") && !isPending(job) && estimateForm(),
    section("The advice, in the chosen period", figures(tallies)),
    differences(pilot),
  );
}

const estimateForm = () =>
  form(
    ({ from, to }) => post("results/pilot", { from: from || null, to: to || null }),
    el(
      "div.row.bottom",
      field("Cargo ready from", { name: "from", type: "date" }),
      field("Ready before", { name: "to", type: "date" }),
      submitButton("Estimate the gain"),
      el("p.muted.small", "Blank dates take all cargo that is ready by now. It may take minutes."),
    ),
  );

function verdict({ gain, gain_low: low, gain_share: share, requests, from, to }) {
  const scope = `On ${count(requests, "request")} for cargo ready from ${day(from)} to ${day(Date.parse(to) - 1000)}`;
  const amount = `${money(Math.abs(gain))} ${gain < 0 ? "less" : "more"}`;
  const part = share == null ? "" : `, ${percent(Math.abs(share), 1)} of the margin`;
  const range =
    low != null &&
    `Read the gain as between ${money(low)} and ${money(gain)}: in simulated pilots, estimates ran high by up to 2% of profit.`;
  const [tone, title] =
    gain <= 0
      ? ["bad", "The pilot shows no gain"]
      : low > 0
        ? ["good", "The pilot shows a gain"]
        : ["warn", "The gain is not proven"];
  return notice(
    `${tone} verdict`,
    title,
    `${scope}, following Headhaul would have earned ${amount}${part}.`,
    range,
  );
}

function estimateView(estimate) {
  const label = (part) => PARTS[part] ?? words(part);
  const parts = Object.entries(estimate.parts)
    .filter(([, amount]) => Math.round(amount))
    .map(([part, amount]) => ({
      name: label(part),
      text: signed(amount, money),
      marks: [{ kind: "bar", from: 0, to: amount, colour: amount < 0 ? RED : GREEN }],
    }));
  const replays = table({
    label: "The two replays",
    columns: [
      { title: "Decided by", cell: (row) => row.id },
      { title: "Containers", kind: "number", cell: (row) => number(row.containers) },
      { title: "Rolled", kind: "number", cell: (row) => number(row.rolled) },
      { title: "Margin", kind: "number", cell: (row) => money(row.margin) },
    ],
    rows: [
      { id: "The carrier", ...estimate.carrier },
      { id: "Headhaul", ...estimate.headhaul },
    ],
  });
  const limits = estimate.limits.map((limit) => limit.replace(/`(\w+)`/g, (_, part) => `“${label(part)}”`));
  return [
    verdict(estimate),
    el(
      "div.columns",
      section(
        "The two replays",
        replays,
        el("p.muted.small", "Check the carrier's line against what really happened."),
      ),
      parts.length > 0 && section("Where the gain comes from", rowChart(parts)),
    ),
    el(
      "details.limits",
      el("summary", "How it was estimated, and its limits"),
      el("p", estimate.method),
      el(
        "ul",
        limits.map((limit) => el("li", limit)),
      ),
    ),
  ];
}

function differences({ items, next }) {
  const columns = [
    {
      title: "Request",
      kind: "wrap",
      cell: (row) => link(row.reference ?? row.customer ?? "Open", "bookings", { booking: row.booking }),
    },
    textColumn("Lane", lane),
    textColumn("Difference", (row) => ADVICE[row.advice], "wrap"),
    numberColumn("Containers", (row) => row.containers),
    numberColumn("Freight", (row) => row.freight, money),
    numberColumn("Floor", (row) => row.floor, money),
    numberColumn(
      "Gap",
      (row) => row.gap,
      (gap) => signed(gap, money),
    ),
  ];
  // What could not sail comes first: it means that a table is wrong.
  const size = (row) => Math.abs(row.gap ?? Number.MAX_VALUE);
  return [
    items.length > 0 &&
      table({
        label: "Differences",
        columns,
        rows: items.toSorted((a, b) => size(b) - size(a)),
        first: 8,
        keyOf: (row) => row.booking,
      }),
    next &&
      el(
        "p.muted.small",
        `These are the earliest ${number(LISTED)}. Choose a shorter period, or download them all.`,
      ),
  ];
}
