// Amending a booking: the effect is shown first, and only that effect is confirmed.

import { Problem, hasRole } from "../../api.js";
import { el, useLayoutEffect, useRef, useState } from "../../dom.js";
import { day, exactMoney, moneyIn } from "../../format.js";
import { dialog, field, form, submitButton } from "../../forms.js";
import { live, one } from "../../live.js";
import { actionColumn, table } from "../../table.js";
import { button, figures, notice, problemNotice, section, toast } from "../../widgets.js";
import { cargoText, itineraryView, shipsText } from "../desk/answers.js";
import { explain } from "../desk/reasons.js";
import { newReferenceWarning } from "../desk/warnings.js";
import { write } from "./changes.js";
import { comparison } from "./comparison.js";
import { amendmentOf, draftFields, draftOf } from "./draft.js";
import { advising } from "./refusals.js";

const WAIVED = ["below_floor", "below_minimum"];
const OVER_LIMITS = ["over_discount", "over_share"];

const rehearse = (base, body) => write(base, "", body, { query: { dry_run: true }, onlyAsks: true });

const commit = (base, body, { preview }) =>
  write(base, "", body, { query: { as_previewed: preview } }).catch(
    advising("Go back, and see the effect again.", "not_as_previewed", "amendment_refused"),
  );

function confirmAmendment(base, body, amended, done) {
  const submit = () => commit(base, body, amended).then(() => done("The booking is amended."));
  dialog(
    { title: "Make this amendment?", verb: "Amend the booking", wide: true, submit },
    comparison(base.body, amended),
  );
}

async function confirmOverride(base, body, done) {
  const overridden = (reason) => ({ ...body, override: { reason } });
  const amended = await rehearse(base, overridden("To see the terms"));
  const isIncrease =
    amended.amendment && JSON.stringify(amended.economics) === JSON.stringify(base.body.economics);
  const { economics, freight, home_freight } = isIncrease ? amended.amendment : amended;
  const submit = (values) =>
    commit(base, overridden(values["override.reason"]), amended).then(() => done("The booking is amended."));
  dialog(
    { title: "Override the refusal?", verb: "Override and amend", wide: true, submit },
    comparison(base.body, amended),
    figures([
      [isIncrease ? "Freight of those added" : "Freight", exactMoney(home_freight ?? freight)],
      [isIncrease ? "Their floor" : "Floor", exactMoney(economics.floor)],
    ]),
    field("Reason", {
      name: "override.reason",
      required: true,
      maxlength: 2000,
      hint: "It is stored with the booking.",
    }),
  );
}

function confirmReferral(base, body, refusal, done) {
  const submit = () =>
    commit(base, { ...body, refer: true }, refusal).then(() => done("The amendment waits for a planner."));
  dialog(
    { title: "Ask a planner?", verb: "Refer the amendment", submit },
    el("p", explain(refusal.reason), " The booking stands as it is until a planner approves."),
    body.cargo && el("p", `Asked for: ${cargoText(body.cargo)}.`),
    itineraryView(refusal.itinerary),
  );
}

function alternativesTable({ alternatives, currency }, take) {
  const columns = [
    { title: "Leaves", cell: ({ itinerary }) => day(itinerary.departure) },
    { title: "Arrives", cell: ({ itinerary }) => day(itinerary.arrival) },
    { title: "Ship", kind: "wrap", cell: ({ itinerary }) => shipsText(itinerary) },
    {
      title: "Rate each",
      kind: "number",
      cell: ({ rates }) => rates.map((rate) => el("div", moneyIn(rate, currency))),
    },
    actionColumn((offer) => button("Use", () => take(offer), { class: "slim" })),
  ];
  return table({ label: "Other offers", columns, rows: alternatives, keyOf: (offer) => offer.itinerary.id });
}

/** `base` is the booking and its ETag when the form was opened. */
export const AmendForm = (props) =>
  live([one("catalogue")], (catalogue) => el(Amending, { ...props, catalogue }));

function Amending({ base, isBehind, restart, done, catalogue }) {
  const booking = base.body;
  const [draft, setDraft] = useState(() => draftOf(booking));
  const [refused, setRefused] = useState(null);
  const [node, latest] = [useRef(), useRef()];
  latest.current = draft;
  useLayoutEffect(() => node.current.querySelector("input").focus(), []);

  function edit(changes) {
    setDraft((old) => ({ ...old, ...changes }));
    setRefused(null);
  }

  function finish(news) {
    toast(news);
    done();
  }

  async function preview() {
    const body = amendmentOf(draft, booking, catalogue.locations);
    if (!Object.keys(body).length) throw new Problem({ detail: "Nothing is changed yet." });
    const amended = await rehearse(base, body).catch((problem) => {
      if (problem.code !== "amendment_refused") throw problem;
      if (latest.current === draft) setRefused({ body, problem });
    });
    if (amended) confirmAmendment(base, body, amended, finish);
  }

  function take({ itinerary, rates }) {
    edit({ itinerary, cargo: draft.cargo.map((line, index) => ({ ...line, rate: rates[index] })) });
    node.current.querySelector("[type=submit]").focus();
  }

  function refusalView({ body, problem }) {
    const { reason, alternatives, detail } = problem;
    const wayOut =
      (hasRole("planner") &&
        WAIVED.includes(reason) &&
        button("Override", () => confirmOverride(base, body, finish), { class: "slim" })) ||
      (OVER_LIMITS.includes(reason) &&
        button("Ask a planner", () => confirmReferral(base, body, problem, finish), { class: "slim" }));
    // A refused increase is priced for the added lines alone, which do not make a whole booking.
    const isWhole = alternatives[0]?.rates.length === draft.cargo.length;
    return [
      problemNotice({ detail, mend: problem.mend }, wayOut),
      isWhole && section("Other offers, at quote prices", alternativesTable(problem, take)),
    ];
  }

  const picked =
    draft.itinerary &&
    el(
      "p.notice.row.apart",
      `Only ${shipsText(draft.itinerary)} on ${day(draft.itinerary.departure)} is tried.`,
      button("Try any sailing", () => edit({ itinerary: null }), { class: "link" }),
    );
  const behind = notice(
    "warn",
    "This booking has changed since you began",
    "What you typed was for the booking as it stood. The history below says what happened.",
    button("Start again from today's booking", restart, { class: "slim" }),
  );
  return el(
    "div.amending",
    { ref: node },
    form(
      preview,
      [
        booking.status === "disrupted" &&
          el("p", "See the effect as it is, and it takes the best sailing left."),
        draftFields({ draft, booking, catalogue, edit }),
        newReferenceWarning(booking, draft.reference),
        picked,
        isBehind ? behind : refused && refusalView(refused),
      ],
      el("div.row", !isBehind && submitButton("See the effect"), button("Leave it as it is", done)),
    ),
  );
}
