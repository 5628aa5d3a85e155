// What the charts share: a surface drawn at its real width, legends and the tooltip.

import { el, fill, svg } from "../dom.js";
import { clamp, shade } from "./scales.js";

const tip = () => /** @type {HTMLElement} */ (document.getElementById("tip"));

/** `draw(width)` gives the shapes. It runs again when the width changes, so text keeps its size. */
export function canvas(label, height, draw, attributes = {}) {
  const node = el("div.canvas", {
    role: "img",
    tabindex: 0,
    "aria-label": label,
    "data-key": label,
    style: { height: `${height}px` },
    ...attributes,
  });
  node.paint = () =>
    node.clientWidth && fill(node, svg("svg", { width: node.clientWidth, height }, draw(node.clientWidth)));
  new ResizeObserver(node.paint).observe(node);
  return node;
}

/** Each line is [name, value]. The place is in the window's coordinates. */
export function showTip(x, y, title, lines) {
  const node = fill(
    tip(),
    el("strong", title),
    lines.map((line) =>
      el(
        "div",
        line.map((part) => el("span", part)),
      ),
    ),
  );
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
