// The form that describes a shipment.

import { hasRole, list } from "../../api.js";
import { el, fill } from "../../dom.js";
import { DAY_MS, isoDate, now } from "../../format.js";
import { button, field, form } from "../../widgets.js";

const LINE_FIELDS = ["equipment", "containers", "weight_t", "rate"];

/** Suggestions only: a key that may not read the tables still types the codes. */
function suggested(resource, pairOf) {
  if (!hasRole("viewer", "planner")) return undefined;
  return list(resource).then(
    (rows) => [...new Map(rows.map(pairOf))],
    () => [],
  );
}

/** The form's `adopt(offer)` takes an alternative's sailing and rates, and gives the new shipment. */
export function requestForm(given, { decide, quote, onEdit }) {
  const places = suggested("tables/locations", (row) => [row.code, row.name]);
  const classes = suggested("tables/classes", (row) => [row.class]);
  const types = suggested("tables/stock", (row) => [row.equipment]);
  const lines = el("div.stack.tight");
  const pinned = el("div");
  let itinerary;

  function pin(id) {
    itinerary = id;
    const release = () => {
      pin();
      onEdit();
      node.querySelector("[type=submit]").focus();
    };
    fill(
      pinned,
      id &&
        el(
          "p.notice.row.apart",
          "Only the chosen sailing is tried.",
          button("Try any sailing", release, { class: "link" }),
        ),
    );
  }

  /** Inputs are named as the API names faults, so that a refusal finds its field. */
  function renumber() {
    [...lines.children].forEach((line, index) => {
      line
        .querySelectorAll("input")
        .forEach((input, column) => (input.name = `cargo.${index}.${LINE_FIELDS[column]}`));
    });
    onEdit();
  }

  function addLine(equipment) {
    const remove = () => {
      line.remove();
      renumber();
      more.focus();
    };
    const line = el(
      "div.cargo-line",
      field("Equipment", { required: true, value: equipment, suggestions: types }),
      field("Containers", { type: "number", min: 1, required: true, value: 1 }),
      field("Tonnes each", { type: "number", min: 0, step: "any", placeholder: "Usual" }),
      field("Rate each", { type: "number", min: 0, step: "any", placeholder: "List price" }),
      button("×", remove, { "aria-label": "Remove this line" }),
    );
    lines.append(line);
    renumber();
    return line;
  }

  function shipment() {
    const text = (name) => node.elements[name].value.trim() || undefined;
    const cargo = [...lines.children].map((_, index) => {
      const [equipment, ...numbers] = LINE_FIELDS.map((name) => text(`cargo.${index}.${name}`));
      const [containers, weight_t, rate] = numbers.map((value) => value && Number(value));
      return { equipment, containers, weight_t, rate };
    });
    const named = ["origin", "destination", "ready", "class", "customer", "reference"].map((name) => [
      name,
      text(name),
    ]);
    return { ...Object.fromEntries(named), cargo, itinerary };
  }

  const more = button("Add a cargo line", () => addLine().querySelector("input").focus(), { class: "link" });
  const node = form(
    (_, pressed) => (pressed.value === "quote" ? quote : decide)(shipment()),
    [
      el(
        "div.fields",
        field("Origin", { name: "origin", required: true, value: given.origin, suggestions: places }),
        field("Destination", {
          name: "destination",
          required: true,
          value: given.destination,
          suggestions: places,
        }),
        field("Cargo ready", {
          name: "ready",
          type: "date",
          value: given.ready ?? isoDate(now() + 14 * DAY_MS),
        }),
        field("Class", { name: "class", value: given.class, placeholder: "Default", suggestions: classes }),
        field("Customer", { name: "customer", maxlength: 200, placeholder: "Optional" }),
        field("Reference", { name: "reference", maxlength: 200, placeholder: "Optional" }),
      ),
      el("div.stack.tight", lines, el("div", more)),
      pinned,
    ],
    el(
      "div.row",
      el("button.primary", { type: "submit" }, "Decide"),
      quote && el("button", { type: "submit", value: "quote" }, "Quote"),
    ),
  );
  node.addEventListener("input", ({ target }) => {
    if (["origin", "destination", "ready"].includes(target.name)) pin();
    onEdit();
  });
  node.adopt = (offer) => {
    offer.rates.forEach((rate, index) => (node.elements[`cargo.${index}.rate`].value = rate));
    pin(offer.itinerary.id);
    return shipment();
  };
  addLine(given.equipment);
  pin(given.itinerary);
  return node;
}
