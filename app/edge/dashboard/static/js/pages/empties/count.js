// Enters a stock count.

import { choose } from "../../address.js";
import { Problem, patch, readTagged } from "../../api.js";
import { el, useValues } from "../../dom.js";
import { moment, now } from "../../format.js";
import { choice, dialog, field } from "../../forms.js";
import { all, useLive } from "../../live.js";
import { toast } from "../../widgets.js";
import { usePlaces } from "./unplanned.js";
import { boxes } from "./words.js";

const MINUTE_MS = 60000;
const toMinute = (time) => new Date(time).toISOString().slice(0, 16);
const said = (row) =>
  `${boxes(row.empty)} usable and ${row.damaged ?? 0} damaged, as of ${moment(row.counted_at)}`;

export function enterCount(start, types) {
  /** @type {any} The `depot`, its `last` count as shown, and any newer one that was `told`. */
  const held = {};

  async function submit(values, { confirm }) {
    if (held.last === undefined) return false;
    const { body, etag } = await readTagged("tables/stock", held.depot);
    const last = body.items[0] ?? null;
    if (JSON.stringify(last) !== JSON.stringify(confirm && "told" in held ? held.told : held.last)) {
      held.told = last;
      const detail = last
        ? `Somebody has just entered a count here: ${said(last)}.`
        : "The count was just removed.";
      throw new Problem({ detail, mend: "Yours would take its place.", confirmable: true });
    }
    const row = { ...held.depot, empty: Number(values.empty), counted_at: timeOf(values.counted_at, last) };
    if (values.damaged !== "") row.damaged = Number(values.damaged);
    await patch("tables/stock", { upsert: [row] }, { ifMatch: etag, query: { confirm } });
    toast(`Counted ${boxes(row.empty)} of ${row.equipment} at ${row.location}.`);
    choose(held.depot);
  }

  dialog(
    { title: "Enter a stock count", verb: "Enter the count", submit },
    el(Count, { start, types, held }),
  );
}

/** The field has no seconds, so the last count's own minute means the time of that count. */
function timeOf(text, last) {
  const [time, before] = [Date.parse(`${text}Z`), last ? Date.parse(last.counted_at) : -Infinity];
  const refusal = (detail) =>
    new Problem({ detail, mend: "Check the time, which is in UTC.", field: "counted_at" });
  if (time > Math.max(now() + MINUTE_MS, before)) throw refusal("That time has not come yet.");
  if (time <= Math.min(before, now()) - MINUTE_MS)
    throw refusal(`The last count, of ${moment(before)}, is later than that.`);
  return new Date(before - time < MINUTE_MS ? Math.max(time, before) : time).toISOString();
}

function Count({ start, types, held }) {
  const [depot, change] = useValues({ location: start.location, equipment: start.equipment });
  const places = usePlaces(depot.location);
  const { data } = useLive([all("tables/stock", depot)], { fixed: true });
  const last = data ? (data[0][0] ?? null) : undefined;
  Object.assign(held, { depot, last });
  const pick = (label, name, pairs) =>
    choice(label, pairs, { value: depot[name], onchange: (event) => change({ [name]: event.target.value }) });
  return el(
    "div.stack",
    el(
      "div.fields",
      pick("Depot", "location", places),
      pick(
        "Equipment",
        "equipment",
        types.map((type) => [type]),
      ),
    ),
    el("p.muted", last ? `Last count: ${said(last)}.` : data ? "It has not been counted yet." : "…"),
    el(
      "div.fields",
      field("Usable empties", { name: "empty", type: "number", min: 0, required: true }),
      field("Damaged", { name: "damaged", type: "number", min: 0, placeholder: "Unchanged" }),
    ),
    field("Counted at (UTC)", {
      name: "counted_at",
      type: "datetime-local",
      required: true,
      value: toMinute(now()),
      hint:
        "Include boxes that are promised but not yet released, and those of a move that has not sailed. " +
        "Leave out hauls and off-hires that were due by then. Boxes under repair count as damaged.",
    }),
  );
}
