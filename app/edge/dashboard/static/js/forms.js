// Forms, their fields, and dialogs.

import { el, render, useId, useLayoutEffect, useRef, useState } from "./dom.js";
import { one, useLive } from "./live.js";
import { button, isBug, problemNotice, useAction } from "./widgets.js";

function Form({ submit, body, buttons }) {
  const [problem, setProblem] = useState(null);
  const [busy, run] = useAction();
  const node = useRef();
  const pressed = useRef();

  async function attempt(confirm) {
    setProblem(null);
    try {
      await submit(Object.fromEntries(new FormData(node.current)), { pressed: pressed.current, confirm });
    } catch (error) {
      if (isBug(error)) console.error(error);
      setProblem(error);
    }
  }

  function onsubmit(event) {
    event.preventDefault();
    pressed.current = event.submitter?.value;
    run(attempt);
  }

  useLayoutEffect(() => {
    const inputs = [problem, ...(problem?.errors ?? [])]
      .map((fault) => fault?.field && node.current.elements.namedItem(fault.field))
      .filter((input) => input instanceof HTMLElement);
    for (const input of inputs) {
      input.ariaInvalid = "true";
      input.closest("details")?.setAttribute("open", "");
    }
    inputs[0]?.focus();
    return () => inputs.forEach((input) => (input.ariaInvalid = null));
  }, [problem]);

  const anyway = button("Go ahead anyway", () => run(() => attempt(true)), { class: "slim danger" });
  return el(
    "form.stack",
    { ref: node, onsubmit, oninput: () => setProblem(null), "aria-busy": busy && "true" },
    body,
    problem && problemNotice(problem, problem.confirmable && anyway),
    buttons,
  );
}

/**
 * Calls `submit(values, {pressed, confirm})`; `pressed` is the `value` of the button. A refusal marks the
 * input whose `name` is its `field`, and goes at the next edit. One that the API lets a user overrule
 * offers to submit again, with `confirm` true.
 */
export const form = (submit, body, buttons) => el(Form, { submit, body, buttons });

export const submitButton = (label, attributes = {}) =>
  el("button", { type: "submit", class: "primary", ...attributes }, label);

export const options = (pairs, chosen) =>
  pairs.map(([value, label]) =>
    el("option", { key: value, value, selected: value === chosen }, label ?? value),
  );

function Field({ label, hint, suggestions, value, ...attributes }) {
  const id = useId();
  const content = attributes.oninput ? { value: value ?? "" } : { defaultValue: value };
  const extras = { list: suggestions && id, "aria-describedby": hint && `${id}-hint` };
  return el(
    "div",
    el(
      "label.field",
      el("span", label),
      el("input", { autocomplete: "off", ...extras, ...content, ...attributes }),
    ),
    hint && el("p.muted.small", { id: `${id}-hint` }, hint),
    suggestions && el("datalist", { id }, options(suggestions)),
  );
}

/**
 * With `oninput` the input always shows `value`; without it, `value` is only what it starts with.
 * `suggestions` is a list of [value, label], and `hint` a line of help.
 * @param {string} label
 * @param {Record<string, any>} attributes
 */
export const field = (label, attributes) => el(Field, { label, ...attributes });

function ClassField(attributes) {
  const { data } = useLive([one("catalogue")], { fixed: true });
  return el(Field, { ...attributes, suggestions: (data?.[0].classes ?? []).map((name) => [name]) });
}

/** A field that suggests the carrier's classes. */
export const classField = (label, attributes) => el(ClassField, { label, ...attributes });

/**
 * With `onchange` the list always shows `value`; without it, `value` is only what it starts with.
 * @param {string} label
 * @param {unknown[][]} pairs
 * @param {Record<string, unknown>} attributes
 */
export function choice(label, pairs, { value, ...attributes }) {
  const held = attributes.onchange && value != null ? { value } : {};
  const select = el("select", { "aria-label": label, ...held, ...attributes }, options(pairs, value));
  return el("label.field", el("span", label), select);
}

export const checkbox = (label, attributes) =>
  el("label.check", el("input", { type: "checkbox", ...attributes }), label);

/**
 * Opens a modal form, which closes once `submit` succeeds. That is called as by `form`, and can keep the
 * dialog open by giving false. With no `submit` there is only a button to close.
 * The body is drawn once: put what must change in a component or a `live` panel.
 * @param {{title: string, verb?: string, tone?: string, wide?: boolean, submit?: Function}} head
 * @param {...unknown} body
 */
export function dialog({ title, verb, tone = "primary", wide, submit }, ...body) {
  const node = document.body.appendChild(document.createElement("dialog"));
  const done = async (...given) => (await submit?.(...given)) === false || node.close();
  const buttons = el(
    "footer.row",
    button(submit ? "Go back" : "Close", () => node.close()),
    submit && submitButton(verb, { class: tone }),
  );
  Object.assign(node, { ariaLabel: title, className: wide ? "wide" : "" });
  node.addEventListener("close", () => {
    render(null, node);
    node.remove();
  });
  render(form(done, [el("h2", title), body], buttons), node);
  node.showModal();
}
