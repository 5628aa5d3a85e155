// The depots on a map, and ranked in a table.

import { choose } from "../../address.js";
import { legend } from "../../charts/canvas.js";
import { networkMap } from "../../charts/map.js";
import { AMBER, BLUE, GREEN, GREY, RED } from "../../charts/scales.js";
import { el, groupBy, sum } from "../../dom.js";
import { day, lane, money, number } from "../../format.js";
import { numberColumn, table } from "../../table.js";
import { button, card, empty, link } from "../../widgets.js";
import { twoLines } from "./orders.js";
import { isCovered, needsPerson, outlookBadge, surplus } from "./outlook.js";
import { boxes, depotKey, depotName, portName } from "./words.js";

const MAX_FLOWS = 30;
const KINDS = {
  needy: { name: "Needs a decision", colour: RED, mark: "dot" },
  covered: { name: "Covered by the plan", colour: AMBER, mark: "dot" },
  surplus: { name: "Sends empties", colour: GREEN, mark: "dot" },
  enough: { name: "Enough", colour: GREY, mark: "dot" },
};
const TOTALS = [
  ["In stock", "committed"],
  ["Planned in", "planned_in"],
  ["Planned out", "planned_out"],
  ["One-trip leases", "planned_leases"],
];

/** Counted, so that choosing the same depot again brings it into view again. */
export const picks = { count: 0 };

export function show({ location, equipment }) {
  picks.count += 1;
  choose({ location, equipment });
}

function portOf(depots, found) {
  const [{ location, latitude, longitude }] = depots;
  const net = Math.round(sum(depots, surplus));
  const trouble = depots.some(needsPerson) ? "needy" : depots.some(isCovered) && "covered";
  return {
    code: location,
    name: portName(depots[0]),
    latitude,
    longitude,
    size: Math.abs(net),
    colour: KINDS[trouble || (net > 0 ? "surplus" : "enough")].colour,
    faded: !found.includes(depots[0]),
    lines: TOTALS.map(([name, figure]) => [name, boxes(Math.round(sum(depots, (depot) => depot[figure])))]),
  };
}

/** `depots` are in order of need, so a port opens on its neediest. `found` are those that the search keeps. */
export function mapCard(depots, found, planned, chosen) {
  const head = {
    title: "Map",
    hint: "A port's size is the net number of empties that the plan has still to move",
  };
  const placed = depots.filter((depot) => depot.latitude != null && depot.longitude != null);
  if (!placed.length)
    return card(
      head,
      empty(
        "Give the ",
        link("locations", "data", { table: "locations" }),
        " a latitude and a longitude to see them on a map.",
      ),
    );
  const byPort = groupBy(placed, (depot) => depot.location);
  const ports = [...byPort.values()].map((its) => portOf(its, found));
  const lanes = [...groupBy(planned, lane).values()]
    .map((moves) => ({ ...moves[0], size: sum(moves, (move) => move.containers) }))
    .sort((a, b) => b.size - a.size);
  const flows = lanes.filter(
    (flow, rank) => rank < MAX_FLOWS || [flow.origin, flow.destination].includes(chosen),
  );
  const moves = flows.length < lanes.length ? "Largest planned moves" : "Planned moves";
  const unplaced = new Set(depots.map((depot) => depot.location)).size - ports.length;
  const label = "Map of depots and planned moves. Arrow keys go from port to port, and Enter opens one.";
  return card(
    head,
    el(
      "figure",
      networkMap({ label, ports, flows, chosen, onChoose: (code) => show(byPort.get(code)[0]) }),
      legend([...Object.values(KINDS), { name: moves, colour: BLUE, mark: "line" }]),
      unplaced > 0 && el("p.muted.small", `Locations not shown, for lack of coordinates: ${unplaced}.`),
    ),
  );
}

export function depotsCard(depots, chosen) {
  const columns = [
    {
      title: "Depot",
      kind: "wrap",
      sort: depotName,
      cell: (depot) =>
        twoLines(
          button(depotName(depot), () => show(depot), { class: "link" }),
          outlookBadge(depot),
        ),
    },
    numberColumn("Boxes in stock", (depot) => depot.committed),
    {
      title: "Short, if nothing is ordered",
      kind: "number",
      sort: (depot) => depot.short_by,
      cell: (depot) =>
        depot.runs_short
          ? twoLines(`from ${day(depot.runs_short)}`, `${number(depot.short_by)} at worst`)
          : "–",
    },
    numberColumn("Value of a box", (depot) => depot.box_value, money),
  ];
  return card(
    { title: "Depots", hint: "Those that need a decision, then the first to run short" },
    el(
      "div.depots",
      table({
        label: "Depots",
        columns,
        rows: depots,
        first: 8,
        none: "No depot has that name or code.",
        keyOf: depotKey,
        isChosen: (depot) => depot === chosen,
      }),
    ),
  );
}
