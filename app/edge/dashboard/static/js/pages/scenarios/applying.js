// Applying a scenario to the live tables, after seeing what that changes.

import { Problem, path, post } from "../../api.js";
import { el } from "../../dom.js";
import { count, words } from "../../format.js";
import { dialog } from "../../forms.js";
import { notice, section } from "../../widgets.js";
import { changedRows, consents, consequences, tableCounts } from "../data/effect.js";
import { withLayouts } from "../data/layouts.js";

const LISTS = ["disrupted", "missed_connections", "retimed", "overfilled_legs", "on_overfilled_legs"];

/** The effects of its steps as one, with each booking or leg once in a list. */
function together({ changes, disruptions }) {
  const steps = [changes, ...disruptions].filter(Boolean);
  const listOf = (name) => [
    ...new Map(steps.flatMap((step) => step[name]).map((row) => [row.id, row])).values(),
  ];
  return {
    ...Object.fromEntries(LISTS.map((name) => [name, listOf(name)])),
    warnings: changes?.warnings ?? [],
  };
}

export async function askToApply(scenario, isAgain = false) {
  const resource = path`scenarios/${scenario.id}/apply`;
  const preview = await post(resource, undefined, { query: { dry_run: true } });
  const [{ changes, disruptions }, effect] = [preview, together(preview)];

  async function submit() {
    try {
      await post(resource, undefined, { query: { confirm: true, expect: preview.harm } });
    } catch (problem) {
      if (problem instanceof Problem && problem.code === "harm_changed") return askToApply(scenario, true);
      throw problem;
    }
  }

  const recorded = ({ kind, vessel, calls }) =>
    el("li", `${words(kind)}: ${count(calls.length, "call")} of ${vessel}`);
  const tables = (layouts) => [
    tableCounts(layouts, changes),
    changedRows(layouts, changes, "The tables hold these values already."),
  ];
  dialog(
    { title: "Apply it to the live tables?", verb: "Apply", wide: true, submit },
    isAgain &&
      notice("warn", "Nothing was applied", "Bookings changed after you looked. This is its effect now."),
    changes && withLayouts(tables),
    disruptions.length > 0 && section("Disruptions to record", el("ul.tried", disruptions.map(recorded))),
    LISTS.every((name) => !effect[name].length) && el("p", "No booking or order is affected."),
    consequences(effect),
    el("p.muted", "Every decision from now on uses this. It signs no contract, and rolls no cargo."),
    consents(effect),
  );
}
