// A scenario's changes to the ships: disruptions, and an extra voyage.

import { list } from "../../api.js";
import { el, useValues } from "../../dom.js";
import { DAY_MS, moment, now } from "../../format.js";
import { checkbox, choice, dialog, field } from "../../forms.js";
import { all, useLive } from "../../live.js";
import { withItem, withRows } from "./draft.js";

export const VERB = "Add to the scenario";

const amount = (label, name, more) => field(label, { name, type: "number", min: 0, step: "any", ...more });
const byArrival = (calls) => calls.toSorted((a, b) => a.arrival.localeCompare(b.arrival));

/** The values that were given, as numbers. */
export const numbersOf = (values, ...names) =>
  Object.fromEntries(names.filter((name) => values[name]).map((name) => [name, Number(values[name])]));

/** Lists named `vessel`, `call` and `through`. `end` gives the words for no last call, if none is needed. */
function Calls({ end }) {
  const [chosen, change] = useValues({ vessel: "", call: "" });
  const places = useLive([all("tables/vessels"), all("tables/locations")], { fixed: true }).data ?? [[], []];
  const schedule =
    useLive([chosen.vessel && all("tables/schedule", { vessel: chosen.vessel })]).data?.[0] ?? [];
  const names = new Map(places[1].map((row) => [row.code, row.name]));
  const coming = byArrival(schedule).filter((row) => Date.parse(row.departure) > now());
  const first = coming.findIndex((row) => row.call === chosen.call);
  const pair = (row) => [
    row.call,
    [moment(row.departure), names.get(row.location) ?? row.location, row.voyage].filter(Boolean).join(", "),
  ];
  const vessels = places[0].map((row) => [row.vessel, `${row.vessel}, ${row.teu} TEU`]);
  const none = chosen.vessel && !coming.length ? "No coming call" : "Choose one";
  const later = first < 0 ? [] : coming.slice(end ? first : first + 1);
  return [
    choice("Vessel", [["", "Choose one"], ...vessels], {
      name: "vessel",
      required: true,
      value: chosen.vessel,
      onchange: ({ target }) => change({ vessel: target.value, call: "" }),
    }),
    choice("First call", [["", none], ...coming.map(pair)], {
      name: "call",
      required: true,
      value: chosen.call,
      onchange: ({ target }) => change({ call: target.value }),
    }),
    el(
      "div",
      { key: chosen.call },
      choice("Last call", [["", end ?? "Choose one"], ...later.map(pair)], {
        name: "through",
        required: !end,
      }),
    ),
  ];
}

const DISRUPTIONS = {
  delay: () => [
    el(Calls, { end: "The end of the schedule" }),
    el(
      "div.fields",
      amount("Hours late", "hours", { required: true, min: 0.5 }),
      amount("Hours made up on each leg", "recover_hours"),
    ),
    checkbox("It is in port, so only its departure is late", { name: "arrived" }),
  ],
  omitted_call: () => el(Calls, { end: "Only that call" }),
  blank_sailing: () => el(Calls, { end: "The end of the voyage" }),
  smaller_vessel: () => [
    el(Calls, { end: "The end of the voyage" }),
    el(
      "div.fields",
      amount("Slots, TEU", "teu"),
      amount("Deadweight, t", "tonnes"),
      amount("Reefer plugs", "plugs", { step: 1 }),
    ),
  ],
};

export const disruption =
  (kind) =>
  ({ title, add }) => {
    function submit({ call, through, arrived, ...values }) {
      const sizes = numbersOf(values, "hours", "recover_hours", "teu", "tonnes", "plugs");
      if (kind === "smaller_vessel" && !Object.keys(sizes).length)
        throw Object.assign(new Error("Give its slots, deadweight or plugs."), { field: "teu" });
      const asked = { kind, call, ...(through && { through }), ...(arrived && { arrived: true }), ...sizes };
      add((request) => withItem(request, "disruptions", asked));
    }
    dialog({ title, verb: VERB, submit }, DISRUPTIONS[kind]());
  };

export function extraVoyage({ title, layouts, add }) {
  async function submit({ vessel, call, through, name, days, ...values }) {
    const [calls, vessels] = await Promise.all([list("tables/schedule", { vessel }), list("tables/vessels")]);
    const extra = name.trim();
    if (vessels.some((row) => row.vessel.toLowerCase() === extra.toLowerCase()))
      throw Object.assign(new Error(`${extra} already sails. Give the extra ship a name of its own.`), {
        field: "name",
      });
    const ordered = byArrival(calls);
    const [first, last] = [call, through].map((id) => ordered.findIndex((row) => row.call === id));
    if (first < 0 || last <= first) throw new Error("The schedule has changed. Choose the calls again.");
    const later = (time) => new Date(Date.parse(time) + Number(days) * DAY_MS).toISOString();
    const rows = ordered.slice(first, last + 1).map((row, index) => ({
      call: `${extra}-${index + 1}`,
      vessel: extra,
      location: row.location,
      arrival: later(row.arrival),
      departure: later(row.departure),
      ...(row.service && { service: row.service }),
      ...(row.cost != null && { cost: row.cost }),
    }));
    const ship = { vessel: extra, ...numbersOf(values, "teu", "tonnes", "plugs") };
    add((request) =>
      withRows(withRows(request, layouts.vessels, "upsert", [ship]), layouts.schedule, "upsert", rows),
    );
  }

  dialog(
    { title, verb: VERB, submit },
    el("p.muted", "An extra ship follows a part of another's rotation."),
    el(Calls, {}),
    el(
      "div.fields",
      field("Name of the extra ship", { name: "name", required: true, maxlength: 60, value: "EXTRA" }),
      amount("Days behind", "days", { required: true, value: 3 }),
      amount("Slots, TEU", "teu", { required: true, min: 1 }),
      amount("Deadweight, t", "tonnes", { placeholder: "No limit" }),
      amount("Reefer plugs", "plugs", { step: 1, placeholder: "No limit" }),
    ),
  );
}
