// Cards, notices, fields, buttons and dialogs.

import { el, fill } from "./dom.js";
import { percent, words } from "./format.js";

const TOAST_MS = 6000;
const TONES = {
  good: ["confirmed", "shipped", "delivered", "succeeded", "solved", "ordered"],
  warn: ["queued", "running", "referred", "disrupted", "no_show"],
  bad: ["rejected", "failed"],
};
let toastTimer;
let lists = 0;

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

export const notice = (tone, title, ...lines) =>
  el(
    "div.notice",
    { class: tone },
    el("strong", title),
    lines.filter(Boolean).map((line) => el("p", line)),
  );

/** The API marks names with backticks. */
export const withCode = (text) =>
  text?.split("`").map((part, index) => (index % 2 ? el("code", part) : part));

export function problemNotice(problem, ...more) {
  const node = notice("bad", withCode(problem.detail ?? problem.message), withCode(problem.mend), ...more);
  node.setAttribute("role", "alert");
  return node;
}

/** Each entry is [label, value, note]. */
export function figures(entries, kind) {
  const one = ([label, value, note]) =>
    el("div", el("dt", label), el("dd.value", value), note && el("dd.muted.small", note));
  return el("dl.figures", { class: kind }, entries.map(one));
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
    el("progress", { max: 1, value: share, "aria-label": "Progress" }),
  );
}

export const isPending = (job) => job?.status === "queued" || job?.status === "running";

export function toast(text) {
  const node = fill(document.getElementById("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(node), TOAST_MS);
}

/** Run one action at a time. `aria-disabled` keeps the focus where `disabled` would drop it. */
async function guarded(control, action, onError) {
  if (control.ariaDisabled === "true") return;
  control.ariaDisabled = "true";
  try {
    await action();
  } catch (error) {
    onError(error);
  } finally {
    control.ariaDisabled = null;
  }
}

export function button(label, action, attributes = {}) {
  const onclick = () => guarded(node, action, (error) => toast(error.message));
  const node = el("button", { type: "button", onclick, ...attributes }, label);
  return node;
}

/** A form that calls `submit(values, button)`, and shows a refusal beside the field that it names. */
export function form(submit, body, buttons) {
  const faults = el("div");
  const node = el("form.stack", body, faults, buttons);
  node.addEventListener("submit", (event) => {
    event.preventDefault();
    fill(faults);
    for (const input of node.elements) input.ariaInvalid = null;
    const pressed = event.submitter ?? node.querySelector("[type=submit]");
    guarded(
      pressed,
      () => submit(Object.fromEntries(new FormData(node)), pressed),
      (error) => {
        fill(faults, problemNotice(error));
        const input = error.field && node.elements[error.field];
        if (input) Object.assign(input, { ariaInvalid: "true" }).focus();
      },
    );
  });
  return node;
}

/**
 * `suggestions` is a list of [value, label], or a promise of one.
 * @param {string} label
 * @param {Record<string, any>} attributes
 */
export function field(label, { suggestions, ...attributes }) {
  const offered = suggestions && el("datalist", { id: `list-${++lists}` });
  if (offered) Promise.resolve(suggestions).then((pairs) => fill(offered, options(pairs)));
  const input = el("input", { autocomplete: "off", list: offered?.id, ...attributes });
  return el("div", el("label.field", el("span", label), input), offered);
}

export const options = (pairs, chosen) =>
  pairs.map(([value, label]) => el("option", { value, selected: value === chosen }, label ?? value));

/**
 * @param {string} label
 * @param {unknown[][]} pairs
 * @param {Record<string, unknown>} attributes
 */
export function choice(label, pairs, { value, ...attributes }) {
  return el(
    "label.field",
    el("span", label),
    el("select", { "aria-label": label, ...attributes }, options(pairs, value)),
  );
}

/** A modal form. It closes once `submit(values)` succeeds, and shows any element that this gives. */
export function dialog({ title, verb, tone = "primary", submit }, ...body) {
  const dismiss = button("Go back", () => node.close());
  const buttons = el("footer.row", dismiss, el("button", { type: "submit", class: tone }, verb));
  const done = async (values) => {
    const outcome = await submit(values);
    node.close();
    if (outcome) reveal(outcome);
  };
  const node = el(
    "dialog",
    { "aria-label": title, onclose: () => node.remove() },
    form(done, [el("h2", title), body], buttons),
  );
  document.body.append(node);
  node.showModal();
}

/** Move the focus to a panel, which may be below the fold on a narrow screen. */
export function reveal(node) {
  node.tabIndex = -1;
  node.classList.add("target");
  node.focus({ preventScroll: true });
  const { top } = node.getBoundingClientRect();
  if (top < 0 || top > innerHeight * 0.7) node.scrollIntoView();
}
