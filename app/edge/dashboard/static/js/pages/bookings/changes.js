// Writes to a booking that hold only for the version that was shown, and the two simplest of them.

import { Problem, patch, path, post } from "../../api.js";
import { el, useState } from "../../dom.js";
import { day, lane, moneyIn } from "../../format.js";
import { dialog, field } from "../../forms.js";
import { figures, toast } from "../../widgets.js";
import { cargoText } from "../desk/answers.js";
import { newReferenceWarning } from "../desk/warnings.js";
import { advising } from "./refusals.js";

/** `shown` is {body, etag}, and `action` the end of the address, if any. */
export function write(shown, action, body, options = {}) {
  const resource = path`bookings/${shown.body.id}` + (action ? `/${action}` : "");
  return (action ? post : patch)(resource, body, { ...options, ifMatch: shown.etag }).catch((problem) => {
    if (problem.status !== 412) throw problem;
    throw new Problem({
      detail: "This booking has changed since you opened it, so nothing was done.",
      mend: "Go back to see it as it stands.",
    });
  });
}

export function summaryOf(booking) {
  const leaving = booking.itinerary && `leaving ${day(booking.itinerary.departure)}`;
  const parts = [booking.customer, cargoText(booking.cargo), lane(booking), leaving];
  return el("p", parts.filter(Boolean).join(", "), ".");
}

export function cancel(shown, { cancel_fee }) {
  const booking = shown.body;
  const isReferred = booking.status === "referred";

  async function submit() {
    await write(shown, "cancel", undefined, { query: { max_fee: cancel_fee } }).catch(
      advising("Go back, and cancel again to accept that fee.", "fee_too_high"),
    );
    toast(isReferred ? "The request is withdrawn." : "The booking is cancelled.");
  }

  const [title, verb] = isReferred
    ? ["Withdraw this request?", "Withdraw the request"]
    : ["Cancel this booking?", "Cancel the booking"];
  dialog(
    { title, verb, tone: "danger", submit },
    summaryOf(booking),
    figures([
      ["Freight given up", moneyIn(booking.freight, booking.currency)],
      !isReferred && ["Fee owed", moneyIn(cancel_fee, booking.currency)],
    ]),
    el(
      "p.muted",
      booking.status === "confirmed" && "Its slots and boxes are released. ",
      "This cannot be undone.",
    ),
  );
}

export function relabel(shown) {
  async function submit({ customer, reference }) {
    await write(shown, "", { customer: customer || null, reference: reference || null });
    toast("The booking is changed.");
  }

  dialog(
    { title: "Edit the customer or reference", verb: "Save", submit },
    field("Customer", { name: "customer", maxlength: 200, value: shown.body.customer ?? "" }),
    el(ReferenceField, { booking: shown.body }),
  );
}

function ReferenceField({ booking }) {
  const [value, setValue] = useState(booking.reference ?? "");
  const oninput = ({ target }) => setValue(target.value);
  return [
    field("Reference", { name: "reference", maxlength: 200, value, oninput }),
    newReferenceWarning(booking, value),
  ];
}

/** The API tells two lines of one type apart by their rates. */
export const hasTwin = (cargo, line) =>
  cargo.some((other) => other !== line && other.equipment === line.equipment);
