// What was earned in a period, what overrides cost, and the pilot's report.

import { choose } from "../../address.js";
import { download } from "../../api.js";
import { el } from "../../dom.js";
import { DAY_MS, count, isoDate, moment, money, now } from "../../format.js";
import { choice, field, form, submitButton } from "../../forms.js";
import { all, live, one } from "../../live.js";
import { numberColumn, table, textColumn, valueColumn } from "../../table.js";
import { button, card, link } from "../../widgets.js";
import { GROUPINGS, earnings } from "./earnings.js";
import { pilotCard } from "./pilot.js";

const WEEKS_BACK = 13;
const EARLIEST = "start"; // in the address, where no `from` means the default

function defaultStart() {
  const sinceMonday = (new Date(now()).getUTCDay() + 6) % 7;
  return isoDate(now() - (sinceMonday + 7 * WEEKS_BACK) * DAY_MS);
}

export default function ResultsPage({ chosen }) {
  const by = Object.hasOwn(GROUPINGS, chosen.by) ? chosen.by : "week";
  const period = { from: chosen.from === EARLIEST ? null : (chosen.from ?? defaultStart()), to: chosen.to };
  const date = (label, name) => field(label, { key: period[name], name, type: "date", value: period[name] });
  const controls = el(
    "div.row.bottom",
    choice("Group by", Object.entries(GROUPINGS), {
      value: by,
      onchange: (event) => choose({ by: event.target.value, item: null }),
    }),
    date("Sailed from", "from"),
    date("And before", "to"),
    submitButton("Show the period", { class: null }),
  );
  const csv = button("Download CSV", () =>
    download("results", { by, ...period, format: "csv" }, `results-by-${by}.csv`),
  );
  return [
    el(
      "div.row.apart.bottom",
      form(({ from, to }) => choose({ from: from || EARLIEST, to, item: null }), controls),
      csv,
    ),
    live(
      [one("results", { by, ...period, limit: 100000 }), all("results/overrides", period)],
      (results, overrides) => [
        earnings(results, by, chosen.item, period.to),
        overridesCard(results.overrides, overrides, period),
      ],
    ),
    pilotCard(period),
  ];
}

function overridesCard(byKey, overrides, period) {
  const columns = [
    {
      title: "Booking",
      kind: "wrap",
      cell: (row) => link(row.reference ?? row.customer ?? "Open", "bookings", { booking: row.booking }),
    },
    textColumn("By", (row) => row.key),
    valueColumn("When", (row) => row.time, moment),
    textColumn("Reason", (row) => row.reason, "wrap"),
    numberColumn("Freight", (row) => row.freight, money),
    numberColumn("Floor", (row) => row.floor, money),
    numberColumn("Cost", (row) => row.cost, money),
  ];
  const csv = () => download("results/overrides", { ...period, format: "csv" }, "overrides.csv");
  const sums = byKey.map(
    (row) => `${row.key ?? "No key"}: ${money(row.cost)} on ${count(row.overrides, "override")}.`,
  );
  return card(
    {
      title: "Overrides",
      hint: "An override costs its floor less its freight, for the cargo that still sails",
      tools: overrides.length > 0 && button("Download CSV", csv),
    },
    sums.length > 0 && el("p", sums.join(" ")),
    table({
      label: "Overrides",
      columns,
      rows: overrides.toSorted((a, b) => b.cost - a.cost),
      first: 5,
      none: "No floor was overridden in this period.",
    }),
  );
}
