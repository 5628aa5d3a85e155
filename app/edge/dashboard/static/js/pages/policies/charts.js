// A policy's charts, as the API words them: lines, grids, and dots for named things.

import { session } from "../../api.js";
import { legend } from "../../charts/canvas.js";
import { gridChart } from "../../charts/grid.js";
import { plot } from "../../charts/plot.js";
import { rowChart } from "../../charts/rows.js";
import { SERIES } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { count, day, exactMoney, figure, moment, money, percent } from "../../format.js";
import { section } from "../../widgets.js";

const FORMATS = {
  money: (amount) => (Math.abs(amount) < 100 && amount ? exactMoney : money)(amount),
  share: (share) => percent(share, 1),
};
const formatOf = ({ unit }) => FORMATS[unit] ?? figure;
const labelOf = ({ label, unit }) => (unit === "money" ? `${label}, ${session.status.currency}` : label);
const colourOf = (index) => SERIES[index % SERIES.length];

export function picture(chart) {
  const isNamed = chart.x.unit !== "time" && chart.x.values.some((value) => typeof value === "string");
  const draw = chart.kind === "grid" ? gridChart : isNamed ? dots : lines;
  const notes = [chart.note, chart.omitted > 0 && `${count(chart.omitted, "more line")} not drawn.`];
  return section(chart.title, draw(chart), el("p.muted.small", notes.filter(Boolean).join(" ")));
}

function lines({ title, x, y, lines: drawn }) {
  if (drawn.every(({ values }) => values.every((value) => value == null)))
    return el("p.empty", "The policy sets none.");
  const time = x.unit === "time";
  const stops = time ? x.values.map(Date.parse) : x.values;
  const isDaily = new Set(stops.map(day)).size === stops.length;
  return plot({
    label: title,
    x: { label: x.label, time, format: isDaily ? day : moment },
    y: {
      label: labelOf(y),
      fromZero: false,
      format: formatOf(y),
      tick: y.unit === "share" ? (share) => `${figure(100 * share)}%` : undefined,
    },
    series: drawn.map(({ name, rate, values }, index) => ({
      name: rate == null ? name : `${name} at ${money(rate)}`,
      colour: colourOf(index),
      points: values.map((value, step) => [stops[step], value]),
    })),
    height: 260,
  });
}

/** Names have no order to draw a line through, so each gets a row. */
function dots({ x, y, lines: drawn }) {
  const format = formatOf(y);
  const key = drawn.map(({ name }, index) => ({ name, colour: colourOf(index), mark: "dot" }));
  const rows = x.values.map((name, row) => ({
    name: String(name),
    text: format(drawn[0].values[row]),
    marks: drawn
      .map((line, index) => ({
        kind: "dot",
        at: line.values[row],
        colour: colourOf(index),
        title: `${line.name}: ${format(line.values[row])}`,
      }))
      .filter((mark) => mark.at != null)
      .reverse(),
  }));
  return el(
    "figure",
    legend(drawn.length > 1 ? key : [], el("span", labelOf(y))),
    el("div.scroll.capped", rowChart(rows, { scale: figure })),
  );
}
