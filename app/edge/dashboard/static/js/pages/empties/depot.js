// One depot: how it stands with the plan's orders and without, and what can be done about it.

import { choose } from "../../address.js";
import { hasRole } from "../../api.js";
import { plot } from "../../charts/plot.js";
import { AMBER, BLUE, GREY, INK } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { day, moment, money, number, signed } from "../../format.js";
import { all, live } from "../../live.js";
import { numberColumn, table } from "../../table.js";
import { button, card, figures, link } from "../../widgets.js";
import { enterCount } from "./count.js";
import { orderDue } from "./due.js";
import { carrierOf, dueColumn, orderLists, twoLines } from "./orders.js";
import { surplus, verdict } from "./outlook.js";
import { orderMove, orderSupply } from "./unplanned.js";
import { KINDS, adds, boxes, chance, concerns, depotName, isPlanned } from "./words.js";

export function depotCard(depot, { depots, orders, types, seq, nameOf }) {
  const { location, equipment } = depot;
  const its = orders.filter((order) => concerns(order, depot));
  const here = depots.filter((each) => each.location === location).map((each) => each.equipment);
  const tab = (type) =>
    button(type, () => choose({ location, equipment: type }), {
      key: type,
      class: "slim tab",
      "aria-pressed": String(type === equipment),
    });
  const counted = depot.counted_at ? `last counted ${moment(depot.counted_at)}` : "never counted";
  return card(
    {
      title: depotName(depot),
      hint: `${location}, ${counted}`,
      tools: here.length > 1 && here.sort().map(tab),
    },
    verdict(depot, its),
    hasRole("planner") && actions(depot, its, types, nameOf),
    figures([
      ["In stock", boxes(depot.committed)],
      ["Free to move", boxes(depot.available), "Not promised"],
      ["Damaged", boxes(depot.damaged), "No repair ordered"],
      ["Value of a box", money(depot.box_value)],
    ]),
    depot.stockout_chance != null && forecasts(depot),
    live([all("stock", { location, equipment })], (days) => stockChart(days, depot.safety_stock)),
    depot.planned_leases >= 0.5 &&
      el(
        "p.muted.small",
        `Both forecasts count on ${number(depot.planned_leases)} one-trip leases, made as cargo is booked.`,
      ),
    orderLists({
      noun: "at this depot",
      orders: its,
      columns: orderColumns(depot, nameOf),
      none: "The plan has nothing left to order here.",
      first: 5,
      seq,
      nameOf,
    }),
    el(
      "p.small",
      link("Its leases, repairs and off-hires, with their costs", "supply", { location, equipment }),
    ),
  );
}

function actions(depot, orders, types, nameOf) {
  const { location, equipment } = depot;
  const scope = { location, equipment };
  const planned = orders.filter(isPlanned);
  const needsBoxes = depot.outlook !== "enough" || surplus(depot) < 0;
  const source = orders.find((order) => order.destination === location)?.location ?? "";
  const ends = needsBoxes ? { location: source, destination: location } : { location };
  return el(
    "div.row.depot-actions",
    planned.some((order) => order.orderable) &&
      button(
        "Order its plan",
        () => orderDue({ title: `Planned for ${depotName(depot)}`, scope, planned, nameOf }),
        {
          class: "primary",
        },
      ),
    button("Move empties", () => orderMove({ ...ends, equipment }, types)),
    button("Order supply", () => orderSupply(scope, types)),
    button("Enter a count", () => enterCount(scope, types)),
  );
}

/** Each figure stands under what it assumes. */
function forecasts(depot) {
  const date = (value) => (value ? day(value) : "Not expected");
  const rows = [
    ["Short from", date(depot.runs_short), date(depot.runs_short_as_planned)],
    ["Short at worst", boxes(depot.short_by), boxes(depot.short_by_as_planned)],
    ["Stock-out chance, worst day", chance(depot.unaided_chance), chance(depot.stockout_chance)],
  ];
  const columns = ["Within the plan's horizon", "If nothing more is ordered", "With the plan's orders"].map(
    (title, index) => ({ title, kind: index ? "number" : "", cell: (row) => row[index] }),
  );
  return el("div.forecasts", table({ label: "Forecasts", columns, rows, keyOf: (row) => row[0] }));
}

function stockChart(days, safetyStock) {
  const points = (name) => days.map((row) => [Date.parse(row.date), row[name]]);
  return plot({
    label: "Empties in stock by day",
    x: { time: true },
    y: { label: "Empty boxes at the day's end", format: boxes },
    height: 220,
    series: [
      { name: "Booked and ordered only", colour: GREY, points: points("committed") },
      { name: "If nothing more is ordered", colour: AMBER, points: points("unaided") },
      { name: "With the plan's orders", colour: BLUE, points: points("expected") },
      // A line of its own: a rule's label would lie on the stock, which the plan keeps near it.
      safetyStock > 0 && {
        name: "Safety stock",
        colour: INK,
        dashed: true,
        points: days.map((row) => [Date.parse(row.date), safetyStock]),
      },
    ],
  });
}

function orderColumns(depot, nameOf) {
  function what(order) {
    if (!order.destination) return KINDS[order.kind];
    const way = adds(order, depot) ? `From ${nameOf(order.location)}` : `To ${nameOf(order.destination)}`;
    return twoLines(way, `${carrierOf(order)}, arrives ${day(order.arrival)}`);
  }

  const change = (order) => (adds(order, depot) ? 1 : -1) * order.containers;
  return [
    dueColumn("Due"),
    { title: "Order", kind: "wrap", cell: what },
    numberColumn("Boxes", change, (value) => signed(value, number)),
  ];
}
