// The bookings without a way to their destination, and the legs that hold too much.

import { hasRole, path } from "../../api.js";
import { el, useState } from "../../dom.js";
import { count, day, lane, moment, money, number, words } from "../../format.js";
import { field } from "../../forms.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { badge, button, card, empty, figures, link, notice, revealed } from "../../widgets.js";
import { closer, customerText, opener, twoLines } from "../bookings/cells.js";
import { bookingPanel } from "../bookings/panel.js";
import { finder, useLaneText } from "../desk/places.js";
import { askForRollPlan } from "./propose.js";
import { NOTHING_CHOSEN, loadText, shipText } from "./terms.js";

const FIRST_ROWS = 10;

const beside = (list, choice, panel) =>
  el("div", { class: choice ? "columns beside" : "stack" }, list, choice && revealed(choice, panel()));

export function Waiting({ waiting, chosen }) {
  const { booking, leg } = chosen;
  return [
    beside(el(BookingsCard, { waiting, open: booking }), booking, () => bookingPanel(booking)),
    beside(legsCard(waiting.legs, leg), leg, () => legPanel(leg, waiting.legs)),
  ];
}

function BookingsCard({ waiting: { total, bookings }, open }) {
  const [typed, setTyped] = useState("");
  const laneText = useLaneText();
  const title = "Disrupted bookings";
  if (!total.bookings) return card({ title }, empty("Every booking has a way to its destination."));
  const has = finder(typed);
  const isFound = (each) =>
    has(each.id, each.customer, each.reference, laneText(each), ...each.itinerary.rides.map(shipText));
  const columns = [
    {
      title: "Customer",
      kind: "wrap",
      cell: (each) => opener(customerText(each), { ...NOTHING_CHOSEN, booking: each.id }, each.reference),
    },
    { title: "Cargo", cell: (each) => twoLines(lane(each), count(each.containers, "container")) },
    {
      title: "Sailing",
      cell: ({ itinerary, afloat }) =>
        twoLines(
          [day(itinerary.departure), " ", afloat && badge("At sea", "warn")],
          itinerary.rides[0].vessel,
        ),
      sort: (each) => each.itinerary.departure,
    },
    !open && {
      title: "Why it waits",
      kind: "wrap",
      cell: (each) => words(each.cause),
    },
    { title: "Freight", kind: "number", cell: (each) => money(each.freight), sort: (each) => each.freight },
  ];
  const listed =
    bookings.length < total.bookings
      ? `the ${number(bookings.length)} with most freight`
      : "most freight first";
  return card(
    {
      title,
      hint: `With those that miss a connection, ${listed}. A roll plan moves them together; open one to rebook or cancel it.`,
      tools:
        hasRole("planner") && button("Propose a roll plan", () => askForRollPlan({}), { class: "primary" }),
    },
    figures([
      ["Bookings", number(total.bookings)],
      ["Containers", number(total.containers)],
      ["Freight at stake", money(total.freight)],
    ]),
    (bookings.length > 1 || typed) &&
      field("Filter", {
        type: "search",
        placeholder: "Customer, reference, port or ship",
        value: typed,
        oninput: ({ target }) => setTyped(target.value),
      }),
    table({
      label: title,
      columns,
      rows: typed ? bookings.filter(isFound) : bookings,
      first: FIRST_ROWS,
      isChosen: (each) => each.id === open,
      none: "None matches the filter.",
    }),
  );
}

function legsCard(legs, open) {
  const columns = [
    {
      title: "Leg",
      kind: "wrap",
      cell: (leg) => opener(lane(leg), { ...NOTHING_CHOSEN, leg: leg.id }, shipText(leg)),
    },
    { title: "Leaves", cell: (leg) => day(leg.departure) },
    { title: "Over capacity by", cell: (leg) => loadText(leg.over_capacity) },
    {
      title: "After cancellations",
      cell: (leg) =>
        leg.over_limit ? badge(`${loadText(leg.over_limit)} must roll`, "bad") : badge("Should fit"),
    },
  ];
  const isPressing = (leg) => Number(leg.over_limit !== null);
  return card(
    {
      title: "Overbooked legs",
      hint: legs.length > 0 && "Those that must roll cargo come first, then by departure.",
      tools:
        hasRole("planner") &&
        legs.some(isPressing) &&
        button("Propose a plan for all", () => askForRollPlan({})),
    },
    table({
      label: "Overbooked legs",
      columns,
      rows: legs.toSorted((a, b) => isPressing(b) - isPressing(a)),
      first: FIRST_ROWS,
      isChosen: (leg) => leg.id === open,
      none: "No leg is booked past its capacity.",
    }),
  );
}

const legPanel = (id, legs) =>
  live([one(path`legs/${id}`)], (leg) => el(LegCard, { leg, over: legs.find((each) => each.id === id) }), {
    key: id,
  });

function LegCard({ leg, over }) {
  const laneText = useLaneText();
  const units = { teu: "TEU", tonnes: "Tonnes", plugs: "Plugs" };
  const measure = (title, load) => ({ title, kind: "number", cell: (unit) => number(load[unit]) });
  const columns = [
    { title: "Measure", cell: (unit) => units[unit] },
    measure("Capacity", leg.capacity),
    measure("Booked", leg.booked),
    measure("Expected to show", leg.expected),
  ];
  const rows = Object.keys(units).filter((unit) => leg.capacity[unit] != null);
  const standing = () =>
    over.over_limit
      ? notice(
          "bad",
          `${loadText(over.over_limit)} must roll`,
          "That is what cancellations will not make room for.",
        )
      : notice(
          "warn",
          `Overbooked by ${loadText(over.over_capacity)}`,
          "Expected cancellations should make room. If loading is near, roll the excess now.",
        );
  const relieve = () => askForRollPlan({ leg: leg.id, firm: !over.over_limit });
  return card(
    {
      title: `${shipText(leg)}, leaving ${moment(leg.departure)} UTC`,
      hint: laneText(leg),
      tools: closer({ leg: null }),
    },
    over ? standing() : notice("good", "Nothing to settle", "It is within its capacity, or has sailed."),
    table({ label: "Load", columns, rows, keyOf: (unit) => unit }),
    el(
      "div.row.apart",
      over && hasRole("planner") && button("Propose who rolls", relieve, { class: "primary" }),
      link("Its bookings", "bookings", { leg: leg.id }),
      link("The sailing", "sailings", { leg: leg.id }),
    ),
  );
}
