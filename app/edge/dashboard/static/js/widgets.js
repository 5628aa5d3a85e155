// Cards, notices, figures and buttons.

import { addressOf } from "./address.js";
import { el, render, useLayoutEffect, useRef, useState } from "./dom.js";
import { percent, words } from "./format.js";

const TOAST_MS = 6000;
const TONES = {
  good: ["confirmed", "shipped", "delivered", "succeeded", "solved", "ordered"],
  warn: ["queued", "running", "referred", "disrupted", "no_show"],
  bad: ["rejected", "failed"],
};
let toastTimer;

/**
 * @param {{title: string, hint?: unknown, tools?: unknown}} head
 * @param {...unknown} body
 */
export function card({ title, hint, tools }, ...body) {
  const heading = el("div", el("h2", title), hint && el("p.muted.small", hint));
  return el(
    "section.card",
    { "aria-label": title },
    el("header", heading, tools && el("div.row", tools)),
    el("div.stack", body),
  );
}

export const section = (title, ...body) => el("div.stack.tight", el("h3", title), body);
export const empty = (...text) => el("p.empty", text);
export const loading = (text = "Loading…") => el("p.loading", { role: "status" }, text);
export const badge = (text, tone) => el("span.badge", { class: tone }, text);

export const statusBadge = (status) =>
  badge(
    words(status),
    Object.keys(TONES).find((tone) => TONES[tone].includes(status)),
  );

const noticeBody = (title, lines) => [el("strong", title), lines.map((line) => line && el("p", line))];

export const notice = (tone, title, ...lines) => el("div.notice", { class: tone }, noticeBody(title, lines));

/** The API marks names with backticks. */
export const withCode = (text) =>
  text?.split("`").map((part, index) => (index % 2 ? el("code", part) : part));

const MOST_FAULTS = 5;
const PAGE_FAULT = { detail: "This page met a fault of its own.", mend: "Reload it, and try again." };

/** An error of the page's own code, whose message is for the console. */
export const isBug = (error) =>
  [TypeError, ReferenceError, RangeError, SyntaxError].some((kind) => error instanceof kind);

/** A request's other faults follow its first, so that one try shows them all. `hint` is never shown. */
export function problemNotice(problem, ...more) {
  if (isBug(problem)) return problemNotice(PAGE_FAULT, ...more);
  const { detail, message, mend, code, errors } = problem;
  const others = code === "invalid_request" ? (errors ?? []).slice(1, MOST_FAULTS) : [];
  const lines = [...others.map((fault) => fault.detail), mend].map(withCode);
  return el(
    "div.notice.bad",
    { role: "alert" },
    noticeBody(withCode(detail ?? message), [...lines, ...more]),
  );
}

export const link = (text, page, chosen) => el("a", { href: addressOf(page, chosen) }, text);

/** Each entry is [label, value, note]. */
export function figures(entries, kind) {
  const one = ([label, value, note]) =>
    el("div", el("dt", label), el("dd.value", value), note && el("dd.muted.small", note));
  return el("dl.figures", { class: kind }, entries.filter(Boolean).map(one));
}

export function jobProgress(job) {
  const share = job.progress?.share;
  const stage = job.status === "queued" ? "Waiting for a worker" : words(job.progress?.stage ?? "starting");
  return el(
    "div",
    el(
      "p.row.apart.small",
      { role: "status" },
      el("span", stage),
      share != null && el("span", percent(share)),
    ),
    el("progress", { max: 1, ...(share != null && { value: share }), "aria-label": "Progress" }),
  );
}

export const isPending = (job) => job?.status === "queued" || job?.status === "running";

export function toast(text) {
  const node = document.getElementById("toast");
  render(text, node);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => render(null, node), TOAST_MS);
}

/** Gives [busy, run], where `run(action)` runs one action at a time. */
export function useAction() {
  const [busy, setBusy] = useState(false);
  const running = useRef(false); // a second click can come before the next drawing

  async function run(action) {
    if (running.current) return;
    running.current = true;
    setBusy(true);
    try {
      await action();
    } finally {
      running.current = false;
      setBusy(false);
    }
  }

  return [busy, run];
}

function Button({ action, children, ...attributes }) {
  const [busy, run] = useAction();
  const onclick = () =>
    run(action).catch((error) => toast([withCode(error.message), " ", withCode(error.mend)]));
  // `aria-disabled` keeps the focus where `disabled` would drop it.
  return el("button", { type: "button", onclick, "aria-disabled": busy && "true", ...attributes }, children);
}

export const button = (label, action, attributes = {}) => el(Button, { action, ...attributes }, label);

function Revealed({ choice, children }) {
  const node = useRef();
  useLayoutEffect(() => {
    if (!choice) return;
    const { top } = node.current.getBoundingClientRect();
    if (top >= 0 && top <= innerHeight * 0.6) return;
    node.current.focus({ preventScroll: true });
    node.current.scrollIntoView();
  }, [choice]);
  return el("div.stack.target", { ref: node, tabindex: -1 }, children);
}

/** The panel of what the user chose. When `choice` changes, it is brought into view if it is not. */
export const revealed = (choice, ...body) => el(Revealed, { choice }, body);
