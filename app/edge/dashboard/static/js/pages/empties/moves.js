// Planned and ordered moves of empties, and the dialogs that order and cancel them.

import { hasRole, list, path, post, session } from "../../api.js";
import { el, fill } from "../../dom.js";
import { count, day, lane, moment, money, number } from "../../format.js";
import { pulse } from "../../live.js";
import { actionColumn, numberColumn, table, textColumn, valueColumn } from "../../table.js";
import { button, card, choice, dialog, field, options, problemNotice, section, toast } from "../../widgets.js";

const MAX_CHOICES = 30;

const boxes = (move) => `${number(move.containers)} × ${move.equipment}`;
const containersField = (value) =>
  field("Containers", { name: "containers", type: "number", min: 1, required: true, value });

export function movesCard({ planned, ordered, depots, depot, state, change }) {
  const mayOrder = hasRole("planner");
  const near = (moves) =>
    moves.filter((move) => !state.onlyHere || [move.origin, move.destination].includes(depot.location));
  const columns = [
    valueColumn("Leaves", (move) => move.departure, moment),
    textColumn("Move", lane),
    textColumn("Vessel", (move) => move.vessel || "Haul"),
    valueColumn("Arrives", (move) => move.arrival, day),
    numberColumn("Boxes", (move) => move.containers),
    textColumn("Type", (move) => move.equipment),
    numberColumn("Cost", (move) => move.cost, money),
    numberColumn("Saving", (move) => move.saving, money),
  ];
  const action = (verb, open) => (move) => {
    const name = `${verb} ${boxes(move)}, ${lane(move)}, ${moment(move.departure)}`;
    return button(verb, () => open(move), {
      class: "slim",
      "aria-label": name,
      "data-key": move.id ?? move.planned,
    });
  };
  const only = {
    type: "checkbox",
    checked: state.onlyHere,
    "data-key": "only",
    onchange: () => change({ onlyHere: !state.onlyHere }),
  };
  const tools = [
    el("label.check", el("input", only), `Only ${depot.location}`),
    mayOrder && button("Order another move", () => orderAny(depots, depot), { "data-key": "another" }),
  ];
  return card(
    {
      title: "Moves",
      hint: "A saving is the value that the boxes gain, less the cost, before the price of space",
      tools,
    },
    section(
      `Planned (${number(near(planned).length)})`,
      table({
        label: "Planned moves",
        columns: [...columns, mayOrder && actionColumn(action("Order", orderPlanned))],
        rows: near(planned),
        first: 6,
        none: "The plan has no moves left to order.",
      }),
    ),
    ordered.length > 0 &&
      section(
        `Ordered (${number(near(ordered).length)})`,
        table({
          label: "Ordered moves",
          columns: [...columns, mayOrder && actionColumn(action("Cancel", cancel))],
          rows: near(ordered),
          first: 6,
          none: "None here.",
        }),
      ),
  );
}

async function order(body) {
  const move = await post("moves", { ...body, containers: Number(body.containers) });
  toast(`Ordered ${boxes(move)}, ${lane(move)}, on ${move.vessel || "a haul"}.`);
  pulse();
}

function orderPlanned(move) {
  const { itinerary, origin, destination, equipment, planned } = move;
  const way = itinerary ? { itinerary } : { origin, destination };
  dialog(
    {
      title: `Move ${equipment} empties, ${lane(move)}`,
      verb: "Order the move",
      submit: (values) => order({ ...way, equipment, planned, ...values }),
    },
    el(
      "p.muted",
      `${move.vessel || "The haul"} leaves ${moment(move.departure)} and arrives ${moment(move.arrival)}. `,
      `The plan moves ${count(move.containers, "box", "boxes")}.`,
    ),
    containersField(move.containers),
  );
}

function orderAny(depots, depot) {
  const distinct = (name) => [...new Set(depots.map((each) => each[name]))].sort().map((code) => [code]);
  const origin = choice("From", distinct("location"), {
    value: depot.location,
    onchange: () => follow(listSailings),
  });
  const load = choice("Sailing", [], {
    name: "load_call",
    required: true,
    onchange: () => follow(listPorts),
  });
  const discharge = choice("To", [], { name: "discharge_call", required: true });
  const [origins, loads, discharges] = [origin, load, discharge].map((label) =>
    label.querySelector("select"),
  );
  const fault = el("div");
  let legs = [];

  function follow(step) {
    fill(fault);
    fill(discharges);
    step().catch((problem) => fill(fault, problemNotice(problem)));
  }

  async function listSailings() {
    const asked = origins.value;
    fill(loads);
    const found = await list("legs", {
      origin: asked,
      departure_from: session.status.now,
      limit: MAX_CHOICES,
    });
    if (asked !== origins.value) return;
    legs = found;
    const pairs = legs.map((leg) => [leg.id, `${moment(leg.departure)}, ${leg.vessel}`]);
    fill(loads, options(pairs.length ? pairs : [["", "Nothing leaves from here"]]));
    if (legs.length) await listPorts();
  }

  async function listPorts() {
    const leg = legs.find((each) => each.id === loads.value);
    const calls = await list("tables/schedule", { vessel: leg.vessel });
    if (leg.id !== loads.value) return;
    const later = calls.filter((call) => call.arrival >= leg.arrival && call.location !== leg.origin);
    later.sort((a, b) => a.arrival.localeCompare(b.arrival));
    fill(
      discharges,
      options(
        later.slice(0, MAX_CHOICES).map((call) => [call.call, `${call.location}, ${moment(call.arrival)}`]),
      ),
    );
  }

  const equipment = choice("Equipment", distinct("equipment"), { name: "equipment", value: depot.equipment });
  dialog(
    { title: "Move empties", verb: "Order the move", submit: order },
    el("div.fields", origin, load, discharge, equipment, containersField()),
    fault,
  );
  follow(listSailings);
}

function cancel(move) {
  async function submit({ confirm }) {
    await post(path`moves/${move.id}/cancel`, undefined, { query: { confirm } });
    toast("The move is cancelled.");
    pulse();
  }

  dialog(
    { title: "Cancel this move?", verb: "Cancel the move", tone: "danger", submit },
    el(
      "p",
      `${boxes(move)}, ${lane(move)}, leaving ${moment(move.departure)}. What it holds is given back.`,
    ),
    el(
      "label.check",
      el("input", { type: "checkbox", name: "confirm", value: "true" }),
      "Even if the boxes are promised to cargo",
    ),
  );
}
