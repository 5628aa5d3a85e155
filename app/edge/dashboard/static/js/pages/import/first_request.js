// Finds a request that the carrier would accept now, for a new user's first decision.

import { list, post } from "../../api.js";
import { DAY_MS, isoDate, now } from "../../format.js";

const ROWS_READ = 500;
const PRODUCTS_TRIED = 6;
const DAYS_AHEAD = [14, 7, 28, 1];

const unlessRefused = (otherwise) => (problem) =>
  problem.status >= 400 && problem.status < 500 ? otherwise : Promise.reject(problem);

/** The busiest first. A carrier without a demand table has the forecast's, or else only its price list. */
async function products() {
  const first = (resource) => list(resource, { limit: ROWS_READ });
  let rows = await first("tables/demand");
  if (!rows.length && (await list("forecasts", { limit: 1 })).length)
    rows = await first("forecasts/current/demand").catch(unlessRefused([]));
  if (!rows.length) rows = await first("tables/tariff");
  const ranked = rows.toSorted((a, b) => (b.containers ?? 0) - (a.containers ?? 0));
  const named = ranked.map((row) => JSON.stringify([row.origin, row.destination, row.equipment, row.class]));
  return [...new Set(named)].slice(0, PRODUCTS_TRIED).map((each) => JSON.parse(each));
}

async function find() {
  const tried = await products();
  for (const days of DAYS_AHEAD)
    for (const [origin, destination, equipment, cargoClass] of tried) {
      const request = { origin, destination, class: cargoClass, ready: isoDate(now() + days * DAY_MS) };
      const shipment = { ...request, cargo: [{ equipment, containers: 1 }] };
      const answer = await post("decisions", shipment, { onlyAsks: true }).catch(unlessRefused(null));
      if (answer?.decision === "accept") return { ...request, equipment };
    }
  return null;
}

/** A source for `live`: the desk's address for that request, or null if none that was tried would pass. */
export const firstRequest = { id: "first request", load: find };
