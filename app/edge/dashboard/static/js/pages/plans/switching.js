// Switching to another plan, after saying what speaks against it.

import { Problem, path, post, read, readTagged } from "../../api.js";
import { el } from "../../dom.js";
import { moment } from "../../format.js";
import { dialog } from "../../forms.js";
import { button, notice, toast } from "../../widgets.js";

/** The end of its id tells apart two plans of one minute. */
export const markOf = (plan) => plan.id.split("_").at(-1).slice(-4);
export const nameOf = (plan) => `${moment(plan.made_at)} (${markOf(plan)}${plan.draft ? ", draft" : ""})`;

export const warningsNotice = (title, warnings) =>
  warnings.length > 0 && notice("warn", title, ...warnings.map((each) => each.detail));

const readServing = () =>
  readTagged("plans/current").catch((problem) =>
    problem.code === "no_plan" ? null : Promise.reject(problem),
  );
const readWarnings = async (plan) => (await read(path`plans/${plan.id}/standing`)).warnings;

function verbOf(plan, serving) {
  if (plan.draft) return "Put live";
  const isOlder = (field) => serving && plan[field] < serving[field];
  return isOlder("made_at") || isOlder("ledger_seq") ? "Roll back" : "Switch";
}

export function switchButton(plan, serving) {
  const verb = verbOf(plan, serving);
  const label = `${verb}: the plan of ${nameOf(plan)}`;
  return button(verb, () => ask(plan, serving), { class: "slim", "aria-label": label });
}

/** `seen` is the plan that the user last saw serving. */
async function ask(plan, seen, news) {
  const [current, warnings] = await Promise.all([readServing(), readWarnings(plan)]);
  const serving = current?.body;
  if (serving?.id === plan.id) return toast("Someone else has just switched to that plan.");
  if (serving?.id !== seen?.id) news = `Meanwhile the plan of ${nameOf(serving)} began to serve.`;

  async function submit() {
    const [now, latest] = await Promise.all([readServing(), readWarnings(plan)]);
    if (now?.body.id !== serving?.id) return ask(plan, serving);
    const codes = (list) => list.map((each) => each.code).join();
    if (codes(latest) !== codes(warnings)) return ask(plan, serving, "What speaks against it has changed.");
    try {
      await post(path`plans/${plan.id}/activate`, undefined, { ifMatch: now?.etag });
    } catch (problem) {
      if (problem instanceof Problem && problem.status === 412)
        return ask(plan, serving, "The serving plan has changed.");
      throw problem;
    }
    toast(`The plan of ${nameOf(plan)} is serving.`);
  }

  const verb = verbOf(plan, serving);
  dialog(
    {
      title: `Use the plan of ${nameOf(plan)}?`,
      verb: warnings.length ? `${verb} anyway` : verb,
      tone: warnings.length ? "danger" : "primary",
      submit,
    },
    news && notice("warn", "Nothing was switched", news),
    warningsNotice("This plan may misprice today's cargo", warnings),
    el(
      "p",
      serving && `It takes the place of the plan of ${nameOf(serving)}. `,
      "Every decision from now on uses its prices. Bookings stay as they are, and you can switch again.",
    ),
  );
}
