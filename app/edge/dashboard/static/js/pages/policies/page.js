// The stored policies, beside the chosen one.

import { choose } from "../../address.js";
import { hasRole } from "../../api.js";
import { el, useRef, useState } from "../../dom.js";
import { all, live } from "../../live.js";
import { badge, button, card, empty, isPending, notice } from "../../widgets.js";
import { MODELS } from "./models.js";
import { newPolicy } from "./new.js";
import { policyPanel } from "./policy.js";

const TITLE = "Stored policies";
const keyOf = ({ model, name }) => `${model}/${name}`;
const isSolving = (policy) => isPending({ status: policy.newest_status });

export default function PoliciesPage({ chosen }) {
  return live([all("policies")], (listed) => el(Policies, { listed, chosen }), {
    busy: (policies) => policies.some(isSolving),
  });
}

function Policies({ listed, chosen }) {
  // Left out until the list is read again, or its panel would ask for what is gone.
  const [deleted, setDeleted] = useState(null);
  const policies = listed.filter((each) => deleted?.listed !== listed || keyOf(each) !== deleted.key);
  const opening = useRef();
  const make = hasRole("planner") && button("New policy", newPolicy, { class: "primary" });
  if (!policies.length) {
    const next = make ? "Make one from your own data with New policy." : "A planner can make one here.";
    return card({ title: TITLE, tools: make }, empty(`There are none yet. ${next}`));
  }
  const find = (key) => policies.find((each) => keyOf(each) === key);
  // The first one shown stays, whatever another user adds before it.
  opening.current = keyOf(
    find(opening.current) ?? policies.find((each) => each.status === "solved") ?? policies[0],
  );
  const policy = find(chosen.name ? keyOf(chosen) : opening.current);

  const entry = (each) =>
    button(
      [
        el("strong", each.name),
        el(
          "span.muted.small",
          `${MODELS[each.model].title} `,
          isSolving(each) && badge("Solving", "warn"),
          each.newest_status === "failed" && badge("Failed", "bad"),
        ),
      ],
      () => choose({ model: each.model, name: each.name }),
      { key: keyOf(each), "aria-pressed": String(each === policy) },
    );
  return el(
    "div.columns.side",
    card({ title: TITLE, tools: make }, el("div.choices", policies.map(entry))),
    policy
      ? policyPanel(policy, Boolean(chosen.name), () => setDeleted({ listed, key: keyOf(policy) }))
      : notice(
          "warn",
          `There is no policy named ${chosen.name}`,
          "It may have been deleted. Choose another.",
        ),
  );
}
