// Tables of planned and placed orders, each with the actions that can succeed.

import { hasRole } from "../../api.js";
import { el } from "../../dom.js";
import { day, money, number } from "../../format.js";
import { actionColumn, numberColumn, table, textColumn, valueColumn } from "../../table.js";
import { button, section, statusBadge } from "../../widgets.js";
import { cancel, complete } from "./closing.js";
import { latest, orderPlanned } from "./placing.js";
import { KINDS, LIMITS, isPlanned, summaryOf } from "./words.js";

export const twoLines = (first, second) => [el("div", first), second && el("div.muted.small", second)];

export const carrierOf = (order) => order.vessel || KINDS[order.kind];
export const dueColumn = (title) => valueColumn(title, (order) => order.due, day);
export const boxesColumn = numberColumn("Boxes", (order) => order.containers);
export const typeColumn = textColumn("Type", (order) => order.equipment);
export const costColumn = numberColumn("Cost", (order) => order.cost, money);
export const savingColumn = numberColumn("Saving", (order) => order.saving, money);

const placedColumn = {
  title: "Ordered by",
  kind: "wrap",
  sort: (order) => order.ordered_by ?? "",
  cell: (order) =>
    twoLines(
      [order.ordered_by ?? "–", order.status !== "ordered" && [" ", statusBadge(order.status)]],
      order.reference,
    ),
};
const isLatest = (order) => !isPlanned(order) && order.id === latest.id;

function actions(order, seq, nameOf) {
  const action = (verb, open) =>
    button(verb, open, { key: verb, class: "slim", "aria-label": `${verb} ${summaryOf(order)}` });
  if (isPlanned(order) && !order.orderable)
    return el("span.muted.small.reason", `Not yet: ${LIMITS[order.limited_by]}`);
  return el(
    "div.actions",
    isPlanned(order) && action("Order", () => orderPlanned(order, seq, nameOf)),
    order.completable && action("Complete", () => complete(order)),
    order.cancellable && action("Cancel", () => cancel(order)),
  );
}

/**
 * The orders in up to three tables: placed and open, planned, and closed.
 * @param {object} lists
 * @param {string} lists.noun which ends each table's label
 * @param {any[]} lists.orders
 * @param {any[]} lists.columns
 * @param {any[]} [lists.plannedColumns] further ones
 * @param {string} lists.none what to say if nothing is planned
 * @param {number} lists.first
 * @param {number} lists.seq the last event that the orders include
 * @param {(code: string) => string} lists.nameOf
 */
export function orderLists({ noun, orders, columns, plannedColumns = [], none, first, seq, nameOf }) {
  const action = hasRole("planner") && actionColumn((order) => actions(order, seq, nameOf));
  const keyOf = (order) => (isPlanned(order) ? order.planned : order.id);
  const list = (title, rows, more, shown = first) =>
    el(
      "div",
      { key: title },
      section(
        `${title} (${number(rows.length)})`,
        table({
          label: `${title} ${noun}`,
          columns: [...columns, ...more],
          rows,
          first: shown,
          none,
          keyOf,
          isChosen: isLatest,
        }),
      ),
    );
  const open = orders
    .filter((order) => order.cancellable || order.completable)
    .sort((a, b) => Number(isLatest(b)) - Number(isLatest(a)));
  const closed = orders.filter((order) => !isPlanned(order) && !open.includes(order)).reverse();
  return el(
    "div.stack.orders",
    open.length > 0 && list("Ordered", open, [placedColumn, action]),
    list("Planned", orders.filter(isPlanned), [...plannedColumns, action]),
    closed.length > 0 && list("Closed", closed, [placedColumn], 3),
  );
}
