// The forecast in force, and fitting it again.

import { hasRole, post } from "../../api.js";
import { el } from "../../dom.js";
import { age, count, figure, moment, number, percent, signed } from "../../format.js";
import { all, live } from "../../live.js";
import { table } from "../../table.js";
import { button, card, figures, isPending, link, notice } from "../../widgets.js";
import { jobState, latestJob } from "./jobs.js";

export function forecastCard() {
  const fit = (job) => [
    jobState(job),
    hasRole("planner") &&
      !isPending(job) &&
      el(
        "div.row",
        button("Fit it again", () => post("forecasts")),
        el("span.muted.small", "Every new plan also fits it first."),
      ),
  ];
  const draw = (forecasts, tables, [booking]) => {
    const forecast = forecasts.find((each) => each.active);
    const hasRequests = booking || tables.find((each) => each.name === "history").rows > 0;
    return [forecast ? state(forecast) : none(), hasRequests && latestJob("forecast", fit)];
  };
  const sources = [
    all("forecasts", { limit: 5 }),
    all("tables", { limit: null }),
    all("bookings", { limit: 1 }),
  ];
  return card(
    { title: "Forecast", hint: "It fills what the demand and classes tables leave blank" },
    live(sources, draw),
  );
}

const none = () =>
  el(
    "p",
    "None is in force, so plans use the ",
    link("demand table", "data", { table: "demand" }),
    " alone. A fit needs some weeks of requests, booked here or loaded as history.",
  );

function state(forecast) {
  const { backtest, products_without_rate: unpriced } = forecast;
  const columns = [
    { title: "Class", cell: (row) => row.class },
    { title: "Books ahead", kind: "number", cell: (row) => `${figure(row.lead_days)} days` },
    { title: "Cancels", kind: "number", cell: (row) => percent(row.cancel_share) },
    { title: "Mean order", kind: "number", cell: (row) => `${figure(row.order_size)} boxes` },
  ];
  return [
    figures(
      [
        ["Fitted", age(forecast.made_at), moment(forecast.made_at)],
        ["Requests used", number(forecast.requests), `Over ${count(forecast.days_on_record, "day")}`],
        ["Trend a year", signed(forecast.trend_per_year, percent), "In containers requested"],
        backtest
          ? [
              "Weekly error",
              percent(backtest.error),
              `A four-week mean errs by ${percent(backtest.naive_error)}`,
            ]
          : ["Weekly error", "Not known", "The records are too short"],
      ],
      "two",
    ),
    unpriced > 0 &&
      notice("warn", `No rate for ${count(unpriced, "product")}`, [
        "They are planned only once the ",
        link("tariff", "data", { table: "tariff" }),
        " gives a price.",
      ]),
    table({
      label: "Classes",
      columns,
      rows: forecast.classes,
      keyOf: (row) => row.class,
      none: "No class has requests.",
    }),
  ];
}
