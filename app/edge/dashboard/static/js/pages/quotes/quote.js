// One quote as it stands now, and booking on it.

import { choose } from "../../address.js";
import { hasRole, path, post } from "../../api.js";
import { el } from "../../dom.js";
import { day, moment, now } from "../../format.js";
import { dialog } from "../../forms.js";
import { live, one } from "../../live.js";
import { button, card, link, revealed, section } from "../../widgets.js";
import { cargoText, floorView, priceView, verdict } from "../desk/answers.js";
import { bookAsShown, decide, mayBook } from "../desk/booking.js";
import { offersTable } from "../desk/offers.js";
import { useLaneText } from "../desk/places.js";
import { explain } from "../desk/reasons.js";
import { RepeatedReference, planWarning, useRefusal } from "../desk/warnings.js";

const MINUTE_MS = 60000; // the clock is known to the minute

/** The quote's cargo, without the rates that were asked for. */
const cargoOf = (quote) => quote.cargo.map((line) => ({ ...line, rate: undefined }));

/** The quote itself gives the dates, class, currency, account and customer. */
const requestOn = (quote) => ({
  quote: quote.id,
  origin: quote.origin,
  destination: quote.destination,
  cargo: cargoOf(quote),
  reference: quote.reference,
});

const asDecision = (quote, offer) => ({
  ...offer,
  reason: null,
  currency: quote.currency,
  exchange: quote.exchange,
});

async function quoteAgain(quote) {
  const names = [
    "origin",
    "destination",
    "class",
    "account",
    "customer",
    "reference",
    "currency",
    "arrive_by",
  ];
  const ready = Date.parse(quote.ready) > now() + MINUTE_MS ? quote.ready : undefined;
  const same = Object.fromEntries(names.map((name) => [name, quote[name]]));
  const { id } = await post("quotes", { ...same, ready, cargo: cargoOf(quote) });
  choose({ quote: id, booking: null });
}

function standing(quote, shortfall) {
  if (quote.status === "used")
    return verdict("good", "Booked", [
      "A quote is used once. ",
      link("Open its booking", "bookings", { booking: quote.booking }),
    ]);
  if (!quote.offers.length) return verdict("bad", "No offer", shortfall ?? explain(quote.reason));
  if (quote.status === "expired")
    return verdict("warn", "Expired", `These prices held until ${moment(quote.expires_at)} UTC.`);
  return verdict(
    "",
    "Quoted",
    `The prices hold until ${moment(quote.expires_at)} UTC. The space is not held.`,
    shortfall && `${shortfall} These sailings are later.`,
  );
}

function showDetails(quote, offer) {
  const request = { ...requestOn(quote), itinerary: offer.itinerary.id };
  const today = (decision) =>
    decision.economics
      ? section("The floor if it were booked now", floorView(decision))
      : el("p", explain(decision.reason));
  dialog(
    { title: `The offer of ${day(offer.itinerary.departure)}`, wide: true },
    priceView(asDecision(quote, offer), quote.cargo),
    quote.status === "live" &&
      !hasRole("agent") &&
      live([{ id: "floor", load: () => decide(request) }], today),
  );
}

function Quote({ quote, onBooked, tools, shortfall }) {
  const [refusal, guarded] = useRefusal();
  const { cargo, currency, offers, status } = quote;
  const isLive = status === "live";
  const facts = [useLaneText()(quote), cargoText(cargo), quote.class, `ready ${moment(quote.ready)} UTC`];
  const action = (offer) =>
    el(
      "div.offer-actions",
      button("Details", () => showDetails(quote, offer), { class: "link small" }),
      isLive &&
        mayBook() &&
        button(
          "Book",
          guarded(() => bookAsShown(requestOn(quote), asDecision(quote, offer), onBooked)),
          { class: "slim primary" },
        ),
    );
  const again = button(
    "Quote again",
    guarded(() => quoteAgain(quote)),
    { class: "slim primary" },
  );
  return card(
    {
      title: "Quote",
      hint: [...facts, quote.customer, quote.reference, quote.id].filter(Boolean).join(" · "),
      tools: [status === "expired" && mayBook() && again, tools],
    },
    refusal,
    standing(quote, shortfall),
    isLive && offers.length > 0 && el(RepeatedReference, { reference: quote.reference }),
    offers.length > 0 && offersTable({ label: "Offers", offers, cargo, currency, action }),
    planWarning(quote.plan),
  );
}

/** A new status draws it afresh, so that a refusal goes with its cause. */
export const quotePanel = (id, given) =>
  live(
    [one(path`quotes/${id}`)],
    (quote) => revealed(id, el(Quote, { key: quote.status, quote, ...given })),
    {
      key: id,
    },
  );
