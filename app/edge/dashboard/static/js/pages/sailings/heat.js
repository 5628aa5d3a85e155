// The heat map: one tab stop, with arrow keys between its cells.

import { choose } from "../../address.js";
import { ARROWS, legend, rampKey } from "../../charts/canvas.js";
import { AMBER, RED, inkOn, shade } from "../../charts/scales.js";
import { el, groupBy, useLayoutEffect, useMemo, useRef, useState } from "../../dom.js";
import { day, lane, money, number, percent } from "../../format.js";
import { empty } from "../../widgets.js";

export const MEASURES = {
  fill: {
    name: "Booked now",
    hint: "% of the tightest of TEU, tonnes and plugs, with empties and allotments",
  },
  forecast_fill: { name: "Forecast fill", hint: "% of TEU at departure, before planned empties" },
  bid_per_teu: { name: "Bid price", hint: "The margin that one more TEU would displace", isMoney: true },
};

export const heatMap = (props) => el(HeatMap, props);

function HeatMap({ answer, measure, find, chosen }) {
  const { weeks, names } = answer;
  const { hint, isMoney } = MEASURES[measure];
  const [focused, setFocused] = useState(null);
  const rows = useMemo(() => matching(answer, find), [answer, find]);
  const top = useMemo(() => (isMoney ? usualTop(answer.rows) : 1), [answer, isMoney]);
  const box = useRef();
  useLayoutEffect(() => showChosen(box.current), [chosen]);
  if (!rows.length) return empty("No port, ship or service matches. Try part of a name, or a code.");

  const within = (row, id) => (row.legs.some((leg) => leg.id === id) ? id : null);
  const stop = [focused, chosen].find((id) => rows.some((row) => within(row, id))) ?? rows[0].legs[0].id;
  const line = (row) =>
    el(Line, {
      key: lane(row),
      row,
      ports: [row.origin, row.destination].map((code) => names[code] ?? code).join(" → "),
      weak: answer.weak.filter((id) => within(row, id)),
      stop: within(row, stop),
      chosen: within(row, chosen),
      ...{ weeks, measure, top },
    });
  const services = [...groupBy(rows, (row) => row.service)].map(([service, its]) =>
    el(
      "tbody",
      { key: service },
      el("tr", el("th", { colspan: weeks.length + 1, scope: "rowgroup" }, service)),
      its.map(line),
    ),
  );
  const dates = weeks.map((week) => el("th", { scope: "col" }, day(week)));
  const grid = el(
    "table.heat",
    {
      "aria-label": "Legs by week",
      style: { minWidth: `${124 + 40 * weeks.length}px` },
      onfocusin: ({ target }) => setFocused(target.value),
      onclick: ({ target }) => target.matches("button") && choose({ leg: target.value }),
      onkeydown: steer,
    },
    el("thead", el("tr", el("th", "Week of"), dates)),
    services,
  );
  const ends = isMoney ? [money(0), `${money(top)}+ a TEU`] : ["0", "100%"];
  const marks = [
    !isMoney && { name: "Over capacity", colour: RED },
    answer.weak.length > 0 && { name: "Weak", colour: AMBER, mark: "line" },
  ];
  return el(
    "figure",
    el("div.scroll.heat-scroll", { ref: box }, grid),
    legend(marks, rampKey(...ends), el("span", hint)),
  );
}

/** A poll brings every row anew. One that reads the same keeps its elements, which Preact then skips. */
const Line = (props) => useMemo(() => drawLine(props), [JSON.stringify(props)]);

function drawLine({ row, ports, weak, stop, chosen, weeks, measure, top }) {
  const { isMoney } = MEASURES[measure];

  function cell(leg) {
    const value = leg[measure];
    const [over, isWeak, share] = [!isMoney && value > 1, weak.includes(leg.id), (value ?? 0) / top];
    const reading = [(isMoney ? money : percent)(value), over && "over capacity", isWeak && "weak"];
    return el(
      "button",
      {
        key: leg.id,
        type: "button",
        class: over ? "over" : isWeak && "weak",
        tabindex: leg.id === stop ? 0 : -1,
        value: leg.id,
        title: leg.vessel,
        "aria-pressed": String(leg.id === chosen),
        "aria-label": `${ports}, ${leg.vessel}, week of ${day(weeks[leg.week])}: ${reading.filter(Boolean).join(", ")}`,
        style: { backgroundColor: over ? RED : shade(share), color: over ? "#fff" : inkOn(share) },
      },
      value == null ? "–" : number(isMoney ? value : 100 * value),
    );
  }

  const byWeek = groupBy(row.legs, (leg) => leg.week);
  return el(
    "tr",
    el("th", { scope: "row", title: `${ports} (${lane(row)})` }, ports),
    weeks.map((_, week) => el("td", el("div", byWeek.get(week)?.map(cell)))),
  );
}

const plain = (text) =>
  text
    .normalize("NFD")
    .replace(/\p{Diacritic}/gu, "")
    .toLowerCase();

/** The rows, with only the legs that have every word in their service, ports or ship. */
function matching({ rows, names }, find) {
  const terms = plain(find).split(/\s+/).filter(Boolean);
  if (!terms.length) return rows;
  return rows.flatMap((row) => {
    const text = plain([row.service, lane(row), names[row.origin], names[row.destination]].join(" "));
    const left = terms.filter((term) => !text.includes(term));
    const legs = row.legs.filter((leg) =>
      left.every((term) => plain(`${leg.vessel} ${leg.id}`).includes(term)),
    );
    return legs.length ? [{ ...row, legs }] : [];
  });
}

/** About the 95th percentile, so that a few full legs do not wash out the rest. Rounded, so that it seldom moves. */
function usualTop(rows) {
  const bids = rows.flatMap((row) => row.legs.map((leg) => leg.bid_per_teu)).filter((bid) => bid > 0);
  return Number((bids.sort((a, b) => a - b)[Math.floor(0.95 * bids.length)] ?? 1).toPrecision(2));
}

/** Scrolls the map alone, and not the page. */
function showChosen(box) {
  const cell = box?.querySelector("[aria-pressed=true]");
  if (!cell) return;
  const below = cell.getBoundingClientRect().top - box.getBoundingClientRect().top;
  if (below < 0 || below > box.clientHeight - 10) box.scrollTop += below - box.clientHeight / 2;
}

function steer(event) {
  if (!ARROWS[event.key]) return;
  event.preventDefault();
  const [across, down] = ARROWS[event.key];
  const [grid, here] = [event.currentTarget, event.target.closest("td")];
  const inRow = [...here.parentNode.querySelectorAll("button")];
  let next = across ? inRow[inRow.indexOf(event.target) + across] : null;
  for (let row = here.parentNode.rowIndex + down; down && !next && grid.rows[row]; row += down) {
    next = grid.rows[row].cells[here.cellIndex]?.querySelector("button");
  }
  next?.focus();
}
