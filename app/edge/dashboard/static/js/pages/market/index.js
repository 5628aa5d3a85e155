// The freight index, and a form for its next reading.

import { Problem, hasRole, patch } from "../../api.js";
import { plot } from "../../charts/plot.js";
import { BLUE } from "../../charts/scales.js";
import { el, groupBy, useRef, useState } from "../../dom.js";
import { day, isoDate, now } from "../../format.js";
import { choice, field, form, submitButton } from "../../forms.js";
import { card, empty, link, toast } from "../../widgets.js";

const CHARTED = 60;
const points = (value) => value.toLocaleString("en", { maximumFractionDigits: 4 });

function seriesName({ origin, destination, equipment }) {
  const lanes =
    origin || destination ? `${origin ?? "Any port"} → ${destination ?? "any port"}` : "All lanes";
  return equipment ? `${lanes}, ${equipment}` : lanes;
}

export function IndexCard({ body, etag }) {
  const [picked, pick] = useState(null);
  const series = groupBy(
    body.items.toSorted((a, b) => a.date.localeCompare(b.date)),
    seriesName,
  );
  const name = series.has(picked) ? picked : [...series.keys()][0];
  const readings = series.get(name) ?? [];
  const latest = readings.findLast((row) => Date.parse(row.date) <= now());
  const chart = plot({
    label: `Freight index, ${name}`,
    x: { time: true },
    y: { label: "Index points", fromZero: false, format: points },
    series: [
      {
        name: "Index",
        colour: BLUE,
        points: readings.slice(-CHARTED).map((row) => [Date.parse(row.date), row.index]),
      },
    ],
    height: 150,
  });
  const names = [...series.keys()].map((each) => [each]);
  return card(
    {
      title: "Freight index",
      hint: latest && `${name}: ${points(latest.index)} points on ${day(latest.date)}`,
      tools: link("All readings", "data", { table: "market" }),
    },
    series.size > 1 &&
      choice("Series", names, { value: name, onchange: (event) => pick(event.target.value) }),
    readings.length > 1 ? chart : empty("Rates follow an index from its second reading. Any scale will do."),
    hasRole("planner") && el(ReadingForm, { key: name, readings, etag }),
  );
}

function ReadingForm({ readings, etag }) {
  const [value, setValue] = useState("");
  const warnedAt = useRef();

  async function submit({ date }, { confirm }) {
    const { origin = null, destination = null, equipment = null } = readings[0] ?? {};
    const body = { upsert: [{ origin, destination, equipment, date, index: +value }] };
    try {
      if (!confirm) {
        warnedAt.current = etag;
        await refuseSurprise(body);
      }
      await patch("tables/market", body, { ifMatch: warnedAt.current });
    } catch (problem) {
      if (!(problem instanceof Problem && problem.status === 412)) throw problem;
      throw new Problem({
        detail: "Someone has just changed the index.",
        mend: "Check the chart, and enter yours again if it is still needed.",
      });
    }
    toast(`The index stands at ${points(+value)} on ${day(date)}.`);
    setValue("");
  }

  const oninput = (event) => setValue(event.target.value);
  return form(
    submit,
    el(
      "div.row.bottom",
      field("Date", { name: "date", type: "date", value: isoDate(now()), required: true }),
      field("New reading", { type: "number", min: 0.0001, step: "any", required: true, value, oninput }),
      submitButton("Enter the reading", { class: null }),
    ),
  );
}

/** A reading moves every quote at once, so a replaced one or a likely slip is asked about first. */
async function refuseSurprise(body) {
  const { changes, warnings } = await patch("tables/market", body, {
    query: { dry_run: true },
    onlyAsks: true,
  });
  const old = changes.find((change) => change.change === "changed")?.old;
  const doubts = [
    old && `The reading of ${day(old.date)} is ${points(old.index)}, and this would replace it.`,
    ...warnings.filter((warning) => warning.table === "market").map((warning) => warning.detail),
  ].filter(Boolean);
  if (doubts.length) throw new Problem({ detail: doubts.join(" "), confirmable: true });
}
