// Surplus and shortage on a map, stock by depot, and the moves between them.

import { remember } from "../../address.js";
import { list } from "../../api.js";
import { legend } from "../../charts/canvas.js";
import { landPath } from "../../charts/geography.js";
import { networkMap, wholeMap } from "../../charts/map.js";
import { plot } from "../../charts/plot.js";
import { AMBER, BLUE, GREEN, GREY, RED } from "../../charts/scales.js";
import { el, fill, groupBy, sum } from "../../dom.js";
import { day, lane, money, number, percent, signed } from "../../format.js";
import { live } from "../../live.js";
import { numberColumn, table } from "../../table.js";
import { badge, button, card, choice, empty, figures } from "../../widgets.js";
import { movesCard } from "./moves.js";

const MAX_FLOWS = 40;
const KINDS = {
  surplus: { name: "Surplus: sends empties", colour: GREEN, mark: "dot" },
  deficit: { name: "Deficit: needs empties", colour: AMBER, mark: "dot" },
  short: { name: "Runs short unless you order", colour: RED, mark: "dot" },
  balanced: { name: "Balanced", colour: GREY, mark: "dot" },
};

const surplus = (depot) => (depot.planned_out ?? 0) - (depot.planned_in ?? 0) - (depot.planned_leases ?? 0);
const byNeed = (a, b) =>
  (a.runs_short ?? "9").localeCompare(b.runs_short ?? "9") || surplus(a) - surplus(b);

export function emptiesPage(chosen) {
  const state = {
    type: chosen.type ?? "",
    location: chosen.location,
    equipment: chosen.equipment,
    onlyHere: false,
  };
  const view = wholeMap();
  const projection = el("div");
  let projected;
  let safetyStock;

  function change(values) {
    Object.assign(state, values);
    remember({ type: state.type, location: state.location, equipment: state.equipment });
    page.repaint();
  }

  function draw(all, planned, ordered, land) {
    if (!all.length)
      return card({ title: "Depots" }, empty("There is no stock yet. Load a workbook with a stock table."));
    const types = [...new Set(all.map((depot) => depot.equipment))].sort();
    if (!types.includes(state.type)) state.type = "";
    const ofType = (rows) => rows.filter((row) => !state.type || row.equipment === state.type);
    const depots = ofType(all).sort(byNeed);
    const here = depots.filter((each) => each.location === state.location);
    const depot = here.find((each) => each.equipment === state.equipment) ?? here[0] ?? depots[0];
    const { location, equipment } = depot;
    if (!projection.isConnected || projected !== `${location} ${equipment}`) {
      projected = `${location} ${equipment}`;
      fill(
        projection,
        live(
          () => [list("stock", { location, equipment })],
          (days) => stockChart(days, safetyStock),
        ),
      );
    }
    safetyStock = depot.safety_stock;
    const filter = choice("Equipment", [["", "All types"], ...types.map((type) => [type])], {
      value: state.type,
      "data-key": "type",
      onchange: (event) => change({ type: event.target.value }),
    });
    const onChoose = (code) => change({ location: code, equipment: null });
    return el(
      "div.stack",
      el(
        "div.columns.wide-left.level",
        card(
          {
            title: "Surplus and shortage",
            hint: "Empties that the plan has still to move, over its horizon",
            tools: filter,
          },
          mapOf(depots, ofType(planned), { land, view, onChoose, chosen: location }),
        ),
        depotCard(depot, projection),
      ),
      movesCard({ planned: ofType(planned), ordered: ofType(ordered), depots: all, depot, state, change }),
      depotTable(depots, depot, change),
    );
  }

  const load = () => [
    list("stock/depots"),
    list("moves", { status: "planned" }),
    list("moves", { status: "ordered" }),
    landPath(),
  ];
  const page = live(load, draw);
  return page;
}

function mapOf(depots, planned, rest) {
  const placed = depots.filter((depot) => depot.latitude != null && depot.longitude != null);
  if (!placed.length) return empty("Give the locations a latitude and a longitude to see them on a map.");
  const ports = [...groupBy(placed, (depot) => depot.location)].map(([code, its]) => {
    const net = Math.round(sum(its, surplus));
    const kind = its.some((depot) => depot.runs_short)
      ? "short"
      : net > 0
        ? "surplus"
        : net < 0
          ? "deficit"
          : "balanced";
    const totals = [
      ["In stock", "committed"],
      ["Planned in", "planned_in"],
      ["Planned out", "planned_out"],
      ["Leases", "planned_leases"],
    ];
    const lines = totals.map(([name, figure]) => [name, number(sum(its, (depot) => depot[figure]))]);
    const { name, latitude, longitude } = its[0];
    return {
      code,
      name: name ?? code,
      latitude,
      longitude,
      size: Math.abs(net),
      colour: KINDS[kind].colour,
      lines,
    };
  });
  const lanes = [...groupBy(planned, lane).values()]
    .map((moves) => ({ ...moves[0], size: sum(moves, (move) => move.containers) }))
    .sort((a, b) => b.size - a.size);
  const flows = lanes.filter(
    (flow, rank) => rank < MAX_FLOWS || [flow.origin, flow.destination].includes(rest.chosen),
  );
  const moves = {
    name: flows.length < lanes.length ? "Largest planned moves" : "Planned moves",
    colour: BLUE,
    mark: "line",
  };
  const unplaced = new Set(depots.map((depot) => depot.location)).size - ports.length;
  return el(
    "figure",
    networkMap({
      label: "Map of depots and planned moves. The tables below hold the same figures.",
      ports,
      flows,
      ...rest,
    }),
    legend([...Object.values(KINDS), moves]),
    unplaced > 0 && el("p.muted.small", `Locations not shown, for lack of coordinates: ${unplaced}.`),
  );
}

function depotCard(depot, projection) {
  const tools = depot.runs_short && badge(`Short from ${day(depot.runs_short)} unless you order`, "bad");
  return card(
    {
      title: `${depot.name ?? depot.location}, ${depot.equipment}`,
      hint: `Stock at ${depot.location}, with the plan's orders and without`,
      tools,
    },
    figures([
      ["In stock", number(depot.committed)],
      ["Free to move", number(depot.available)],
      ["Value of a box", money(depot.box_value)],
      ["Stock-out chance, as planned", percent(depot.stockout_chance)],
    ]),
    projection,
  );
}

function stockChart(days, safetyStock) {
  const points = (name) => days.map((row) => [Date.parse(row.date), row[name]]);
  return plot({
    label: "Empties in stock by day",
    x: { time: true },
    y: { label: "Empty boxes", format: number },
    height: 350,
    series: [
      { name: "Booked and ordered only", colour: GREY, points: points("committed") },
      { name: "If nothing more is ordered", colour: AMBER, points: points("unaided") },
      { name: "With the plan's cargo and moves", colour: BLUE, points: points("expected") },
    ],
    rules: [safetyStock > 0 && { y: safetyStock, name: "Safety stock" }],
  });
}

function depotTable(depots, chosen, change) {
  const name = (depot) => `${depot.name ?? depot.location}, ${depot.equipment}`;
  const open = ({ location, equipment }) => {
    change({ location, equipment });
    scrollTo(0, 0);
  };
  const link = (depot) =>
    button(name(depot), () => open(depot), {
      class: "link",
      "data-key": `depot ${depot.location} ${depot.equipment}`,
    });
  const columns = [
    {
      title: "Depot",
      sort: name,
      cell: (depot) => [link(depot), " ", depot.runs_short && badge("Runs short", "bad")],
    },
    numberColumn("In stock", (depot) => depot.committed),
    numberColumn("Short by", (depot) => depot.short_by),
    numberColumn("Lowest, as planned", (depot) => depot.lowest_expected),
    numberColumn("Surplus", surplus, (boxes) => signed(boxes, number)),
    numberColumn("Leases", (depot) => depot.planned_leases),
    numberColumn("Stock-out chance", (depot) => depot.stockout_chance, percent),
    numberColumn("Value of a box", (depot) => depot.box_value, money),
  ];
  return card(
    { title: "Depots", hint: "Those that run short first if you order nothing more, then by deficit" },
    table({ label: "Depots", columns, rows: depots, first: 10, isChosen: (depot) => depot === chosen }),
  );
}
