// Named rows on one scale: bars, dots and intervals, each with its figure in words.

import { el } from "../dom.js";
import { hideTip, pointing, showTip } from "./canvas.js";
import { extent, linear, ticks } from "./scales.js";

/**
 * A row is {name, note, text, strong, marks}. A mark is {kind: "bar" or "whisker", from, to, colour} or
 * {kind: "dot" or "tick", at, colour}. With `scale`, a format, the chart gets guides and their values.
 * A finger or the mouse reads a row's whole name, and the `title` of each mark.
 * @param {any[]} rows
 * @param {{scale?: (value: number) => string, fromZero?: boolean}} options
 */
export function rowChart(rows, { scale, fromZero = true } = {}) {
  const values = rows.flatMap((row) => row.marks).flatMap(({ from, to, at }) => [from, to, at]);
  const range = extent([...values, fromZero ? 0 : null]);
  const guides = scale ? ticks(range, 3) : [0];
  const place = linear(scale ? extent(guides) : range, scale ? [3, 97] : [0, 100]);

  /**
   * @param {{kind: string, colour?: string, at?: number, from?: number, to?: number}} mark
   */
  function mark({ kind, colour, at, from = at ?? 0, to = from }) {
    const [left, right] = [place(from), place(to)].sort((a, b) => a - b);
    const width = at == null ? `${right - left}%` : "";
    return el("i", { class: kind, style: { color: colour ?? "", left: `${left}%`, width } });
  }

  const line = ({ name, note, text, strong, marks }) => [
    el(
      "span.name",
      { class: strong && "strong", ...reading(name, marks) },
      name,
      note && el("span.muted.small", ` ${note}`),
    ),
    el(
      "div.track",
      reading(name, marks),
      guides.map((at) => mark({ kind: "guide", at })),
      marks.filter(({ kind, from, to }) => kind !== "bar" || from !== to).map(mark),
    ),
    el("span.number", { class: strong && "strong" }, text),
  ];
  const label = (at) => el("span", { style: { left: `${place(at)}%` } }, scale?.(at));
  const axis = scale && [
    el("span"),
    el("div.track.scale", { "aria-hidden": "true" }, guides.map(label)),
    el("span"),
  ];
  return el("div.rows", axis, rows.map(line));
}

function reading(name, marks) {
  const lines = marks.filter((mark) => mark.title).map((mark) => ["", mark.title]);
  function read({ currentTarget: node, clientX, clientY }) {
    if (lines.length || node.scrollWidth > node.clientWidth) showTip(clientX, clientY, name, lines);
  }
  return { tabindex: -1, ...pointing(read, hideTip) };
}
