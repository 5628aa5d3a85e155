// Leases, repairs and off-hires, planned and placed, and the size of the fleet.

import { choose } from "../../address.js";
import { hasRole, session } from "../../api.js";
import { el, sum, useState } from "../../dom.js";
import { count, exactMoney, money } from "../../format.js";
import { choice, field } from "../../forms.js";
import { all, live, one } from "../../live.js";
import { numberColumn, table, textColumn } from "../../table.js";
import { button, card, empty, figures, link, revealed } from "../../widgets.js";
import { orderDue } from "../empties/due.js";
import {
  boxesColumn,
  costColumn,
  dueColumn,
  orderLists,
  savingColumn,
  typeColumn,
} from "../empties/orders.js";
import { DUE_DAYS, isDue, verdict } from "../empties/outlook.js";
import { canOrder, orderSupply } from "../empties/unplanned.js";
import { KINDS, LIMITS, boxes, depotName, isPlanned, matches, namesOf, ordersOf } from "../empties/words.js";

const SUPPLIES = ["lease", "repair", "off_hire"];
const VERBS = { lease: "Lease boxes", repair: "Repair boxes", off_hire: "Hand boxes back" };

export default function SupplyPage({ chosen }) {
  return [
    live([all("stock/depots"), one("order-book")], (depots, book) =>
      depots.length
        ? el(Supply, { depots, book, chosen })
        : card(
            { title: "Supply orders" },
            empty("There is no stock yet. Load a workbook with a stock table."),
          ),
    ),
    card(
      {
        title: "The fleet",
        hint: "In boxes. The need is that of the plan's usual week, with its safety stock",
      },
      live([all("fleet")], fleetTable),
    ),
  ];
}

function Supply({ depots, book, chosen }) {
  const [search, setSearch] = useState("");
  const [everything, nameOf] = [ordersOf(book), namesOf(depots)];
  const types = [...new Set(depots.map((depot) => depot.equipment))].sort();
  const { location, equipment, kind } = chosen;
  const isChosen = (row) =>
    (!location || row.location === location) && (!equipment || row.equipment === equipment);
  const inScope = everything.filter((order) => !order.destination && isChosen(order));
  const ofKind = inScope.filter((order) => !kind || order.kind === kind);
  const orders = ofKind.filter(
    (order) => location || matches(search, order.location, nameOf(order.location)),
  );
  const depot = location && equipment && depots.find(isChosen);

  const filter = (label, name, pairs) =>
    choice(label, pairs, {
      value: chosen[name] ?? "",
      onchange: (event) => choose({ [name]: event.target.value }),
    });
  const planned = ofKind.filter(isPlanned);
  const due = { title: "Order the supply that is due", scope: { location, equipment }, planned, nameOf };
  const start = { location: location ?? "", equipment: equipment ?? types[0], kind };
  const toolbar = el(
    "div.row.bottom.depot-tools",
    location
      ? button(`${nameOf(location)} ✕`, () => choose({ location: null, equipment: null }), {
          "aria-label": `Show all ports, not only ${nameOf(location)}`,
        })
      : field("Find a port", {
          type: "search",
          placeholder: "Name or code",
          value: search,
          oninput: (event) => setSearch(event.target.value),
        }),
    filter("Show", "equipment", [["", "All types"], ...types.map((type) => [type])]),
    filter("Kind", "kind", [["", "All kinds"], ...SUPPLIES.map((each) => [each, KINDS[each]])]),
    hasRole("planner") &&
      planned.some((order) => isDue(order) && order.orderable) &&
      button("Order all that is due", () => orderDue(due), { class: "primary" }),
  );
  const none = session.status.plan
    ? "The plan has none of these left to order."
    : "Make a plan, to be advised.";
  return el(
    "div.stack",
    dueFigures(inScope),
    toolbar,
    depot && revealed(depotName(depot), depotCard(depot, everything, types)),
    card(
      {
        title: "Supply orders",
        hint: "A saving is what the plan gains by the order, after its cost. It is often zero",
        tools: hasRole("planner") && button("Order another", () => orderSupply(start, types)),
      },
      orderLists({
        noun: "supply",
        orders,
        columns: columns(nameOf),
        plannedColumns: [savingColumn],
        none,
        first: 10,
        seq: book.ledger_seq,
        nameOf,
      }),
    ),
  );
}

function dueFigures(orders) {
  const entry = (kind) => {
    const due = orders.filter((order) => order.kind === kind && isDue(order));
    return [
      `${KINDS[kind]}s due within ${DUE_DAYS} days`,
      boxes(sum(due, (order) => order.containers)),
      `${count(due.length, "planned order")}, for ${money(sum(due, (order) => order.cost))}`,
    ];
  };
  return figures(SUPPLIES.map(entry), "cards");
}

function depotCard(depot, orders, types) {
  const scope = { location: depot.location, equipment: depot.equipment };
  const entry = ({ kind, orderable, limited_by, box_cost }) => [
    `${KINDS[kind]} today`,
    orderable == null ? "No limit" : orderable ? `Up to ${boxes(orderable)}` : "None",
    orderable === 0 ? LIMITS[limited_by] : box_cost != null && `${exactMoney(box_cost)} a box`,
  ];
  const order = ({ kind }) =>
    button(VERBS[kind], () => orderSupply({ ...scope, kind }, types), { key: kind });
  return card(
    { title: depotName(depot), tools: link("Its stock and moves", "empties", scope) },
    verdict(depot, orders),
    live([one("order-book/options", scope)], ({ options }) => [
      figures([["In stock", boxes(depot.committed)], ...options.map(entry)]),
      hasRole("planner") && el("div.row", options.filter(canOrder).map(order)),
    ]),
  );
}

const columns = (nameOf) => [
  dueColumn("Due"),
  textColumn("Order", (order) => KINDS[order.kind]),
  {
    title: "Depot",
    kind: "wrap",
    sort: (order) => nameOf(order.location),
    cell: ({ location, equipment }) => link(nameOf(location), "supply", { location, equipment }),
  },
  typeColumn,
  boxesColumn,
  costColumn,
];

const fleetTable = (rows) =>
  table({
    label: "Fleet",
    rows,
    keyOf: (row) => row.equipment,
    none: "No boxes are counted yet.",
    columns: [
      typeColumn,
      numberColumn("Usable", (row) => row.usable),
      numberColumn("Damaged", (row) => row.damaged),
      numberColumn("Needed", (row) => row.needed),
      numberColumn("Surplus", (row) => row.surplus),
      numberColumn("Lacking after repairs", (row) => row.shortfall),
    ],
  });
