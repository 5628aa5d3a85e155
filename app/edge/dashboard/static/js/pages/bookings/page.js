// Finding bookings, refused ones included, beside the one that is open.

import { choose, queryString } from "../../address.js";
import { hasRole, path, read } from "../../api.js";
import { el, useEffect, useState } from "../../dom.js";
import { day, lane, moment, moneyIn, words } from "../../format.js";
import { choice, field } from "../../forms.js";
import { live, one, useLive } from "../../live.js";
import { table } from "../../table.js";
import { button, card, empty, link, revealed, statusBadge } from "../../widgets.js";
import { cargoText } from "../desk/answers.js";
import { useLaneText } from "../desk/places.js";
import { customerText, opener, sailingCell, twoLines } from "./cells.js";
import { bookingPanel } from "./panel.js";

const PAGE = 20;
const TYPING_MS = 250;
const STATUSES = "confirmed disrupted referred shipped delivered cancelled no_show rejected".split(" ");

export default function BookingsPage({ chosen }) {
  const { booking, q, leg, contract } = chosen;
  const query = { q, leg, contract, status: chosen.status };
  const statuses = [["", "Any"], ...STATUSES.map((each) => [each, words(each)])];
  const only = (name, what) =>
    chosen[name] &&
    el(
      "p.notice.row.apart",
      el("span", "Only those on ", what, "."),
      button("Show all", () => choose({ [name]: null }), { class: "link" }),
    );
  const list = card(
    { title: "All bookings", hint: q ? "Exact matches first, then the newest" : "Newest first" },
    el(
      "div.booking-search",
      { role: "search" },
      el(SearchBox, { q }),
      choice("Status", statuses, {
        value: chosen.status ?? "",
        onchange: ({ target }) => choose({ status: target.value }),
      }),
    ),
    only("leg", el(LegLink, { id: leg })),
    only("contract", link("this contract", "contracts", { contract })),
    el(Results, { key: queryString(query), query, open: booking }),
  );
  return el(
    "div",
    { class: booking ? "columns beside" : "stack" },
    list,
    booking && revealed(booking, bookingPanel(booking)),
  );
}

function LegLink({ id }) {
  const leg = useLive([!hasRole("agent") && one(path`legs/${id}`)], { fixed: true }).data?.[0];
  const laneText = useLaneText();
  if (!leg) return "one leg";
  return link(`${leg.vessel}, ${day(leg.departure)}: ${laneText(leg)}`, "sailings", { leg: id });
}

function SearchBox({ q = "" }) {
  const [typed, setTyped] = useState(null); // until the address has it
  useEffect(() => {
    if (typed === null) return;
    const timer = setTimeout(() => {
      choose({ q: typed });
      setTyped((latest) => (latest === typed ? null : latest));
    }, TYPING_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return field("Search", {
    type: "search",
    maxlength: 200,
    placeholder: "Customer, reference, id, port or ship",
    value: typed ?? q,
    oninput: ({ target }) => setTyped(target.value),
  });
}

/** A search looks through a part of history at a time. Past the first, the parts that hold nothing are skipped. */
function pageOf(query, cursor) {
  let start = cursor;
  async function load() {
    for (;;) {
      const page = await read("bookings", { ...query, newest_first: true, limit: PAGE, cursor: start });
      if (page.items.length || !page.next || !cursor) return page;
      start = page.next;
    }
  }
  return { id: `bookings${queryString({ ...query, cursor })}`, load };
}

function Results({ query, open }) {
  const [cursors, setCursors] = useState([]);
  const columns = [
    {
      title: "Customer",
      kind: "wrap",
      cell: (each) => opener(customerText(each), { booking: each.id }, each.reference),
    },
    { title: "Cargo", kind: "wrap", cell: (each) => twoLines(lane(each), cargoText(each.cargo)) },
    { title: "Leaves", cell: (each) => sailingCell(each.itinerary) },
    !open && { title: "Requested, UTC", cell: (each) => twoLines(moment(each.requested_at), each.account) },
    { title: "Freight", kind: "number", cell: (each) => moneyIn(each.freight, each.currency) },
    { title: "Status", cell: (each) => statusBadge(each.status) },
  ];

  function nothing(next) {
    if (next) return empty("None of the latest bookings matches. Older ones have not been searched yet.");
    if (cursors.length) return empty("There are no older ones.");
    if (Object.values(query).some(Boolean)) return empty("No booking matches. Try less text, or any status.");
    return empty("There are no bookings yet. Make one at the ", link("booking desk", "desk"), ".");
  }

  return live([pageOf(query, cursors.at(-1))], ({ items, next }) => [
    items.length
      ? table({ label: "Bookings", columns, rows: items, isChosen: (each) => each.id === open })
      : nothing(next),
    el(
      "div.row",
      cursors.length > 0 && button("Newer", () => setCursors(cursors.slice(0, -1)), { class: "slim" }),
      next &&
        button(
          items.length < PAGE ? "Search older bookings" : "Older",
          () => cursors.includes(next) || setCursors([...cursors, next]),
          { class: "slim" },
        ),
    ),
  ]);
}
