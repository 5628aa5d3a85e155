// The fields that describe a shipment. They are named as the API names faults, so that a refusal finds its own.

import { hasRole } from "../../api.js";
import { el, useRef, useState } from "../../dom.js";
import { figure, words } from "../../format.js";
import { checkbox, choice, field } from "../../forms.js";
import { all, useLive } from "../../live.js";
import { button } from "../../widgets.js";
import { newLine } from "./draft.js";
import { placeText, placesFor } from "./places.js";

const MAX_LINES = 50;

function cargoLine({ line, index, catalogue, currency, change, remove }) {
  const name = (part) => `cargo.${index}.${part}`;
  const typed = (part) => ({
    name: name(part),
    value: line[part],
    oninput: ({ target }) => change({ [part]: target.value }),
  });
  const ticked = (part) => ({
    name: name(part),
    checked: line[part],
    onchange: ({ target }) => change({ [part]: target.checked }),
  });
  const types = catalogue.equipment;
  const isDry = types.some(({ code, reefer }) => !reefer && code === line.equipment.trim().toUpperCase());
  const suggestions = types.map(({ code, teu, reefer }) => [
    code,
    `${figure(teu)} TEU${reefer ? " reefer" : ""}`,
  ]);
  const amount = { type: "number", min: 0, step: "any" };
  return el(
    "div.desk-line",
    { key: line.key, role: "group", "aria-label": `Cargo line ${index + 1}` },
    el(
      "div.desk-amounts",
      field("Equipment", { ...typed("equipment"), required: true, suggestions }),
      field("Containers", { ...typed("containers"), type: "number", min: 1, required: true }),
      field("Tonnes each", { ...typed("weight_t"), ...amount, placeholder: "Usual" }),
      field(`Rate each, ${currency}`, { ...typed("rate"), ...amount, placeholder: "List price" }),
    ),
    el(
      "div.desk-options.small",
      checkbox("Allow substitutes", ticked("allow_substitutes")),
      checkbox("Shipper's own", ticked("shipper_owned")),
      (line.non_operating || (line.equipment && !isDry)) && checkbox("Reefer off", ticked("non_operating")),
      remove && button("Remove", remove, { class: "link", "aria-label": `Remove line ${index + 1}` }),
    ),
  );
}

/** Contracts are read only once these are shown. */
function Terms({ draft, catalogue, typed, picked }) {
  const contracts = useLive([all("contracts")]).data?.[0] ?? [];
  const [origin, destination] = [draft.origin, draft.destination].map(
    (text) => placesFor(catalogue.locations, text)[0]?.code,
  );
  const covers = (contract) =>
    contract.status === "active" &&
    contract.origins.includes(origin) &&
    contract.destinations.includes(destination) &&
    ["", contract.account].includes(draft.account.trim());
  const title = ({ id, customer, account, reference, equipment_types }) =>
    [customer ?? account ?? id, reference, equipment_types.join(", ")].filter(Boolean).join(" · ");
  const offered = contracts.filter((each) => covers(each) || each.id === draft.contract);
  const accounts = [...new Set(contracts.map((each) => each.account))].filter(Boolean).map((name) => [name]);
  return el(
    "div.fields",
    field("Arrive by", { ...typed("arrive_by"), type: "date" }),
    catalogue.currencies.length > 1 &&
      choice(
        "Currency",
        catalogue.currencies.map((code, index) => [index ? code : "", code]),
        picked("currency"),
      ),
    !hasRole("agent") &&
      field("Account", {
        ...typed("account"),
        maxlength: 200,
        placeholder: "Optional",
        suggestions: accounts,
      }),
    choice(
      "Contract",
      [
        ["", offered.length ? "None named" : "None on this lane"],
        ...offered.map((each) => [each.id, title(each)]),
      ],
      picked("contract"),
    ),
  );
}

export function RequestFields({ draft, catalogue, edit }) {
  const termsGiven = ["arrive_by", "currency", "account", "contract"].some((name) => draft[name]);
  const [showsTerms, setShowsTerms] = useState(termsGiven);
  const node = useRef();
  const set = (name) => (event) => edit({ [name]: event.target.value });
  const typed = (name) => ({ name, value: draft[name], oninput: set(name) });
  const picked = (name) => ({ name, value: draft[name], onchange: set(name) });

  /** An edit by a button, which the form must hear of as it does of typing. */
  function rearrange(changes, thenFocus) {
    edit(changes);
    node.current.dispatchEvent(new Event("input", { bubbles: true }));
    setTimeout(() => node.current?.querySelector(`[name="${thenFocus}"]`)?.focus());
  }

  function place(label, name) {
    const found = placesFor(catalogue.locations, draft[name]);
    return field(label, {
      ...typed(name),
      required: true,
      placeholder: "Name or code",
      suggestions: catalogue.locations.map(({ code, name }) => [code, name ?? code]),
      hint: found.length === 1 ? placeText(found[0]) : "\u00a0",
    });
  }

  const { cargo } = draft;
  const lines = cargo.map((line, index) =>
    cargoLine({
      line,
      index,
      catalogue,
      currency: draft.currency || catalogue.currencies[0],
      change: (changes) => edit({ cargo: cargo.with(index, { ...line, ...changes }) }),
      remove:
        cargo.length > 1 && (() => rearrange({ cargo: cargo.toSpliced(index, 1) }, "cargo.0.equipment")),
    }),
  );
  const add = () => rearrange({ cargo: [...cargo, newLine()] }, `cargo.${cargo.length}.equipment`);
  const classes = catalogue.classes.map((name) => [name, words(name)]);
  const showTerms = () => {
    setShowsTerms(true);
    setTimeout(() => node.current?.querySelector("[name=arrive_by]")?.focus());
  };
  return el(
    "div.stack.desk-request",
    { ref: node },
    el(
      "div.fields",
      place("Origin", "origin"),
      place("Destination", "destination"),
      field("Cargo ready", { ...typed("ready"), type: "date" }),
      choice("Class", [["", "Default"], ...classes], picked("class")),
      field("Customer", { ...typed("customer"), maxlength: 200, placeholder: "Optional" }),
      field("Reference", { ...typed("reference"), maxlength: 200, placeholder: "Optional" }),
    ),
    showsTerms && el(Terms, { draft, catalogue, typed, picked }),
    el("div.stack.tight", lines),
    el(
      "div.row.apart",
      cargo.length < MAX_LINES && button("Add a cargo line", add, { class: "link" }),
      !showsTerms && button("Contract and other terms", showTerms, { class: "link" }),
    ),
    draft.itinerary &&
      el(
        "p.notice.row.apart",
        "Only the chosen sailing is tried.",
        button("Try any sailing", () => rearrange({ itinerary: "" }, "ready"), { class: "link" }),
      ),
  );
}
