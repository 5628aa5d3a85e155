// A heat map of legs by week, beside the chosen leg.

import { addressOf, remember } from "../../address.js";
import { read } from "../../api.js";
import { ARROWS, legend, rampKey } from "../../charts/canvas.js";
import { RED, inkOn, shade } from "../../charts/scales.js";
import { el, fill, groupBy } from "../../dom.js";
import { day, lane, money, number, percent } from "../../format.js";
import { live } from "../../live.js";
import { card, choice, empty, field, reveal } from "../../widgets.js";
import { legPanel } from "./leg.js";

const MEASURES = {
  fill: { name: "Booked now", hint: "The tightest of TEU, tonnes and plugs" },
  forecast_fill: {
    name: "Forecast fill",
    hint: "TEU at departure, before planned empties",
  },
  bid_per_teu: { name: "Bid price", hint: "The margin that one more TEU would displace", isMoney: true },
};

export function sailingsPage(chosen) {
  const state = {
    measure: Object.hasOwn(MEASURES, chosen.measure) ? chosen.measure : null,
    find: chosen.find ?? "",
    leg: chosen.leg,
  };
  const detail = el("div");

  function show(leg) {
    state.leg = leg;
    fill(detail, legPanel(leg));
  }

  function choose(leg) {
    show(leg);
    remember({ leg });
    if (detail.offsetLeft < grid.offsetLeft + 100) reveal(detail); // stacked, as on a tablet
  }

  function change(values) {
    Object.assign(state, values);
    remember(values);
    grid.repaint();
  }

  const grid = live(
    () => [read("leg-weeks")],
    ({ weeks, rows }) => {
      if (!rows.length)
        return empty(
          "There are no coming sailings. Load a schedule under ",
          el("a", { href: addressOf("data") }, "Data and plans"),
          ".",
        );
      // A new ledger has nothing booked, and a grid of zeros says nothing.
      state.measure ??= rows.some((row) => row.legs.some((leg) => leg.fill > 0)) ? "fill" : "forecast_fill";
      measure.querySelector("select").value = state.measure;
      if (!state.leg) show(fullest(rows).id);
      return heatMap(weeks, rows, state, choose);
    },
  );
  if (state.leg) show(state.leg);
  const measures = Object.entries(MEASURES).map(([value, { name }]) => [value, name]);
  const find = field("Service or port", {
    type: "search",
    value: state.find,
    oninput: (event) => change({ find: event.target.value }),
  });
  const measure = choice("Show", measures, { onchange: (event) => change({ measure: event.target.value }) });
  return el(
    "div.columns",
    el(
      "div.sticky",
      card({ title: "Legs by week", hint: "Choose a cell to see that leg", tools: [find, measure] }, grid),
    ),
    detail,
  );
}

/** On the main service, among the legs still open for a while, whose curves have most to show. */
function fullest(rows) {
  const legs = rows.filter((row) => row.service === rows[0].service).flatMap((row) => row.legs);
  const later = legs.filter((leg) => leg.week >= 2);
  const weight = (leg) => (leg.fill + (leg.forecast_fill ?? 0) / 10) * (1 + (leg.bid_per_teu ?? 0));
  return (later.length ? later : legs).reduce((a, b) => (weight(b) > weight(a) ? b : a));
}

function heatMap(weeks, allRows, state, choose) {
  const { measure } = state;
  const { hint, isMoney } = MEASURES[measure];
  const terms = state.find.toUpperCase().split(/\s+/);
  const rows = allRows.filter((row) =>
    terms.every((term) => `${row.service} ${lane(row)}`.toUpperCase().includes(term)),
  );
  if (!rows.length) return empty("No service or port matches.");
  const top = isMoney ? usualTop(allRows) : 1;

  function cell(row, leg) {
    const value = leg[measure];
    const over = !isMoney && value > 1;
    const share = (value ?? 0) / top;
    const text = value == null ? "–" : number(isMoney ? value : 100 * value);
    return el(
      "button",
      {
        type: "button",
        class: over && "over",
        tabindex: -1,
        value: leg.id,
        title: leg.id,
        "data-key": leg.id,
        "aria-pressed": String(leg.id === state.leg),
        "aria-label": `${lane(row)}, week of ${day(weeks[leg.week])}: ${(isMoney ? money : percent)(value)}`,
        style: { background: over ? RED : shade(share), color: over ? "#fff" : inkOn(share) },
      },
      text,
    );
  }

  function line(row) {
    const byWeek = groupBy(row.legs, (leg) => leg.week);
    const cells = weeks.map((_, week) =>
      el(
        "td",
        el(
          "div",
          byWeek.get(week)?.map((leg) => cell(row, leg)),
        ),
      ),
    );
    return el("tr", el("th", { scope: "row", title: lane(row) }, lane(row)), cells);
  }

  const services = [...groupBy(rows, (row) => row.service)].map(([service, its]) =>
    el("tbody", el("tr", el("th", { colspan: weeks.length + 1, scope: "rowgroup" }, service)), its.map(line)),
  );
  const head = el(
    "thead",
    el(
      "tr",
      el("th", "Week of"),
      weeks.map((week) => el("th", { scope: "col" }, day(week))),
    ),
  );
  const grid = el(
    "table.heat",
    { "aria-label": "Legs by week", style: { minWidth: `${124 + 46 * weeks.length}px` } },
    head,
    services,
  );
  const current = steer(grid, choose);
  const box = el("div.scroll.heat-scroll", grid);
  requestAnimationFrame(() => {
    if (state.scrolled) return;
    state.scrolled = true;
    box.scrollTop =
      current.getBoundingClientRect().top - box.getBoundingClientRect().top - box.clientHeight * 0.7;
  });
  const ends = isMoney ? [money(0), `${money(top)}+`] : ["0", "100%"];
  return el(
    "figure",
    box,
    legend([!isMoney && { name: "Over capacity", colour: RED }], rampKey(...ends), el("span", hint)),
  );
}

/** The 95th percentile, so that a few full legs do not wash out the rest. */
function usualTop(rows) {
  const bids = rows.flatMap((row) => row.legs.map((leg) => leg.bid_per_teu)).filter((bid) => bid > 0);
  return bids.sort((a, b) => a - b)[Math.floor(0.95 * bids.length)] ?? 1;
}

/** Make the grid one tab stop, with arrow keys between its cells. Gives the cell that has the stop. */
function steer(grid, choose) {
  let stop = grid.querySelector("[aria-pressed=true]") ?? grid.querySelector("button");
  stop.tabIndex = 0;
  grid.addEventListener("focusin", ({ target }) => {
    stop.tabIndex = -1;
    (stop = target).tabIndex = 0;
  });
  grid.addEventListener("click", ({ target }) => {
    if (!target.matches("button")) return;
    grid.querySelector("[aria-pressed=true]")?.setAttribute("aria-pressed", "false");
    target.ariaPressed = "true";
    choose(target.value);
  });
  grid.addEventListener("keydown", (event) => {
    if (!ARROWS[event.key]) return;
    event.preventDefault();
    const [across, down] = ARROWS[event.key];
    const here = event.target.closest("td");
    const inRow = [...here.parentNode.querySelectorAll("button")];
    let next = across ? inRow[inRow.indexOf(event.target) + across] : null;
    for (let row = here.parentNode.rowIndex + down; down && !next && grid.rows[row]; row += down) {
      next = grid.rows[row].cells[here.cellIndex]?.querySelector("button");
    }
    next?.focus();
  });
  return stop;
}
