// Lines, steps, points and stacked columns over a number or time axis. Arrow keys read the values.

import { el, useState } from "../dom.js";
import { DAY_MS, compact, day, figure } from "../format.js";
import { ARROWS, canvas, hideTip, legend, pointIn, pointing, tipAt } from "./canvas.js";
import { clamp, extent, linear, ticks } from "./scales.js";

const MARGIN = { left: 46, right: 14, top: 26 };
const MARKS = { line: "line", step: "line", point: "dot" };

/**
 * @typedef {{label?: string, time?: boolean, fromZero?: boolean, step?: number, format?: Format, tick?: Format}} Axis
 * @typedef {(value: number) => string} Format
 * @typedef {{y: number, name: string}} Rule
 */

/**
 * A series is {name, colour, points: [[x, y]], kind, dashed}; a null y is a gap. `kind` is "line", "step",
 * "point" or "columns", whose points may add a base. A rule is {y, name}.
 * @param {{label: string, x: Axis, y: Axis, series: any[], rules?: (Rule | false)[], height?: number}} chart
 */
export const plot = (chart) => el(Plot, chart);

function Plot({ label, x, y, series, rules = /** @type {any[]} */ ([]), height = 210 }) {
  const [current, setCurrent] = useState(-1);
  const drawn = series
    .filter((each) => each && each.points.some(([, value]) => value != null))
    .map((each) => ({ kind: "line", ...each }));
  const marks = rules.filter((rule) => !!rule);
  const points = drawn.flatMap((each) => each.points);
  const stops = [...new Set(points.map(([at]) => at))].sort((a, b) => a - b);
  const pad = drawn.some((each) => each.kind === "columns") ? (stops[1] - stops[0] || 1) / 2 : 0;
  const across = extent([stops[0] - pad, stops.at(-1) + pad, x.fromZero ? 0 : null]);
  const heights = points.map(([, value, base = 0]) => (value == null ? null : value + base));
  const range = extent([...heights, ...marks.map((rule) => rule.y), y.fromZero === false ? null : 0]);
  const levels = ticks(range, 5, y.step);
  // A dip of a pixel or two below zero is not worth a whole band of the axis.
  if (levels[1] === 0 && levels.length > 2 && range[0] > levels[0] / 25) levels.shift();
  const bottom = height - (x.label ? 38 : 22);
  const toY = linear(extent(levels), [bottom, MARGIN.top]);
  const isLarge = levels.some((level) => Math.abs(level) >= 1e4);
  const isShortened = isLarge && new Set(levels.map(compact)).size === levels.length;
  const scaleAt = (width) => linear(across, [MARGIN.left, width - MARGIN.right]);

  function draw(width) {
    const right = width - MARGIN.right;
    const toX = scaleAt(width);
    const xTicks = (x.time ? dayTicks : numberTicks)(across, (right - MARGIN.left) / 75, stops);
    return [
      el("text", { x: 0, y: 11 }, y.label),
      levels.map((level) => [
        el(level === 0 ? "line.axis" : "line.grid", {
          x1: MARGIN.left,
          x2: right,
          y1: toY(level),
          y2: toY(level),
        }),
        el(
          "text",
          { x: MARGIN.left - 7, y: toY(level) + 4, "text-anchor": "end" },
          (y.tick ?? (isShortened ? compact : figure))(level),
        ),
      ]),
      xTicks.map((at) =>
        el(
          "text",
          { x: Math.min(toX(at), width - 18), y: bottom + 16, "text-anchor": "middle" },
          (x.time ? day : figure)(at),
        ),
      ),
      x.label &&
        el("text", { x: (MARGIN.left + right) / 2, y: height - 4, "text-anchor": "middle" }, x.label),
      drawn.map((each) => shapes(each, toX, toY, toX(2 * pad) - toX(0))),
      marks.map((rule) => levelRule(rule, toY(rule.y), right)),
      current in stops &&
        el("line.cursor", { x1: toX(stops[current]), x2: toX(stops[current]), y1: MARGIN.top, y2: bottom }),
    ];
  }

  function read(node, index) {
    if (!stops.length) return;
    const at = stops[clamp(index, 0, stops.length - 1)];
    setCurrent(stops.indexOf(at));
    const values = drawn.map((each) => [each.name, each.points.find(([stop]) => stop === at)?.[1]]);
    const lines = values
      .filter(([, value]) => value != null)
      .sort((a, b) => b[1] - a[1])
      .map(([name, value]) => [name, (y.format ?? figure)(value)]);
    tipAt(
      node,
      scaleAt(node.clientWidth)(at),
      MARGIN.top,
      x.time ? (x.format ?? day)(at) : `${x.label}: ${figure(at)}`,
      lines,
    );
  }

  function leave() {
    setCurrent(-1);
    hideTip();
  }

  function readNearest(event) {
    const node = event.currentTarget;
    const [toX, [left]] = [scaleAt(node.clientWidth), pointIn(node, event)];
    const gaps = stops.map((at) => Math.abs(toX(at) - left));
    read(node, gaps.indexOf(Math.min(...gaps)));
  }

  const picture = canvas(label, height, draw, {
    ...pointing(readNearest, leave),
    onkeydown(event) {
      if (!ARROWS[event.key]?.[0]) return;
      event.preventDefault();
      read(event.currentTarget, current + ARROWS[event.key][0]);
    },
  });
  const entries = drawn.map(({ name, colour, kind, dashed }) => ({
    name,
    colour,
    mark: dashed ? "dashed" : MARKS[kind],
  }));
  return el("figure", picture, drawn.length > 1 && legend(entries));
}

function shapes({ points, colour, kind, dashed }, toX, toY, pitch) {
  const dot = ([x, y], r) => el("circle", { cx: toX(x), cy: toY(y), r, style: { fill: colour } });
  if (kind === "point") return points.map((point) => dot(point, 4.5));
  if (kind === "columns") {
    return points.map(([x, y, base = 0]) => {
      const box = {
        x: toX(x) - pitch * 0.38,
        width: pitch * 0.76,
        y: toY(base + y),
        height: toY(base) - toY(base + y),
      };
      return el("rect", { ...box, style: { fill: colour } });
    });
  }
  const isGap = (index) => points[index]?.[1] == null;
  const strokes = points.map(([x, y], index) => {
    if (y == null) return "";
    if (isGap(index - 1)) return `M${toX(x)} ${toY(y)}`;
    return kind === "step" ? `H${toX(x)}V${toY(y)}` : `L${toX(x)} ${toY(y)}`;
  });
  const lone = points.filter((_, index) => !isGap(index) && isGap(index - 1) && isGap(index + 1));
  const line = el("path.series", {
    d: strokes.join(""),
    "stroke-dasharray": dashed && "5 4",
    style: { stroke: colour },
  });
  return [line, lone.map((point) => dot(point, 3))];
}

const levelRule = ({ name }, y, right) => [
  el("line.rule", { x1: MARGIN.left, x2: right, y1: y, y2: y }),
  el("text.halo", { x: MARGIN.left + 4, y: y < MARGIN.top + 20 ? y + 13 : y - 4 }, name),
];

function numberTicks([low, high], room, stops) {
  const least = stops.every(Number.isInteger) ? 1 : 0;
  return ticks([low, high], Math.max(room, 2), least).filter((at) => at >= low && at <= high);
}

/** Midnights, or Mondays once they are a week or more apart. */
function dayTicks([low, high], room) {
  const apart = (high - low) / DAY_MS / Math.max(room, 2);
  const step = DAY_MS * (apart <= 3 ? Math.max(Math.ceil(apart), 1) : 7 * Math.ceil(apart / 7));
  const monday = 4 * DAY_MS;
  const found = [];
  for (let at = Math.ceil((low - monday) / step) * step + monday; at <= high; at += step) found.push(at);
  return found;
}
