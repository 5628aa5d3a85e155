"""The `rotations` table: each service's pro forma, and the calls of any of its rounds."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from app.workbook.codes import Codes
from app.workbook.faults import Fault, Findings, show
from app.workbook.parse import Row, Values
from engine.base.words import counted

# A service gives each of these once, on any of its rows.
SERVICE_COLUMNS = ("vessels", "first_date", "last_date", "frequency_days", "first_voyage", "weeks_ahead")
DEFAULT_WEEKS_AHEAD = 26  # a plan reads its horizon, the steady week after it, and that cargo's trips
LEAST_LOOK_BACK = timedelta(weeks=3)  # so that cargo at sea at go-live finds its calls


class Stop(NamedTuple):
    location: str
    visit: int  # of the round, to this location
    arrival: timedelta  # this and the next: local clock time since the round's first midnight
    departure: timedelta
    cost: object
    row: Row


@dataclass(frozen=True)
class Rotation:
    service: str
    stops: list[Stop]
    vessels: list[str]
    first_date: date
    last_date: date
    frequency: timedelta
    first_voyage: str | None
    ahead: timedelta
    filled_to: date | None  # the start of the last round that was put in the schedule

    @property
    def look_back(self) -> timedelta:
        return max(LEAST_LOOK_BACK, timedelta(self.stops[-1].departure.days + 1))

    def rounds(self, since: date, until: date) -> list[date]:
        """The days on which rounds start, from `since` to `until` inclusive."""
        first = max(-((self.first_date - since) // self.frequency), 0)
        last = (min(until, self.last_date) - self.first_date) // self.frequency
        return [self.first_date + number * self.frequency for number in range(first, last + 1)]

    def calls(self, start: date, zones: dict[str, tzinfo]) -> Iterator[tuple[Stop, Values]]:
        number = (start - self.first_date) // self.frequency
        for stop in self.stops:
            midnight = datetime.combine(start, time(), zones.get(stop.location, UTC))
            arrival, departure = (int((midnight + at).timestamp()) for at in (stop.arrival, stop.departure))
            yield (
                stop,
                {
                    "vessel": self.vessels[number % len(self.vessels)],
                    "location": stop.location,
                    "arrival": arrival,
                    "departure": max(departure, arrival),  # the clocks may skip the hour between them
                    "service": self.service,
                    "voyage": self._voyage(number, start),
                    "cost": stop.cost,
                },
            )

    def _voyage(self, number: int, start: date) -> str:
        if self.first_voyage is None and self.frequency.days >= 7:
            return f"{self.service}{start.isocalendar().week:02}"
        first = self.first_voyage or f"{self.service}-001"
        digits = list(re.finditer("[0-9]+", first))[-1]
        return f"{first[: digits.start()]}{int(digits[0]) + number:0{len(digits[0])}}{first[digits.end() :]}"


def day_of(seconds: int) -> date:
    """The nearest midnight in UTC, so that a date with any zone's offset stays that date."""
    return datetime.fromtimestamp(seconds + 12 * 3600, UTC).date()


def read_rotations(rows: Sequence[Row], vessels: Codes | None, findings: Findings) -> dict[str, Rotation]:
    """The services that have no faults. Without `vessels`, their names are taken as they are."""
    by_service = defaultdict(list)
    for row in rows:
        by_service[row.values.get("service", "")].append(row)
    found = {}
    for service, own in by_service.items():
        strangers = list(_unknown_vessels(own, vessels))
        for stranger in strangers:
            findings.fault(*stranger)
        try:
            if not strangers and not any(row.bad for row in own):
                found[service] = _rotation(service, own, vessels)
        except _Refusal as refusal:
            row, *fault = refusal.args
            findings.fault("rotations", row.number, *fault)
    return found


def _unknown_vessels(rows: list[Row], codes: Codes | None) -> Iterator[Fault]:
    """All of a service's, each once."""
    seen = set()
    for row in sorted(rows, key=lambda row: row.number is not None):
        for name in _names(row.values.get("vessels") or "", codes):
            if codes and not codes.find(name) and name not in seen:
                seen.add(name)
                yield codes.unknown(name).at("rotations", row.number, "vessels")


class _Refusal(Exception):
    """Takes the row, and then the column, code, detail and mend of its fault."""


def _rotation(service: str, rows: list[Row], codes: Codes | None) -> Rotation:
    given: dict[str, Row] = {}
    for row in sorted(rows, key=lambda row: row.number is not None):
        for name in (name for name in SERVICE_COLUMNS if row.values.get(name) is not None):
            if given.setdefault(name, row).values[name] != row.values[name]:
                detail = f"Another row of service {show(service)} has a different {name}."
                raise _Refusal(row, name, "lines_differ", detail, "Give it on one row, or the same on all.")
    terms = {name: row.values[name] for name, row in given.items()}
    for name in ("vessels", "first_date"):
        if name not in terms:
            detail = f"Service {show(service)} has no {name}."
            raise _Refusal(rows[0], name, "required", detail, "Give it on one of its rows.")
    if not re.search("[0-9]", terms.get("first_voyage", "0")):
        detail = f"{show(terms['first_voyage'])} has no number to count on from."
        raise _Refusal(given["first_voyage"], "first_voyage", "not_a_voyage", detail, "Write it as 041W.")
    if terms.get("last_date", terms["first_date"]) < terms["first_date"]:
        detail, mend = "last_date is before first_date.", "Correct it, or leave it blank for no end."
        raise _Refusal(given["last_date"], "last_date", "out_of_order", detail, mend)
    vessels = [(codes and codes.find(name)) or name for name in _names(terms["vessels"], codes)]
    stops, frequency = _stops(rows), timedelta(terms.get("frequency_days", 7))
    if len({stop.location for stop in stops}) < 2 or not vessels:
        detail = f"Service {show(service)} needs a vessel and two locations."
        raise _Refusal(rows[0], "location", "required", detail, "Give a row for each of its calls.")
    turns = [
        b - a for name in vessels for a, b in pairwise(i for i, v in enumerate(vessels * 2) if v == name)
    ]
    takes = stops[-1].departure - stops[0].arrival
    if takes > min(turns) * frequency:
        detail = (
            f"A round of {show(service)} takes {counted(round(takes / timedelta(1), 1), 'day')}, "
            f"and each vessel has {(min(turns) * frequency).days} before its next."
        )
        mend = "Add a vessel, lower the frequency, or drop a last row that only repeats the first port."
        raise _Refusal(stops[-1].row, "day", "overlapping_calls", detail, mend)
    marks = [row.values["filled_to"] for row in rows if row.values.get("filled_to") is not None]
    return Rotation(
        service,
        stops,
        vessels,
        day_of(terms["first_date"]),
        day_of(terms["last_date"]) if "last_date" in terms else date.max,
        frequency,
        terms.get("first_voyage"),
        timedelta(weeks=terms.get("weeks_ahead", DEFAULT_WEEKS_AHEAD)),
        day_of(max(marks)) if marks else None,
    )


def _names(text: str, codes: Codes | None) -> list[str]:
    """A slash separates too, unless it is part of a name, as in M/V."""
    names: list[str] = []
    for part in map(str.strip, re.split(r"[,;\n]", text)):
        names += [part] if codes and codes.find(part) else map(str.strip, re.split(r"(?<!\bM)/", part))
    return [name for name in names if name]


def _stops(rows: list[Row]) -> list[Stop]:
    stops, visits = [], Counter[str]()
    for row in sorted(rows, key=lambda row: (row.values["day"], row.values["arrival"])):
        values = row.values
        arrival, departure = (_since_midnight(values[name]) for name in ("arrival", "departure"))
        leaves = values.get("departure_day")
        leaves = values["day"] + (departure < arrival) if leaves is None else leaves
        visits[place := values["location"]] += 1
        times = timedelta(values["day"]) + arrival, timedelta(leaves) + departure
        stops.append(Stop(place, visits[place], *times, values.get("cost"), row))
    return stops


def check_stops(rotation: Rotation, zones: dict[str, tzinfo], findings: Findings) -> bool:
    """Whether each call ends after it starts, and before the next one does."""
    left = None
    for stop, call in rotation.calls(rotation.first_date, zones):
        if stop.departure < stop.arrival:
            detail, column = "The call ends before it starts.", "departure_day"
        elif left is not None and call["arrival"] <= left:
            detail, column = f"The vessel reaches {stop.location} before it has left the call before.", "day"
        else:
            left = call["departure"]
            continue
        findings.fault(
            "rotations", stop.row.number, column, "out_of_order", detail, "Correct its day or times."
        )
        return False
    return True


def _since_midnight(clock: str) -> timedelta:
    hours, minutes = map(int, clock.split(":"))
    return timedelta(hours=hours, minutes=minutes)
