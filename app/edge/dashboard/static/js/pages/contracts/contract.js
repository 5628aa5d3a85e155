// One contract: its use, its clauses and its allotments.

import { hasRole } from "../../api.js";
import { el } from "../../dom.js";
import { count, moment, number, percent, words } from "../../format.js";
import { numberColumn, table } from "../../table.js";
import { badge, button, card, figures, link, notice, section } from "../../widgets.js";
import { laneName } from "../market/lanes.js";
import { change, end, unusedTeu } from "./changes.js";
import { clauseList, dated, sailingOf, teu, titleOf } from "./words.js";

const TONES = { active: "good", held: "good", disrupted: "bad" };
export const stateBadge = ({ status }) => badge(words(status), TONES[status]);

/** The TEU by which bookings trail the minimum's share of the weeks gone. */
export const shortfall = ({ progress }) => Math.max((progress.due_teu ?? 0) - progress.booked_teu, 0);

export function contractCard(ports, read) {
  const contract = read.body;
  const { progress, minimum_teu: minimum, pending_weeks: pending } = contract;
  const mayChange = hasRole("planner") && !contract.ended_at;
  const tools = [
    stateBadge(contract),
    link("Its bookings", "bookings", { contract: contract.id }),
    mayChange && button("Change…", () => change(read)),
    mayChange && contract.status === "active" && button("End…", () => end(read)),
  ];
  const ended = contract.ended_at ? `, ended ${dated(contract.ended_at)}` : "";
  return card(
    {
      title: `${titleOf(contract)}: ${laneName(ports, contract)}`,
      hint: `Signed ${dated(contract.signed_at)}${ended}`,
      tools,
    },
    figures([
      ["Booked", teu(progress.booked_teu), `${teu(progress.shipped_teu)} have sailed`],
      minimum && [
        "Due by now",
        teu(progress.due_teu),
        shortfall(contract) > 0 && `${teu(shortfall(contract))} behind`,
      ],
      minimum && ["Still to book", teu(progress.remaining_teu), `of a minimum of ${teu(minimum)}`],
      ["Held and unused", teu(unusedTeu(contract))],
      ["Expected use", percent(progress.utilisation), "of each week's allotment"],
    ]),
    pending.length > 0 &&
      notice(
        "",
        `No space is held yet in ${count(pending.length, "week")}, the first being week ${pending[0]}`,
        "Each is held once the schedule has a sailing with room.",
      ),
    el(
      "div.columns.wide-right",
      section("Clauses", clauseList(contract)),
      section("Allotments", allotments(contract)),
    ),
  );
}

function allotments(contract) {
  const sailing = ({ itinerary, itineraries }) => [
    sailingOf(itinerary),
    itineraries.length > 1 && el("div.muted.small", `and ${count(itineraries.length - 1, "more lane")}`),
  ];
  return table({
    label: "Allotments",
    columns: [
      { title: "Week", cell: (row) => number(row.week) },
      { title: "Sailing", kind: "wrap", cell: sailing },
      { title: "Status", cell: stateBadge },
      { title: "Release", cell: (row) => moment(row.release_at) },
      numberColumn("Booked", (row) => row.booked_teu, teu),
      numberColumn("Left", (row) => row.available_teu, teu),
    ],
    rows: contract.allotments,
    first: 106,
    capped: true,
    none: "No week has a sailing yet. Extend the schedule.",
  });
}
