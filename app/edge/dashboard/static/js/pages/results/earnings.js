// Results by one grouping: totals, a chart, the rows, and one row taken apart.

import { choose } from "../../address.js";
import { plot } from "../../charts/plot.js";
import { rowChart } from "../../charts/rows.js";
import { BLUE, GREEN, GREY, INK, PALE_BLUE, RED } from "../../charts/scales.js";
import { session } from "../../api.js";
import { el, sum } from "../../dom.js";
import { DAY_MS, day, lane, money, now, number, percent, signed } from "../../format.js";
import { numberColumn, table } from "../../table.js";
import { button, card, empty, figures, revealed } from "../../widgets.js";

export const GROUPINGS = {
  week: "Week",
  service: "Service",
  voyage: "Voyage",
  lane: "Lane",
  class: "Class",
  customer: "Customer",
  account: "Account",
};
const COSTS = {
  handling: "Handling",
  leases: "Leases",
  repairs: "Repairs",
  empty_moves: "Empty moves",
  extra_slots: "Extra slots",
  rolling: "Rolling",
  refusals: "Refusals",
};
const CHARTED = 12;

const gain = (amount) => signed(amount, money);
/** This week too: set against a whole week's plan, a Monday would always look like a loss. */
const isAhead = (week) => Date.parse(week.week) + 7 * DAY_MS > now();
const overPlan = (week) => (week.expected && !isAhead(week) ? week.margin - week.expected.margin : null);
const keyOf = (by, row) => JSON.stringify([row[by], row.vessel, by === "voyage" ? row.service : null]);

function nameOf(by, row) {
  if (by === "week") return `${day(row.week)} ${row.week.slice(0, 4)}`;
  if (by === "voyage" && row.vessel) return [row.vessel, row.voyage].filter(Boolean).join(" ");
  if (row[by] == null) return `No ${by}`;
  return by === "lane" ? lane(row) : row[by];
}

/** `until` is the period's end, if it has one. */
export function earnings({ items, total }, by, item, until) {
  const title = `By ${by}`;
  if (!items.length)
    return card({ title }, empty("Nothing sailed or is booked in this period. Choose a longer one."));
  const rows = by === "week" ? items.toReversed() : items.toSorted((a, b) => b.net_margin - a.net_margin);
  const picked = rows.find((row) => keyOf(by, row) === item);
  const isBooking = !until || Date.parse(until) > now();
  const hint =
    by === "week"
      ? "By first departure. This week and later ones show what is booked so far"
      : `Net margin${rows.length > CHARTED ? `, the best ${CHARTED}` : ""}: after what the slots and boxes were worth`;
  return [
    figures(
      [
        ["Freight", money(total.freight), `${number(total.containers)} containers, ${number(total.teu)} TEU`],
        ["Margin", money(total.margin), "before ships and fuel"],
        ["Net margin", money(total.net_margin), "after slots and boxes used"],
        [
          "Load factor",
          percent(total.load_factor),
          [
            `${percent(total.show_rate)} of booked cargo sails`,
            isBooking && ". Ships still booking count too",
          ],
        ],
      ],
      "cards totals",
    ),
    el(
      "div.columns.wide-left.level.stretched",
      card({ title, hint }, by === "week" ? weekChart(items) : rankChart(by, rows)),
      revealed(item, breakdown(picked ?? total, picked && nameOf(by, picked))),
    ),
    card({ title: `Each ${by}`, hint: "Choose one to take its margin apart" }, resultTable(by, rows, picked)),
  ];
}

function weekChart(weeks) {
  const line = (name, colour, valueOf, dashed = false) => ({
    ...{ name, colour, dashed },
    points: weeks.map((week) => [Date.parse(week.week), valueOf(week) ?? null]),
  });
  return plot({
    label: "Margin by week, beside the plan",
    x: { time: true },
    y: { label: `${session.status.currency} a week`, format: money },
    series: [
      line("Margin", BLUE, (week) => (isAhead(week) ? null : week.margin)),
      {
        name: "Margin booked so far",
        colour: PALE_BLUE,
        kind: "point",
        points: weeks.filter(isAhead).map((week) => [Date.parse(week.week), week.margin]),
      },
      line("Planned margin", GREY, (week) => week.expected?.margin, true),
    ],
    height: 280,
  });
}

const bar = (from, to, colour) => [{ kind: "bar", from, to, colour }];

const rankChart = (by, rows) =>
  rowChart(
    rows.slice(0, CHARTED).map((row) => ({
      name: nameOf(by, row),
      text: money(row.net_margin),
      marks: bar(0, row.net_margin, row.net_margin < 0 ? RED : BLUE),
    })),
  );

function breakdown(row, name) {
  let running = 0;
  const step = (label, amount) =>
    amount && {
      name: label,
      text: gain(amount),
      marks: bar(running, (running += amount), amount < 0 ? RED : GREEN),
    };
  const level = (label, amount) => ({
    name: label,
    strong: true,
    text: money(amount),
    marks: bar(0, amount, INK),
  });
  const steps = [
    step("Freight", row.freight),
    step("Fees", row.fees),
    ...Object.entries(COSTS).map(([line, label]) => step(label, -row[line])),
    level("Margin", row.margin),
    step("Slots used", -row.slot_cost),
    step("Boxes used", -row.box_cost),
    level("Net margin", row.net_margin),
  ];
  const { variance, expected } = row;
  return card(
    {
      title: "From freight to margin",
      hint: name ?? "The whole period",
      tools: name && button("Show the total", () => choose({ item: null }), { class: "slim" }),
    },
    rowChart(steps.filter(Boolean)),
    variance &&
      el(
        "p",
        `${isAhead(row) ? "So far, against" : "Against"} a planned margin of ${money(expected.margin)}: ${gain(variance.volume)} from volume, `,
        `${gain(variance.rate)} from rates and ${gain(variance.cost)} from costs.`,
      ),
    row.quotes > 0 && el("p.muted", `Quotes won: ${number(row.quotes_won)} of ${number(row.quotes)}.`),
  );
}

function resultTable(by, rows, picked) {
  const pick = (row) => button(nameOf(by, row), () => choose({ item: keyOf(by, row) }), { class: "link" });
  const columns = [
    { title: by === "week" ? "Week of" : GROUPINGS[by], cell: pick, sort: (row) => row[by] ?? "" },
    numberColumn("TEU", (row) => row.teu),
    numberColumn("Freight", (row) => row.freight, money),
    numberColumn("Costs", (row) => sum(Object.keys(COSTS), (line) => row[line]), money),
    numberColumn("Margin", (row) => row.margin, money),
    by === "week" && {
      ...numberColumn("Against plan", overPlan),
      cell: (row) => (isAhead(row) ? el("span.muted", "Still booking") : gain(overPlan(row))),
    },
    numberColumn("Net margin", (row) => row.net_margin, money),
    rows.some((row) => row.load_factor != null)
      ? numberColumn("Load factor", (row) => row.load_factor, percent)
      : numberColumn("Show rate", (row) => row.show_rate, percent),
  ];
  return table({
    label: "Results",
    columns,
    rows,
    first: 20,
    keyOf: (row) => keyOf(by, row),
    isChosen: (row) => row === picked,
  });
}
