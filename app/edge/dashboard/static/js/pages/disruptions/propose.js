// Asking for a roll plan.

import { choose } from "../../address.js";
import { post } from "../../api.js";
import { el } from "../../dom.js";
import { checkbox, dialog, field } from "../../forms.js";
import { NOTHING_CHOSEN } from "./terms.js";

/** `asked` has the API's fields. Its scope is kept, and the rest is where the form starts. */
export function askForRollPlan({ max_delay_days = 28, split = true, firm = false, ...scope }) {
  async function submit(values) {
    const terms = {
      max_delay_days: Number(values.max_delay_days),
      split: "split" in values,
      firm: "firm" in values,
    };
    const plan = await post("roll-plans", { ...scope, ...terms });
    choose({ ...NOTHING_CHOSEN, roll: plan.id });
  }

  const covers = scope.leg
    ? "the cargo on this leg"
    : `${scope.vessel ? `${scope.vessel}'s` : "all"} disrupted bookings, missed connections and overfilled legs`;
  dialog(
    { title: "Propose a roll plan", verb: "Propose", submit },
    el("p", `It covers ${covers}. Nothing moves until you have read it and applied it.`),
    field("Most days late", {
      name: "max_delay_days",
      type: "number",
      min: 1,
      max: 120,
      step: "any",
      required: true,
      value: max_delay_days,
      hint: "Cargo that cannot arrive within this is left without a sailing.",
    }),
    el(
      "div",
      checkbox("A booking may be divided among sailings", { name: "split", defaultChecked: split }),
      checkbox("Count on no more cancellations", { name: "firm", defaultChecked: firm }),
    ),
  );
}
