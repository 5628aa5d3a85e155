// What a policy says to do now, and adopting it.

import { hasRole, post, read } from "../../api.js";
import { el, sum, useState } from "../../dom.js";
import { count, day, exactMoney, moment, money, now, number, percent } from "../../format.js";
import { dialog } from "../../forms.js";
import { live } from "../../live.js";
import { button, card, figures, link, notice, toast } from "../../widgets.js";
import { rethrown } from "./models.js";
import { adoptable, besideThePlan, flowsTable } from "./pieces.js";

const LIST = new Intl.ListFormat("en");
const ORDERS = { move: "ship", haul: "haul", lease: "lease", repair: "repair" };

export function adviceCard(policy, address) {
  const { end } = policy.scope;
  const title = "What to do now";
  if (end && Date.parse(end) <= now())
    return card(
      { title },
      notice(
        "warn",
        `Its dates ended on ${day(end)}`,
        "A planner can solve it again, or make one for a later sailing.",
      ),
    );
  const load = () => read(`${address}/advice`).catch(rethrown);
  const source = { id: `${address} ${policy.tag}`, load };
  return card(
    { title },
    live([source], (advice) => drawAdvice(advice, policy, address), { key: address }),
  );
}

function drawAdvice(advice, policy, address) {
  const canAdopt = hasRole("planner") && advice.orders.length + advice.prices.length > 0;
  const adopt = button("Adopt this advice", () => confirmAdoption(advice, address), { class: "primary" });
  const placed = advice.adopted_at && [
    `Its orders were placed on ${moment(advice.adopted_at)}. See them under `,
    ["restock", "lease"].includes(policy.model)
      ? link("Supply", "supply", depotOf(policy))
      : link("Empties", "empties"),
    ".",
  ];
  const known = FIGURES[policy.model]?.(advice, policy.scope);
  return [
    notice(
      "",
      headline(advice),
      placed,
      advice.flows.length > 0 && "This is advice only: the booking desk decides by the plan.",
    ),
    known && figures(known),
    adoptable(advice),
    canAdopt && el("div.row", adopt),
    flowsTable(advice),
    besideThePlan(advice),
  ];
}

const depotOf = ({ source }) => ({ location: source.location, equipment: source.equipment });

function headline({ orders, prices, flows }) {
  const refused = flows.filter((flow) => flow.takes !== "all").length;
  const boxes = (kind) => sum(orders, (order) => (order.kind === kind ? order.containers : 0));
  const steps = [
    ...Object.entries(ORDERS).map(
      ([kind, verb]) => boxes(kind) && `${verb} ${count(boxes(kind), "empty container")}`,
    ),
    prices.length && `change ${count(prices.length, "list price")}`,
    refused && `turn low-paying cargo away on ${number(refused)} of its ${count(flows.length, "main flow")}`,
    !refused && flows.length && "take every main flow of cargo",
  ].filter(Boolean);
  const text = steps.length ? LIST.format(steps) : "nothing needs ordering or changing now";
  return `${text[0].toUpperCase()}${text.slice(1)}.`;
}

const boxes = (amount) => count(amount, "container");
const leastMargin = ({ action }, scope) => [
  [
    "Least margin to take",
    action.floor == null ? "No space is left" : `${money(action.floor / scope.slot_teu)} a TEU`,
  ],
];

/** The figures behind each model's advice. */
const FIGURES = {
  leg: leastMargin,
  depot: ({ state, action }) => [
    ["Free stock", boxes(state.stock)],
    ["One more box is worth", money(action.box_value)],
  ],
  listing: ({ action }) => [
    ["Price this week", exactMoney(action.price)],
    ["Share of shippers who buy", percent(action.buy_share, 1)],
  ],
  restock: ({ state, action }) => [
    ["In stock and on order", boxes(state.position)],
    ["Needed for the service level", boxes(action.required_position)],
    ["Damaged", boxes(state.damaged)],
  ],
  lease: ({ state, action }) => [
    ["In stock", boxes(state.stock)],
    ["Extra to keep the risk limit", boxes(action.top_up)],
  ],
};

/** It adopts by the token of what the dialog shows. If that is stale, the dialog shows the new advice. */
function confirmAdoption(opening, address) {
  let [shown, show] = [opening, (advice) => advice];

  function Pieces() {
    const [advice, setAdvice] = useState(opening);
    [shown, show] = [advice, setAdvice];
    const all = [...advice.orders, ...advice.prices];
    const value = all.some((each) => each.plan_value != null) && sum(all, (each) => each.plan_value);
    const losing = value !== false && value <= -0.5;
    return [
      advice !== opening &&
        notice("warn", "The advice has changed, and nothing was done", "This is the new advice."),
      all.length
        ? el("div.scroll.capped.stack", adoptable(advice, true))
        : el("p", "Nothing is left to order or change."),
      value !== false &&
        notice(
          losing ? "warn" : "",
          `By the plan's values, this ${losing ? `loses ${money(-value)}` : `gains ${money(value)}`} in all.`,
          advice.orders.length > 0 && `The orders cost ${money(sum(advice.orders, (order) => order.cost))}.`,
          "All of it is done, or none. No cargo is booked.",
        ),
    ];
  }

  async function submit() {
    try {
      toast(outcome(await post(`${address}/adopt`, { token: shown.token })));
      return true;
    } catch (/** @type {any} */ problem) {
      if (problem.code !== "advice_changed") return rethrown(problem);
      const fresh = await read(`${address}/advice`).catch(rethrown);
      if (fresh.token === shown.token) throw Object.assign(problem, { mend: "Nothing was done." });
      show(fresh);
      return false;
    }
  }

  dialog({ title: `Adopt the advice of ${opening.name}?`, verb: "Adopt", wide: true, submit }, el(Pieces));
}

function outcome({ repeated, moves, supply_orders: supply, prices }) {
  if (repeated) return "This advice had already been adopted, so nothing was ordered twice.";
  const orders = moves.length + supply.length;
  const done = [
    orders && `${count(orders, "order")} placed`,
    prices.length && `${count(prices.length, "price")} published`,
  ];
  return done.some(Boolean)
    ? `Adopted: ${LIST.format(done.filter(Boolean))}.`
    : "There was nothing to adopt.";
}
