// An amendment while it is typed: its fields, and the request that they make.

import { el } from "../../dom.js";
import { moment, words } from "../../format.js";
import { checkbox, choice, field } from "../../forms.js";
import { button } from "../../widgets.js";
import { placeCode } from "../desk/places.js";
import { hasTwin } from "./changes.js";

const numberOrNone = (text) => (text === "" ? undefined : Number(text));

export const draftOf = (booking) => ({
  origin: booking.origin,
  destination: booking.destination,
  class: booking.class,
  customer: booking.customer ?? "",
  reference: booking.reference ?? "",
  ready: "",
  arrive_by: "",
  dropsDeadline: false,
  itinerary: null,
  cargo: booking.cargo.map((was, key) => ({ ...was, key, was, weight_t: "", rate: "" })),
});

/** Only what differs, since naming a field can have the booking decided afresh. */
export function amendmentOf(draft, booking, locations) {
  const named = {
    origin: placeCode(locations, draft.origin, "origin"),
    destination: placeCode(locations, draft.destination, "destination"),
    class: draft.class,
    customer: draft.customer.trim() || null,
    reference: draft.reference.trim() ? draft.reference : null,
  };
  const body = Object.fromEntries(Object.entries(named).filter(([name, value]) => value !== booking[name]));
  const lineOf = ({ equipment, containers, weight_t, rate, was }) => {
    const twin = was?.equipment === equipment && hasTwin(booking.cargo, was) ? was : {};
    return {
      equipment,
      containers: Number(containers),
      weight_t: numberOrNone(weight_t) ?? twin.weight_t,
      rate: numberOrNone(rate) ?? twin.rate,
      shipper_owned: was?.shipper_owned,
    };
  };
  const [cargo, booked] = [draft, draftOf(booking)].map((each) => each.cargo.map(lineOf));
  return {
    ...body,
    ...(JSON.stringify(cargo) !== JSON.stringify(booked) && { cargo }),
    ...(draft.ready && { ready: draft.ready }),
    ...((draft.arrive_by || draft.dropsDeadline) && {
      arrive_by: draft.dropsDeadline ? null : draft.arrive_by,
    }),
    ...((draft.itinerary || booking.status === "disrupted") && { itinerary: draft.itinerary?.id ?? null }),
  };
}

function cargoLine(line, index, { draft, booking, catalogue, edit }) {
  const change =
    (name) =>
    ({ target }) =>
      edit({ cargo: draft.cargo.with(index, { ...line, [name]: target.value }) });
  const typed = (name) => ({ name: `cargo.${index}.${name}`, value: line[name], oninput: change(name) });
  const amount = (name, usual) => ({
    ...typed(name),
    type: "number",
    min: 0,
    step: "any",
    placeholder: line.was?.equipment === line.equipment ? String(line.was[name]) : usual,
  });
  const types = [...new Set([...catalogue.equipment.map((each) => each.code), line.equipment])];
  return el(
    "div.amend-line",
    { key: line.key, role: "group", "aria-label": `Cargo line ${index + 1}` },
    choice(
      "Equipment",
      types.map((code) => [code]),
      { name: `cargo.${index}.equipment`, value: line.equipment, onchange: change("equipment") },
    ),
    field("Containers", { ...typed("containers"), type: "number", min: 1, required: true }),
    field("Tonnes each", amount("weight_t", "Usual")),
    field(`Rate each, ${booking.currency}`, amount("rate", "")),
    draft.cargo.length > 1 &&
      button("×", () => edit({ cargo: draft.cargo.toSpliced(index, 1) }), {
        "aria-label": "Remove this line",
      }),
  );
}

export function draftFields(props) {
  const { draft, booking, catalogue, edit } = props;
  // A sailing that was picked belongs to the lane and dates that it was offered for.
  const typed = (name, keepsSailing = false) => ({
    name,
    value: draft[name],
    oninput: ({ target }) => edit({ [name]: target.value, ...(!keepsSailing && { itinerary: null }) }),
  });
  const suggestions = catalogue.locations.map(({ code, name }) => [code, name ?? code]);
  const classes = [...new Set([...catalogue.classes, booking.class])].map((name) => [name, words(name)]);
  const key = Math.max(...draft.cargo.map((line) => line.key)) + 1;
  const added = { key, equipment: booking.cargo[0].equipment, containers: 1, weight_t: "", rate: "" };
  const deadline = booking.arrive_by;
  return [
    el(
      "div.stack.tight",
      draft.cargo.map((line, index) => cargoLine(line, index, props)),
      el(
        "p.row.apart.small",
        el("span.muted", "Left blank, an agreed rate stays and a list price follows the list."),
        button("Add a cargo line", () => edit({ cargo: [...draft.cargo, added] }), { class: "link" }),
      ),
    ),
    el(
      "div.fields",
      field("New ready date", { ...typed("ready"), type: "date", hint: `Now ${moment(booking.ready)} UTC` }),
      field("New latest arrival", {
        ...typed("arrive_by"),
        type: "date",
        disabled: draft.dropsDeadline,
        hint: deadline ? `Now ${moment(deadline)} UTC` : "It has none now",
      }),
      field("Origin", { ...typed("origin"), required: true, suggestions }),
      field("Destination", { ...typed("destination"), required: true, suggestions }),
      field("Customer", { ...typed("customer", true), maxlength: 200 }),
      field("Reference", { ...typed("reference", true), maxlength: 200 }),
      choice("Class", classes, { name: "class", value: draft.class, onchange: typed("class", true).oninput }),
      deadline &&
        checkbox("Drop the latest arrival", {
          checked: draft.dropsDeadline,
          onchange: ({ target }) => edit({ dropsDeadline: target.checked }),
        }),
    ),
  ];
}
