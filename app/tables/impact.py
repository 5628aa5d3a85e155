"""What new tables would do to the holds of the ledger."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection

from app.workbook.checks import overlap
from app.workbook.parse import RowsByTable, Values
from app.workbook.spec import TABLES
from db import workbook
from engine.carrier.holds import itinerary_calls
from engine.carrier.tables import BUILT_IN_EQUIPMENT, HOUR

HELD_TABLES = ("schedule", "vessels", "locations", "equipment")


class Affected(NamedTuple):
    id: str
    kind: str  # of its holds
    cause: str


@dataclass
class Impact:
    kept: dict[str, dict[str, Values]] = field(default_factory=lambda: defaultdict(dict))  # by table and code
    broken: list[Affected] = field(default_factory=list)
    missed_connections: list[Affected] = field(default_factory=list)


def assess(connection: Connection, stored: RowsByTable, edited: RowsByTable, now: int) -> Impact:
    """Find the holds that lose what they name, and the rows to keep because sailed cargo names them."""
    impact = Impact()
    change = _Change(stored, edited, now)
    broken: dict[tuple[str, str], str] = {}
    missed: dict[tuple[str, str], str] = {}
    for held in workbook.held_things(connection):
        rides = itinerary_calls(held[0])
        if not all(call in change.old["schedule"] for ride in rides for call in ride):
            continue  # not this change's doing
        if cause := change.breaks(rides, held[1]):
            broken[held] = cause
            continue
        change.keep(rides, held[1], impact.kept)
        if cause := change.misses_connection(rides):
            missed[held] = cause
    lost, late = {}, {}
    for hold in workbook.holders(connection, {itinerary for itinerary, _ in (*broken, *missed)}):
        held, subject = (hold["itinerary"], hold["equipment"]), hold["subject"]
        if held in broken:
            lost[subject] = Affected(subject, hold["kind"], broken[held])
        elif held in missed:
            late[subject] = Affected(subject, hold["kind"], missed[held])
    if change.gone["locations"] or change.gone["equipment"]:
        for hold in workbook.supplies_due(connection, now):
            for name, noun in (("locations", "location"), ("equipment", "equipment")):
                if hold[noun] in change.gone[name]:
                    cause = f"{noun} {hold[noun]} is removed"
                    lost[hold["subject"]] = Affected(hold["subject"], hold["kind"], cause)
    impact.broken = sorted(lost.values())
    impact.missed_connections = sorted(late[subject] for subject in late.keys() - lost.keys())
    return impact


class _Change:
    def __init__(self, stored: RowsByTable, edited: RowsByTable, now: int) -> None:
        self.now = now
        self.old = {name: _by_code(name, stored[name]) for name in HELD_TABLES}
        self.new = {name: _by_code(name, edited.get(name, stored[name])) for name in HELD_TABLES}
        self.gone = {name: self.old[name].keys() - self.new[name].keys() for name in HELD_TABLES}
        self.gone["equipment"] -= {equipment.code for equipment in BUILT_IN_EQUIPMENT}
        by_vessel = defaultdict(list)
        for call in self.new["schedule"].values():
            by_vessel[call["vessel"]].append(call)
        # A departed call may drop out of the schedule, unless its vessel is now said to have been elsewhere.
        self.calls = dict(self.new["schedule"])
        for name in self.gone["schedule"]:
            call = self.old["schedule"][name]
            if call["departure"] <= now and not any(overlap(call, c) for c in by_vessel[call["vessel"]]):
                self.calls[name] = call

    def breaks(self, rides: list[tuple[str, str]], equipment: str) -> str | None:
        for ride in rides:
            for name in ride:
                if name not in self.calls:
                    return f"call {name} is removed"
                if self.calls[name]["location"] != self.old["schedule"][name]["location"]:
                    return f"call {name} is moved to {self.calls[name]['location']}"
            load, discharge = (self.calls[name] for name in ride)
            if load["vessel"] != discharge["vessel"]:
                return f"calls {ride[0]} and {ride[1]} are no longer on one vessel"
            if discharge["arrival"] <= load["arrival"]:
                return f"call {ride[1]} now comes before call {ride[0]}"
        if equipment in self.gone["equipment"] and self.calls[rides[-1][1]]["arrival"] > self.now:
            return f"equipment {equipment} is removed"
        return None

    def keep(self, rides: list[tuple[str, str]], equipment: str, kept: dict[str, dict[str, Values]]) -> None:
        needed = [("equipment", equipment)]
        for call in (self.calls[name] for ride in rides for name in ride):
            needed += [
                ("schedule", call["call"]),
                ("vessels", call["vessel"]),
                ("locations", call["location"]),
            ]
        for name, code in needed:
            if code in self.gone[name]:
                kept[name][code] = self.old[name][code]

    def misses_connection(self, rides: list[tuple[str, str]]) -> str | None:
        for (_, landed), (load, _) in pairwise(rides):
            first, second = self.calls[landed], self.calls[load]
            hours = self.new["locations"].get(first["location"], {}).get("connection_hours") or 0
            if self.now < max(first["arrival"], second["departure"]) and (
                first["arrival"] + round(hours * HOUR) > second["departure"]
            ):
                return f"call {landed} arrives too late for call {load}"
        return None


def _by_code(name: str, rows: Sequence[Values]) -> dict[str, Values]:
    return {row[TABLES[name].key[0]]: row for row in rows}
