// One policy: how its newest version stands, what it covers, its advice, its trial and its charts.

import { choose } from "../../address.js";
import { hasRole, path, put, read, remove } from "../../api.js";
import { el } from "../../dom.js";
import { count, moment, money, now, signed, words } from "../../format.js";
import { dialog } from "../../forms.js";
import { live, one } from "../../live.js";
import { button, card, figures, isPending, notice, revealed, toast, withCode } from "../../widgets.js";
import { adviceCard } from "./advice.js";
import { picture } from "./charts.js";
import { MODELS, plainly, rethrown } from "./models.js";
import { scopeOf } from "./scope.js";

const BASELINES = {
  first_come: "First come, first served",
  stock_targets: "Fixed stock targets",
  "myopic price": "The best price for each week alone",
  "deterministic prices": "Prices set for average demand",
};
const addressOf = ({ model, name }) => path`policies/${model}/${name}`;

export const policyPanel = (listed, isChosen, onDeleted) =>
  live(
    [one(`${addressOf(listed)}/summary`)],
    (policy) => revealed(isChosen && addressOf(policy), cards(policy, onDeleted)),
    {
      busy: (policy) => isPending(policy.newer ?? policy),
    },
  );

function cards(policy, onDeleted) {
  const { title, question } = MODELS[policy.model];
  const solved = policy.status === "solved";
  // A policy for named sailings cannot move on to later ones.
  const isSpent = (policy.source?.leg || policy.source?.legs) && Date.parse(policy.scope?.end) <= now();
  const tools = hasRole("planner") && [
    !isPending(policy.newer ?? policy) && !isSpent && button("Solve again", () => solveAgain(policy)),
    button("Delete", () => confirmDeletion(policy, onDeleted)),
  ];
  const version = solved ? ` Version ${policy.version}, solved ${moment(policy.solved_at)}.` : "";
  return [
    card(
      { title: `${title}: ${policy.name}`, hint: `${question}.${version}`, tools },
      standing(policy),
      solved && scopeOf(policy),
      policy.weekly_margin != null && figures([["Margin in a steady week", money(policy.weekly_margin)]]),
    ),
    policy.scope && adviceCard(policy, addressOf(policy)),
    policy.trial && trialCard(policy.trial, policy.model),
    policy.charts.length > 0 &&
      card({ title: "How it decides" }, el("div.columns", policy.charts.map(picture))),
  ];
}

function standing(policy) {
  const newest = policy.newer ?? policy;
  const meanwhile = policy.newer && `Version ${policy.version}, shown here, still answers.`;
  if (isPending(newest)) {
    const stage = newest.status === "queued" ? "is waiting for a worker" : "is being solved";
    return notice("", `Version ${newest.version} ${stage}`, meanwhile);
  }
  if (newest.status !== "failed") return null;
  const { detail, mend } = plainly(newest.error ?? { detail: "Its cause is no longer on record." });
  const title = `Version ${newest.version}, asked for ${moment(newest.requested_at)}, failed`;
  return notice("bad", title, withCode(detail), withCode(mend), meanwhile);
}

function trialCard({ measure, runs, policy, baseline, baseline_name: name, gain }, model) {
  const within = ({ half_width: half }) => `± ${money(half)}`;
  const isClear = Math.abs(gain.mean) > gain.half_width;
  return card(
    {
      title: "Beside a simple rule",
      hint: `The mean ${measure} of ${count(runs, "simulated run")} over ${model === "tariff" ? "one week" : "all that it covers"}, with 95% intervals`,
    },
    figures([
      [`This policy's ${measure}`, money(policy.mean), within(policy)],
      [BASELINES[name] ?? words(name), money(baseline.mean), within(baseline)],
      [
        measure === "cost" ? "Saving" : "Gain",
        signed(gain.mean, money),
        `${within(gain)}${isClear ? "" : ", so no clear difference"}`,
      ],
    ]),
  );
}

const ifUnchanged = (problem) =>
  problem.status === 412
    ? Promise.reject(new Error("It has been solved again since you looked. Look at the new version first."))
    : rethrown(problem);

async function solveAgain(policy) {
  const address = addressOf(policy);
  const body = policy.source ? { source: policy.source } : { problem: (await read(address)).problem };
  await put(address, body, { ifMatch: policy.tag }).catch(ifUnchanged);
}

function confirmDeletion(policy, onDeleted) {
  async function submit() {
    await remove(addressOf(policy), undefined, { ifMatch: policy.tag }).catch(ifUnchanged);
    onDeleted();
    choose({ model: null, name: null });
    toast(`Deleted ${policy.name}.`);
  }
  dialog(
    { title: `Delete ${policy.name}?`, verb: "Delete the policy", tone: "danger", submit },
    el("p", "Every version goes. Orders and prices that were adopted from it stay."),
  );
}
