// Asks for a replay.

import { choose } from "../../address.js";
import { post } from "../../api.js";
import { el, useState } from "../../dom.js";
import { checkbox, choice, dialog, field } from "../../forms.js";

const PARTS = [
  "no_leg_programs",
  "no_overbooking",
  "no_box_cost",
  "no_depot_thresholds",
  "no_equipment_parts",
];
const QUESTIONS = {
  rules: { name: "Headhaul with simpler rules", asks: {} },
  quotes: { name: "Quotes with list prices", asks: { price_sensitive: true } },
  parts: { name: "Headhaul with each part switched off", asks: { policies: ["headhaul", ...PARTS] } },
};

export function newReplay() {
  async function submit({ question, requests, weeks, seeds, demand_level: level, moving_market: moving }) {
    const drawn = { seeds: Number(seeds), demand_level: level / 100, moving_market: Boolean(moving) };
    const body = {
      weeks: Number(weeks),
      ...QUESTIONS[question].asks,
      ...(requests === "history" ? { history: true } : drawn),
    };
    choose({ replay: (await post("replays", body)).id });
  }
  dialog({ title: "New replay", verb: "Start the replay", submit }, el(Fields));
}

function Fields() {
  const [requests, setRequests] = useState("drawn");
  const isDrawn = requests === "drawn";
  // History does not hold what a customer would have paid, so it cannot try quotes.
  const questions = Object.entries(QUESTIONS).filter(([key]) => isDrawn || key !== "quotes");
  const whole = (label, name, value, max) =>
    field(label, { name, value, max, min: 1, type: "number", required: true });
  const sources = [
    ["drawn", "Drawn from the forecast"],
    ["history", "Your history, from its first week"],
  ];
  return [
    choice("Requests", sources, {
      name: "requests",
      value: requests,
      onchange: (event) => setRequests(event.target.value),
    }),
    choice(
      "Compare",
      questions.map(([key, { name }]) => [key, name]),
      { name: "question" },
    ),
    el(
      "div.fields",
      whole("Weeks", "weeks", 4, 104),
      isDrawn && [whole("Runs", "seeds", 3, 100), whole("Demand, % of forecast", "demand_level", 100, 500)],
    ),
    isDrawn && checkbox("Rates and volumes move each week", { name: "moving_market" }),
    el(
      "p.muted.small",
      "It changes nothing. More runs tell close policies apart, and each can take minutes on a large network.",
    ),
  ];
}
