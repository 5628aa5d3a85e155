// One scenario: what it tries, its job, its gain, and what can be done with it.

import { choose } from "../../address.js";
import { hasRole, post } from "../../api.js";
import { el } from "../../dom.js";
import { moment } from "../../format.js";
import { all, live } from "../../live.js";
import { button, card, isPending, link, notice, section } from "../../widgets.js";
import { jobState, wasCancelled } from "../plans/jobs.js";
import { askToApply } from "./applying.js";
import { changeList } from "./draft.js";
import { comparisonCard, gainNotice, resultCards } from "./result.js";

export const titleOf = (scenario) => scenario.name ?? `Scenario of ${moment(scenario.created_at)}`;

export function Scenario({ scenario, scenarios, against }) {
  const { parameters, result } = scenario;
  const others = scenarios.filter((each) => each.id !== scenario.id && each.status === "succeeded");

  function next(tables) {
    const changed = result ? tables.filter((each) => each.version > result.ledger_seq) : [];
    if (scenario.applied) return applied(scenario.applied);
    return [changed.length > 0 && stale(changed), actions(scenario, changed.length > 0)];
  }

  return el(
    "div.stack",
    card(
      { title: titleOf(scenario), hint: `Asked for by ${scenario.actor} at ${moment(scenario.created_at)}` },
      jobState(scenario),
      wasCancelled(scenario) && notice(null, "It has no result", scenario.error.detail),
      result && gainNotice(result),
      section("What it tries", changeList(parameters)),
      !isPending(scenario) && live([all("tables", { limit: null })], next),
    ),
    result && resultCards(result),
    result &&
      others.length > 0 &&
      comparisonCard(
        scenario,
        others.map((each) => [each.id, titleOf(each)]),
        against,
      ),
  );
}

/** It is not offered again: a second delay, say, would come on top of the first. */
const applied = ({ by, at }) =>
  notice("good", `Applied by ${by} at ${moment(at)}`, [
    link("Make a new plan", "plans"),
    " for it. Any cargo that it displaced waits under ",
    link("Disruptions", "disruptions"),
    ".",
  ]);

const stale = (tables) =>
  notice(
    "warn",
    "This result is stale, and cannot be applied",
    `Changed since it was tried: ${tables.map((each) => each.name).join(", ")}.`,
  );

function actions(scenario, isStale) {
  if (!hasRole("planner")) return null;
  const { parameters, result } = scenario;
  const editsTables = Object.keys(parameters.changes ?? {}).length > 0 || parameters.disruptions?.length > 0;
  const again = async () => choose({ scenario: (await post("scenarios", parameters)).id, against: null });
  return el(
    "div.row",
    result && editsTables && !isStale && button("Apply…", () => askToApply(scenario), { class: "primary" }),
    button("Try it again", again, { class: (isStale || !result) && "primary" }),
    button("Change and try again", () => choose({ scenario: null, from: scenario.id, against: null })),
    parameters.contracts?.length > 0 &&
      el("span.muted.small", "Contracts are signed under ", link("Contracts", "contracts"), "."),
  );
}
