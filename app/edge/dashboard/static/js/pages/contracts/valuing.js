// Values a proposed contract, and signs what was valued.

import { choose } from "../../address.js";
import { hasRole, path, post, session } from "../../api.js";
import { el, sum, useState } from "../../dom.js";
import { count, exactMoney, figure, money, number, signed, words } from "../../format.js";
import { dialog, field, form, submitButton } from "../../forms.js";
import { live, one, useLive } from "../../live.js";
import { numberColumn, table } from "../../table.js";
import { button, card, figures, isPending, loading, notice, revealed, toast } from "../../widgets.js";
import { jobState } from "../tariffs/job.js";
import { TermFields, partyFields, readFixedTerms, readParty, readTerms } from "./fields.js";
import { clauseList, sailingOf, teu } from "./words.js";

const FRESH = { weeks: 12, utilisation: 1, release_hours: 72, rates: [], floating_charges: [] };
const GAPS = {
  no_space: "No room",
  closed: "Closed to bookings",
  past_cutoff: "Too late to hold",
  no_route: "No sailing",
  beyond_schedule: "Past the schedule",
};
const BASES = { plan: "The plan", steady_week: "A steady week", fallback: "Steady prices" };

/** The request that a valuation answered, with the start and class that were filled in for it. */
function termsOf({ terms, rate, utilisation }) {
  const time = (seconds) => (seconds == null ? null : new Date(seconds * 1000).toISOString());
  const { origin, destination, equipment, weeks, service, floating_charges } = terms;
  return {
    ...{ origin, destination, equipment, weeks, service, floating_charges, rate, utilisation },
    ...(terms.teu ? { teu: terms.teu } : { containers: terms.containers }),
    class: terms.cargo_class,
    start: time(terms.start),
    weight_t: new Set(Object.values(terms.weights_t)).size > 1 ? null : terms.weight_t,
    release_hours: terms.release_before_s / 3600,
    rates: terms.rates.map((row) => ({
      ...{ origin: row[0], destination: row[1], equipment: row[2] },
      valid_from: time(row[3]),
      rate: row[4],
    })),
  };
}

const isValuation = (job) => job?.kind === "valuation";

/** `id` is a valuation's job, or "new". */
export function Valuing({ id }) {
  const [opened] = useState(id); // the form starts from this one, and then keeps what is typed
  const [edited, setEdited] = useState(false);
  const { data, problem } = useLive([opened !== "new" && one(path`jobs/${opened}`)], { fixed: true });
  if (!data && !problem) return loading();

  async function submit(values, { pressed }) {
    const terms = { ...(await readTerms(values)), ...readFixedTerms(values) };
    if (pressed === "sign") return sign(terms);
    choose({ valuation: (await post("contracts/valuations", terms)).id });
    setEdited(false);
  }

  const terms = isValuation(data?.[0]) ? termsOf(data[0].parameters) : FRESH;
  const asking = card(
    {
      title: "New contract",
      hint: "Ports and equipment may be groups. Without a rate, you get the one at which it breaks even",
      tools: button("Close", () => choose({ valuation: null })),
    },
    form(
      submit,
      el("div.stack", { oninput: () => setEdited(true) }, el(TermFields, { terms })),
      el(
        "div.row",
        submitButton("Value it"),
        (id === "new" || edited) && submitButton("Sign without valuing…", { class: null, value: "sign" }),
      ),
    ),
  );
  const answer =
    id !== "new" &&
    live([one(path`jobs/${id}`)], (job) => valuation(job, edited), { busy: isPending, key: id });
  return [hasRole("planner") && asking, answer && revealed(id, answer)];
}

function verdict({ result, parameters: { terms } }) {
  const { feasible, expected_gain: gain, break_even_rate: even, most_that_fits: most, weeks } = result;
  const full = weeks.filter((week) => ["no_space", "closed"].includes(week.reason)).map((week) => week.week);
  const which =
    full.length > 1 && full.length === weeks.length
      ? `any of its ${full.length} weeks`
      : `week${full.length > 1 ? "s" : ""} ${new Intl.ListFormat("en").format(full.map(String))}`;
  if (!feasible)
    return notice(
      "bad verdict",
      "It does not fit",
      `There is no room in ${which}.`,
      most > 0
        ? `At most ${terms.teu ? teu(most) : count(most, "container")} a week would fit. Ask for that, or for other weeks.`
        : "Ask for other weeks.",
    );
  const breakEven = `It breaks even at ${exactMoney(even)} per container`;
  if (gain == null) return notice("verdict", breakEven, "Enter a rate and value it again, to sign it.");
  return gain >= 0
    ? notice("good verdict", `It earns ${money(gain)} more than it costs`, `${breakEven}.`)
    : notice("bad verdict", `It loses ${money(-gain)}`, `${breakEven}.`);
}

function valuation(job, edited) {
  if (!isValuation(job)) return notice("bad", "This address names no valuation.");
  const { result } = job;
  if (!result) return card({ title: "Valuation" }, jobState(job, "valuation"));
  const terms = termsOf(job.parameters);
  const gain = result.expected_gain;
  const unvalued = result.weeks.filter((week) => week.reason === "beyond_schedule").length;
  const total = (name) => money(sum(result.weeks, (week) => week[name]));
  const signing = button("Sign these terms…", () => sign(terms, job), { class: "primary" });
  return card(
    { title: "Valuation", tools: hasRole("planner") && gain != null && signing },
    verdict(job),
    edited && notice("warn", "The form has changed", "These figures, and signing, are for the terms below."),
    result.plan !== session.status.plan &&
      notice("warn", "Another plan serves now", "Value it again for today's figures."),
    result.feasible &&
      figures([
        gain != null && [
          "It earns",
          money(gain + result.opportunity_cost),
          terms.floating_charges.length ? "with the charges on top" : "in freight",
        ],
        ["It displaces", total("displaced"), "of other margin"],
        ["Handling", total("handling_cost")],
        gain != null && ["Expected gain", signed(gain, money)],
        ["Break-even rate", exactMoney(result.break_even_rate), "per container"],
        ["Containers", figure(result.containers), "expected to ship"],
      ]),
    unvalued > 0 &&
      el("p.muted", `The figures leave out ${count(unvalued, "week")} past the end of the schedule.`),
    el("div.columns.wide-right", clauseList(terms), weekTable(result.weeks)),
  );
}

function weekTable(weeks) {
  const sailing = ({ itinerary, reason }) =>
    reason ? (GAPS[reason] ?? words(reason)) : sailingOf(itinerary);
  const columns = [
    { title: "Week", cell: (week) => number(week.week) },
    { title: "Sailing", kind: "wrap", cell: sailing },
    numberColumn("Displaces", (week) => week.displaced, money),
    numberColumn("Break-even", (week) => week.break_even_rate, exactMoney),
    { title: "Valued by", cell: (week) => BASES[week.basis] ?? "–" },
  ];
  return table({ label: "Weeks valued", columns, rows: weeks, first: 13, keyOf: (week) => week.week });
}

function sign(terms, job) {
  async function submit(values, { confirm }) {
    const body = { ...terms, ...readParty(values), account: values.account.trim(), valuation: job?.id };
    const contract = await post("contracts", body, { query: { confirm } });
    toast("The contract is signed, and its space is held.");
    choose({ valuation: null, contract: contract.id });
  }

  dialog(
    { title: "Sign this contract?", verb: "Sign", wide: true, submit },
    job
      ? verdict(job)
      : notice("warn", "It has not been valued", "Signing tests the space, and not the rate."),
    clauseList(terms),
    partyFields({}, field("Account that books on it", { name: "account", required: true })),
  );
}
