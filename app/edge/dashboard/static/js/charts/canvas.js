// What the charts share: a surface drawn at its real width, legends and the tooltip.

import { el, render, useLayoutEffect, useRef, useState } from "../dom.js";
import { clamp, shade } from "./scales.js";

const tip = () => /** @type {HTMLElement} */ (document.getElementById("tip"));

function Canvas({ label, height, draw, ...attributes }) {
  const [width, setWidth] = useState(0);
  const node = useRef();
  useLayoutEffect(() => {
    const measure = () => setWidth(node.current.clientWidth);
    const watcher = new ResizeObserver(measure);
    watcher.observe(node.current);
    measure();
    return () => watcher.disconnect();
  }, []);
  const frame = { role: "img", tabindex: 0, "aria-label": label, style: { height: `${height}px` } };
  return el(
    "div.canvas",
    { ...frame, ...attributes, ref: node },
    width > 0 && el("svg", { width, height }, draw(width)),
  );
}

/** `draw(width)` gives the shapes. It runs again when the width changes, so text keeps its size. */
export const canvas = (label, height, draw, attributes = {}) =>
  el(Canvas, { label, height, draw, ...attributes });

/** The handlers of a canvas whose values are read by a mouse or a finger, which leaves the value up. */
export const pointing = (read, leave) => ({
  onpointerdown(event) {
    // A finger moves the focus only as it lifts, and the chart that lost it would then hide this value.
    event.currentTarget.focus({ preventScroll: true, focusVisible: false });
    read(event);
  },
  onpointermove: read,
  onpointerleave: (event) => event.pointerType === "touch" || leave(),
  onblur: leave,
});

/** Each line is [name, value]. The place is in the window's coordinates. */
export function showTip(x, y, title, lines) {
  const node = tip();
  const row = (line) =>
    el(
      "div",
      line.map((part) => el("span", part)),
    );
  render([el("strong", title), lines.map(row)], node);
  Object.assign(node.style, { left: 0, top: 0 });
  node.hidden = false;
  const left = x + node.offsetWidth + 28 > innerWidth ? x - node.offsetWidth - 14 : x + 14;
  Object.assign(node.style, {
    left: `${Math.max(left, 4)}px`,
    top: `${clamp(y + 14, 4, innerHeight - node.offsetHeight - 4)}px`,
  });
}

export function hideTip() {
  tip().hidden = true;
}

addEventListener("scroll", hideTip, true);
addEventListener("keydown", (event) => event.key === "Escape" && hideTip());

/** Each entry is {name, colour, mark}, where `mark` is "line", "dashed", "dot" or nothing. */
export function legend(entries, ...more) {
  const one = ({ name, colour, mark }) =>
    el("span", el("i.swatch", { class: mark, style: { color: colour } }), name);
  return el("div.legend", more, entries.filter(Boolean).map(one));
}

export function rampKey(low, high, [from, to] = [0, 1]) {
  const stops = Array.from({ length: 13 }, (_, step) => shade(from + ((to - from) * step) / 12));
  const background = `linear-gradient(90deg, ${stops})`;
  return el("span", low, el("i.swatch.ramp", { style: { background } }), high);
}

export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export function pointIn(node, event) {
  const { left, top } = node.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

export function tipAt(node, x, y, title, lines) {
  const { left, top } = node.getBoundingClientRect();
  showTip(left + x, top + y, title, lines);
}
