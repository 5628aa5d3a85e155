"""Keep the schedule filled from the rotations, around what has been done to single calls.

Each call is seen three ways: as the old pro forma had it, as the new one has it, and as it is stored. Where
the stored call differs from the old pro forma, or is gone, someone meant that, and it stays so.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo

from app.workbook.calls import name_calls
from app.workbook.checks import overlap
from app.workbook.faults import Findings, show
from app.workbook.parse import Row, Values
from app.workbook.rotations import Rotation
from app.workbook.sequence import by_vessel
from engine.base.words import day

Round = dict[tuple[str, int], Values]  # by location and visit, in order

SAME_ROUND = timedelta(days=3)  # a round that starts further off is another one
_FOLLOWED = (("arrival", "departure"), ("vessel",), ("voyage",), ("cost",))  # each group is edited as one


class Filler:
    """Works on `calls`, the schedule by call name. A call that it writes gets a new dict."""

    def __init__(
        self, schedule: Sequence[Row], zones: dict[str, tzinfo], now: int, findings: Findings
    ) -> None:
        self.calls = {row.values["call"]: row.values for row in schedule}
        self._zones, self._now, self._findings = zones, now, findings
        self._today = datetime.fromtimestamp(now, UTC).date()

    def fill(self, old: Rotation | None, new: Rotation | None, filled_to: date | None) -> date | None:
        """Give the start of the last round filled. If `filled_to` is None, the schedule tells it."""
        base = self._stored_rounds(old, filled_to) if old else {}
        filled_to = filled_to or max(base, default=None)
        wanted: dict[date, Round] = {}
        if new:
            shift = SAME_ROUND if old and old.first_date != new.first_date else timedelta()
            until = max(self._today + new.ahead - timedelta(1), filled_to + shift if filled_to else date.min)
            wanted = self._rounds(new, until)
        pairs = _pair(list(base), list(wanted))
        for start in base.keys() - pairs.values():
            if not self._has_begun(base[start]):
                self._drop(list(base[start].values()))
        added: list[Values] = []
        for start, calls in wanted.items():
            if start in pairs:
                added += self._follow(base[pairs[start]], calls)
            elif not (base and self._has_begun(calls) and filled_to and start <= filled_to):
                added += calls.values()
        self._add(added, [call for calls in wanted.values() for call in calls.values()])
        return max(wanted, default=filled_to)

    def _rounds(self, rotation: Rotation, until: date) -> dict[date, Round]:
        return {
            start: {(stop.location, stop.visit): call for stop, call in rotation.calls(start, self._zones)}
            for start in rotation.rounds(self._today - rotation.look_back, until)
        }

    def _stored_rounds(self, old: Rotation, filled_to: date | None) -> dict[date, Round]:
        """The old pro forma's rounds. A call has the name of the stored one that it became, or None."""
        last_stored = max((call["arrival"] for call in self.calls.values()), default=self._now)
        rounds = self._rounds(old, filled_to or datetime.fromtimestamp(last_stored, UTC).date())
        self._identify([call for calls in rounds.values() for call in calls.values()])
        if filled_to is None:
            whole = [start for start, calls in rounds.items() if all(c["call"] for c in calls.values())]
            rounds = {
                start: calls for start, calls in rounds.items() if start <= max(whole, default=date.min)
            }
        return rounds

    def _identify(self, calls: list[Values]) -> None:
        stored = [{"voyage": None} | call for call in self.calls.values()]
        name_calls(calls, stored, self._now, whole=False)
        taken = {call["call"] for call in calls}
        free = [call for call in stored if call["call"] not in taken]
        by_voyage = {(c.get("service"), c["voyage"], c["location"], c["arrival"]): c["call"] for c in free}
        for call in calls:
            if call["call"] not in self.calls:  # unless another vessel stands in
                key = call["service"], call["voyage"], call["location"], call["arrival"]
                call["call"] = by_voyage.get(key)

    def _has_begun(self, calls: Round) -> bool:
        return any(self.calls.get(c.get("call") or "", c)["arrival"] <= self._now for c in calls.values())

    def _follow(self, old: Round, new: Round) -> Iterator[Values]:
        """Change a round that has not begun, and give the calls that it gains."""
        if self._has_begun(old) or self._has_begun(new) or not any(call["call"] for call in old.values()):
            for key in old.keys() & new.keys():
                new[key]["call"] = old[key]["call"]
            return
        self._drop([call for key, call in old.items() if key not in new])
        is_blank = not any(call["call"] for call in list(old.values())[1:])  # its opening call may stay
        for key, call in new.items():
            if key not in old:
                yield from () if is_blank else (call,)
            elif name := old[key]["call"]:
                call["call"], stored = name, self.calls[name]
                for group in _FOLLOWED:
                    if _agree(group, stored, old[key]) and not _agree(group, call, stored):
                        self.calls[name] = self.calls[name] | {column: call[column] for column in group}

    def _drop(self, calls: list[Values]) -> None:
        for call in (call for call in calls if call["call"]):
            if all(_agree(group, self.calls[call["call"]], call) for group in _FOLLOWED):
                del self.calls[call["call"]]
            else:
                detail = f"Call {call['call']} has left the rotation, but stays because it was edited."
                self._warn("edited_call_kept", detail, "Omit it, if the vessel will not make it.")

    def _add(self, added: list[Values], in_order: list[Values]) -> None:
        """A call that the schedule already has is left as it is. A late vessel makes up half of each leg."""
        named = {call["call"] for call in in_order if call.get("call")}
        stored = [{"voyage": None} | call for call in self.calls.values()]
        name_calls([*added, *({**self.calls[name]} for name in named)], stored, self._now, whole=False)
        fresh = {id(call) for call in added if call["call"] not in self.calls}
        own = by_vessel(self.calls.values())
        before: dict[str, Values] = {}
        for call in in_order:
            previous = before.get(call["vessel"])
            if id(call) in fresh:
                late_s = 0
                if previous:
                    left = self.calls[previous["call"]]["departure"]
                    late_s = max(left + (call["arrival"] - previous["departure"]) // 2 - call["arrival"], 0)
                made = call | {name: call[name] + late_s for name in ("arrival", "departure")}
                if other := next((c for c in own[call["vessel"]] if overlap(c, made)), None):
                    detail = (
                        f"The call at {call['location']} on {day(call['arrival'])} is left out: "
                        f"{show(call['vessel'])} is then at call {other['call']}."
                    )
                    self._warn("call_left_out", detail, "Add it to the schedule if the vessel will make it.")
                    continue
                self.calls[call["call"]] = made
            if call.get("call") in self.calls:
                before[call["vessel"]] = call

    def _warn(self, code: str, detail: str, mend: str) -> None:
        self._findings.warn("rotations", None, None, code, detail, mend)


def _agree(columns: Sequence[str], one: Mapping[str, object], other: Mapping[str, object]) -> bool:
    return all(one.get(name) == other.get(name) for name in columns)


def _pair(old: list[date], new: list[date]) -> dict[date, date]:
    """The old round that each new one continues: the nearest, if it is near enough."""
    pairs: dict[date, date] = {}
    for days, start, was in sorted((abs((a - b).days), a, b) for a in new for b in old):
        if days <= SAME_ROUND.days and start not in pairs and was not in pairs.values():
            pairs[start] = was
    return pairs
