// One booking as it stands, and what can still be done with it. The API says what that is.

import { hasRole, path } from "../../api.js";
import { el, useState } from "../../dom.js";
import { day, exactMoney, lane, moment, moneyIn, number, words } from "../../format.js";
import { live, one, tagged } from "../../live.js";
import { table } from "../../table.js";
import { button, card, link, notice, section, withCode } from "../../widgets.js";
import { cargoText, floorView, priceView, substituteText, verdict } from "../desk/answers.js";
import { useLaneText } from "../desk/places.js";
import { explain } from "../desk/reasons.js";
import { ACTUALS, recordActual } from "./actuals.js";
import { AmendForm } from "./amend.js";
import { closer, customerText, twoLines } from "./cells.js";
import { cancel, relabel } from "./changes.js";
import { historyView } from "./history.js";

const TONES = { rejected: "bad", referred: "warn", cancelled: "", disrupted: "warn", no_show: "warn" };
const VERBS = { amend: "amended", cancel: "cancelled" };

export const bookingPanel = (id) =>
  live(
    [tagged(path`bookings/${id}`), one(path`bookings/${id}/actions`)],
    (shown, actions) => el(Panel, { shown, actions }),
    { key: id },
  );

function Panel({ shown, actions }) {
  const booking = shown.body;
  const [amending, setAmending] = useState(null); // the version that the form started from
  const laneText = useLaneText();
  const may = (action) => actions.allowed.includes(action);
  const isAmending = amending && may("amend");
  const buttons = [
    may("amend")
      ? button(booking.status === "disrupted" ? "Rebook" : "Amend", () => setAmending(shown), {
          class: "primary",
        })
      : may("relabel") && button("Edit customer or reference", () => relabel(shown)),
    Object.keys(ACTUALS).some(may) && button("Record what shipped", () => recordActual(shown, actions)),
    may("cancel") &&
      button(booking.status === "referred" ? "Withdraw" : "Cancel booking", () => cancel(shown, actions)),
  ];
  const form = el(AmendForm, {
    key: amending?.etag,
    base: amending,
    isBehind: amending?.etag !== shown.etag,
    restart: () => setAmending(shown),
    done: () => setAmending(null),
  });
  const title = booking.customer ? `Booking for ${booking.customer}` : `Booking ${lane(booking)}`;
  return card(
    { title, hint: `${laneText(booking)} · ${cargoText(booking.cargo)}`, tools: closer({ booking: null }) },
    standing(booking),
    actions.waiting_referral &&
      notice(
        "warn",
        booking.status === "referred" ? "It waits for a planner" : "An amendment waits for a planner",
        link("Open the referral", "referrals", { referral: actions.waiting_referral }),
      ),
    isAmending ? form : el("div.row", buttons),
    whyNot(actions.barred),
    priceView(booking, booking.cargo),
    section("Cargo", cargoTable(booking)),
    facts(booking),
    section("History", historyView(booking)),
    floorOf(booking),
  );
}

/** The floor is that of the cargo when it was last decided whole, so today's freight may not compare with it. */
function floorOf(booking) {
  if (!booking.economics) return null;
  const isSame = booking.events.every((each) => cargoText(each.cargo) === cargoText(booking.cargo));
  const floor = exactMoney(booking.economics.floor);
  return el(
    "details.fold",
    el("summary", "The floor when it was decided"),
    isSame
      ? floorView(booking)
      : el("p", `It was ${floor}, for the cargo as it was when last decided whole.`),
  );
}

function standing(booking) {
  const { status, afloat, fee, currency, rolled } = booking;
  const given = substituteText(booking.cargo, booking);
  const next = afloat
    ? "It is at sea. A roll plan finds it a way on; if none can, record its delivery."
    : "It holds no slots or boxes, and the sailing below is the one that it lost.";
  return verdict(
    TONES[status] ?? "good",
    words(status),
    ["rejected", "referred"].includes(status) && booking.reason && explain(booking.reason),
    status === "disrupted" && `${words(booking.disruption ?? "it lost its sailing")}. ${next}`,
    rolled && status !== "disrupted" && `It was rolled to this sailing because ${rolled.cause}.`,
    fee > 0 && `It owes a fee of ${moneyIn(fee, currency)}.`,
    given && `Given: ${given}.`,
    booking.override && `Overridden: ${booking.override.reason}`,
  );
}

function whyNot(barred) {
  const names = Object.keys(VERBS).filter((name) => barred[name]);
  const verbs = names.map((name) => VERBS[name]).join(" or ");
  return names.length > 0 && el("p.muted", `It cannot be ${verbs}. `, withCode(barred[names[0]].detail));
}

function cargoTable({ cargo, currency }) {
  const notes = (line) =>
    [
      line.shipper_owned && "shipper's own",
      line.non_operating && "not plugged in",
      line.leased > 0 && `${number(line.leased)} leased`,
    ]
      .filter(Boolean)
      .join(", ");
  const columns = [
    { title: "Containers", cell: (line) => twoLines(cargoText([line]), notes(line)) },
    { title: "Cargo in each", kind: "number", cell: (line) => `${line.weight_t} t` },
    { title: "Rate each", kind: "number", cell: (line) => moneyIn(line.rate, currency) },
  ];
  return table({ label: "Cargo", columns, rows: cargo, keyOf: (line) => cargo.indexOf(line) });
}

function facts(booking) {
  const { contract, quote, referral, split_from, rolled, amendment } = booking;
  const ifReader = (text, ...to) => (hasRole("viewer", "planner") ? link(text, ...to) : text);
  const rows = [
    ["Customer", customerText(booking)],
    ["Reference", booking.reference],
    ["Account", booking.account],
    ["Class", words(booking.class)],
    ["Cargo ready", `${moment(booking.ready)} UTC`],
    ["Must arrive by", booking.arrive_by && `${moment(booking.arrive_by)} UTC`],
    ["Booked on", contract && ifReader("A contract", "contracts", { contract })],
    ["Priced by", quote && link("A quote", "quotes", { quote })],
    ["Referred", referral && link(`On ${day(booking.requested_at)}`, "referrals", { referral })],
    ["Split from", split_from && link("An earlier booking", "bookings", { booking: split_from })],
    ["Rolled by", rolled && ifReader("A roll plan", "disruptions", { roll: rolled.roll_plan })],
    [
      "Last increase",
      amendment?.economics &&
        `${exactMoney(amendment.freight)}, against a floor of ${exactMoney(amendment.economics.floor)}`,
    ],
    ["Booking id", el("code", booking.id)],
  ];
  return el(
    "dl.booking-facts",
    rows.map(([label, value]) => value && [el("dt", label), el("dd", value)]),
  );
}
