// The containers accepted and rejected in the last four weeks.

import { plot } from "../../charts/plot.js";
import { rowChart } from "../../charts/rows.js";
import { AMBER, BLUE } from "../../charts/scales.js";
import { el } from "../../dom.js";
import { compactMoney, number, percent, words } from "../../format.js";
import { card, empty } from "../../widgets.js";

export const acceptance = ({ accepted, rejected }) => accepted / (accepted + rejected);

export function requestsCard(requests) {
  const heading = { title: "Requests", hint: "The last 28 days" };
  if (!requests.accepted && !requests.rejected)
    return card(heading, empty("No booking was asked for in this time."));
  const points = (valuesOf) => requests.days.map((each) => [Date.parse(each.date), ...valuesOf(each)]);
  const chart = plot({
    label: "Containers accepted and rejected by day",
    x: { time: true },
    y: { label: "Containers a day", step: 1 },
    height: 190,
    series: [
      { name: "Accepted", kind: "columns", colour: BLUE, points: points((each) => [each.accepted]) },
      {
        name: "Rejected",
        kind: "columns",
        colour: AMBER,
        points: points((each) => [each.rejected, each.accepted]),
      },
    ],
  });
  const byClass = Object.entries(requests.classes).map(([name, tally]) => ({
    name,
    text: percent(acceptance(tally)),
    marks: [
      { kind: "bar", from: 0, to: 1, colour: "var(--faint)" },
      { kind: "bar", from: 0, to: acceptance(tally), colour: BLUE },
    ],
  }));
  const byReason = Object.entries(requests.reasons)
    .sort((a, b) => b[1] - a[1])
    .map(([reason, to]) => ({
      name: words(reason),
      text: number(to),
      marks: [{ kind: "bar", from: 0, to, colour: AMBER }],
    }));
  return card(
    { ...heading, hint: `${heading.hint}: ${compactMoney(requests.freight)} of freight accepted` },
    chart,
    el(
      "div.stack",
      el("div", el("h3", "Acceptance by class"), rowChart(byClass)),
      byReason.length > 0 && el("div", el("h3", "Containers rejected"), rowChart(byReason)),
    ),
  );
}
