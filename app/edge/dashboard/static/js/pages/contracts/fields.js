// The inputs for a contract's terms, which valuing, signing and changing share.

import { list, session } from "../../api.js";
import { el, useRef, useState } from "../../dom.js";
import { isoDate, now } from "../../format.js";
import { checkbox, choice, classField, field } from "../../forms.js";
import { all, useLive } from "../../live.js";
import { button } from "../../widgets.js";
import { placeCode } from "../desk/places.js";

const TABLES = ["locations", "stock", "groups", "charges"];
const START_SLACK_MS = 3600000; // a term that starts today must still lie ahead when it is signed
const AMOUNT = { type: "number", min: 0, step: "any" };
const numberOrNull = (text) => (text ? Number(text) : null);
const distinct = (codes) => [...new Set(codes)].map((code) => [code]);

function useCodes() {
  const { data } = useLive(
    TABLES.map((name) => all(`tables/${name}`)),
    { fixed: true },
  );
  const [locations, stock, groups, charges] = data ?? TABLES.map(() => []);
  const ports = new Map(locations.map((row) => [row.code, row.name]));
  const groupsOf = (places) =>
    groups.filter((row) => ports.has(row.member) === places).map((row) => row.group);
  return {
    places: [...ports, ...distinct(groupsOf(true))],
    types: distinct([...stock.map((row) => row.equipment), ...groupsOf(false)]),
    charges: charges.map((row) => row.charge),
  };
}

/** What can be amended later. `signed` leaves out what cannot. */
export function TermFields({ terms, signed = false }) {
  const { places, types, charges } = useCodes();
  const code = (label, name, suggestions) =>
    field(label, { name, value: terms[name], suggestions, required: true });
  const floating = new Map([...charges, ...terms.floating_charges].map((name) => [name.toLowerCase(), name]));
  const today = isoDate(now());
  return [
    el(
      "div.term-fields",
      code("From", "origin", places),
      code("To", "destination", places),
      code("Equipment", "equipment", types),
      classField("Class", { name: "class", value: terms.class, placeholder: "Default", required: signed }),
      field("Each week", {
        name: "quantity",
        ...AMOUNT,
        min: 1,
        value: terms.teu ?? terms.containers,
        required: true,
      }),
      choice(
        "Counted in",
        [
          ["containers", "Containers"],
          ["teu", "TEU"],
        ],
        { name: "unit", value: terms.teu ? "teu" : "containers" },
      ),
      field("Weeks", { name: "weeks", type: "number", min: 1, max: 106, value: terms.weeks, required: true }),
      field(`Rate per container, ${session.status.currency}`, {
        name: "rate",
        ...AMOUNT,
        value: terms.rate,
        required: signed,
      }),
      field("Agreed use, %", {
        name: "utilisation",
        ...AMOUNT,
        min: 1,
        max: 100,
        value: +(terms.utilisation * 100).toFixed(6),
        required: true,
      }),
      !signed && [
        field("Starts", {
          name: "start",
          type: "date",
          min: today,
          value: terms.start && isoDate(terms.start),
        }),
        field("Cargo per container, t", {
          name: "weight_t",
          ...AMOUNT,
          value: terms.weight_t,
          placeholder: "Usual",
        }),
        field("Release, hours before", {
          name: "release_hours",
          ...AMOUNT,
          value: terms.release_hours,
          required: true,
        }),
        field("Only on service", { name: "service", value: terms.service, placeholder: "Any" }),
      ],
    ),
    floating.size > 0 &&
      el(
        "div.row",
        { role: "group", "aria-label": "Charges on top" },
        el("span.muted.small", "Charged on top of the rate:"),
        [...floating.values()].map((name) =>
          checkbox(name, {
            key: name,
            name: `floating ${name}`,
            defaultChecked: terms.floating_charges.includes(name),
          }),
        ),
      ),
    el(RateRows, { given: terms.rates, places, types }),
  ];
}

function RateRows({ given, places, types }) {
  const [rows, setRows] = useState(() => given.map((row, key) => ({ row, key })));
  const marker = useRef();

  // Any edit of the form clears its refusal, and a click on these buttons is one.
  function edit(next) {
    setRows(next);
    marker.current.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function line({ row, key }, index) {
    const set = (name, value) => setRows(rows.with(index, { key, row: { ...row, [name]: value || null } }));
    const input = (label, name, more, read = (text) => text) =>
      field(label, {
        name: `rates.${index}.${name}`,
        value: row[name],
        oninput: (event) => set(name, event.target.value && read(event.target.value)),
        ...more,
      });
    const any = (suggestions) => ({ suggestions, placeholder: "Any" });
    return el(
      "div.rate-row",
      { key, role: "group", "aria-label": `Special rate ${index + 1}` },
      input("From port", "origin", any(places)),
      input("To port", "destination", any(places)),
      input("Type", "equipment", any(types)),
      input(
        "Sailings from",
        "valid_from",
        { type: "date", value: row.valid_from?.slice(0, 10) },
        (date) => `${date}T00:00:00Z`,
      ),
      input(`Rate, ${session.status.currency}`, "rate", { ...AMOUNT, required: true }),
      button("Remove", () => edit(rows.toSpliced(index, 1))),
    );
  }

  const blank = { origin: null, destination: null, equipment: null, valid_from: null, rate: null };
  const add = () => edit([...rows, { row: blank, key: (rows.at(-1)?.key ?? -1) + 1 }]);
  const sent = rows.map(({ row }) => ({ ...row, rate: Number(row.rate) }));
  return [
    rows.map(line),
    el(
      "div",
      el("input", { type: "hidden", name: "rates", value: JSON.stringify(sent), ref: marker }),
      button("Add a rate for a lane, type or date", add, { class: "link" }),
    ),
  ];
}

/** A port may be typed by its name. A group's name comes first, as a code does. */
export async function readTerms(values) {
  const [locations, groups] = await Promise.all([list("tables/locations"), list("tables/groups")]);
  const places = [...locations, ...distinct(groups.map((row) => row.group)).map(([code]) => ({ code }))];
  const ends = (row, prefix = "") => {
    const code = (end) => row[end] && placeCode(places, row[end], prefix + end);
    return { origin: code("origin"), destination: code("destination") };
  };
  return {
    ...ends(values),
    equipment: values.equipment.trim(),
    class: values.class.trim() || null,
    [values.unit]: Number(values.quantity),
    weeks: Number(values.weeks),
    rate: numberOrNull(values.rate),
    rates: JSON.parse(values.rates).map((row, index) => ({ ...row, ...ends(row, `rates.${index}.`) })),
    floating_charges: Object.keys(values).flatMap((name) => name.match(/^floating (.+)/)?.[1] ?? []),
    utilisation: +(values.utilisation / 100).toFixed(8),
  };
}

export const readFixedTerms = (values) => ({
  start: values.start
    ? new Date(Math.max(Date.parse(values.start), now() + START_SLACK_MS)).toISOString()
    : null,
  weight_t: numberOrNull(values.weight_t),
  release_hours: Number(values.release_hours),
  service: values.service.trim() || null,
});

/** The clauses that have no bearing on a valuation. */
export const partyFields = (terms, first) => [
  el(
    "div.term-fields",
    first,
    field("Customer", { name: "customer", value: terms.customer }),
    field("Your reference", { name: "reference", value: terms.reference }),
    field("Minimum over the term, TEU", {
      name: "minimum_teu",
      ...AMOUNT,
      min: 0.01,
      value: terms.minimum_teu,
    }),
  ),
  el(
    "div",
    checkbox("The account's requests find it by themselves", { name: "match", defaultChecked: terms.match }),
    checkbox("The demand table already includes its cargo", {
      name: "in_demand",
      defaultChecked: terms.in_demand,
    }),
  ),
];

export const readParty = (values) => ({
  customer: values.customer.trim() || null,
  reference: values.reference.trim() || null,
  minimum_teu: numberOrNull(values.minimum_teu),
  match: "match" in values,
  in_demand: "in_demand" in values,
});
