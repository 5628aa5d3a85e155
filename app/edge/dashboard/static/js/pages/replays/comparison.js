// A finished replay: who won, and each policy's profit with its interval.

import { rowChart } from "../../charts/rows.js";
import { BLUE, GREEN, GREY, RED } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { compactMoney, day, money, number, percent, signed } from "../../format.js";
import { numberColumn, table } from "../../table.js";
import { notice, section } from "../../widgets.js";
import { nameOf } from "./names.js";

const quoted = (policy) => `“${nameOf(policy)}”`;

function winner(verdict) {
  const { leader, rival, clear, gain, half_width: half, level_with: level } = verdict;
  const lead = `It earns ${money(gain)} more than ${quoted(rival)}`;
  if (half == null) {
    const caveat = "One run gives no interval, so other requests may favour another.";
    return gain > 0
      ? notice("warn", `${quoted(leader)} earned most in this one run.`, `${lead}. ${caveat}`)
      : notice("warn", `${quoted(leader)} and ${quoted(rival)} earned the same in this one run.`);
  }
  const interval = `with a 95% interval of ${money(gain - half)} to ${money(gain + half)}`;
  if (clear) return notice("good", `${quoted(leader)} wins.`, `${lead}, the next best, ${interval}.`);
  return notice(
    "warn",
    `${new Intl.ListFormat("en").format([leader, ...level].map(quoted))} cannot be told apart.`,
    `The first leads the second by ${money(gain)}, ${interval}. More runs or weeks may separate them.`,
  );
}

function interval(policy, { mean, half_width: half }, colour, format) {
  const whisker = half == null ? [] : [{ kind: "whisker", from: mean - half, to: mean + half, colour }];
  const title = half == null ? money(mean) : `${money(mean)} ± ${money(half)}`;
  return {
    name: nameOf(policy),
    text: [format(mean), half != null && el("span.muted", ` ± ${compactMoney(half)}`)],
    marks: [...whisker, { kind: "dot", at: mean, colour, title }],
  };
}

export function comparison(result, verdict) {
  const policies = Object.entries(result.policies);
  const [first] = policies.find(([name]) => !(name in result.differences)) ?? policies[0];
  policies.sort(([, a], [, b]) => b.profit.mean - a.profit.mean);
  const profits = policies.map(([name, { profit }]) =>
    interval(name, profit, name === (verdict?.leader ?? first) ? BLUE : GREY, compactMoney),
  );
  const gains = policies
    .filter(([name]) => name !== first)
    .map(([name]) => {
      const gain = result.differences[name];
      const isClear =
        gain.half_width != null && Math.abs(gain.mean) > gain.half_width && name !== "hindsight";
      const colour = isClear ? (gain.mean > 0 ? GREEN : RED) : GREY;
      return interval(name, gain, colour, (mean) => signed(mean, compactMoney));
    });
  const requests =
    result.requests === "drawn"
      ? `simulated requests at ${percent(result.demand_level)} of the forecast`
      : "recorded requests";
  const column = (title, name, format = number) =>
    numberColumn(title, ([, figures]) => figures[name], format);
  const share = (value) => percent(value, 1);
  const columns = [
    { title: "Policy", kind: "wrap", cell: ([name]) => nameOf(name) },
    numberColumn("Profit", ([, { profit }]) => profit.mean, money),
    "hindsight" in result.policies && column("Of hindsight", "share_of_hindsight", share),
    column("Load factor", "load_factor", share),
    column("Carried", "carried"),
    column("Rolled", "rolled"),
    column("Empties moved", "empty_moves"),
    column("Leased", "leases"),
  ];
  return [
    verdict && winner(verdict),
    section("Profit", rowChart(profits, { scale: compactMoney, fromZero: false })),
    gains.length > 0 &&
      section(`What ${quoted(first)} gains over each, run by run`, rowChart(gains, { scale: compactMoney })),
    el("div.replayed", table({ label: "Replay results", columns, rows: policies, keyOf: ([name]) => name })),
    el(
      "p.muted.small",
      `From ${day(result.start)} ${result.start.slice(0, 4)}, on ${requests}. Volumes are containers. `,
      result.seeds > 1 && "Figures are the mean of a run, and lines are 95% intervals.",
    ),
  ];
}
