// The floor of an order, taken apart. Floors are always in the home currency, and no agent's answer has one.

import { rowChart } from "../../charts/rows.js";
import { BLUE, GREEN, INK, RED } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { day, exactMoney, lane, number, signed, words } from "../../format.js";
import { table } from "../../table.js";
import { link } from "../../widgets.js";

const RESOURCES = { teu: "slots", tonnes: "deadweight", plugs: "reefer plugs" };
const COSTS = {
  origin_handling: "Handling at the origin",
  destination_handling: "Handling at the destination",
  transshipment: "Transshipment",
  leg_cost: "Carriage paid by the box",
  passed_on: "Charges passed on to others",
  substitution: "Giving another type of box",
  reject_cost: "Cost of a refusal, avoided",
  expected_fees: "Cancellation fees expected",
};

export const homeFreight = (answer) => answer.home_freight ?? answer.freight;

const moneyColumn = (title, valueOf) => ({ title, kind: "number", cell: (row) => exactMoney(valueOf(row)) });
const note = (text) => text && el("div.muted.small", text);

function waterfall(economics, freight) {
  const parts = [
    ["Handling", "lifts and carriage", economics.handling_cost],
    ["Slot cost", "cargo displaced", economics.slot_cost],
    [
      "Box cost",
      economics.box_cost < 0 ? "goes where it is needed" : "imbalance or lease",
      economics.box_cost,
    ],
    ["Credit", "fees, refusal avoided", -economics.credit],
  ];
  let total = 0;
  const steps = parts.map(([name, meaning, amount]) => ({
    name,
    note: meaning,
    text: signed(amount, exactMoney),
    marks: [{ kind: "bar", from: total, to: (total += amount), colour: amount < 0 ? GREEN : BLUE }],
  }));
  const whole = (name, to, colour) => ({
    name,
    strong: true,
    text: exactMoney(to),
    marks: [{ kind: "bar", from: 0, to, colour }],
  });
  return rowChart([
    ...steps,
    whole("Floor", economics.floor, INK),
    whole("Freight", freight, freight < economics.floor ? RED : GREEN),
  ]);
}

function legsTable(legs) {
  const bought = (leg) =>
    leg.extra_slots &&
    `Buys ${number(Math.ceil(leg.extra_slots))} TEU for ${exactMoney(leg.extra_slot_cost)}`;
  const scarce = (leg) => (leg.binds ? words(RESOURCES[leg.binds]) : "Nothing");
  const columns = [
    { title: "Leg", cell: (leg) => link(lane(leg), "sailings", { leg: leg.id }) },
    { title: "Sails", kind: "wrap", cell: (leg) => `${leg.vessel}, ${day(leg.departure)}` },
    { title: "What is scarce", cell: (leg) => [scarce(leg), note(bought(leg))] },
    moneyColumn("Slot cost", (leg) => leg.slot_cost),
  ];
  return table({ label: "Slot cost by leg", columns, rows: legs });
}

function boxesTable(boxes) {
  const source = ({ own, leased }) =>
    [own && `${number(own)} from stock`, leased && `${number(leased)} leased`].filter(Boolean).join(", ");
  const columns = [
    { title: "Boxes", cell: (box) => [box.equipment, note(source(box) || "The shipper's own")] },
    moneyColumn("Worth at origin", (box) => box.origin_value),
    moneyColumn("At destination", (box) => box.destination_value),
    boxes.some((box) => box.scarcity_cost) && moneyColumn("Low stock", (box) => box.scarcity_cost),
    boxes.some((box) => box.lease_cost) && moneyColumn("Lease", (box) => box.lease_cost),
    moneyColumn("Box cost", (box) => box.box_cost),
  ];
  const keyOf = (box) => `${box.line} ${box.equipment}`;
  return table({ label: "Box cost by type", columns, rows: boxes, keyOf });
}

function costsTable(charges) {
  const columns = [
    { title: "Handling and credit", cell: ({ charge }) => COSTS[charge] ?? words(charge) },
    moneyColumn("Amount", (row) => row.amount),
  ];
  return table({ label: "Handling and credit", columns, rows: charges, keyOf: (row) => row.charge });
}

/** For anything with `economics` and `freight`. An explained answer is also shown by leg and by box. */
export function floorView(answer) {
  const { economics } = answer;
  if (!economics) return null;
  const { legs, boxes, charges } = economics;
  return el(
    "div.stack.tight",
    waterfall(economics, homeFreight(answer)),
    legs &&
      el(
        "details.fold",
        el("summary", "By leg, box and cost"),
        el(
          "div.stack",
          legs.length > 0 && legsTable(legs),
          boxes.length > 0 && boxesTable(boxes),
          charges.length > 0 && costsTable(charges),
        ),
      ),
  );
}
