// The work list. The API finds and ranks it; this knows where each kind is settled.

import { choose } from "../../address.js";
import { el, sum, useState } from "../../dom.js";
import { money, number, words } from "../../format.js";
import { badge, button, card, empty, link, withCode } from "../../widgets.js";
import { jobAddress } from "../plans/jobs.js";

const TEAMS = ["sales", "trade", "equipment", "planning"];
const ROOM = 14; // rows shown at first, shared among the kinds
const URGENT = ["disrupted", "missed_connection", "overbooked", "shortage", "failed_job"];

/** @type {Record<string, (subject: any) => any[]>} The page, and what is chosen on it. */
const SETTLED_AT = {
  referral: (subject) => ["referrals", subject],
  unlimited_key: () => ["data", { table: "accounts" }],
  disrupted: () => ["disruptions"],
  missed_connection: () => ["disruptions"],
  overbooked: (subject) => ["disruptions", subject],
  price_left_behind: (subject) => ["market", subject],
  weak: (subject) => ["sailings", subject],
  shortage: (subject) => ["empties", subject],
  moves_due: (subject) => ["empties", subject],
  leasing: (subject) => ["empties", subject],
  supply_due: (subject) => ["supply", subject],
  plan_outdated: () => ["plans"],
  market_moved: () => ["plans"],
  failed_job: ({ job, job_kind: kind, ...parameters }) => jobAddress({ id: job, kind, parameters }),
};

export function workCard({ groups }, chosenTeam) {
  const team = TEAMS.includes(chosenTeam) ? chosenTeam : null;
  const of = (wanted) => groups.filter((group) => !wanted || group.team === wanted);
  const filter = (wanted) =>
    button(
      [words(wanted ?? "all"), " ", el("span.muted", number(sum(of(wanted), (group) => group.count)))],
      () => choose({ team: wanted }),
      { class: "slim", "aria-pressed": String(wanted === team) },
    );
  const shown = of(team);
  const first = Math.max(2, Math.floor(ROOM / shown.length));
  const tools = el(
    "div.row.teams",
    { role: "group", "aria-label": "Whose work" },
    [null, ...TEAMS].map(filter),
  );
  return card(
    { title: "Work to do", hint: "The most money at stake first", tools: groups.length > 0 && tools },
    shown.length
      ? shown.map((group) => el(Group, { key: group.kind, group, first }))
      : empty(team ? `Nothing waits for ${team}.` : "Nothing waits for a decision."),
  );
}

function Group({ group, first }) {
  const [isOpen, setOpen] = useState(false);
  const { kind, items, unlisted } = group;
  const stake = ({ at_stake: amount }) => el("span.stake", amount !== null && money(amount));
  const row = (item) => {
    const [page, chosen] = SETTLED_AT[kind](item.subject);
    return el(
      "li",
      { key: JSON.stringify(item.subject) },
      el("div", link(item.title, page, chosen), el("p.muted.small", withCode(item.detail))),
      stake(item),
    );
  };
  const toggle = button(
    isOpen ? "Show fewer" : `Show ${number(items.length - first)} more`,
    () => setOpen(!isOpen),
    {
      class: "link small",
      "aria-expanded": String(isOpen),
    },
  );
  return el(
    "section.work",
    { "aria-label": group.title },
    el(
      "header",
      el(
        "div",
        el("h3", group.title, " ", badge(number(group.count), URGENT.includes(kind) ? "bad" : null)),
        el(
          "p.muted.small",
          `${words(group.team)} · ${group.at_stake === null ? "" : "At stake: "}${group.basis}`,
        ),
      ),
      stake(group),
    ),
    el("ul", (isOpen ? items : items.slice(0, first)).map(row)),
    items.length > first &&
      el(
        "footer.row",
        toggle,
        isOpen && unlisted > 0 && el("span.muted.small", `${number(unlisted)} more have less at stake.`),
      ),
  );
}
