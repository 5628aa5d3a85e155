// What waits to be settled comes first; then the roll plans, and the disruptions recorded.

import { choose } from "../../address.js";
import { hasRole } from "../../api.js";
import { el } from "../../dom.js";
import { count, day, moment, money, number } from "../../format.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { badge, button, card, revealed } from "../../widgets.js";
import { opener, twoLines } from "../bookings/cells.js";
import { RecordCard } from "./record.js";
import { rollPanel } from "./roll.js";
import { KINDS, NOTHING_CHOSEN, effectsOf, extentText, shipText } from "./terms.js";
import { Waiting } from "./waiting.js";

const LATEST_DISRUPTIONS = 30;
const LATEST_PLANS = 5; // each comes with all its moves

export default function DisruptionsPage({ chosen }) {
  const isPlanner = hasRole("planner");
  const record = () => choose({ ...NOTHING_CHOSEN, record: "new" });
  return [
    isPlanner &&
      (chosen.record
        ? revealed("record", el(RecordCard))
        : el("div.row", button("Record a disruption", record, { class: "primary" }))),
    chosen.roll && revealed(chosen.roll, rollPanel(chosen.roll)),
    live([one("disruptions/waiting")], (waiting) => el(Waiting, { waiting, chosen })),
    el(
      "div.columns.wide-left",
      card(
        {
          title: "Disruptions recorded",
          hint: `The latest ${LATEST_DISRUPTIONS}, with what each hit at the time`,
        },
        live([one("disruptions", { newest_first: true, limit: LATEST_DISRUPTIONS })], recordedTable),
      ),
      card(
        { title: "Roll plans", hint: `The latest ${LATEST_PLANS}` },
        live([one("roll-plans", { limit: LATEST_PLANS })], ({ items }) => plansTable(items, chosen.roll)),
      ),
    ),
  ];
}

function hitText(disruption) {
  const { disrupted, missed, retimed, legs, others } = effectsOf(disruption);
  const parts = [
    disrupted && `${count(disrupted, "booking")} disrupted`,
    missed && count(missed, "missed connection"),
    retimed && `${count(retimed, "booking")} retimed`,
    legs && `${count(legs, "leg")} overfilled`,
    others && count(others, "move or allotment", "moves or allotments"),
  ];
  return parts.filter(Boolean).join(", ") || "Nothing";
}

function recordedTable({ items }) {
  const where = ({ vessel, first_call: call }) =>
    twoLines(shipText({ vessel, voyage: call?.voyage }), call && `${call.location}, ${day(call.departure)}`);
  const columns = [
    { title: "What", kind: "wrap", cell: (each) => twoLines(KINDS[each.kind], extentText(each)) },
    { title: "Where", kind: "wrap", cell: where },
    { title: "Hit", kind: "wrap", cell: (each) => twoLines(hitText(each), each.note) },
    { title: "Recorded, UTC", cell: (each) => moment(each.recorded_at) },
  ];
  const none = "None yet. Record one when a ship is late, skips a port, loses a voyage or is replaced.";
  return table({ label: "Disruptions recorded", columns, rows: items, first: 5, none });
}

function plansTable(plans, open) {
  const columns = [
    {
      title: "Proposed, UTC",
      cell: (plan) => opener(moment(plan.created_at), { ...NOTHING_CHOSEN, roll: plan.id }),
    },
    { title: "Boxes rolled", kind: "number", cell: (plan) => number(plan.containers_rolled) },
    { title: "Cost", kind: "number", cell: (plan) => money(plan.cost) },
    {
      title: "Status",
      cell: (plan) => (plan.status === "applied" ? badge("Applied", "good") : badge("Not applied")),
    },
  ];
  const none = "None yet. One is proposed from the cargo or legs that wait.";
  return table({ label: "Roll plans", columns, rows: plans, isChosen: (plan) => plan.id === open, none });
}
