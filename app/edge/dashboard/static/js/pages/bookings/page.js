// The latest bookings, refused ones included.

import { addressOf } from "../../address.js";
import { read } from "../../api.js";
import { el } from "../../dom.js";
import { day, lane, moment, money, words } from "../../format.js";
import { live } from "../../live.js";
import { actionColumn, table } from "../../table.js";
import { button, card, choice, field, statusBadge } from "../../widgets.js";
import { cargoText } from "./answers.js";

const [FIRST, MORE] = [10, 50];
const STATUSES = "confirmed rejected referred cancelled disrupted no_show shipped delivered".split(" ");

export function bookingsCard(leg, open) {
  const query = { leg, newest_first: true, limit: FIRST };

  function change(values) {
    Object.assign(query, values);
    return panel.refresh();
  }

  const columns = [
    { title: "Requested", cell: (booking) => moment(booking.requested_at) },
    { title: "Customer", kind: "wrap", cell: (booking) => booking.customer ?? "–" },
    { title: "Lane", cell: lane },
    { title: "Cargo", cell: (booking) => cargoText(booking.cargo) },
    { title: "Leaves", cell: (booking) => (booking.itinerary ? day(booking.itinerary.departure) : "–") },
    { title: "Freight", kind: "number", cell: (booking) => money(booking.home_freight ?? booking.freight) },
    { title: "Status", cell: (booking) => statusBadge(booking.status) },
    actionColumn(({ id }) =>
      button("Open", () => open(id), { class: "slim", "data-key": id, "aria-label": `Open ${id}` }),
    ),
  ];
  const panel = live(
    () => [read("bookings", query)],
    ({ items, next }) => [
      table({
        label: "Bookings",
        columns,
        rows: items,
        first: Infinity,
        none: "There are no such bookings.",
      }),
      next &&
        button("Show more", () => change({ limit: query.limit + MORE }), {
          class: "slim more",
          "data-key": "more",
        }),
    ],
  );
  const filter = (name) => (event) => change({ [name]: event.target.value.trim(), limit: FIRST });
  const tools = [
    field("Exact customer", { type: "search", onchange: filter("customer") }),
    field("Exact reference", { type: "search", onchange: filter("reference") }),
    choice("Status", [["", "Any"], ...STATUSES.map((status) => [status, words(status)])], {
      onchange: filter("status"),
    }),
  ];
  const hint = leg
    ? ["On leg ", el("a", { href: addressOf("sailings", { leg }) }, leg), ", newest first"]
    : "Newest first";
  return card({ title: "Bookings", hint, tools }, panel);
}
