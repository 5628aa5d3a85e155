// The sailings, lanes, depots, types and dates that a policy covers.

import { session } from "../../api.js";
import { el } from "../../dom.js";
import { count, day, lane, moment, number } from "../../format.js";
import { link } from "../../widgets.js";
import { placeIn } from "./models.js";

const AT_SIGHT = 3;
const PERIODS = {
  leg: "Bookings made",
  network: "Bookings made",
  shuttle: "Departures",
  tariff: "Cargo ready",
  flow: "Averaged over",
};

export function scopeOf({ model, scope }) {
  if (!scope) {
    const caveat = `It has no sailings or dates of yours, and so no advice. Its money is taken to be ${session.status.currency}.`;
    return el("p", `This was solved from a problem file. ${caveat}`);
  }
  const place = placeIn(scope.names);
  const ports = ({ origin, destination }) => lane({ origin: place(origin), destination: place(destination) });
  const sailing = (each) =>
    link(
      `${[each.vessel, each.voyage].filter(Boolean).join(" ")}, ${ports(each)}, leaves ${moment(each.departure)}`,
      "sailings",
      { leg: each.id },
    );
  const [equipment] = scope.equipment;
  const depot = (location) => link(place(location), "empties", { location, equipment });
  const dates = scope.start && `${day(scope.start)} to ${day(scope.end)} ${scope.end.slice(0, 4)}`;
  const facts = [
    named("Service", scope.services, () => scope.services.join(", ")),
    listed("Sailing", scope.sailings.map(sailing)),
    listed("Depot", scope.depots.map(depot)),
    listed(scope.slot_teu ? "Main lane" : "Lane", scope.lanes.map(ports)),
    named(scope.slot_teu ? "Main type" : "Type", scope.equipment, () => scope.equipment.join(", ")),
    scope.class && ["Class", scope.class],
    dates && [PERIODS[model] ?? "Dates", dates],
    scope.slot_teu > 1 && ["Counted in", `Blocks of ${number(scope.slot_teu)} TEU`],
    scope.lot > 1 && ["Counted in", `Lots of ${number(scope.lot)} containers`],
  ];
  return el(
    "dl.policy-scope",
    facts.filter(Boolean).map(([term, value]) => el("div", { key: term }, el("dt", term), el("dd", value))),
  );
}

const named = (noun, items, show) => items.length > 0 && [items.length > 1 ? `${noun}s` : noun, show()];

function listed(noun, items) {
  const lines = items.map((item) => el("p", item));
  const folded = el(
    "details",
    el("summary", count(items.length, noun.toLowerCase())),
    el("div.scroll.capped", lines),
  );
  return named(noun, items, () => (items.length > AT_SIGHT ? folded : lines));
}
