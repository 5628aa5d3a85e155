// Cancels an order, or records what was loaded.

import { path, post } from "../../api.js";
import { el } from "../../dom.js";
import { dialog, field } from "../../forms.js";
import { toast } from "../../widgets.js";
import { boxes, nounOf, summaryOf } from "./words.js";

const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;

export function cancel(order) {
  const noun = nounOf(order);
  const resource = order.destination
    ? path`moves/${order.id}/cancel`
    : path`supply-orders/${order.id}/cancel`;

  async function submit(_, { confirm }) {
    await post(resource, undefined, { query: { confirm }, ifMatch: order.etag });
    toast(`The ${noun} is cancelled.`);
  }

  dialog(
    { title: `Cancel this ${noun}?`, verb: `Cancel the ${noun}`, tone: "danger", submit },
    el("p", sentence(summaryOf(order))),
    el("p.muted", "The stock goes back to what it would have been without it."),
  );
}

export function complete(move) {
  async function submit(values) {
    const containers = Number(values.containers);
    await post(path`moves/${move.id}/complete`, { containers }, { ifMatch: move.etag });
    toast(`The move is completed, with ${boxes(containers)}.`);
  }

  dialog(
    { title: "Complete this move", verb: "Complete the move", submit },
    el("p", sentence(summaryOf(move))),
    field("Containers loaded", {
      name: "containers",
      type: "number",
      min: 0,
      required: true,
      value: move.containers,
      hint: "The rest stay at the origin. A completed move cannot be changed or cancelled.",
    }),
  );
}
