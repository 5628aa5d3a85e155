// Quotes that still stand, and those lately booked or expired.

import { choose } from "../../address.js";
import { el, useEffect, useState } from "../../dom.js";
import { lane, moment, moneyIn } from "../../format.js";
import { choice, field } from "../../forms.js";
import { live, one } from "../../live.js";
import { actionColumn, table } from "../../table.js";
import { badge, button, card, empty, link } from "../../widgets.js";
import { cargoText } from "../desk/answers.js";
import { confirmation } from "../desk/confirmation.js";
import { quotePanel } from "./quote.js";

const PAGE = 25;
const TYPING_MS = 250;
const DAYS = 30;
const STATUSES = [
  ["live", "Live"],
  ["used", "Booked"],
  ["expired", "Expired"],
];

function quotesTable(quotes, chosen) {
  const note = (...parts) => el("div.muted.small", parts.filter(Boolean).join(" · "));
  const lowest = ({ offers, currency }) =>
    offers.length
      ? moneyIn(Math.min(...offers.map((offer) => offer.freight)), currency)
      : badge("No offer", "bad");
  const until = (quote) => note(`${quote.status === "live" ? "until" : "quoted"} ${moment(timeOf(quote))}`);
  const timeOf = (quote) => (quote.status === "live" ? quote.expires_at : quote.quoted_at);
  const open = (quote) =>
    button("Open", () => choose({ quote: quote.id, booking: null }), {
      class: "slim",
      "aria-label": `Open ${[quote.customer, lane(quote), quote.id].filter(Boolean).join(", ")}`,
    });
  const columns = [
    {
      title: "Customer",
      kind: "wrap",
      cell: (quote) => [quote.customer ?? "–", note(quote.account, quote.reference)],
    },
    { title: "Cargo", kind: "wrap", cell: (quote) => [lane(quote), note(cargoText(quote.cargo))] },
    { title: "Lowest total", kind: "number", cell: (quote) => [el("div", lowest(quote)), until(quote)] },
    actionColumn(open),
  ];
  const isChosen = (quote) => quote.id === chosen.quote;
  return table({ label: "Quotes", columns, rows: quotes, first: Infinity, isChosen });
}

function nothing(status, q) {
  if (q) return empty("No such quote. Try fewer letters, or another status.");
  if (status === "live") return empty("No quote is live. ", link("Ask for one on the desk", "desk"));
  return empty(`None in the last ${DAYS} days.`);
}

export default function QuotesPage({ chosen }) {
  const status = STATUSES.find(([each]) => each === chosen.status)?.[0] ?? "live";
  const q = chosen.q ?? "";
  const [typed, setTyped] = useState(q);
  const [limit, setLimit] = useState(PAGE);
  useEffect(() => setTyped(q), [q]);
  useEffect(() => {
    const timer = setTimeout(() => typed === q || choose({ q: typed }), TYPING_MS);
    return () => clearTimeout(timer);
  }, [typed]);

  const filters = el(
    "div.fields",
    field("Find", {
      type: "search",
      value: typed,
      maxlength: 200,
      placeholder: "Customer, reference or port",
      oninput: ({ target }) => setTyped(target.value),
    }),
    choice("Status", STATUSES, { value: status, onchange: ({ target }) => choose({ status: target.value }) }),
  );
  const listed = live([one("quotes", { status, q, days: DAYS, limit })], ({ items, next }) => [
    items.length ? quotesTable(items, chosen) : nothing(status, q),
    next &&
      el(
        "p",
        button("Show more", () => setLimit(limit + PAGE), { class: "slim" }),
      ),
  ]);
  const onBooked = (booking) => choose({ booking: booking.id });
  return el(
    "div.columns.quotes",
    card({ title: "Quotes given", hint: "Newest first. Times are UTC." }, filters, listed),
    el(
      "div.stack",
      chosen.booking && confirmation(chosen.booking),
      chosen.quote
        ? quotePanel(chosen.quote, { onBooked })
        : card({ title: "Quote" }, empty("Open a quote to see its sailings and prices.")),
    ),
  );
}
