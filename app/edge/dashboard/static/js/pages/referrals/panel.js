// One referral: what is asked, what approving it would do today, and the answers to it.

import { hasRole, path, post } from "../../api.js";
import { el } from "../../dom.js";
import { day, exactMoney, lane, moment, percent, signed, words } from "../../format.js";
import { dialog, field } from "../../forms.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { button, card, figures, link, notice, section, toast, withCode } from "../../widgets.js";
import { closer } from "../bookings/cells.js";
import { comparison } from "../bookings/comparison.js";
import { cargoText, floorView, itineraryView, verdict } from "../desk/answers.js";
import { useLaneText } from "../desk/places.js";
import { discountOf, limitText, timeLeft } from "./terms.js";

const TONES = { waiting: "warn", approved: "good", declined: "bad" };

export const referralPanel = (id) =>
  live(
    [one(path`referrals/${id}`), hasRole("planner") && one(path`referrals/${id}/approval`)],
    (referral, outlook) =>
      live([one(path`bookings/${referral.booking}`)], (booking) => el(Panel, { referral, outlook, booking })),
    { key: id },
  );

function Panel({ referral, outlook, booking }) {
  const { amendment, economics, freight, status, closed_by, closed_at } = referral;
  const isWaiting = status === "waiting";
  const laneText = useLaneText();
  const today = isWaiting && outlook?.possible && outlook;
  const title = `${amendment ? "Amendment" : "Request"} for ${booking.customer ?? lane(referral)}`;
  const asked = `Referred by ${referral.referred_by} of ${referral.account} on ${moment(referral.referred_at)} UTC.`;
  return card(
    { title, hint: laneText(referral), tools: closer({ referral: null }) },
    verdict(
      TONES[status] ?? "",
      isWaiting ? "Waiting for a planner" : words(status),
      limitText(referral),
      status === "lapsed" && "The booking's cargo or sailing changed while it waited.",
      referral.note && `Note: ${referral.note}`,
    ),
    isWaiting && outlook && outlookNotice(outlook),
    isWaiting &&
      el(
        "div.row",
        today &&
          button(
            today.needs_override ? "Override and approve" : "Approve",
            () => approve(referral, today, booking),
            {
              class: "primary",
            },
          ),
        hasRole("planner") && button("Decline", () => decline(referral)),
        hasRole("agent", "system") && button("Withdraw", () => withdraw(referral)),
      ),
    figures([
      ["Freight", exactMoney(freight), cargoText(referral.cargo)],
      economics && ["Floor when referred", exactMoney(economics.floor)],
      today && ["Floor today", exactMoney(today.economics.floor), marginText(today)],
      isWaiting && ["Time left", timeLeft(referral), referral.cutoff && `to ${moment(referral.cutoff)} UTC`],
    ]),
    amendment &&
      section(
        "What would change",
        today ? comparison(booking, today.booking) : el("p", askedText(amendment)),
      ),
    linesTable(referral),
    itineraryView(referral.itinerary),
    el(
      "p.muted.small",
      asked,
      closed_at && ` Closed${closed_by ? ` by ${closed_by}` : ""} on ${moment(closed_at)} UTC.`,
      " ",
      link("Open the booking", "bookings", { booking: referral.booking }),
    ),
    today && el("details.fold", el("summary", "Today's floor in parts"), floorView(today)),
  );
}

const marginText = ({ freight, economics }) => `margin ${signed(freight - economics.floor, exactMoney)}`;

function outlookNotice({ possible, needs_override, reason, detail }) {
  if (needs_override) return notice("warn", "It needs an override as well", detail);
  if (possible || reason === "referral_closed") return null;
  return notice("bad", "It cannot be approved now", withCode(detail), "Decline it, or leave it waiting.");
}

function askedText(amendment) {
  const rated = (line) => `${cargoText([line])}${line.rate == null ? "" : " at a named rate"}`;
  const parts = [
    amendment.cargo && `cargo of ${amendment.cargo.map(rated).join(", ")}`,
    amendment.origin && `from ${amendment.origin}`,
    amendment.destination && `to ${amendment.destination}`,
    amendment.ready && `ready on ${day(`${amendment.ready.slice(0, 10)}T00:00Z`)}`,
    amendment.class && `the class ${amendment.class}`,
    amendment.itinerary && "the sailing below",
  ];
  return `${words(parts.filter(Boolean).join("; ") || "other terms")}.`;
}

function linesTable({ cargo }) {
  const columns = [
    { title: "Containers", cell: (line) => cargoText([line]) },
    { title: "Rate each", kind: "number", cell: (line) => exactMoney(line.rate) },
    { title: "List price", kind: "number", cell: (line) => exactMoney(line.list_price) },
    { title: "Discount", kind: "number", cell: (line) => percent(discountOf(line), 1) },
  ];
  return table({ label: "Rates asked", columns, rows: cargo, keyOf: (line) => cargo.indexOf(line) });
}

const noteField = () =>
  field("Note to the agent", { name: "note", maxlength: 2000, placeholder: "Optional" });
const summaryOf = (referral) =>
  el("p", [referral.customer, cargoText(referral.cargo), lane(referral)].filter(Boolean).join(", "), ".");
const outcomeOf = ({ amendment }) =>
  el("p.muted", amendment ? "The booking stands as it is." : "The request ends as rejected.");

function approve(referral, today, booking) {
  async function submit({ note, "override.reason": reason }) {
    const body = { note: note || undefined, override: today.needs_override ? { reason } : undefined };
    await post(path`referrals/${referral.id}/approve`, body, {
      query: { as_previewed: today.preview },
    }).catch((problem) => {
      if (problem.status === 409) problem.mend = "Go back to see it as it stands.";
      throw problem;
    });
    toast("It is approved.");
  }

  dialog(
    { title: "Approve this referral?", verb: "Approve it", wide: Boolean(referral.amendment), submit },
    referral.amendment
      ? comparison(booking, today.booking)
      : [summaryOf(referral), itineraryView(today.booking.itinerary)],
    figures([
      ["Freight", exactMoney(today.freight)],
      ["Floor today", exactMoney(today.economics.floor), marginText(today)],
    ]),
    today.needs_override &&
      field("Reason for the override", { name: "override.reason", required: true, maxlength: 2000 }),
    noteField(),
  );
}

function decline(referral) {
  const submit = ({ note }) =>
    post(path`referrals/${referral.id}/decline`, { note: note || undefined }).then(() =>
      toast("It is declined."),
    );
  dialog(
    { title: "Decline this referral?", verb: "Decline it", tone: "danger", submit },
    summaryOf(referral),
    outcomeOf(referral),
    noteField(),
  );
}

function withdraw(referral) {
  const submit = () => post(path`referrals/${referral.id}/withdraw`).then(() => toast("It is withdrawn."));
  dialog(
    { title: "Withdraw this referral?", verb: "Withdraw it", tone: "danger", submit },
    summaryOf(referral),
    outcomeOf(referral),
  );
}
