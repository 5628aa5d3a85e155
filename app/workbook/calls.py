"""Call identity: which stored call a schedule row without a `call` is."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import count, pairwise

from app.workbook.parse import Values
from engine.base.clock import DAY, WEEK

# How far a call may move and still be itself.
MAX_SHIFT_S = 21 * DAY
MAX_SHIFT_SAME_VOYAGE_S = 60 * DAY
MAX_SHIFT_IN_DOUBT_S = WEEK // 2  # any further, and it may be next week's call

_SAME_VISIT_WEIGHT = 0.1  # a weekly ship five days late is nearer to its next call, but keeps its voyage
_NEIGHBOURS = 16


def name_calls(rows: Sequence[Values], stored: Sequence[Values], now: int, whole: bool) -> None:
    """Fill in every blank `call`. `whole` says that the rows replace the schedule, and do not patch it."""
    named = {row["call"] for row in rows if row.get("call")}
    groups: dict[tuple[str, str], tuple[list[Values], list[Values]]] = defaultdict(lambda: ([], []))
    for row in rows:
        if not row.get("call"):
            groups[row["vessel"], row["location"]][0].append(row)
    visits = {(row.get("vessel"), row.get("location"), row.get("arrival")) for row in rows}
    unmoved = defaultdict(list)
    for call in sorted(stored, key=_arrival):
        if (call["vessel"], call["location"]) in groups:
            groups[call["vessel"], call["location"]][1].append(call)
        if (call["vessel"], call["location"], call["arrival"]) in visits:
            unmoved[call["vessel"]].append(call["arrival"])
    taken = named | {call["call"] for call in stored}
    for (vessel, _), (new, old) in groups.items():
        new.sort(key=_arrival)
        interval_s = min((b - a for a, b in pairwise(map(_arrival, old))), default=WEEK)
        limit = (
            partial(_whole_limit_s, unmoved[vessel], now) if whole else partial(_patch_limit_s, interval_s)
        )
        for row, call in _match(new, [call for call in old if call["call"] not in named], limit):
            row["call"] = call["call"]
        for row in new:
            if not row.get("call"):
                row["call"] = next(name for name in _names(row) if name not in taken)
                taken.add(row["call"])


def _match(
    new: list[Values], old: list[Values], limit_s: Callable[[Values, Values], int]
) -> list[tuple[Values, Values]]:
    """Pair the nearest first, and never across another pair.

    Visits to one port keep their order. So when a schedule rolls forward, the visit added at its end
    cannot take the name of the one dropped from its start.
    """
    arrivals = list(map(_arrival, old))
    new_visits, old_visits = _visits(new), _visits(old)
    candidates = []
    for i, row in enumerate(new):
        middle = bisect_left(arrivals, row["arrival"])
        for j in range(max(0, middle - _NEIGHBOURS), min(len(old), middle + _NEIGHBOURS)):
            shift_s = abs(row["arrival"] - arrivals[j])
            if shift_s <= MAX_SHIFT_SAME_VOYAGE_S and shift_s <= limit_s(row, old[j]):
                same_visit = new_visits[i] == old_visits[j] and _same_voyage(row, old[j])
                candidates.append((shift_s * (_SAME_VISIT_WEIGHT if same_visit else 1), i, j))
    pairs = [(-1, -1), (len(new), len(old))]
    for _, i, j in sorted(candidates):
        place = bisect_left(pairs, (i, j))
        before, after = pairs[place - 1], pairs[place]
        if before[0] < i < after[0] and before[1] < j < after[1]:
            pairs.insert(place, (i, j))
    return [(new[i], old[j]) for i, j in pairs[1:-1]]


def _visits(calls: list[Values]) -> list[tuple[int, int]]:
    """Which of how many visits of its voyage each call is."""
    seen: Counter[str | None] = Counter()
    totals = Counter(call.get("voyage") for call in calls)
    visits = []
    for call in calls:
        seen[call.get("voyage")] += 1
        visits.append((seen[call.get("voyage")], totals[call.get("voyage")]))
    return visits


def _whole_limit_s(unmoved: list[int], now: int, row: Values, call: Values) -> int:
    if _same_voyage(row, call):
        return MAX_SHIFT_SAME_VOYAGE_S
    early, late = sorted((row["arrival"], call["arrival"]))
    # Each of these is what a later round of the same loop looks like.
    renumbered = row.get("voyage") and call["voyage"]
    passes_unmoved_call = bisect_right(unmoved, early) < bisect_left(unmoved, late)
    return (
        MAX_SHIFT_IN_DOUBT_S if renumbered or passes_unmoved_call or call["departure"] <= now else MAX_SHIFT_S
    )


def _patch_limit_s(interval_s: int, row: Values, call: Values) -> int:
    """A patch does not say that the stored call is gone, so a row far from it is an added call."""
    return MAX_SHIFT_S if _same_voyage(row, call) else min(MAX_SHIFT_IN_DOUBT_S, interval_s // 2)


def _same_voyage(row: Values, call: Values) -> bool:
    return call["voyage"] is not None and row.get("voyage") == call["voyage"]


def _arrival(call: Values) -> int:
    return call["arrival"]


def _names(row: Values) -> Iterator[str]:
    day = datetime.fromtimestamp(row["arrival"], UTC)
    name = f"{_slug(row['vessel'])}-{_slug(row['location'])}-{day:%Y%m%d}"
    yield name
    yield from (f"{name}-{number}" for number in count(2))


def _slug(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[A-Za-z0-9]+", letters))[:40] or "X"
