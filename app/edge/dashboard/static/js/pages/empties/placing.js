// Places an order on the terms that were shown, or asks the user first.

import { Problem, post } from "../../api.js";
import { el } from "../../dom.js";
import { exactMoney, lane, moment, money, number } from "../../format.js";
import { dialog, field } from "../../forms.js";
import { figures, toast } from "../../widgets.js";
import { KINDS, LIMITS, asOrder, boxes, nounOf, summaryOf } from "./words.js";

/** The id of the order that this tab placed last, which the lists put on top. */
export const latest = { id: null };

/**
 * Gives `place(resource, body, confirm)`. If what the body says was shown has changed, the refusal says how
 * and offers to go ahead. That accepts the changes named, and no later ones.
 */
export function placer() {
  let told;
  return async function place(resource, body, confirm) {
    const accepted = confirm && told ? { shown: told, planned: undefined } : {};
    try {
      const order = asOrder(await post(resource, { ...body, ...accepted }, { query: { confirm } }));
      latest.id = order.id;
      toast(`Ordered: ${summaryOf(order)}.`);
      return order;
    } catch (problem) {
      const changed = problem instanceof Problem && problem.code === "not_as_shown";
      if (changed) told = Object.assign(problem, { confirmable: true })["shown"];
      else if (!confirm) told = undefined;
      throw problem;
    }
  };
}

export const containersField = (attributes) =>
  field("Containers", { name: "containers", type: "number", min: 1, required: true, ...attributes });

export const referenceField = () => field("Your reference (optional)", { name: "reference", maxlength: 200 });

/** The form's containers and reference, as an order has them. */
export const amountOf = (values) => ({
  containers: Number(values.containers),
  reference: values.reference.trim() || undefined,
});

/** `seq` is the last event that the list included. */
export function orderPlanned(order, seq, nameOf) {
  const { kind, itinerary, location, destination, equipment, planned, containers, orderable, due } = order;
  const boxCost = order.cost / containers;
  const shown = { ledger_seq: seq, planned: containers, box_cost: boxCost };
  const way = itinerary
    ? { itinerary, shown: { ...shown, departure: due, arrival: order.arrival } }
    : destination
      ? { origin: location, destination, departure: due, shown }
      : { kind, location, available: due, shown };
  const place = placer();
  const resource = destination ? "moves" : "supply-orders";
  const where = destination
    ? lane({ origin: nameOf(location), destination: nameOf(destination) })
    : nameOf(location);
  dialog(
    {
      title: `${KINDS[kind]}: ${equipment}, ${where}`,
      verb: `Order the ${nounOf(order)}`,
      submit: (values, { confirm }) =>
        place(resource, { ...way, equipment, planned, ...amountOf(values) }, confirm),
    },
    el(
      "p.muted",
      destination
        ? `${order.vessel || "The haul"} leaves ${moment(due)} and arrives ${moment(order.arrival)} UTC.`
        : `Due ${moment(due)} UTC.`,
    ),
    figures([
      ["Planned", boxes(containers)],
      ["Cost per box", exactMoney(boxCost)],
      ["Saving, as planned", money(order.saving)],
    ]),
    orderable < containers &&
      el("p", `Only ${number(orderable)} can be ordered now. For the rest: ${LIMITS[order.limited_by]}.`),
    el("div.fields", containersField({ value: orderable }), referenceField()),
  );
}
