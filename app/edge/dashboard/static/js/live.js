// Keeps panels up to date. Only /v1/status is polled; the rest is read again when that changes.

import { Problem, read, session } from "./api.js";
import { el, redraw } from "./dom.js";
import { button, loading, problemNotice } from "./widgets.js";

const POLL_MS = 10000;
const BUSY_POLL_MS = 1000;
const panels = new Set();
/** @type {(problem: unknown) => void} */
let onPulse = () => {};

/**
 * An element that shows `draw(...await load())`, where `load` gives a list of promises.
 * Jobs leave no event, so a panel that shows them passes `busy`: it is then read at every poll,
 * and each second while `busy(...data)` holds. A `fixed` panel is read once.
 * @param {() => any[]} load
 * @param {(...data: any[]) => unknown} draw
 * @param {{busy?: (...data: any[]) => unknown, fixed?: boolean}} options
 */
export function live(load, draw, { busy, fixed } = {}) {
  const node = el("div", loading());
  let shown = null;
  let turn = 0;
  let timer;

  async function refresh() {
    const mine = ++turn;
    clearTimeout(timer);
    try {
      const data = await Promise.all(load());
      if (mine !== turn || !node.isConnected) return;
      const isBusy = busy?.(...data);
      const finished = shown && !isBusy && busy?.(...shown);
      if (!shown || data.some((part, index) => part !== shown[index])) redraw(node, draw(...data));
      shown = data;
      node.failed = false;
      if (isBusy) timer = setTimeout(() => node.isConnected && !document.hidden && refresh(), BUSY_POLL_MS);
      if (finished) pulse();
    } catch (error) {
      if (!(error instanceof Problem)) console.error(error);
      if (mine !== turn) return;
      shown = null;
      node.failed = true;
      redraw(node, problemNotice(error, button("Try again", refresh, { class: "slim" })));
    }
  }

  if (!fixed) panels.add(node);
  refresh();
  return Object.assign(node, {
    refresh,
    followsJobs: Boolean(busy),
    repaint: () => shown && redraw(node, draw(...shown)),
  });
}

/** Look for changes now, as after a write. */
export async function pulse() {
  if (!session.status) return;
  try {
    const status = await read("status");
    if (!session.status) return;
    const changed = status !== session.status;
    session.status = status;
    onPulse(null);
    for (const panel of panels) {
      if (!panel.isConnected) panels.delete(panel);
      else if (changed || panel.followsJobs || panel.failed) panel.refresh();
    }
  } catch (error) {
    onPulse(error);
  }
}

export function startPolling(listener) {
  onPulse = listener;
  const whenSeen = () => document.hidden || pulse();
  setInterval(whenSeen, POLL_MS);
  document.addEventListener("visibilitychange", whenSeen);
}
