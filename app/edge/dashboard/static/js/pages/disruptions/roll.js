// One roll plan: who rolls where at what cost, and applying it.

import { hasRole, path, post } from "../../api.js";
import { el, sum } from "../../dom.js";
import { count, day, figure, lane, moment, money, number, signed, words } from "../../format.js";
import { dialog } from "../../forms.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { badge, button, card, figures, link, notice, section, toast } from "../../widgets.js";
import { closer, customerText, opener, twoLines } from "../bookings/cells.js";
import { advising } from "../bookings/refusals.js";
import { cargoText, shipsText } from "../desk/answers.js";
import { askForRollPlan } from "./propose.js";
import { loadText } from "./terms.js";

export const rollPanel = (id) => live([one(path`roll-plans/${id}`, { check: true })], planCard, { key: id });

const isEmpty = (plan) => !plan.rolls.length && !plan.cuts.length;

function planCard(plan) {
  const isOpen = plan.status === "proposed" && hasRole("planner");
  const mayApply = isOpen && !plan.stale && !isEmpty(plan);
  const again = () => askForRollPlan(plan.asked ?? {});
  return card(
    { title: "Roll plan", hint: `Proposed ${moment(plan.created_at)} UTC`, tools: closer({ roll: null }) },
    standing(plan),
    isOpen &&
      el(
        "div.row",
        mayApply && button("Apply the plan", () => apply(plan), { class: "primary" }),
        button("Propose again", again, { class: plan.stale && "primary" }),
      ),
    totals(plan),
    plan.still_overfilled.map((leg) =>
      notice("warn", `${leg.vessel} stays over by ${loadText(leg.excess)}`, [
        "That cargo is already aboard. ",
        link("See the leg", "sailings", { leg: leg.id }),
      ]),
    ),
    partsViews(plan.rolls),
    plan.cuts.length > 0 && section("What gives way to cargo", cutsTable(plan.cuts)),
  );
}

function standing(plan) {
  if (plan.status === "applied") return notice("good", `Applied ${moment(plan.applied_at)} UTC`);
  if (plan.stale)
    return notice(
      "bad",
      "This plan is out of date, and cannot be applied",
      `Since it was proposed, ${plan.stale}. None of its moves was made.`,
    );
  if (isEmpty(plan)) return notice("", "There is nothing that this plan could move");
  const cut = !plan.optimal && "The search ran out of time. The plan fits, but a cheaper one may exist.";
  return notice("", "Nothing has moved yet", cut);
}

const totals = (plan) =>
  figures([
    ["Containers rolled", number(plan.containers_rolled)],
    ["Left without a sailing", number(plan.containers_unplaced)],
    ["Cost", money(plan.cost), plan.containers_unplaced > 0 && "with the freight of those left"],
    plan.extra_slot_cost !== 0 &&
      plan.extra_slot_cost != null && ["Extra slots", signed(plan.extra_slot_cost, money)],
    plan.cuts.length > 0 && ["Empties and allotments cut", number(sum(plan.cuts, (cut) => cut.containers))],
  ]);

/** The parts of the bookings, dearest booking first, with those that have no sailing apart. */
function partsViews(rolls) {
  const cost = (roll) => sum(roll.parts, (part) => part.cost);
  const parts = rolls
    .toSorted((a, b) => cost(b) - cost(a))
    .flatMap((roll) => roll.parts.map((part, index) => ({ ...part, roll, id: `${roll.booking} ${index}` })));
  const [left, placed] = [true, false].map((wanted) =>
    parts.filter((part) => (part.action === "unplaced") === wanted),
  );
  const advice = el(
    "p.muted",
    "No sailing with room arrives in time, so this cargo will wait among the disrupted bookings. ",
    "Allow more days late, or open each to rebook or cancel it. If it is at sea, record its delivery once it has landed.",
  );
  return [
    placed.length > 0 && section("Who rolls where", partsTable("Who rolls where", placed, true)),
    left.length > 0 && section("Who is left", advice, partsTable("Who is left", left, false)),
  ];
}

function partsTable(label, rows, arePlaced) {
  const sailing = (itinerary) =>
    itinerary
      ? twoLines(shipsText(itinerary), `${day(itinerary.departure)} to ${day(itinerary.arrival)}`)
      : "–";
  const ends = ({ rides }) => lane({ origin: rides[0].origin, destination: rides.at(-1).destination });
  const boxes = (line) => `${cargoText([line])}${line.in_place_of ? ` in place of ${line.in_place_of}` : ""}`;
  const columns = [
    {
      title: "Customer",
      kind: "wrap",
      cell: ({ roll, booking }) =>
        opener(
          customerText(roll),
          { leg: null, booking: booking ?? roll.booking },
          [roll.reference, roll.contract && "contract"].filter(Boolean).join(" · "),
        ),
    },
    {
      title: "Cargo",
      cell: ({ roll, cargo }) =>
        twoLines(
          cargo.map((line) => el("div", boxes(line))),
          roll.was && ends(roll.was),
        ),
    },
    { title: "Was on", kind: "wrap", cell: ({ roll }) => (roll.was ? sailing(roll.was) : words(roll.cause)) },
    arePlaced && {
      title: "Goes on",
      kind: "wrap",
      cell: (part) => (part.action === "stay" ? badge("Stays") : sailing(part.itinerary)),
    },
    arePlaced && {
      title: "Days late",
      kind: "number",
      cell: (part) => (part.action === "roll" ? figure(part.delay_days) : "–"),
      sort: (part) => part.delay_days ?? Infinity,
    },
    { title: "Cost", kind: "number", cell: (part) => money(part.cost), sort: (part) => part.cost },
  ];
  return table({ label, columns, rows, first: 8 });
}

function cutsTable(cuts) {
  const columns = [
    {
      title: "What",
      cell: (cut) => (cut.kind === "move" ? "An ordered move of empties" : "A contract's unused allotment"),
    },
    { title: "Containers cut", kind: "number", cell: (cut) => number(cut.containers) },
    { title: "Containers left", kind: "number", cell: (cut) => number(cut.left) },
  ];
  return table({
    label: "What gives way",
    columns,
    rows: cuts,
    first: 10,
    keyOf: (cut) => cuts.indexOf(cut),
  });
}

function apply(plan) {
  async function submit() {
    await post(path`roll-plans/${plan.id}/apply`).catch(
      advising("Go back, and propose again.", "roll_plan_stale"),
    );
    toast("The roll plan is applied.");
  }

  dialog(
    { title: "Apply this roll plan?", verb: "Apply it", submit },
    totals(plan),
    el("p.muted", `It changes up to ${count(plan.rolls.length, "booking")} at once, and cannot be undone.`),
  );
}
