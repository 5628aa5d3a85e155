// A booking's events in words.

import { el } from "../../dom.js";
import { day, moment, moneyIn, words } from "../../format.js";
import { cargoText, shipsText } from "../desk/answers.js";

const sailingText = (sailing) =>
  sailing ? `${shipsText(sailing)}, ${day(sailing.departure)}` : "no sailing";

function differences(was, now, currency) {
  const terms = {
    cargo: (state) => cargoText(state.cargo),
    sailing: (state) => sailingText(state.sailing),
    freight: (state) => moneyIn(state.freight, currency),
    class: (state) => state.class,
    customer: (state) => state.customer ?? "none",
    reference: (state) => state.reference ?? "none",
  };
  return Object.entries(terms)
    .filter(([, textOf]) => textOf(was) !== textOf(now))
    .map(([term, textOf]) => `${term} from ${textOf(was)} to ${textOf(now)}`);
}

function sentence(now, was, booking) {
  const freight = moneyIn(now.freight, booking.currency);
  const whole = `${cargoText(now.cargo)}${now.sailing ? ` on ${sailingText(now.sailing)}` : ""}, for ${freight}`;
  const changed = was ? differences(was, now, booking.currency).join("; ") : whole;
  const kind = now.kind.replace("booking.", "");
  const lead = {
    confirmed: was?.status === "referred" ? "Approved by a planner" : "Booked",
    rejected: was ? "Its referral was closed without approval" : "Refused",
    referred: "Referred to a planner",
    disrupted: `Disrupted${now.cause ? `, because ${now.cause}` : ""}`,
    split: "Divided by a roll plan",
    short_shipped: "Shipped short",
    no_show: "Recorded as a no-show",
    shipped: "Recorded as loaded and sailed",
    delivered: was?.status === "delivered" ? "The empties' return was recorded" : "Recorded as delivered",
  }[kind];
  const split = !was && booking.split_from ? "Split from an earlier booking. " : "";
  return `${split}${lead ?? words(kind)}${changed && `: ${changed}`}.`;
}

export function historyView(booking) {
  const entry = (each, index) =>
    el(
      "li",
      { key: each.seq },
      el("p", sentence(each, booking.events[index - 1], booking)),
      el("p.muted.small", [`${moment(each.time)} UTC`, each.actor].filter(Boolean).join(" · ")),
    );
  return el("ol.booking-history", { "aria-label": "History" }, booking.events.map(entry).reverse());
}
