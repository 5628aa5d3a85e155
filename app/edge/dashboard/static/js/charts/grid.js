// A table of values as a picture, with the first row at the bottom. Arrow keys read the cells.

import { el, useState } from "../dom.js";
import { figure } from "../format.js";
import { ARROWS, canvas, hideTip, legend, pointIn, pointing, rampKey, tipAt } from "./canvas.js";
import { clamp, extent, linear, shade } from "./scales.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [260, 46, 22, 222];
const text = (value) => (typeof value === "number" ? figure(value) : String(value));

export const gridChart = (chart) => el(GridChart, chart);

function GridChart({ title, x, y, grid }) {
  const [current, setCurrent] = useState(null);
  const range = extent(grid.values.flat());
  const share = linear(range[0] < 0 ? [0, Math.max(-range[0], range[1])] : range, [0, 1]);
  const tall = (BOTTOM - TOP) / y.values.length;
  const widthOfCell = (width) => (width - LEFT - 14) / x.values.length;
  const box = (wide, column, row) => ({
    x: LEFT + column * wide,
    y: BOTTOM - (row + 1) * tall,
    width: wide,
    height: tall,
  });

  function draw(width) {
    const wide = widthOfCell(width);
    const every = (values, room, pitch, show) =>
      values.map((value, index) => index % Math.ceil(room / pitch) === 0 && show(text(value), index + 0.5));
    const cell = (value, column, row) =>
      value != null && el("rect", { ...box(wide, column, row), fill: shade(share(value)) });
    return [
      el(
        "g",
        { "shape-rendering": "crispEdges" },
        grid.values.map((cells, row) => cells.map((value, column) => cell(value, column, row))),
      ),
      every(x.values, 56, wide, (name, at) =>
        el("text", { x: LEFT + at * wide, y: BOTTOM + 16, "text-anchor": "middle" }, name),
      ),
      every(y.values, 30, tall, (name, at) =>
        el("text", { x: LEFT - 7, y: BOTTOM - at * tall + 4, "text-anchor": "end" }, name),
      ),
      el("text", { x: 0, y: 11 }, y.label),
      el("text", { x: (LEFT + width) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, x.label),
      current && el("rect.cursor", box(wide, current[0], current[1])),
    ];
  }

  function read(node, across, up) {
    const [column, row] = [clamp(across, 0, x.values.length - 1), clamp(up, 0, y.values.length - 1)];
    const place = box(widthOfCell(node.clientWidth), column, row);
    setCurrent([column, row]);
    const lines = [
      [x.label, text(x.values[column])],
      [y.label, text(y.values[row])],
    ];
    tipAt(node, place.x + place.width, place.y, `${grid.label}: ${figure(grid.values[row][column])}`, lines);
  }

  function leave() {
    setCurrent(null);
    hideTip();
  }

  function readUnder(event) {
    const node = event.currentTarget;
    const [left, top] = pointIn(node, event);
    read(node, Math.floor((left - LEFT) / widthOfCell(node.clientWidth)), Math.floor((BOTTOM - top) / tall));
  }

  const picture = canvas(title, HEIGHT, draw, {
    ...pointing(readUnder, leave),
    onkeydown(event) {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      const [column, row] = current ?? [0, 0];
      read(event.currentTarget, column + ARROWS[event.key][0], row - ARROWS[event.key][1]);
    },
  });
  const key =
    range[0] < range[1]
      ? rampKey(...range.map(figure), range.map(share))
      : el("span", `${figure(range[0])} throughout`);
  return el("figure", picture, legend([], el("span", grid.label), key));
}
