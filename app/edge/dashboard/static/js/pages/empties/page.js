// Which depots run short, what the plan would do about it, and the moves between them.

import { choose } from "../../address.js";
import { hasRole, session } from "../../api.js";
import { el, sum, useRef, useState } from "../../dom.js";
import { count, day, lane, money } from "../../format.js";
import { choice, field } from "../../forms.js";
import { all, live, one } from "../../live.js";
import { textColumn, valueColumn } from "../../table.js";
import { button, card, empty, figures, link, notice, revealed } from "../../widgets.js";
import { depotCard } from "./depot.js";
import { orderDue } from "./due.js";
import { depotsCard, mapCard, picks, show } from "./network.js";
import {
  boxesColumn,
  carrierOf,
  costColumn,
  dueColumn,
  orderLists,
  savingColumn,
  typeColumn,
} from "./orders.js";
import { DUE_DAYS, byNeed, isCovered, isDue, needsPerson } from "./outlook.js";
import { orderMove } from "./unplanned.js";
import { depotKey, isPlanned, matches, namesOf, ordersOf } from "./words.js";

export default function EmptiesPage({ chosen }) {
  return live([all("stock/depots"), one("order-book")], (depots, book) =>
    depots.length ? el(Empties, { unranked: depots, book, chosen }) : noStock(),
  );
}

function noStock() {
  const next = hasRole("planner")
    ? link("Load a workbook with a stock table.", "import")
    : "A planner can load it.";
  return card({ title: "Depots" }, empty("There is no stock yet. ", next));
}

/** The one that the address names. Otherwise the neediest at first sight, which an order does not change. */
function useDepot(depots, ofType, { location, equipment }) {
  const pinned = useRef();
  const here = depots.filter((each) => each.location === location);
  const depot =
    here.find((each) => each.equipment === equipment) ??
    here[0] ??
    depots.find((each) => depotKey(each) === pinned.current) ??
    ofType[0];
  pinned.current = depotKey(depot);
  return depot;
}

function Empties({ unranked, book, chosen }) {
  const [search, setSearch] = useState("");
  const depots = unranked.toSorted(byNeed);
  const types = [...new Set(depots.map((depot) => depot.equipment))].sort();
  const type = types.includes(chosen.type) ? chosen.type : "";
  const ofType = (rows) => rows.filter((row) => !type || row.equipment === type);
  const depot = useDepot(depots, ofType(depots), chosen);
  const [orders, nameOf] = [ordersOf(book), namesOf(depots)];
  const isFound = (code) => matches(search, code, nameOf(code));
  const found = ofType(depots).filter((each) => isFound(each.location));
  const moves = ofType(orders).filter((order) => order.destination);
  const page = { depots, orders, types, seq: book.ledger_seq, nameOf };
  const isOther = ["location", "equipment"].some((name) => chosen[name] && chosen[name] !== depot[name]);

  const finder = field("Find a port", {
    type: "search",
    placeholder: "Name or code",
    value: search,
    oninput: (event) => setSearch(event.target.value),
    onkeydown: (event) => event.key === "Enter" && found.length && show(found[0]),
  });
  const filter = choice("Show", [["", "All types"], ...types.map((each) => [each])], {
    value: type,
    onchange: (event) => choose({ type: event.target.value }),
  });
  return el(
    "div.stack",
    totals(ofType(depots), ofType(orders)),
    el(
      "div.row.bottom.depot-tools",
      finder,
      filter,
      hasRole("planner") && orderAll(ofType(orders), type, nameOf),
    ),
    el(
      "div.columns.empties",
      el(
        "div.stack",
        mapCard(ofType(depots), found, moves.filter(isPlanned), depot.location),
        depotsCard(found, depot),
      ),
      revealed(
        chosen.location && `${depotKey(chosen)} ${picks.count}`,
        isOther && notice("", "That depot has no stock and no plan", "This is another one."),
        el("div", { key: "depot" }, depotCard(depot, page)),
      ),
    ),
    movesCard(
      moves.filter((move) => isFound(move.origin) || isFound(move.destination)),
      depot,
      page,
    ),
  );
}

function totals(depots, orders) {
  const due = orders.filter(isDue);
  const many = (test) => count(depots.filter(test).length, "depot");
  const needy = [
    "Need a decision",
    many(needsPerson),
    "Promised boxes are missing, or the plan leaves them short",
  ];
  if (!session.status.plan) {
    const next = hasRole("planner") ? link("Make a plan", "plans") : "A planner can make one";
    return [
      figures([needy], "cards"),
      notice("", "There is no plan yet", [next, ", for forecasts and advised moves."]),
    ];
  }
  return figures(
    [
      needy,
      ["Covered by the plan", many(isCovered), "Short only if its orders are not placed"],
      [
        `Due within ${DUE_DAYS} days`,
        count(due.length, "order"),
        `Planned moves and supply, for ${money(sum(due, (order) => order.cost))}`,
      ],
    ],
    "cards",
  );
}

function orderAll(orders, type, nameOf) {
  const planned = orders.filter(isPlanned);
  const scope = { equipment: type || undefined };
  const title = `Order all that is due${type && ` of ${type}`}`;
  return (
    planned.some((order) => isDue(order) && order.orderable) &&
    button("Order all that is due", () => orderDue({ title, scope, planned, nameOf }), { class: "primary" })
  );
}

function movesCard(orders, { location, equipment }, { types, seq, nameOf }) {
  const columns = [
    dueColumn("Leaves"),
    textColumn(
      "Move",
      (move) => lane({ origin: nameOf(move.origin), destination: nameOf(move.destination) }),
      "wrap",
    ),
    textColumn("By", carrierOf),
    valueColumn("Arrives", (move) => move.arrival, day),
    typeColumn,
    boxesColumn,
    costColumn,
  ];
  const none = "The plan has no such moves left to order.";
  return card(
    {
      title: "Moves",
      hint: "A saving is the value that the boxes gain, less the cost, before the price of space",
      tools:
        hasRole("planner") && button("Order another move", () => orderMove({ location, equipment }, types)),
    },
    orderLists({
      noun: "moves",
      orders,
      columns,
      plannedColumns: [savingColumn],
      none,
      first: 8,
      seq,
      nameOf,
    }),
  );
}
