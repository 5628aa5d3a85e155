// Orders a move or a supply that the plan does not have. Only what can succeed is offered.

import { choose, currentAddress } from "../../address.js";
import { el, useValues } from "../../dom.js";
import { day, exactMoney, isoDate, moment, now, number } from "../../format.js";
import { choice, dialog, field } from "../../forms.js";
import { all, one, useLive } from "../../live.js";
import { empty, figures, loading, problemNotice } from "../../widgets.js";
import { amountOf, containersField, placer, referenceField } from "./placing.js";
import { KINDS, LIMITS, boxes, portName } from "./words.js";

export const canOrder = (option) => option.orderable !== 0;

/** The API reads a bare date as local to the depot, and the dashboard's days are in UTC. */
const dueOf = (date) => (date > isoDate(now()) ? `${date}T00:00Z` : null);

/** With a `destination`, even an empty one, it is a move. */
function open(head, resource, start, types, after) {
  const held = {};
  const place = placer();

  async function submit(values, { confirm }) {
    if (!held.body) return false;
    const order = await place(resource, { ...held.body, ...amountOf(values) }, confirm);
    after?.(order);
  }

  dialog({ ...head, submit }, el(Order, { start, types, held }));
}

/** @param {{location: string, destination?: string, equipment: string}} start */
export const orderMove = (start, types) =>
  open({ title: "Move empties", verb: "Order the move" }, "moves", { destination: "", ...start }, types);

/** @param {{location: string, equipment: string, kind?: string}} start */
export const orderSupply = (start, types) =>
  open(
    { title: "Lease, repair or hand back", verb: "Place the order" },
    "supply-orders",
    start,
    types,
    follow,
  );

/** A page that is narrowed to another depot would hide the order. */
function follow({ location, equipment }) {
  if (currentAddress().chosen.location) choose({ location, equipment });
}

export function usePlaces(...codes) {
  const { data } = useLive([all("tables/locations")], { fixed: true });
  const rows = data?.[0] ?? codes.filter(Boolean).map((code) => ({ code }));
  return rows
    .map(({ code, name }) => [code, portName({ name, location: code })])
    .sort((a, b) => a[1].localeCompare(b[1]));
}

function Order({ start, types, held }) {
  const [values, change] = useValues({ date: isoDate(now()), way: start.kind, containers: "", ...start });
  const { location, destination, equipment, date } = values;
  const isMove = destination !== undefined;
  const places = usePlaces(location, destination);
  const query = { location, destination, equipment, due: dueOf(date) };
  const isAsked = location && destination !== "";
  // Read once for each choice, so that the terms do not change under the user's eyes.
  const { data, problem } = useLive([isAsked && one("order-book/options", query)], { fixed: true });
  const answer = data?.[0];
  const ways = answer?.options.filter(canOrder) ?? [];
  const keyOf = (option) => option.itinerary ?? option.kind;
  const way = ways.find((option) => keyOf(option) === values.way) ?? ways[0];
  held.body = way && bodyOf(way, query, answer.ledger_seq);

  const pick = (label, name, pairs, value = values[name]) =>
    choice(label, value ? pairs : [["", "Choose…"], ...pairs], {
      value,
      onchange: (event) => change({ [name]: event.target.value }),
    });
  const oninput = (name) => (event) => change({ [name]: event.target.value });
  const refused = answer?.options.filter((option) => !canOrder(option) && option.kind !== "sailing") ?? [];
  return el(
    "div.stack",
    { class: !way && "cannot-order" },
    el(
      "div.fields",
      pick(isMove ? "From" : "Depot", "location", places),
      isMove && pick("To", "destination", places),
      pick(
        "Equipment",
        "equipment",
        types.map((type) => [type]),
      ),
      field(isMove ? "Leaves on or after" : "Due", {
        type: "date",
        min: isoDate(now()),
        value: date,
        oninput: oninput("date"),
      }),
    ),
    problem ? problemNotice(problem) : isAsked && !answer && loading(),
    answer && !way && empty(whyNone(answer.options, isMove)),
    way &&
      pick(
        isMove ? "By" : "Order",
        "way",
        ways.map((each) => [keyOf(each), wayName(each)]),
        keyOf(way),
      ),
    refused.length > 0 &&
      el(
        "p.muted.small",
        refused.map((each) => `${KINDS[each.kind]}: ${LIMITS[each.limited_by]}. `),
      ),
    el(
      "div.fields",
      { hidden: !way },
      containersField({ value: values.containers, max: way?.orderable, oninput: oninput("containers") }),
      referenceField(),
    ),
    way &&
      figures([
        ["At most", way.orderable == null ? "No limit" : boxes(way.orderable)],
        ["Cost per box", exactMoney(way.box_cost)],
        ["Cost", exactMoney(way.box_cost == null ? null : way.box_cost * values.containers)],
      ]),
  );
}

function bodyOf(way, { location, destination, equipment, due }, seq) {
  const shown = { ledger_seq: seq, box_cost: way.box_cost };
  const { itinerary, departure, arrival, kind } = way;
  if (itinerary) return { itinerary, equipment, shown: { ...shown, departure, arrival } };
  if (destination) return { origin: location, destination, equipment, departure: due, shown };
  return { kind, location, equipment, available: due, shown };
}

function wayName({ kind, vessels, departure, arrival, orderable }) {
  if (kind !== "sailing" && kind !== "haul") return KINDS[kind];
  const most = orderable == null ? "" : `, up to ${number(orderable)}`;
  return `${vessels.join(" then ") || "Haul"}, ${moment(departure)} to ${day(arrival)}${most}`;
}

function whyNone(options, isMove) {
  if (!isMove) return "Nothing can be ordered here then. Try another date, or move empties instead.";
  if (!options.length) return "No vessel or haul goes that way. Choose another port, or an earlier date.";
  const causes = new Set(options.map((option) => LIMITS[option.limited_by]));
  return `Nothing can be moved that way: ${[...causes].join(", or ")}. Choose another origin or date.`;
}
