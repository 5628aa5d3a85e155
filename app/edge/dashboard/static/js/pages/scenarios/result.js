// A scenario's gain: in a sentence, in its splits, and against another's.

import { choose } from "../../address.js";
import { path } from "../../api.js";
import { rowChart } from "../../charts/rows.js";
import { GREEN, RED } from "../../charts/scales.js";
import { el, sum } from "../../dom.js";
import { count, day, lane, money, number, percent, signed } from "../../format.js";
import { choice } from "../../forms.js";
import { live, one } from "../../live.js";
import { table } from "../../table.js";
import { card, notice, section, withCode } from "../../widgets.js";
import { changeColumns } from "../plans/comparison.js";

const BARS = 8;
const PARTS = {
  freight: "Freight",
  handling: "Handling",
  leases: "Leases",
  empty_moves: "Empty moves",
  extra_slots: "Extra slots",
  holding: "Holding boxes",
  rolling: "Rolled cargo",
  refusals: "Refusals",
  safety_stock: "Depots running low",
  boxes: "Boxes left at the end",
  later_cargo: "Later cargo displaced",
  displaced: "Displaced by contracts",
};

const moreOrLess = (gain) => `${money(Math.abs(gain))} ${gain < 0 ? "less" : "more"}`;

export function gainNotice(result) {
  const { gain, steady_week_gain: weekly, containers_rolled: rolled, containers_unplaced: unplaced } = result;
  const isNil = Math.abs(gain) <= Math.max(result.tolerance, 0.5);
  const period = `on cargo that is ready by ${day(result.horizon_end)}${result.contracts.length ? ", and on its contracts" : ""}`;
  return notice(
    `verdict ${isNil ? "" : gain > 0 ? "good" : "bad"}`,
    isNil
      ? `It would make no difference that can be measured, ${period}.`
      : `It would earn ${moreOrLess(gain)}, ${period}.`,
    Math.abs(weekly) >= 0.5 && `If the change lasts, each week after that earns ${moreOrLess(weekly)}.`,
    rolled > 0 && `${count(rolled, "booked container")} would have to roll.`,
    unplaced > 0 && `${count(unplaced, "booked container")} would find no ship.`,
    ...result.notes.map(withCode),
    el(
      "span.muted.small",
      result.tolerance >= 1 && `The solver may be off by ${money(result.tolerance)}. `,
      "It rests on the forecast, and counts no charter or bunkers.",
    ),
  );
}

/** The largest keep their order, and the rest become one bar, so that the bars still add up. */
function bars(title, pairs) {
  const found = pairs.filter(([, gain]) => Math.abs(gain) >= 0.5);
  const largest = new Set(found.toSorted((a, b) => Math.abs(b[1]) - Math.abs(a[1])).slice(0, BARS));
  const rest = found.filter((pair) => !largest.has(pair));
  const shown = found.filter((pair) => largest.has(pair) || rest.length === 1);
  if (rest.length > 1) shown.push([`${number(rest.length)} others`, sum(rest, ([, gain]) => gain)]);
  const row = ([name, gain]) => ({
    name,
    text: signed(gain, money),
    marks: [{ kind: "bar", from: 0, to: gain, colour: gain < 0 ? RED : GREEN }],
  });
  return (
    shown.length > 0 &&
    el("div", { role: "group", "aria-label": title }, section(title, rowChart(shown.map(row))))
  );
}

function splits({ parts, by_service: services, by_lane: lanes, by_week: weeks }) {
  const pairs = (rows, nameOf, none) => rows.map((row) => [nameOf(row) || none, row.gain]);
  const charts = [
    bars(
      "By part",
      Object.entries(parts).map(([part, gain]) => [PARTS[part] ?? part, gain]),
    ),
    bars(
      "By service",
      pairs(services, (row) => row.service, "No one service"),
    ),
    bars(
      "By lane",
      pairs(lanes, (row) => row.origin && lane(row), "Depots and empties"),
    ),
    bars(
      "By week",
      pairs(weeks, (row) => row.week && `From ${day(row.week)}`, "No one week"),
    ),
  ];
  return charts.some(Boolean) && el("div.splits", charts);
}

export function resultCards(result) {
  const shifts = (label, title, cell, format, rows) =>
    rows.length > 0 &&
    section(
      label,
      table({
        label,
        columns: [{ title, cell, kind: "wrap" }, ...changeColumns(() => format)],
        rows,
        first: 5,
      }),
    );
  const product = (row) => `${lane(row)}, ${row.equipment}, ${row.class}, ready ${day(row.ready)}`;
  const leg = (row) => [`${row.vessel}, ${lane(row)}`, el("span.muted", ` ${row.leg}`)];
  const moved = [
    shifts("Floor of one container", "Cargo", product, money, result.floors),
    shifts("Laden share of the slots", "Leg", leg, percent, result.fills),
    shifts(
      "Empties planned, in boxes",
      "Lane",
      (row) => `${lane(row)}, ${row.equipment}`,
      number,
      result.moves,
    ),
  ];
  const parts = splits(result);
  return [
    parts && card({ title: "Where the gain comes from", hint: "Each split adds up to it" }, parts),
    result.contracts.length > 0 &&
      card({ title: "Its contracts", hint: "Each after those before it" }, contracts(result.contracts)),
    moved.some(Boolean) &&
      card({ title: "What moves most", hint: "A dash means no such sailing, or no room" }, moved),
  ];
}

function contracts(rows) {
  const amount = (title, name) => ({ title, kind: "number", cell: (row) => money(row[name]) });
  const columns = [
    {
      title: "Contract",
      kind: "wrap",
      cell: (row) => `${lane(row)}, ${row.equipment}${row.feasible ? "" : ": no room"}`,
    },
    { title: "Containers", kind: "number", cell: (row) => number(row.containers) },
    amount("Break-even per container", "break_even_rate"),
    amount("Gain", "expected_gain"),
  ];
  return table({ label: "Contracts tried", columns, rows });
}

/** `others` are [id, title] of the scenarios that have a result. */
export function comparisonCard(scenario, others, against) {
  const other = others.find(([id]) => id === against);
  const draw = (found) => [
    el(
      "p",
      el(
        "strong",
        `This one earns ${Math.abs(found.gain) < 0.5 ? "the same as" : `${moreOrLess(found.gain)} than`} ${other[1]}.`,
      ),
    ),
    !found.same_state &&
      notice(
        "warn",
        "They were tried on different bookings, tables or days",
        "Try both again to compare like with like.",
      ),
    splits(found),
  ];
  const onchange = (event) => choose({ against: event.target.value });
  return card(
    { title: "Against another scenario" },
    choice("Compare with", [["", "Choose one"], ...others], { value: other?.[0] ?? "", onchange }),
    other && live([one(path`scenarios/${scenario.id}/comparison`, { against })], draw, { fixed: true }),
  );
}
