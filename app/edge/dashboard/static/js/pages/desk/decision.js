// A decision, why it fell as it did, and what can be done with it.

import { hasRole, session } from "../../api.js";
import { el, useState } from "../../dom.js";
import { day, exactMoney, lane, moneyIn } from "../../format.js";
import { useLive } from "../../live.js";
import { button, card, link, notice, problemNotice, revealed, section } from "../../widgets.js";
import { cargoText, floorView, priceView, substituteText, verdict } from "./answers.js";
import { bookAsShown, decide, decideAgain, mayBook, mayOverride, mayRefer, override } from "./booking.js";
import { homeFreight } from "./floor.js";
import { offersTable } from "./offers.js";
import { useLaneText } from "./places.js";
import { whyNot } from "./reasons.js";
import { changesBetween, changesTable } from "./terms.js";
import { RepeatedReference, planWarning, useRefusal } from "./warnings.js";

let answers = 0;

/** A request with its decision. `instead` says how it departs from what is typed, if it does. */
export async function answerTo(request, instead) {
  const seen = [session.status, session.writes];
  return { request, instead, seen, decision: await decide(request), id: (answers += 1) };
}

function againstFloor(decision) {
  const margin = homeFreight(decision) - decision.economics.floor;
  const gap = `${exactMoney(Math.abs(margin))} ${margin < 0 ? "below" : "above"}`;
  return `Freight of ${exactMoney(homeFreight(decision))} is ${gap} the floor.`;
}

function onContract({ contract }) {
  const named = hasRole("viewer", "planner") ? link("a contract", "contracts", { contract }) : "a contract";
  return contract && ["It goes on ", named, ", at that contract's rate and within its allotment."];
}

function outcome(decision, cargo) {
  const given = substituteText(cargo, decision);
  if (decision.decision === "accept")
    return verdict(
      "good",
      "Accept",
      decision.economics && againstFloor(decision),
      onContract(decision),
      given && `Given: ${given}.`,
    );
  const full = (leg) =>
    link(`Open the leg ${lane(leg)}, ${leg.vessel}, ${day(leg.departure)}`, "sailings", { leg: leg.id });
  const legs = new Map(decision.full_legs?.map((leg) => [leg.id, leg]));
  const isAboutFloor = decision.reason === "below_floor" && decision.economics;
  return verdict(
    mayRefer(decision) ? "warn" : "bad",
    mayRefer(decision) ? "Needs a planner" : "Reject",
    isAboutFloor ? againstFloor(decision) : whyNot(decision),
    decision.refusal?.mend,
    ...[...legs.values()].slice(0, 3).map(full),
    mayRefer(decision) && "A referral holds no space until a planner approves it.",
  );
}

function remedy({ would_pass: passing, currency }, request, ask) {
  const cargo = request.cargo
    .map((line, index) => ({ ...line, containers: passing.containers[index], rate: passing.rates[index] }))
    .filter((line) => line.containers > 0);
  const lines = cargo
    .map((line) => `${cargoText([line])} at ${moneyIn(line.rate, currency)} each`)
    .join(" and ");
  const nearest = { ...request, cargo, itinerary: passing.itinerary.id };
  return el(
    "p.notice.row.apart",
    el("span", `${lines} would pass, leaving ${day(passing.itinerary.departure)}.`),
    button("Try that", ask(nearest, lines), { class: "slim" }),
  );
}

function alternatives({ alternatives: offers, currency, reason }, request, ask) {
  function take({ rates, itinerary }) {
    const cargo = request.cargo.map((line, index) => ({ ...line, rate: rates[index] }));
    // Where the allotment has run out, the other sailings are offered on the spot market.
    const contract = reason === "no_allotment" ? undefined : request.contract;
    const taken = { ...request, cargo, contract, itinerary: itinerary.id };
    const instead = `the sailing of ${day(itinerary.departure)}, at the rates that it offered`;
    return button("Take", ask(taken, instead), { class: "slim" });
  }

  const label = "Alternatives";
  return section(
    "Alternatives, at quote prices",
    offersTable({ label, offers, cargo: request.cargo, currency, action: take }),
  );
}

/** The answer stays as it was shown, since a click may be on its way. A change is only pointed out. */
function useChanges({ id, request, decision, seen }) {
  function load() {
    if (seen[0] === session.status && seen[1] === session.writes) return decision;
    return decision.decision === "accept" && !request.itinerary
      ? decideAgain(request, decision)
      : decide(request);
  }

  const { data, problem } = useLive([{ id: `answer ${id}`, load }]);
  return { changes: data ? changesBetween(decision, data[0], request.cargo) : [], problem };
}

function Answer({ answer, reference, show, back, onBooked }) {
  const { decision, instead } = answer;
  const request = { ...answer.request, reference };
  const [refusal, guarded] = useRefusal();
  const { changes, problem } = useChanges(answer);
  const laneText = useLaneText();
  const ask = (other, how) => guarded(async () => show(await answerTo(other, how)));
  const book = (asked) => guarded(() => bookAsShown(asked, decision, onBooked));
  const tools = [
    decision.decision === "accept" && mayBook() && button("Book", book(request), { class: "primary" }),
    mayRefer(decision) &&
      button("Refer to a planner", book({ ...request, refer: true }), { class: "primary" }),
    mayOverride(decision) &&
      button(
        "Override and book",
        guarded(() => override(request, decision, onBooked)),
      ),
  ];
  return card(
    { title: "Answer", hint: `${laneText(request)} · ${cargoText(request.cargo)}`, tools },
    problem ? problemNotice(problem) : refusal,
    instead &&
      el(
        "p.row.apart.small",
        el("span", `This is for ${instead}.`),
        button("Back to what was typed", back, { class: "link" }),
      ),
    changes.length > 0 &&
      el(
        "div.stack.tight",
        notice(
          "warn",
          "This answer is out of date",
          button("Decide again", ask(request, instead), { class: "slim" }),
        ),
        changesTable(changes),
      ),
    outcome(decision, request.cargo),
    el(RepeatedReference, { reference }),
    decision.would_pass && remedy(decision, request, ask),
    priceView(decision, request.cargo),
    decision.alternatives.length > 0 && alternatives(decision, request, ask),
    decision.economics && section("The floor of the whole order", floorView(decision)),
    planWarning(decision.plan),
  );
}

/** What is taken or tried from an answer lives here and never in the form, so it goes when the answer does. */
export function Decided({ first, reference, onBooked }) {
  const [answer, show] = useState(first);
  const back = async () => show(await answerTo(first.request));
  return revealed(answer.id, el(Answer, { key: answer.id, answer, reference, show, back, onBooked }));
}
