// Lists the scenarios, beside the chosen one or the form for a new one.

import { choose } from "../../address.js";
import { hasRole, path } from "../../api.js";
import { el } from "../../dom.js";
import { compactMoney, moment, signed, words } from "../../format.js";
import { all, live, one, orNull } from "../../live.js";
import { button, card, empty, isPending, notice, revealed } from "../../widgets.js";
import { Builder } from "./builder.js";
import { Scenario, titleOf } from "./scenario.js";

const LISTED = 50;

export default function ScenariosPage({ chosen }) {
  const isPlanner = hasRole("planner");

  function draw(scenarios) {
    const id = chosen.scenario ?? (isPlanner ? null : scenarios[0]?.id);
    const start =
      isPlanner &&
      id &&
      button("New", () => choose({ scenario: null, from: null, against: null }), { class: "slim" });
    const panel = id
      ? stored(id, (scenario) => el(Scenario, { scenario, scenarios, against: chosen.against }))
      : isPlanner && building(chosen.from);
    return el(
      "div.columns.side.scenarios",
      card({ title: "Scenarios", tools: start }, list(scenarios, id)),
      revealed(chosen.scenario ?? chosen.from, panel),
    );
  }

  return live([all("scenarios", { limit: LISTED })], draw, {
    busy: (scenarios) => scenarios.some(isPending),
  });
}

const building = (from) =>
  from
    ? stored(from, ({ parameters }) => el(Builder, { start: parameters, from }))
    : el(Builder, { start: {} });

const stored = (id, draw) =>
  live(
    [orNull(one(path`scenarios/${id}`), 404)],
    (scenario) =>
      scenario ? draw(scenario) : notice("warn", "That scenario is not stored", "It may have been archived."),
    { busy: isPending, key: id },
  );

function list(scenarios, chosenId) {
  if (!scenarios.length)
    return empty(
      hasRole("planner") ? "None yet. Build the first one here." : "No planner has tried one yet.",
    );
  const outcome = ({ gain, status }) =>
    gain === null ? (status === "failed" ? "No result" : words(status)) : signed(gain, compactMoney);
  const item = (scenario) =>
    button(
      [
        el("strong", titleOf(scenario)),
        el("span.muted.small", `${outcome(scenario)} · ${moment(scenario.created_at)}`),
      ],
      () => choose({ scenario: scenario.id, from: null, against: null }),
      { key: scenario.id, "aria-pressed": String(scenario.id === chosenId) },
    );
  return el("div.choices", scenarios.map(item));
}
