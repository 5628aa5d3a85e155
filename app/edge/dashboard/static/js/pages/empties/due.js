// Orders all that the plan has due, after showing exactly what that is.

import { Problem, post } from "../../api.js";
import { el, sum, useEffect, useState, useValues } from "../../dom.js";
import { DAY_MS, count, lane, money, now, number } from "../../format.js";
import { checkbox, choice, dialog } from "../../forms.js";
import { numberColumn, table, textColumn } from "../../table.js";
import { empty, figures, loading, problemNotice, toast, withCode } from "../../widgets.js";
import { carrierOf, costColumn, dueColumn, twoLines, typeColumn } from "./orders.js";
import { DUE_DAYS } from "./outlook.js";
import { KINDS, boxes } from "./words.js";

const PERIODS = [
  ["1", "24 hours"],
  ["3", "3 days"],
  ["7", "7 days"],
  ["14", "14 days"],
  ["28", "28 days"],
  ["400", "The whole plan"],
];

/**
 * @param {object} due
 * @param {string} due.title
 * @param {{location?: string, equipment?: string}} due.scope
 * @param {any[]} due.planned the plan's items within that scope, by when they are due
 * @param {(code: string) => string} due.nameOf
 */
export function orderDue({ title, scope, planned, nameOf }) {
  /** @type {any} What is on the screen: its `request` and its `shown`. */
  const held = {};

  async function submit() {
    const { request, shown } = held;
    if (!shown) return false;
    try {
      const done = await post("planned-orders", { ...request, shown });
      const orders = [...done.moves, ...done.supply_orders];
      toast(`Placed ${count(orders.length, "order")}, for ${money(sum(orders, (order) => order.cost))}.`);
      return true;
    } catch (problem) {
      if (!(problem instanceof Problem) || problem.code !== "not_as_shown") throw problem;
      // The new list counts as shown only once the user says so, which a double click cannot do.
      held.shown = null;
      if (held.request === request) held.show({ items: problem["preview"].items, changed: problem });
      return false;
    }
  }

  dialog(
    { title, verb: "Place these orders", wide: true, submit },
    el(Due, { scope, planned, nameOf, held }),
  );
}

function Due({ scope, planned, nameOf, held }) {
  const offered = Object.keys(KINDS).filter((kind) => planned.some((order) => order.kind === kind));
  const wait = (Date.parse(planned.find((order) => order.orderable).due) - now()) / DAY_MS;
  const [period] = PERIODS.find(([days]) => Number(days) >= DUE_DAYS && Number(days) > wait) ?? [];
  const [{ days, kinds }, change] = useValues({ days: period, kinds: offered });
  const [{ items, problem, changed }, show] = useState({});
  held.show = show;

  useEffect(() => {
    const request = { ...scope, kinds, until: new Date(now() + days * DAY_MS).toISOString() };
    Object.assign(held, { request, shown: null });
    if (!kinds.length) return show({ items: [] });
    post("planned-orders/previews", request, { onlyAsks: true }).then(
      (preview) => {
        if (held.request !== request) return;
        held.shown = preview.shown;
        show(preview);
      },
      (refusal) => held.request === request && show({ problem: refusal }),
    );
  }, [days, kinds]);

  function narrow(values) {
    Object.assign(held, { request: null, shown: null });
    show({});
    change(values);
  }

  const toggle = (kind) => offered.filter((each) => kinds.includes(each) !== (each === kind));
  const filters = el(
    "div.row.bottom",
    choice("Due within", PERIODS, { value: days, onchange: (event) => narrow({ days: event.target.value }) }),
    offered.map((kind) =>
      checkbox(KINDS[kind], {
        checked: kinds.includes(kind),
        onchange: () => narrow({ kinds: toggle(kind) }),
      }),
    ),
  );
  function acceptChange({ currentTarget }) {
    held.shown = changed.preview.shown;
    currentTarget.form.requestSubmit();
  }

  const canOrder = items?.some((item) => item.ordered);
  return el(
    "div.stack.due",
    { class: (!canOrder || changed) && "cannot-order" },
    filters,
    changed &&
      problemNotice(
        changed,
        canOrder && el("button.primary", { type: "button", onclick: acceptChange }, "Place the new list"),
      ),
    problem ? problemNotice(problem) : items ? listed(items, nameOf) : loading(),
  );
}

function listed(items, nameOf) {
  if (!items.length) return empty("Nothing of this is left to order. Choose a longer time, or other kinds.");
  const where = ({ location, destination }) =>
    destination ? lane({ origin: nameOf(location), destination: nameOf(destination) }) : nameOf(location);
  const columns = [
    dueColumn("Due"),
    textColumn("Order", carrierOf),
    {
      title: "Where",
      kind: "wrap",
      sort: where,
      cell: (item) =>
        twoLines(where(item), item.detail && [item.ordered > 0 && "For the rest: ", withCode(item.detail)]),
    },
    typeColumn,
    {
      ...numberColumn("Boxes", (item) => item.ordered),
      cell: ({ ordered, containers }) =>
        ordered < containers
          ? el("span.warn", `${number(ordered)} of ${number(containers)}`)
          : number(ordered),
    },
    costColumn,
  ];
  const left = sum(items, (item) => item.containers - item.ordered);
  return [
    figures([
      ["Orders", number(items.filter((item) => item.ordered).length)],
      ["In all", boxes(sum(items, (item) => item.ordered))],
      ["Cost", money(sum(items, (item) => item.cost))],
      left > 0 && ["Stay planned", boxes(left), "They do not fit yet"],
    ]),
    table({
      label: "Due orders",
      columns,
      rows: items,
      first: 200,
      capped: true,
      keyOf: (item) => item.planned,
    }),
  ];
}
