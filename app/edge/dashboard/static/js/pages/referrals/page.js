// Requests outside an account's limits: those that wait, and the latest answers.

import { hasRole } from "../../api.js";
import { el } from "../../dom.js";
import { exactMoney, lane, moment } from "../../format.js";
import { all, live, one } from "../../live.js";
import { table } from "../../table.js";
import { card, revealed } from "../../widgets.js";
import { customerText, opener, twoLines } from "../bookings/cells.js";
import { cargoText } from "../desk/answers.js";
import { referralPanel } from "./panel.js";
import { limitText, referralBadge, timeLeft } from "./terms.js";

const LATEST = 200;

export default function ReferralsPage({ chosen }) {
  const open = chosen.referral;
  const isAgent = hasRole("agent");
  const isChosen = (referral) => referral.id === open;
  const first = [
    {
      title: "Customer",
      kind: "wrap",
      cell: (each) => opener(customerText(each), { referral: each.id }, !isAgent && each.account),
    },
    {
      title: "Asks for",
      kind: "wrap",
      cell: (each) => twoLines(lane(each), `${each.amendment ? "Amendment, " : ""}${cargoText(each.cargo)}`),
    },
  ];
  const freight = {
    title: "Freight",
    kind: "number",
    cell: (each) =>
      twoLines(exactMoney(each.freight), each.economics && `floor ${exactMoney(each.economics.floor)}`),
    sort: (each) => each.freight,
  };
  const waiting = (referrals) =>
    table({
      label: "Waiting",
      columns: [
        ...first,
        !open && { title: "Limit passed", kind: "wrap", cell: limitText },
        freight,
        { title: "Time left", kind: "number", cell: timeLeft },
      ],
      rows: referrals.toSorted((a, b) => (a.cutoff ?? "").localeCompare(b.cutoff ?? "")),
      first: 20,
      isChosen,
      none: isAgent
        ? "Nothing waits. When a request passes your account's limits, the booking desk offers to refer it."
        : "Nothing waits. A request that passes an agent's limits appears here when the agent refers it.",
    });
  const closed = ({ items }) =>
    table({
      label: "Closed",
      columns: [
        ...first,
        !open && { title: "Note", kind: "wrap", cell: (each) => each.note ?? "" },
        freight,
        { title: "Outcome", cell: (each) => twoLines(referralBadge(each), `${moment(each.closed_at)} UTC`) },
      ],
      rows: items.filter((each) => each.status !== "waiting"),
      first: 10,
      isChosen,
      none: "None has been approved, declined or withdrawn yet.",
    });
  return el(
    "div",
    { class: open ? "columns beside" : "stack" },
    el(
      "div.stack",
      card(
        {
          title: "Waiting for a planner",
          hint: "The first cut-off first. None holds a slot or a box meanwhile.",
        },
        live([all("referrals", { status: "waiting" })], waiting),
      ),
      card(
        { title: "Closed", hint: `Among the latest ${LATEST} referred` },
        live([one("referrals", { newest_first: true, limit: LATEST })], closed),
      ),
    ),
    open && revealed(open, referralPanel(open)),
  );
}
