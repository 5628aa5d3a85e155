// Recording a disruption: who is hit is shown first, and it is recorded only if that still holds.

import { choose } from "../../address.js";
import { Problem, post } from "../../api.js";
import { el, useValues } from "../../dom.js";
import { DAY_MS, count, day, lane, moment, money, now, number } from "../../format.js";
import { checkbox, choice, dialog, field, form, submitButton } from "../../forms.js";
import { all, one, useLive } from "../../live.js";
import { table } from "../../table.js";
import { badge, card, figures, problemNotice, toast } from "../../widgets.js";
import { closer, customerText, sailingCell, twoLines } from "../bookings/cells.js";
import { advising } from "../bookings/refusals.js";
import { placeText } from "../desk/places.js";
import { KINDS, effectsOf, extentText, loadText, shipText } from "./terms.js";

const LATE_REPORT_MS = 14 * DAY_MS; // a ship that is late has not left, whatever the schedule says
const AMOUNTS = ["hours", "recover_hours", "teu", "tonnes", "plugs"];
const BY_DEFAULT = {
  delay: "Every later call",
  omitted_call: "That call alone",
  blank_sailing: "The rest of the voyage",
  smaller_vessel: "The rest of the voyage",
};
const EFFECTS = {
  disrupted: ["Loses its sailing", "bad"],
  missed_connections: ["Misses a connection", "bad"],
  on_overfilled_legs: ["May have to roll", "warn"],
  retimed: ["Retimed", ""],
};

export function RecordCard() {
  const [{ kind, vessel, ...picked }, change] = useValues({
    kind: "delay",
    vessel: "",
    call: "",
    through: "",
  });
  const fleet = useLive([all("tables/vessels"), one("catalogue")]);
  const schedule = useLive([vessel && all("tables/schedule", { vessel })]);
  const [vessels, catalogue] = fleet.data ?? [[], { locations: [] }];
  const since = now() - (kind === "delay" ? LATE_REPORT_MS : 0);
  const calls = (schedule.data?.[0] ?? [])
    .filter((row) => Date.parse(row.departure) > since)
    .toSorted((a, b) => a.arrival.localeCompare(b.arrival));
  const first = calls.find((row) => row.call === picked.call);
  const later = first ? calls.slice(calls.indexOf(first)) : [];
  const portOf = (code) => placeText(catalogue.locations.find((place) => place.code === code) ?? { code });
  const pair = (row) => [
    row.call,
    [portOf(row.location), day(row.departure), row.voyage && `voyage ${row.voyage}`]
      .filter(Boolean)
      .join(", "),
  ];
  const select = (name, value, also) => ({
    name,
    value,
    onchange: ({ target }) => change({ [name]: target.value, ...also }),
  });
  const needsLast = Boolean(first) && !first.voyage && ["blank_sailing", "smaller_vessel"].includes(kind);
  const ships = vessels.map((row) => [row.vessel]).sort();
  const noCall = vessel && schedule.data && !calls.length ? "It has no call still to come" : "Choose a call";

  async function preview(values) {
    const amounts = AMOUNTS.filter((name) => values[name]).map((name) => [name, Number(values[name])]);
    if (kind === "smaller_vessel" && !amounts.length)
      throw new Problem({ detail: "Give its capacity in TEU, tonnes or plugs.", field: "teu" });
    const body = {
      kind,
      call: values.call,
      through: values.through || undefined,
      arrived: "arrived" in values || undefined,
      note: values.note || undefined,
      ...Object.fromEntries(amounts),
    };
    confirmDisruption(
      body,
      await post("disruptions", body, { query: { dry_run: true }, onlyAsks: true }),
      portOf,
    );
  }

  const problem = fleet.problem ?? schedule.problem;
  return card(
    {
      title: "Record a disruption",
      hint: "It changes the schedule at once, and drops no booking.",
      tools: closer({ record: null }),
    },
    problem && problemNotice(problem),
    form(
      preview,
      [
        el(
          "div.disruption-fields",
          choice("What happened", Object.entries(KINDS), select("kind", kind)),
          choice("Ship", [["", "Choose a ship"], ...ships], {
            ...select("vessel", vessel, { call: "" }),
            required: true,
          }),
          choice("First call", [["", noCall], ...calls.map(pair)], {
            ...select("call", first?.call ?? "", { through: "" }),
            required: true,
          }),
          choice("Last call", [["", needsLast ? "Choose a call" : BY_DEFAULT[kind]], ...later.map(pair)], {
            ...select("through", later.some((row) => row.call === picked.through) ? picked.through : ""),
            required: needsLast,
          }),
        ),
        el(
          "div.disruption-fields",
          { key: kind },
          amountFields(
            kind,
            first,
            vessels.find((row) => row.vessel === vessel),
          ),
        ),
        field("Note", { name: "note", maxlength: 2000, placeholder: "Optional" }),
      ],
      el("div.row", submitButton("See who is hit")),
    ),
  );
}

function amountFields(kind, call, ship) {
  const amount = { type: "number", min: 0, step: "any" };
  const capacity = (label, name, more) => {
    const today = call?.[name] ?? ship?.[name];
    return field(label, {
      ...amount,
      name,
      placeholder: today == null ? "As it is" : `Now ${number(today)}`,
      ...more,
    });
  };
  if (kind === "delay")
    return [
      field("Hours late", { ...amount, name: "hours", min: 0.1, max: 2160, required: true }),
      field("Hours made up on each later leg", { ...amount, name: "recover_hours", placeholder: "None" }),
      checkbox("It is in port, and only leaves late", { name: "arrived" }),
    ];
  return (
    kind === "smaller_vessel" && [
      capacity("Capacity, TEU", "teu"),
      capacity("Deadweight, tonnes", "tonnes"),
      capacity("Reefer plugs", "plugs", { step: 1 }),
    ]
  );
}

function confirmDisruption(body, seen, portOf) {
  async function submit() {
    const mend = "Go back, check that nobody has recorded it already, and see who is hit again.";
    await post("disruptions", body, { query: { as_previewed: seen.preview } }).catch(
      advising(mend, "not_as_previewed"),
    );
    toast("The disruption is recorded.");
    choose({ record: null });
  }

  const { first_call: call, vessel, overfilled_legs } = seen;
  const hit = effectsOf(seen);
  const columns = [
    { title: "Customer", kind: "wrap", cell: (each) => twoLines(customerText(each), each.reference) },
    { title: "Cargo", cell: (each) => twoLines(lane(each), count(each.containers, "container")) },
    { title: "Was to leave", cell: (each) => sailingCell(each.itinerary) },
    { title: "Freight", kind: "number", cell: (each) => money(each.freight) },
    { title: "Effect", cell: (each) => badge(...EFFECTS[each.effect]) },
  ];
  const rank = (each) => Object.keys(EFFECTS).indexOf(each.effect);
  const rows = seen.bookings.toSorted((a, b) => rank(a) - rank(b) || b.freight - a.freight);
  const most = (unit) => Math.max(...overfilled_legs.map((leg) => leg.excess[unit]));
  const worst = { teu: most("teu"), tonnes: most("tonnes"), plugs: most("plugs") };
  dialog(
    { title: `Record this ${KINDS[seen.kind].toLowerCase()}?`, verb: "Record it", wide: true, submit },
    el(
      "p",
      `${shipText({ vessel, voyage: call.voyage })} at ${portOf(call.location)}, `,
      `due to leave ${moment(call.departure)} UTC: ${extentText(seen)}.`,
    ),
    figures(
      [
        ["Bookings disrupted", number(hit.disrupted)],
        ["Missed connections", number(hit.missed)],
        ["Bookings retimed", number(hit.retimed)],
        ["Legs overfilled", number(hit.legs), hit.legs > 0 && `by up to ${loadText(worst)}`],
        hit.others > 0 && ["Moves and allotments hit", number(hit.others)],
      ],
      "brief",
    ),
    table({ label: "Who is hit", columns, rows, first: 6, none: "No booking is hit." }),
  );
}
