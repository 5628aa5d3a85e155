// Makes a policy from the carrier's own data.

import { choose } from "../../address.js";
import { path, put } from "../../api.js";
import { el, useState } from "../../dom.js";
import { choice, dialog, field } from "../../forms.js";
import { live, one, pulse } from "../../live.js";
import { MODELS, rethrown } from "./models.js";
import { SourceFields, sourceOf } from "./source.js";

export function newPolicy() {
  async function submit({ model, name, ...values }) {
    if (!model) throw new Error("The lists are still loading.");
    const source = sourceOf(model, values);
    await put(path`policies/${model}/${name}`, { source }, { query: { only_new: true } }).catch(rethrown);
    await pulse();
    choose({ model, name });
  }
  dialog(
    { title: "New policy", verb: "Solve it", submit },
    live([one("source-choices")], (choices) => el(Question, { choices }), { fixed: true }),
  );
}

function Question({ choices }) {
  const [model, setModel] = useState("leg");
  const models = Object.entries(MODELS).map(([name, { title }]) => [name, title]);
  return [
    el(
      "div",
      choice("Policy for", models, {
        name: "model",
        value: model,
        onchange: (event) => setModel(event.target.value),
      }),
      el("p.muted.small", `${MODELS[model].question}.`),
    ),
    el(SourceFields, { key: model, model, choices }),
    field("Name", {
      name: "name",
      required: true,
      maxlength: 100,
      pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]*",
      hint: "Letters, digits, dots and dashes, with no spaces. It is solved now, and again each night.",
    }),
  ];
}
