// Starts a replay, and shows the latest comparison with its intervals.

import { hasRole, list, post } from "../../api.js";
import { rowChart } from "../../charts/rows.js";
import { BLUE, GREEN, GREY, RED } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { compactMoney, count, day, moment, number, percent, signed, words } from "../../format.js";
import { live } from "../../live.js";
import { numberColumn, table } from "../../table.js";
import { card, empty, field, form, isPending, jobProgress, problemNotice, section } from "../../widgets.js";

const NAMES = {
  headhaul: "Headhaul",
  fcfs: "First come, first served",
  lp: "Fixed LP bid prices",
  quotes: "Headhaul with quotes",
  hindsight: "Perfect hindsight (a bound)",
};
const nameOf = (policy) => NAMES[policy] ?? words(policy);

export function replayCard() {
  const panel = live(
    () => [list("replays", { limit: 1 }), list("replays", { status: "succeeded", limit: 1 })],
    ([latest], [done]) =>
      el(
        "div.stack",
        isPending(latest) && jobProgress(latest),
        latest?.error && problemNotice(latest.error),
        done ? comparison(done.result, done.finished_at) : !latest && empty("No replay has been run yet."),
      ),
    { busy: ([latest]) => isPending(latest) },
  );
  const hint = "Runs each policy on the same requests, from an empty ledger. It changes nothing.";
  return card({ title: "Replay", hint }, hasRole("planner") && starter(panel), panel);
}

function starter(panel) {
  async function start({ weeks, seeds, demand_level: level, price_sensitive: sensitive }) {
    await post("replays", {
      weeks: Number(weeks),
      seeds: Number(seeds),
      demand_level: level / 100,
      price_sensitive: Boolean(sensitive),
    });
    await panel.refresh();
  }

  const whole = (label, name, value, max) =>
    field(label, { name, value, max, min: 1, type: "number", required: true });
  return form(
    start,
    el(
      "div.row.bottom",
      whole("Weeks", "weeks", 4, 104),
      whole("Runs", "seeds", 3, 100),
      whole("Demand, % of forecast", "demand_level", 100, 500),
      el(
        "label.check",
        el("input", { type: "checkbox", name: "price_sensitive" }),
        "Compare quotes with list prices",
      ),
      el("button", { type: "submit" }, "Start a replay"),
    ),
  );
}

function interval(policy, { mean, half_width: half }, colour, format) {
  const whisker = half == null ? [] : [{ kind: "whisker", from: mean - half, to: mean + half, colour }];
  return {
    name: nameOf(policy),
    text: [format(mean), half != null && el("span.muted", ` ± ${compactMoney(half)}`)],
    marks: [...whisker, { kind: "dot", at: mean, colour }],
  };
}

function comparison(result, finished) {
  const policies = Object.entries(result.policies);
  const [[first]] = policies;
  const profits = policies.map(([name, { profit }]) =>
    interval(name, profit, name === first ? BLUE : GREY, compactMoney),
  );
  const gains = Object.entries(result.differences).map(([name, gain]) => {
    const isClear = gain.half_width != null && Math.abs(gain.mean) > gain.half_width && name !== "hindsight";
    return interval(name, gain, isClear ? (gain.mean > 0 ? GREEN : RED) : GREY, (mean) =>
      signed(mean, compactMoney),
    );
  });
  const requests =
    result.requests === "drawn"
      ? `simulated requests at ${percent(result.demand_level)} of the forecast`
      : "recorded requests";
  const certainty = result.seeds > 1 ? "Lines are 95% intervals." : "One run gives no interval.";
  const column = (title, name, format) => numberColumn(title, ([, figures]) => figures[name], format);
  const columns = [
    { title: "Policy", cell: ([name]) => nameOf(name) },
    column("Of hindsight", "share_of_hindsight", (share) => percent(share, 1)),
    column("Load factor", "load_factor", (share) => percent(share, 1)),
    ...[
      ["Carried", "carried"],
      ["Rolled", "rolled"],
      ["Empties moved", "empty_moves"],
      ["Leases", "leases"],
    ].map((each) => column(...each, number)),
  ];
  return [
    el(
      "p.muted",
      `${count(result.seeds, "run")} of ${count(result.weeks, "week")} from ${day(result.start)}, `,
      `on ${requests}; finished ${moment(finished)}. ${certainty}`,
    ),
    el(
      "div.columns",
      section("Profit", rowChart(profits, { scale: compactMoney, fromZero: false })),
      gains.length > 0 &&
        section(
          `What ${nameOf(first)} gains over each, run by run`,
          rowChart(gains, { scale: compactMoney }),
        ),
    ),
    table({ label: "Replay results", columns, rows: policies }),
  ];
}
