// What a seller should know before booking.

import { el, useState } from "../../dom.js";
import { day, lane, words } from "../../format.js";
import { one, useLive } from "../../live.js";
import { link, notice, problemNotice } from "../../widgets.js";
import { cargoText } from "./answers.js";

const [MOST_READ, MOST_SHOWN] = [50, 3];
const CLOSED = ["rejected", "cancelled"];

export function RepeatedReference({ reference }) {
  const query = { reference, newest_first: true, limit: MOST_READ };
  const { data } = useLive([reference && one("bookings", query)]);
  const standing = data?.[0]?.items.filter(({ status }) => !CLOSED.includes(status)) ?? [];
  const line = (booking) => [
    link(
      [booking.customer, lane(booking), cargoText(booking.cargo)].filter(Boolean).join(" · "),
      "bookings",
      {
        booking: booking.id,
      },
    ),
    `. ${words(booking.status)}, asked for on ${day(booking.requested_at)}.`,
  ];
  return (
    standing.length > 0 &&
    notice(
      "warn",
      `The reference ${reference} is already on a booking`,
      ...standing.slice(0, MOST_SHOWN).map(line),
      standing.length > MOST_SHOWN && link("All that have it", "bookings", { q: reference }),
    )
  );
}

export function planWarning(plan) {
  if (plan?.basis === "fallback")
    return el("p.muted.small", "The plan did not cover this request, so values come from the steady week.");
  return plan?.stale && el("p.muted.small", "The plan behind this answer was stale.");
}

/** Gives [notice, guarded]. `guarded(action)` is an action whose refusal shows until the next one is tried. */
export function useRefusal() {
  const [problem, setProblem] = useState(null);
  const guarded = (action) => async () => {
    setProblem(null);
    try {
      await action();
    } catch (error) {
      if (error instanceof TypeError) console.error(error);
      setProblem(error);
    }
  };
  return [problem && problemNotice(problem), guarded];
}
