// Keeps panels up to date. Only /v1/status is polled; the rest is read again when that changes.

import { queryString } from "./address.js";
import { Problem, list, read, readTagged, session } from "./api.js";
import { el, useEffect, useErrorBoundary, useRef, useState } from "./dom.js";
import { button, loading, problemNotice } from "./widgets.js";

const POLL_MS = 10000;
const BUSY_POLL_MS = 1000;
/** @type {Set<() => void>} */
const listeners = new Set();
/** @type {(problem: unknown) => void} */
let onPulse = () => {};

const source = (kind, reader) => (resource, query) => ({
  id: `${kind} ${resource}${queryString(query ?? {})}`,
  load: () => reader(resource, query),
});

/** What a panel reads: an answer, all the items of a list, or {body, etag} for a later If-Match. */
export const one = source("one", read);
export const all = source("all", list);
export const tagged = source("tagged", readTagged);

/** A source that gives null when the server refuses with one of these statuses. */
export const orNull = ({ id, load }, ...statuses) => ({
  id,
  load: () => load().catch((problem) => (statuses.includes(problem.status) ? null : Promise.reject(problem))),
});

/**
 * Gives `data`, one part for each source, or null until these very sources are read. A false source gives null.
 * Jobs leave no event, so a panel that shows them passes `busy`: it is then read at every poll,
 * and each second while `busy(...data)` holds. A `fixed` panel is read once.
 * @param {any[]} sources
 * @param {{busy?: (...data: any[]) => unknown, fixed?: boolean}} options
 */
export function useLive(sources, { busy, fixed } = {}) {
  const id = JSON.stringify(sources.map((each) => each?.id ?? null));
  const [held, setHeld] = useState({});
  const again = useRef();

  useEffect(() => {
    let [turn, timer, seen, writes, data, failed] = /** @type {any[]} */ ([0]);

    async function refresh() {
      const mine = ++turn;
      clearTimeout(timer);
      [seen, writes] = [session.status, session.writes];
      try {
        const fresh = await Promise.all(sources.map((each) => (each ? each.load() : null)));
        if (mine !== turn) return;
        const [wasBusy, isBusy] = [data, fresh].map((parts) => parts && busy?.(...parts));
        if (failed || fresh.some((part, index) => part !== data?.[index])) setHeld({ id, data: fresh });
        [data, failed] = [fresh, false];
        if (isBusy) timer = setTimeout(() => document.hidden || refresh(), BUSY_POLL_MS);
        else if (wasBusy) pulse();
      } catch (problem) {
        if (!(problem instanceof Problem)) console.error(problem);
        if (mine !== turn) return;
        failed = true;
        setHeld({ id, data, problem });
      }
    }

    const isBehind = () => seen !== session.status || writes !== session.writes;
    const listener = () => (failed || (!fixed && (busy || isBehind()))) && refresh();
    again.current = refresh;
    listeners.add(listener);
    refresh();
    return () => {
      turn += 1;
      clearTimeout(timer);
      listeners.delete(listener);
    };
  }, [id]);

  const { data = null, problem = null } = held.id === id ? held : {};
  return { data, problem, refresh: () => again.current() };
}

/**
 * Shows `draw(...data)`, which may use hooks. While other sources load, the last picture stays, so the page
 * does not jump. Takes the options of `useLive`, and a `key`: a new one starts the panel afresh.
 * @param {any[]} sources
 * @param {(...data: any[]) => unknown} draw
 * @param {{busy?: (...data: any[]) => unknown, fixed?: boolean, key?: unknown}} options
 */
export const live = (sources, draw, options = {}) => el(Live, { sources, draw, ...options });

const Drawn = ({ draw, data }) => draw(...data);

function Live({ sources, draw, ...options }) {
  const { data, problem, refresh } = useLive(sources, options);
  const picture = useRef(null);
  if (data) picture.current = el(Drawn, { draw, data });
  else if (problem) picture.current = null;
  return el(
    "div.stack",
    { "aria-busy": !data && !problem && "true" },
    problem && problemNotice(problem, button("Try again", refresh, { class: "slim" })),
    el(Contained, picture.current ?? (!problem && loading())),
  );
}

/** A fault in drawing one panel leaves the others standing. */
export function Contained({ children }) {
  const [error, reset] = useErrorBoundary(console.error);
  if (!error) return children;
  return problemNotice({ detail: "This cannot be shown." }, button("Try again", reset, { class: "slim" }));
}

/** Look for changes now. */
export async function pulse() {
  if (!session.status) return;
  try {
    const status = await read("status");
    if (!session.status) return;
    session.status = status;
    onPulse(null);
    for (const listener of listeners) listener();
  } catch (error) {
    onPulse(error);
  }
}

export function startPolling(listener) {
  onPulse = listener;
  session.onWritten = pulse;
  const whenSeen = () => document.hidden || pulse();
  setInterval(whenSeen, POLL_MS);
  document.addEventListener("visibilitychange", whenSeen);
}
