// What a seller should know before booking.

import { el, useEffect, useState } from "../../dom.js";
import { day, lane, words } from "../../format.js";
import { one, useLive } from "../../live.js";
import { link, notice, problemNotice } from "../../widgets.js";
import { cargoText } from "./answers.js";

const [MOST_READ, MOST_SHOWN] = [50, 3];
const TYPING_MS = 250;
const CLOSED = ["rejected", "cancelled"];

/** In any case. `except` is the booking that is being changed. */
export function RepeatedReference({ reference, except = null }) {
  const [sought, seek] = useState(reference);
  useEffect(() => {
    const timer = setTimeout(() => seek(reference), TYPING_MS);
    return () => clearTimeout(timer);
  }, [reference]);
  const query = { same_reference: reference, limit: MOST_READ };
  const { data } = useLive([reference && reference === sought && one("bookings", query)]);
  const standing =
    data?.[0]?.items.filter(({ id, status }) => id !== except && !CLOSED.includes(status)) ?? [];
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

/** For a form that changes a booking. The parts of a split booking share its reference, so only a new one counts. */
export function newReferenceWarning(booking, typed) {
  const reference = typed.trim();
  const isNew = reference !== (booking.reference ?? "").trim();
  return el(RepeatedReference, { reference: isNew && reference, except: booking.id });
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
