// Asks for tariff proposals, lists them, and shows the chosen one.

import { choose } from "../../address.js";
import { hasRole, post } from "../../api.js";
import { el, useEffect, useRef } from "../../dom.js";
import { isoDate, moment, money, now, signed } from "../../format.js";
import { field, form, submitButton } from "../../forms.js";
import { all, live } from "../../live.js";
import { numberColumn, table } from "../../table.js";
import { button, card, isPending, link, revealed } from "../../widgets.js";
import { jobState } from "./job.js";
import { Proposal, period, tariffBadge } from "./proposal.js";

export default function TariffsPage({ chosen }) {
  const sources = [all("tariffs", { limit: 100 }), all("jobs", { kind: "tariff", limit: 1 })];
  return live(sources, (proposals, [job]) => el(Tariffs, { proposals, job, chosen }), {
    busy: (_, [job]) => isPending(job),
  });
}

function Tariffs({ proposals, job, chosen }) {
  const asked = useRef();
  const first = useRef();
  first.current ??= proposals[0]?.id; // another planner's proposal must not replace the one being read
  const id = chosen.tariff ?? first.current;
  const made = job && job.id === asked.current && job.result?.tariff;
  useEffect(() => {
    if (made) choose({ tariff: made });
  }, [made]);

  async function propose({ valid_from, weeks, max_change }) {
    const limit = max_change === "" ? null : max_change / 100;
    const start = valid_from === isoDate(now()) ? null : valid_from;
    asked.current = (await post("tariffs", { valid_from: start, weeks: +weeks, max_change: limit })).id;
  }

  const today = isoDate(now());
  const fields = el(
    "div.tariff-fields",
    field("Starts", { name: "valid_from", type: "date", value: today, min: today, required: true }),
    field("Weeks", { name: "weeks", type: "number", value: 4, min: 1, max: 53, required: true }),
    field("Largest change, %", {
      name: "max_change",
      type: "number",
      value: 10,
      min: 0,
      max: 1000,
      step: "any",
    }),
  );
  const asking = card(
    { title: "Propose a tariff", hint: "No price changes until you publish it" },
    form(
      propose,
      [
        fields,
        el(
          "p.muted.small",
          "The change is from the rate in the demand table or the forecast, not from the list price. Blank sets no limit.",
        ),
      ],
      !isPending(job) && el("div", submitButton("Propose")),
    ),
    jobState(job, "proposal"),
  );
  const listing = card(
    { title: "Proposals", tools: link("Tariff rows", "data", { table: "tariff" }) },
    proposalTable(proposals, id),
  );
  return [
    hasRole("planner") ? el("div.columns.level", asking, listing) : listing,
    id &&
      revealed(
        chosen.tariff,
        el(Proposal, { key: id, id, brief: proposals.find((each) => each.id === id), chosen }),
      ),
  ];
}

function proposalTable(proposals, id) {
  const open = (row) => button(period(row), () => choose({ tariff: row.id }), { class: "link" });
  return table({
    label: "Proposals",
    columns: [
      { title: "Period", cell: open },
      { title: "Made", cell: (row) => moment(row.made_at) },
      { title: "Status", cell: tariffBadge },
      numberColumn(
        "Expected gain",
        (row) => row.expected_gain,
        (gain) => signed(gain, money),
      ),
    ],
    rows: proposals,
    first: 4,
    isChosen: (row) => row.id === id,
    none: `None yet. ${hasRole("planner") ? "Propose" : "A planner can propose"} one to see what other prices would earn.`,
  });
}
