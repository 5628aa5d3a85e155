// A table of values as a picture, with the first row at the bottom. Arrow keys read the cells.

import { el, svg } from "../dom.js";
import { figure } from "../format.js";
import { ARROWS, canvas, hideTip, legend, pointIn, rampKey, tipAt } from "./canvas.js";
import { clamp, extent, linear, shade } from "./scales.js";

const [HEIGHT, LEFT, TOP, BOTTOM] = [260, 46, 22, 222];
const text = (value) => (typeof value === "number" ? figure(value) : String(value));

export function gridChart({ title, x, y, grid }) {
  const range = extent(grid.values.flat());
  const share = linear(range[0] < 0 ? [0, Math.max(-range[0], range[1])] : range, [0, 1]);
  const tall = (BOTTOM - TOP) / y.values.length;
  const cursor = svg("rect.cursor", { visibility: "hidden" });
  const box = (column, row) => ({
    x: LEFT + column * wide,
    y: BOTTOM - (row + 1) * tall,
    width: wide,
    height: tall,
  });
  let wide;
  let current = [0, 0];

  function draw(width) {
    wide = (width - LEFT - 14) / x.values.length;
    const every = (values, room, pitch, show) =>
      values.map((value, index) => index % Math.ceil(room / pitch) === 0 && show(text(value), index + 0.5));
    const cell = (value, column, row) =>
      value != null && svg("rect", { ...box(column, row), fill: shade(share(value)) });
    return [
      svg(
        "g",
        { "shape-rendering": "crispEdges" },
        grid.values.map((cells, row) => cells.map((value, column) => cell(value, column, row))),
      ),
      every(x.values, 56, wide, (name, at) =>
        svg("text", { x: LEFT + at * wide, y: BOTTOM + 16, "text-anchor": "middle" }, name),
      ),
      every(y.values, 30, tall, (name, at) =>
        svg("text", { x: LEFT - 7, y: BOTTOM - at * tall + 4, "text-anchor": "end" }, name),
      ),
      svg("text", { x: 0, y: 11 }, y.label),
      svg("text", { x: (LEFT + width) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, x.label),
      cursor,
    ];
  }

  function read(across, up) {
    const [column, row] = (current = [
      clamp(across, 0, x.values.length - 1),
      clamp(up, 0, y.values.length - 1),
    ]);
    const place = box(column, row);
    for (const [name, value] of Object.entries({ ...place, visibility: "visible" }))
      cursor.setAttribute(name, value);
    const lines = [
      [x.label, text(x.values[column])],
      [y.label, text(y.values[row])],
    ];
    tipAt(node, place.x + wide, place.y, `${grid.label}: ${figure(grid.values[row][column])}`, lines);
  }

  function leave() {
    cursor.setAttribute("visibility", "hidden");
    hideTip();
  }

  const node = canvas(title, HEIGHT, draw, {
    onpointermove(event) {
      const [left, top] = pointIn(node, event);
      read(Math.floor((left - LEFT) / wide), Math.floor((BOTTOM - top) / tall));
    },
    onkeydown(event) {
      if (!ARROWS[event.key]) return;
      event.preventDefault();
      read(current[0] + ARROWS[event.key][0], current[1] - ARROWS[event.key][1]);
    },
    onpointerleave: leave,
    onblur: leave,
  });
  const key =
    range[0] < range[1]
      ? rampKey(...range.map(figure), range.map(share))
      : el("span", `${figure(range[0])} throughout`);
  return el("figure", node, legend([], el("span", grid.label), key));
}
