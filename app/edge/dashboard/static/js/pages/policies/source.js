// The fields of each model's source. Each list offers only what fits the choices above it.

import { session } from "../../api.js";
import { el, useValues } from "../../dom.js";
import { moment } from "../../format.js";
import { checkbox, choice, field } from "../../forms.js";
import { live, one } from "../../live.js";
import { notice } from "../../widgets.js";
import { LABELS, placeIn } from "./models.js";

const WEEKS_AHEAD = [1, 2, 3, 4];
const SAILINGS_LISTED = 100;
const NUMBERS = ["days_ahead", "days", "weeks", "periods", "audience", "audience_cap", "lead_weeks"];
const SHARES = ["rate_swing", "max_change"];
const LEAST_TICKED = { network: ["services", 1], tariff: ["services", 1], fleet: ["locations", 2] };
const distinct = (values) => [...new Set(values)].sort();
const ahead = (weeks) => `${weeks === 1 ? "a week" : `${weeks} weeks`} ahead`;

export function SourceFields({ model, choices }) {
  const [wanted, change] = useValues({});
  const place = placeIn(choices.names);
  const fields = [];

  /** Adds a list, and gives its choice. */
  function pick(name, values, show = (value) => value) {
    const value = values.includes(wanted[name]) ? wanted[name] : values[0];
    const pairs = values.map((each) => [each, show(each)]);
    const onchange = (event) => change({ [name]: event.target.value });
    fields.push(choice(LABELS[name], pairs, { name, value, onchange, required: true }));
    if (!values.length) fields.push(notice("warn", "Your data has none that this kind of policy can cover."));
    return value;
  }
  const pickPlace = (name, codes) =>
    pick(
      name,
      distinct(codes).sort((a, b) => place(a).localeCompare(place(b))),
      place,
    );

  function tick(name, values, hint, show = (value) => value) {
    const boxes = values.map((value) =>
      el("div", { key: value }, checkbox(show(value), { name: `${name}:${value}` })),
    );
    fields.push(el("fieldset.policy-ticks", el("legend", `${LABELS[name]}: ${hint}`), el("div", boxes)));
  }
  const amount = (name, value, min, max, label = LABELS[name]) =>
    fields.push(field(label, { name, value, min, max, type: "number", required: value != null }));

  const services = choices.services.map((each) => each.service);
  const typeOf = (rows) => pick("equipment", distinct(rows.map((row) => row.equipment)));
  const depotsOf = (equipment) =>
    choices.depots.filter((each) => each.equipment === equipment).map((each) => each.location);

  if (model === "leg") {
    const origin = pickPlace("origin", choices.ports);
    if (origin) fields.push(sailingField(origin, choices));
  } else if (model === "network") {
    tick("services", services, "one or more");
    pick(
      "days_ahead",
      WEEKS_AHEAD.map((weeks) => String(7 * weeks)),
      (days) => `Always the one ${ahead(days / 7)}`,
    );
  } else if (model === "flow") {
    tick("services", services, "all, unless you choose some");
  } else if (model === "tariff") {
    tick("services", services, "one or more");
    amount("max_change", 25, 0, 1000);
    amount("weeks", 4, 1, 53);
  } else if (model === "shuttle") {
    const shuttles = choices.services.filter((each) => each.ports.length === 2);
    const portsOf = (name) => shuttles.find((each) => each.service === name)?.ports ?? [];
    const show = (name) => `${name}: ${portsOf(name).map(place).join(" and ")}`;
    const ports = portsOf(
      pick(
        "service",
        shuttles.map((each) => each.service),
        show,
      ),
    );
    typeOf(choices.lanes.filter((row) => ports.includes(row.origin) && ports.includes(row.destination)));
    amount("periods", 8, 1, 104, "Voyages to cover");
    amount("rate_swing", 25, 0, 90);
  } else if (model === "intermodal") {
    tick("locations", depotsOf(typeOf(choices.depots)), "all, unless you choose two or more", place);
  } else if (model === "fleet") {
    tick("locations", depotsOf(typeOf(choices.depots)), "two or more", place);
    amount("periods", 8, 1, 60, "Weeks to cover");
    amount("rate_swing", 25, 0, 90);
  } else if (model === "listing") {
    let rows = choices.lanes;
    for (const end of ["origin", "destination"]) {
      const code = pickPlace(
        end,
        rows.map((row) => row[end]),
      );
      rows = rows.filter((row) => row[end] === code);
    }
    const equipment = typeOf(rows);
    pick("class", rows.find((row) => row.equipment === equipment)?.classes ?? []);
    amount("audience", "", 1);
    amount("audience_cap", "", 1);
    amount("rate_swing", 25, 0, 90);
  } else {
    const exporting = choices.lanes.map(({ origin, equipment }) => ({ location: origin, equipment }));
    const depots = model === "depot" ? exporting : choices.depots.filter((each) => each.leases);
    const location = pickPlace(
      "location",
      depots.map((each) => each.location),
    );
    typeOf(depots.filter((each) => each.location === location));
    if (model === "depot") amount("days", 21, 2, 120);
    else amount("weeks", null, 1, 104, "Weeks to cover, if not the usual");
    if (model === "restock") amount("lead_weeks", 1, 0, 12);
  }
  return el("div.stack.tight", fields);
}

/** One sailing, or a service's next, which moves on each night. The value is the source itself. */
function sailingField(origin, { services, names, past_cutoff: closed }) {
  const query = { origin, departure_from: session.status.now, limit: SAILINGS_LISTED };
  const moving = services
    .filter((each) => each.ports.includes(origin))
    .flatMap(({ service }) =>
      WEEKS_AHEAD.map((weeks) => [
        { service, origin, days_ahead: 7 * weeks },
        `${service}: always the next, ${ahead(weeks)}`,
      ]),
    );
  const draw = ({ items }) => {
    const fixed = items
      .filter((leg) => !closed.includes(leg.id))
      .map((leg) => [
        { leg: leg.id },
        `${leg.vessel} to ${placeIn(names)(leg.destination)}, ${moment(leg.departure)}`,
      ]);
    const pairs = [...moving, ...fixed].map(([source, label]) => [JSON.stringify(source), label]);
    return choice(LABELS.leg, pairs, { name: "leg", required: true });
  };
  return live([one("legs", query)], draw, { fixed: true, key: origin });
}

/** The source that a form's values stand for. */
export function sourceOf(model, values) {
  if (model === "leg") {
    if (!values.leg) throw new Error("Choose a sailing.");
    return JSON.parse(values.leg);
  }
  const source = {};
  for (const [name, value] of Object.entries(values)) {
    const [, list, item] = name.match(/^(\w+):(.*)$/s) ?? [];
    if (list) (source[list] ??= []).push(item);
    else if (value === "") continue;
    else if (SHARES.includes(name)) source[name] = value / 100;
    else source[name] = NUMBERS.includes(name) ? Number(value) : value;
  }
  const [list, least] = LEAST_TICKED[model] ?? (source.locations ? LEAST_TICKED.fleet : []);
  if ((source[list]?.length ?? 0) < least)
    throw new Error(`Choose ${least > 1 ? "two" : "one"} or more ${list}.`);
  return source;
}
