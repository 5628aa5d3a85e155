// The stored policies, each with its thresholds as pictures.

import { remember } from "../../address.js";
import { list, path, read } from "../../api.js";
import { legend } from "../../charts/canvas.js";
import { gridChart } from "../../charts/grid.js";
import { plot } from "../../charts/plot.js";
import { rowChart } from "../../charts/rows.js";
import { SERIES } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { count, figure, moment, signed, words } from "../../format.js";
import { live } from "../../live.js";
import {
  button,
  card,
  empty,
  figures,
  isPending,
  loading,
  problemNotice,
  section,
  statusBadge,
} from "../../widgets.js";
import { replayCard } from "./replay.js";

const nameOf = (policy) => `${policy.model}/${policy.name}`;
const isCost = ({ model, result }) => ["restock", "lease"].includes(model) && !("profit" in result);

export function policiesPage(chosen) {
  let wanted = chosen.policy;

  function load() {
    const all = list("policies");
    const one = all.then((rows) => {
      const row =
        rows.find((each) => nameOf(each) === wanted) ??
        rows.find((each) => each.status === "solved") ??
        rows[0];
      wanted = row?.status === "solved" ? nameOf(row) : wanted;
      return row && read(path`policies/${row.model}/${row.name}`);
    });
    return [all, one, list("models")];
  }

  function choose(policy) {
    wanted = nameOf(policy);
    remember({ policy: wanted });
    return panel.refresh();
  }

  function draw(all, policy, models) {
    if (!policy)
      return card(
        { title: "Stored policies" },
        empty("There are none yet. Put one at ", el("code", "/v1/policies/{model}/{name}"), "."),
      );
    const entry = (each) =>
      button(
        [
          el("strong", each.name),
          el(
            "span.muted.small",
            words(each.model),
            " ",
            each.status !== "solved" && statusBadge(each.status),
          ),
        ],
        () => choose(each),
        {
          "aria-pressed": String(nameOf(each) === nameOf(policy)),
          "data-key": nameOf(each),
        },
      );
    const summary = models.find((each) => each.model === policy.model)?.summary;
    return el(
      "div.columns.side",
      card({ title: "Stored policies" }, el("div.choices", all.map(entry))),
      policyCard(policy, summary),
    );
  }

  const panel = live(load, draw, { busy: (all) => all.some(isPending) });
  return [panel, replayCard()];
}

function policyCard(policy, summary) {
  const { result } = policy;
  const version = [`Version ${policy.version}`, policy.solved_at && `, solved ${moment(policy.solved_at)}`];
  return card(
    {
      title: `${words(policy.model)} policy: ${policy.name}`,
      hint: summary && words(summary),
      tools: el("span.muted.small", version),
    },
    isPending(policy) && loading("It is being solved…"),
    policy.error && problemNotice(policy.error),
    result?.simulated && simulation(result.simulated, isCost(policy) ? "Mean cost" : "Mean earnings"),
    result &&
      (result.charts?.length
        ? el("div.columns", result.charts.map(picture))
        : empty("This result has no charts.")),
  );
}

function simulation({ mean, half_width: half, runs, baseline, gain }, measure) {
  const within = (width) => (width == null ? "" : `± ${figure(width)} (95%)`);
  return figures(
    [
      [`${measure} of ${count(runs, "simulated run")}`, figure(mean), within(half)],
      baseline && [
        `Baseline: ${baseline.name.replaceAll("_", " ")}`,
        figure(baseline.mean),
        within(baseline.half_width),
      ],
      gain && ["Policy less baseline", signed(gain.mean, figure), within(gain.half_width)],
    ].filter(Boolean),
  );
}

function picture(chart) {
  const draw =
    chart.kind === "grid"
      ? gridChart
      : chart.x.values.some((value) => typeof value === "string")
        ? dots
        : lines;
  return section(
    chart.title,
    draw(chart),
    chart.omitted > 0 && el("p.muted.small", `${count(chart.omitted, "more line")} not drawn.`),
  );
}

function lines({ title, x, y, lines: drawn }) {
  const series = drawn.map(({ name, values }, index) => ({
    name,
    colour: SERIES[index % SERIES.length],
    points: values.map((value, step) => [x.values[step], value]),
  }));
  return plot({
    label: title,
    x: { label: x.label },
    y: { label: y.label, fromZero: false },
    series,
    height: 260,
  });
}

/** Names have no order to draw a line through, so each gets a row. */
function dots({ x, y, lines: drawn }) {
  const key = drawn.map(({ name }, index) => ({ name, colour: SERIES[index % SERIES.length], mark: "dot" }));
  const rows = x.values.map((name, row) => ({
    name: String(name),
    text: figure(drawn[0].values[row]),
    marks: drawn
      .map(({ values }, index) => ({
        kind: "dot",
        at: values[row],
        colour: key[index].colour,
        title: `${key[index].name}: ${figure(values[row])}`,
      }))
      .filter((mark) => mark.at != null)
      .reverse(),
  }));
  return el(
    "figure",
    legend(key, drawn.length > 1 && el("span", `${y.label}:`)),
    el("div.scroll.capped", rowChart(rows, { scale: figure })),
  );
}
