// Books the answer that was shown, or asks about the one that has taken its place.

import { hasRole, post } from "../../api.js";
import { el } from "../../dom.js";
import { exactMoney, moneyIn } from "../../format.js";
import { dialog, field } from "../../forms.js";
import { figures } from "../../widgets.js";
import { itineraryView, substituteText } from "./answers.js";
import { homeFreight } from "./floor.js";
import { whyNot } from "./reasons.js";
import { changesBetween, changesTable, expectation } from "./terms.js";

export const mayBook = () => hasRole("agent", "system", "planner");
export const mayRefer = ({ reason }) => hasRole("agent") && ["over_discount", "over_share"].includes(reason);
export const mayOverride = ({ reason }) =>
  hasRole("planner") && ["below_floor", "below_minimum", "no_allotment"].includes(reason);

export const decide = (request) => post("decisions", request, { query: { explain: true }, onlyAsks: true });

const isAboutSailing = (problem) => problem.status === 422 && problem.field === "itinerary";
const isAboutChange = (problem) => problem.code === "answer_changed" || isAboutSailing(problem);

/** Today's answer: on the sailing that was shown while that can be had, and otherwise on any. */
export async function decideAgain(request, { itinerary }) {
  try {
    const same = await decide({ ...request, itinerary: itinerary.id });
    if (same.decision === "accept" || (request.refer && mayRefer(same))) return same;
  } catch (problem) {
    if (!isAboutSailing(problem)) throw problem;
  }
  return decide({ ...request, itinerary: undefined });
}

/** `shown` is a decision, or a quote's offer made to look like one. `onBooked` gets the booking. */
export async function bookAsShown(request, shown, onBooked) {
  const guarded = { ...request, itinerary: shown.itinerary.id, expect: expectation(shown, request) };
  try {
    onBooked(await post("bookings", guarded));
  } catch (problem) {
    if (!isAboutChange(problem)) throw problem;
    askAgain(request, shown, await decideAgain(request, shown), onBooked);
  }
}

function summary(answer, cargo, withFloor) {
  const floor = withFloor && answer.economics.floor;
  const given = substituteText(cargo, answer);
  const under = floor - homeFreight(answer);
  return [
    itineraryView(answer.itinerary),
    given && el("p", `Given: ${given}.`),
    figures(
      [
        ["Total freight", moneyIn(answer.freight, answer.currency)],
        withFloor && ["Floor", exactMoney(floor)],
        withFloor && under > 0 && ["Under the floor by", exactMoney(under)],
      ],
      "desk-terms",
    ),
  ];
}

// A dialog and not a redrawn answer, or the second half of a double click would take the new terms.
function askAgain(request, shown, now, onBooked) {
  const refer = mayRefer(now);
  const isOpen = refer || now.decision === "accept";
  const changes = changesBetween(shown, now, request.cargo, request);
  dialog(
    {
      title: isOpen ? "The answer has changed" : "It can no longer be booked",
      verb: refer ? "Refer on these terms" : "Book on these terms",
      wide: true,
      submit: isOpen ? () => bookAsShown({ ...request, refer }, now, onBooked) : undefined,
    },
    el("p", "Nothing was booked. ", !isOpen && whyNot(now)),
    isOpen && changes.length > 0 && changesTable(changes),
    isOpen && summary(now, request.cargo, Boolean(request.override)),
  );
}

export async function override(request, refused, onBooked) {
  const overridden = (reason) => ({ ...request, override: { reason } });
  // Outside a contract's allotment, only the overridden request says which sailing it would get.
  const isOutside = refused.reason === "no_allotment";
  const shown = isOutside ? await decide(overridden("To see the terms")) : refused;
  if (!shown.economics || (isOutside && shown.decision !== "accept"))
    return dialog({ title: "An override would not help" }, el("p", whyNot(shown)));
  const titles = {
    below_floor: "Book below the floor?",
    below_minimum: "Book below the lane's minimum?",
    no_allotment: "Book outside the allotment, at the contract's rate?",
  };
  dialog(
    {
      title: titles[refused.reason],
      verb: "Override and book",
      submit: ({ "override.reason": reason }) => bookAsShown(overridden(reason), shown, onBooked),
    },
    summary(shown, request.cargo, true),
    field("Reason", {
      name: "override.reason",
      required: true,
      maxlength: 2000,
      hint: "It is stored with the booking.",
    }),
  );
}
