// The booking desk: a request, its answer, and what can be done with it.

import { hasRole, list, path, post, read } from "../../api.js";
import { el, fill } from "../../dom.js";
import { lane } from "../../format.js";
import { pulse } from "../../live.js";
import { button, card, dialog, empty, field, problemNotice, reveal, toast } from "../../widgets.js";
import { bookingCard, decisionCard, quoteCard } from "./answers.js";
import { bookingsCard } from "./bookings.js";
import { requestForm } from "./request.js";

export function deskPage(chosen) {
  const mayBook = hasRole("agent", "system", "planner");
  const answer = el("div");
  const waiting = () =>
    card(
      { title: "Answer" },
      empty("Describe the cargo, then choose Decide. Nothing is reserved until you book."),
      hasRole("viewer", "planner") && el("p.centred", button("Try an example", example)),
    );
  let edits = 0;

  function show(content, isOffer) {
    answer.isOffer = isOffer;
    reveal(fill(answer, content));
  }

  // An offer must never outlive the request that it answers.
  function onEdit() {
    edits += 1;
    if (answer.isOffer) fill(answer, waiting()).isOffer = false;
  }

  async function example() {
    const [row] = await list("tables/demand", { limit: 1 });
    if (!row) return toast("The demand table is empty, so there is no example to take.");
    for (const name of ["origin", "destination", "class"]) request.elements[name].value = row[name];
    request.elements["cargo.0.equipment"].value = row.equipment;
    request.requestSubmit();
  }

  /** A button whose refusal is shown in the answer. */
  function action(label, run, attributes) {
    const attempt = () =>
      run().catch((problem) => {
        answer.querySelector("[role=alert]")?.remove();
        answer.querySelector(".card > .stack").prepend(problemNotice(problem));
      });
    return button(label, attempt, attributes);
  }

  async function decide(shipment) {
    const asked = edits;
    const decision = await post("decisions", shipment);
    if (asked !== edits) return;
    const accepted = decision.decision === "accept";
    const mayOverride = hasRole("planner") && ["below_floor", "below_minimum"].includes(decision.reason);
    const actions = [
      accepted && mayBook && action("Book", () => book(shipment), { class: "primary" }),
      mayOverride && button("Override and book", () => override(shipment)),
    ];
    const take = (offer) => action("Take", () => decide(request.adopt(offer)), { class: "slim" });
    show(decisionCard(shipment, decision, actions, take), true);
  }

  async function quote(shipment) {
    const asked = edits;
    const quoted = await post("quotes", shipment);
    if (asked !== edits) return;
    const cargo = shipment.cargo.map(({ rate, ...line }) => line);
    const bookAt = ({ itinerary }) =>
      action("Book", () => book({ ...shipment, cargo, quote: quoted.id, itinerary: itinerary.id }), {
        class: "slim primary",
      });
    show(quoteCard(quoted, bookAt), true);
  }

  async function book(shipment) {
    showBooking(await post("bookings", shipment));
    pulse();
    return answer;
  }

  function override(shipment) {
    dialog(
      {
        title: "Book below the floor?",
        verb: "Override and book",
        submit: ({ reason }) => book({ ...shipment, override: { reason } }),
      },
      el("p.muted", "The reason is stored with the booking. An override never passes a leg's limit."),
      field("Reason", { name: "reason", required: true, maxlength: 2000 }),
    );
  }

  function cancel(booking) {
    async function submit() {
      showBooking(await post(path`bookings/${booking.id}/cancel`));
      toast("The booking is cancelled.");
      pulse();
      return answer;
    }

    dialog(
      { title: "Cancel this booking?", verb: "Cancel the booking", tone: "danger", submit },
      el(
        "p",
        [booking.customer, lane(booking)].filter(Boolean).join(", "),
        ". Its slots and boxes are released, and it cannot be reinstated.",
      ),
    );
  }

  function showBooking(booking) {
    const mayCancel = mayBook && ["confirmed", "disrupted"].includes(booking.status);
    show(bookingCard(booking, mayCancel && button("Cancel booking", () => cancel(booking))), false);
  }

  const request = requestForm(chosen, { decide, quote: mayBook && quote, onEdit });
  fill(answer, waiting());
  if (chosen.origin && chosen.destination && chosen.equipment) queueMicrotask(() => request.requestSubmit());
  const desk = el("div.columns.wide-right", card({ title: "Request" }, request), answer);
  const bookings = bookingsCard(chosen.leg, async (id) => showBooking(await read(path`bookings/${id}`)));
  return chosen.leg ? [bookings, desk] : [desk, bookings];
}
