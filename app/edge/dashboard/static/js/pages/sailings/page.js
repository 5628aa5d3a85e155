// A heat map of legs by week, beside the chosen leg.

import { choose } from "../../address.js";
import { hasRole } from "../../api.js";
import { el, useState } from "../../dom.js";
import { choice, field } from "../../forms.js";
import { live, one } from "../../live.js";
import { card, empty, link } from "../../widgets.js";
import { MEASURES, heatMap } from "./heat.js";
import { legPanel } from "./leg.js";

const TITLE = "Legs by week";

export default function SailingsPage({ chosen }) {
  return live([one("leg-weeks")], (answer) => el(Sailings, { answer, chosen }));
}

function Sailings({ answer, chosen }) {
  const { rows } = answer;
  // Fixed at the first look, so that another user's booking does not change what is on show.
  const [opening] = useState(() => openingView(rows));
  const leg = chosen.leg ?? opening.leg;
  const panel = leg && legPanel(leg, Boolean(chosen.leg));
  if (!rows.length) {
    const next = hasRole("planner") && [" ", link("Load a schedule", "import"), "."];
    return [card({ title: TITLE }, empty("There are no coming sailings.", next)), panel];
  }
  const measure = Object.hasOwn(MEASURES, chosen.measure) ? chosen.measure : opening.measure;
  const tools = [
    field("Port, ship or service", {
      type: "search",
      value: chosen.find,
      oninput: (event) => choose({ find: event.target.value }),
    }),
    choice(
      "Show",
      Object.entries(MEASURES).map(([value, { name }]) => [value, name]),
      { value: measure, onchange: (event) => choose({ measure: event.target.value }) },
    ),
  ];
  const map = heatMap({ answer, measure, find: chosen.find ?? "", chosen: leg });
  return el(
    "div.columns.sailings",
    el("div.sticky", card({ title: TITLE, hint: "Choose a cell to see that leg", tools }, map)),
    panel,
  );
}

/** The fullest of the main service's legs that stay open for a while, whose curves have most to show. */
function openingView(rows) {
  const legs = rows.filter((row) => row.service === rows[0].service).flatMap((row) => row.legs);
  const later = legs.filter((leg) => leg.week >= 2);
  const weight = (leg) => (leg.fill + (leg.forecast_fill ?? 0) / 10) * (1 + (leg.bid_per_teu ?? 0));
  return {
    leg: (later.length ? later : legs).toSorted((a, b) => weight(b) - weight(a))[0]?.id,
    // A new ledger has nothing booked, and a grid of zeros says nothing.
    measure: rows.some((row) => row.legs.some((leg) => leg.fill > 0)) ? "fill" : "forecast_fill",
  };
}
