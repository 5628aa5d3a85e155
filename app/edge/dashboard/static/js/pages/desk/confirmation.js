// The booking that was just made, as it stands now.

import { path } from "../../api.js";
import { el, useLayoutEffect, useRef } from "../../dom.js";
import { words } from "../../format.js";
import { live, one } from "../../live.js";
import { card, link, revealed } from "../../widgets.js";
import { cargoText, priceView, substituteText, verdict } from "./answers.js";
import { useLaneText } from "./places.js";
import { explain } from "./reasons.js";

const STANDINGS = {
  confirmed: ["good", "Its slots and boxes are held."],
  referred: ["warn", "It waits for a planner, and holds no space meanwhile."],
  rejected: ["bad"],
  cancelled: ["", "It has been cancelled since, and holds nothing."],
  disrupted: ["warn", "It has lost this sailing, and needs another."],
  no_show: ["warn", "The cargo did not come."],
};

function Confirmation({ booking }) {
  const { id, status, customer, reference, cargo, referral } = booking;
  const [tone, meaning] = STANDINGS[status] ?? ["good"];
  const given = substituteText(cargo, booking);
  const facts = [useLaneText()(booking), cargoText(cargo), customer, reference, id];
  const node = useRef();
  useLayoutEffect(() => {
    // The button that made it is gone.
    if (document.activeElement === document.body)
      node.current.closest(".target").focus({ preventScroll: true });
  }, []);
  const tools = [
    status === "referred" && link("Open the referral", "referrals", { referral }),
    link("Open the booking", "bookings", { booking: id }),
  ];
  return el(
    "div",
    { ref: node },
    card(
      { title: "Booking", hint: facts.filter(Boolean).join(" · "), tools },
      verdict(
        tone,
        words(status),
        meaning,
        ["referred", "rejected"].includes(status) && booking.reason && explain(booking.reason),
        given && `Given: ${given}.`,
        booking.override && `Overridden: ${booking.override.reason}`,
      ),
      priceView(booking, cargo),
    ),
  );
}

export const confirmation = (id) =>
  live([one(path`bookings/${id}`)], (booking) => revealed(id, el(Confirmation, { booking })), { key: id });
