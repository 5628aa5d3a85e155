"""Keep a vessel's calls in their order when a late one runs into the next."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median_low

from app.workbook.checks import overlap
from app.workbook.faults import Findings
from app.workbook.parse import Row, Values
from engine.base.clock import HOUR
from engine.base.words import when

ACTUAL, ESTIMATED, PLANNED = range(3)  # how sure a time is
LEAST_PASSAGE_S = HOUR  # where the usual one is unknown


@dataclass(eq=False)
class Stay:
    location: str
    arrival: int
    departure: int
    stored: Values | None = None
    arrival_rank: int = PLANNED
    departure_rank: int = PLANNED
    planned: tuple[int | None, int | None] = (None, None)  # arrival and departure
    moved_s: int = 0

    def move(self, seconds: int) -> None:
        self.arrival, self.departure = self.arrival + seconds, self.departure + seconds
        self.moved_s += seconds


def by_vessel(calls: Iterable[Values]) -> dict[str, list[Values]]:
    """Each vessel's calls in order. One that has none gives an empty list."""
    found = defaultdict(list)
    for call in sorted(calls, key=lambda call: call["arrival"]):
        found[call["vessel"]].append(call)
    return found


class Passages:
    """The usual time between two locations, from a schedule."""

    def __init__(self, calls: Iterable[Values]) -> None:
        self._seconds = defaultdict(list)
        for own in by_vessel(calls).values():
            for one, two in pairwise(own):
                self._seconds[one["location"], two["location"]].append(two["arrival"] - one["departure"])

    def least_s(self, one: Stay, two: Stay) -> int:
        """A late vessel can make up half of a passage."""
        if one.planned[1] and two.planned[0] and two.planned[0] > one.planned[1]:
            return (two.planned[0] - one.planned[1]) // 2
        usual_s = median_low(self._seconds.get((one.location, two.location)) or [0])
        return usual_s // 2 if usual_s > 1 else LEAST_PASSAGE_S


def keep_order(stays: Sequence[Stay], passages: Passages) -> None:
    """Push back each call that the one before it overtakes. An actual time pulls the earlier ones instead."""
    for one, two in pairwise(stays):
        least_s = passages.least_s(one, two)
        is_staler = two.arrival_rank > one.departure_rank or one.moved_s > 0
        if ACTUAL in (two.arrival_rank, two.departure_rank):
            continue
        if _clash(one, two) or (is_staler and two.arrival < one.departure + least_s):
            arrival = one.departure + least_s
            # The same news, heard again, must not move the call again.
            if one.stored and two.stored and one.stored["departure"] == one.departure < two.stored["arrival"]:
                arrival = min(two.stored["arrival"], arrival + least_s)
            two.move(max(arrival - two.arrival, 0))
    for two, one in pairwise(reversed(stays)):
        if not _clash(one, two) or one.departure_rank == ACTUAL:
            continue
        early_s = one.departure + passages.least_s(one, two) - two.arrival
        if one.arrival_rank != ACTUAL:
            one.move(-early_s)
        elif one.arrival < two.arrival:
            one.moved_s, one.departure = -early_s, max(one.departure - early_s, one.arrival)


def _clash(one: Stay, two: Stay) -> bool:
    return two.arrival < one.departure or two.arrival <= one.arrival


def describe_move(stay: Stay) -> str:
    cause = "after the call before" if stay.moved_s > 0 else "before the next call's actual time"
    return f"The call at {stay.location} was moved by {stay.moved_s / HOUR:+.3g} hours, to come {cause}."


def push_back(rows: Sequence[Row], stored: Sequence[Values], findings: Findings) -> None:
    """Mend the overlaps of a schedule's rows in place. Calls keep the order of their arrivals."""
    whole = {id(row.values): row for row in rows if not row.bad}
    passages, before = Passages(stored), {call["call"]: call for call in stored}
    for calls in by_vessel(row.values for row in whole.values()).values():
        if not any(overlap(one, two) for one, two in pairwise(calls)):
            continue
        stays = [Stay(c["location"], c["arrival"], c["departure"], before.get(c["call"])) for c in calls]
        keep_order(stays, passages)
        for call, stay in zip(calls, stays, strict=True):
            if stay.moved_s:
                row = whole[id(call)]
                row.values = call | {"arrival": stay.arrival, "departure": stay.departure}
                mend = f"It now arrives at {when(stay.arrival)}. Load its new times when they are known."
                findings.warn("schedule", row.number, "arrival", "pushed_back", describe_move(stay), mend)
