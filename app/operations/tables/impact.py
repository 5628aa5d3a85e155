"""What new tables would do to the holds of the ledger."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from operator import itemgetter
from typing import NamedTuple

from app.core.ledger.txn import Txn
from app.workbook.checks import overlap
from app.workbook.parse import RowsByTable, Values
from app.workbook.sequence import by_vessel
from app.workbook.spec import TABLES
from db import workbook
from engine.base.clock import HOUR
from engine.base.words import when
from engine.carrier.holds import itinerary_calls, itinerary_id
from engine.carrier.naming import visit_name
from engine.carrier.position import Position
from engine.carrier.tables import BUILT_IN_EQUIPMENT

HELD_TABLES = ("schedule", "vessels", "locations", "equipment")

Rides = list[tuple[str, str]]


class Affected(NamedTuple):
    id: str
    kind: str  # of its holds
    cause: str


class Remnant(NamedTuple):
    """What is left of a hold that cannot go on as it is."""

    afloat: bool
    itinerary: str = ""  # as far as the boxes will be carried all the same


@dataclass
class Impact:
    kept: dict[str, dict[str, Values]] = field(default_factory=lambda: defaultdict(dict))  # by table and code
    broken: list[Affected] = field(default_factory=list)
    remnants: dict[str, Remnant] = field(default_factory=dict)  # of the broken, by subject
    missed_connections: list[Affected] = field(default_factory=list)
    retimed: list[Affected] = field(default_factory=list)
    may_overfill: bool = False


def held_on(position: Position, legs: Collection[int]) -> set[str]:
    """Every itinerary that is held and sails one of some legs, and perhaps some that are held no longer."""
    network = position.network
    others = {hold.itinerary for hold in (*position.moves, *position.unencoded) if hold.itinerary}
    found = {name for name in others if any(leg in legs for leg in network.legs_of(name))}
    return found.union(*map(position.rollovers.itineraries_on, legs))


def held_at(position: Position, calls: Collection[str]) -> list[str]:
    """As `held_on`, for the itineraries that load or discharge at one of some calls."""
    network = position.network
    numbers = {network.call_index[call] for call in calls if call in network.call_index}
    passing = held_on(position, numbers | {number - 1 for number in numbers})
    return [name for name in passing if not numbers.isdisjoint(chain(*network.rides(name) or ()))]


def assess(
    txn: Txn, stored: RowsByTable, edited: RowsByTable, retired: Sequence[tuple[str, str]], in_part: bool
) -> Impact:
    """Find the holds that lose what they name or run late, and the rows that sailed cargo still needs.

    `in_part` says that both schedules have only the calls of the vessels that the edit touches.
    """
    impact, connection, now = Impact(), txn.connection, txn.now
    change, holders = _Change(stored, edited, now), None
    if in_part:
        impact.may_overfill = _stowage(change.old) != _stowage(change.new)
        holders = workbook.holders(connection, held_at(txn.position, change.calls_changed()))
        things = list({(hold["itinerary"], hold["equipment"]) for hold in holders})
        named = {call for itinerary, _ in things for ride in itinerary_calls(itinerary) for call in ride}
        change.include(
            workbook.rows_among(connection, "schedule", {"call": named - change.old["schedule"].keys()})
        )
    else:
        things = workbook.held_things(connection)
        impact.may_overfill = bool(things) and _stowage(change.old) != _stowage(change.new)
    broken: dict[tuple[str, str], str] = {}
    missed: dict[tuple[str, str], str] = {}
    retimed: dict[tuple[str, str], str] = {}
    for itinerary, equipment in retired:
        change.keep(itinerary_calls(itinerary), equipment, impact.kept)
    for held in things:
        rides = itinerary_calls(held[0])
        if not all(call in change.old["schedule"] for ride in rides for call in ride):
            continue  # not this change's doing
        if cause := change.breaks(rides, held[1]):
            broken[held] = cause
            continue
        change.keep(rides, held[1], impact.kept)
        if cause := change.misses_connection(rides):
            missed[held] = cause
        elif cause := change.retimes(rides):
            retimed[held] = cause
    lost, late, moved = (dict[str, Affected]() for _ in range(3))
    if holders is None:
        holders = workbook.holders(connection, {itinerary for itinerary, _ in (*broken, *missed, *retimed)})
    for hold in holders:
        held, subject = (hold["itinerary"], hold["equipment"]), hold["subject"]
        if hold["status"] == "delivered":
            continue
        for causes, found in ((broken, lost), (missed, late), (retimed, moved)):
            if held in causes:
                found[subject] = Affected(subject, hold["kind"], causes[held])
        if held in broken:
            # Lines travel together, so if one has nothing left to hold, none has.
            remnant = change.remnant(hold, impact.kept)
            impact.remnants[subject] = min(remnant, impact.remnants.get(subject, remnant))
    if change.gone["locations"] or change.gone["equipment"]:
        for hold in workbook.supplies_due(connection, now):
            for name, noun in (("locations", "location"), ("equipment", "equipment")):
                if hold[noun] in change.gone[name]:
                    cause = f"{noun} {hold[noun]} is removed"
                    lost[hold["subject"]] = Affected(hold["subject"], hold["kind"], cause)
                    impact.remnants[hold["subject"]] = Remnant(afloat=False)
    impact.broken = sorted(lost.values())
    impact.missed_connections = sorted(late[subject] for subject in late.keys() - lost.keys())
    impact.retimed = sorted(moved[subject] for subject in moved.keys() - late.keys() - lost.keys())
    return impact


class _Change:
    def __init__(self, stored: RowsByTable, edited: RowsByTable, now: int) -> None:
        self.now = now
        self.old = {name: _by_code(name, stored[name]) for name in HELD_TABLES}
        self.new = {name: _by_code(name, edited.get(name, stored[name])) for name in HELD_TABLES}
        self.gone = {name: self.old[name].keys() - self.new[name].keys() for name in HELD_TABLES}
        self.gone["equipment"] -= {equipment.code for equipment in BUILT_IN_EQUIPMENT}
        self.by_vessel = by_vessel(self.new["schedule"].values())
        # A departed call may drop out of the schedule, unless its vessel is now said to have been elsewhere.
        self.calls = dict(self.new["schedule"])
        for name in self.gone["schedule"]:
            call = self.old["schedule"][name]
            if call["departure"] <= now and not any(overlap(call, c) for c in self.by_vessel[call["vessel"]]):
                self.calls[name] = call

    def calls_changed(self) -> list[str]:
        """The stored calls that are removed, or are not when or where they were."""
        visit, new = itemgetter("vessel", "location", "arrival", "departure"), self.new["schedule"]
        return [n for n, call in self.old["schedule"].items() if n not in new or visit(new[n]) != visit(call)]

    def include(self, calls: Sequence[Values]) -> None:
        """Calls of other vessels, which stay as they are."""
        for known in (self.old["schedule"], self.new["schedule"], self.calls):
            known.update(_by_code("schedule", calls))

    def breaks(self, rides: Rides, equipment: str = "") -> str | None:
        for ride in rides:
            for name in ride:
                if name not in self.calls:
                    return f"{self._named(name)} is removed"
                if self.calls[name]["location"] != self.old["schedule"][name]["location"]:
                    return f"{self._named(name)} is moved to {self._port(self.calls[name])}"
            load, discharge = (self.calls[name] for name in ride)
            if load["vessel"] != discharge["vessel"]:
                return f"{self._named(ride[0])} and {self._named(ride[1])} are no longer on one vessel"
            if discharge["arrival"] <= load["arrival"]:
                return f"{self._named(ride[1])} now comes before {self._named(ride[0])}"
        if equipment in self.gone["equipment"] and self.calls[rides[-1][1]]["arrival"] > self.now:
            return f"equipment {equipment} is removed"
        return None

    def keep(self, rides: Rides, equipment: str, kept: dict[str, dict[str, Values]]) -> None:
        needed = [("equipment", equipment)]
        for call in (self.calls[name] for ride in rides for name in ride if name in self.calls):
            needed += [
                ("schedule", call["call"]),
                ("vessels", call["vessel"]),
                ("locations", call["location"]),
            ]
        for name, code in needed:
            if code in self.gone[name]:
                kept[name][code] = self.old[name][code]

    def remnant(self, hold: Values, kept: dict[str, dict[str, Values]]) -> Remnant:
        """Boxes that have sailed keep the rides begun, and stay aboard past an omitted call to the next."""
        afloat, begun = False, Rides()
        for load, discharge in () if hold["kind"] == "allotment" else itinerary_calls(hold["itinerary"]):
            call = self.calls.get(load)
            if call is None or call["location"] != self.old["schedule"][load]["location"]:
                break
            if call["departure"] > self.now and (begun or hold["status"] != "shipped"):
                break
            if begun and _is_late(self.calls[begun[-1][1]], call, self.new["locations"]):
                break
            afloat = True
            if not self.breaks([(load, discharge)]):
                begun.append((load, discharge))
                continue
            ahead = [c for c in self.by_vessel[call["vessel"]] if c["arrival"] > call["arrival"]]
            due = self.old["schedule"][discharge]["arrival"]
            beyond = [c for c in ahead if c["call"] == discharge or c["arrival"] >= due]
            # A blank voyage opens with a closed call, where all that is aboard is landed.
            last = [c for c in ahead if c["arrival"] < due and discharge not in self.calls][-1:]
            closing = [c for c in last if c.get("closed") and c["departure"] > self.now]
            begun += [(load, landing["call"]) for landing in closing or beyond[:1] or ahead[-1:]]
            break
        if hold["equipment"] in self.gone["equipment"]:
            return Remnant(afloat)
        self.keep(begun, hold["equipment"], kept)
        return Remnant(afloat, itinerary_id(begun))

    def misses_connection(self, rides: Rides) -> str | None:
        for (_, landed), (load, _) in pairwise(rides):
            first, second = self.calls[landed], self.calls[load]
            was = self.old["schedule"][landed], self.old["schedule"][load]
            if (
                self.now < max(first["arrival"], second["departure"])
                and _is_late(first, second, self.new["locations"])
                and not _is_late(*was, self.old["locations"])
            ):
                return f"{self._named(landed)} arrives too late for {self._named(load)}"
        return None

    def _named(self, call: str) -> str:
        """As it was before the change."""
        row = self.old["schedule"].get(call) or self.calls[call]
        return visit_name(row["vessel"], self._port(row), row["arrival"])

    def _port(self, call: Values) -> str:
        code = call["location"]
        place = self.new["locations"].get(code) or self.old["locations"].get(code, {})
        return str(place.get("name") or code)

    def retimes(self, rides: Rides) -> str | None:
        for name, time, verb in ((rides[-1][1], "arrival", "arrives"), (rides[0][0], "departure", "leaves")):
            old, new = self.old["schedule"][name][time], self.calls[name][time]
            if old != new and max(old, new) > self.now:
                return f"it {verb} at {when(new)}, not at {when(old)}"
        return None


def _is_late(landed: Values, load: Values, locations: dict[str, Values]) -> bool:
    hours = locations.get(landed["location"], {}).get("connection_hours") or 0
    return bool(landed["arrival"] + round(hours * HOUR) > load["departure"])


def _stowage(tables: dict[str, dict[str, Values]]) -> object:
    """All that decides how full a leg is and what it pays for extra slots, which times alone do not."""
    sizes = (
        "teu",
        "tonnes",
        "plugs",
        "extra_teu",
        "extra_tonnes",
        "extra_teu_cost",
        "max_overbooking",
        "reefer",
    )
    rows = [
        {code: [*map(row.get, sizes)] for code, row in tables[name].items()}
        for name in ("schedule", "vessels", "equipment")
    ]
    return rows, {
        name: [c["call"] for c in calls] for name, calls in by_vessel(tables["schedule"].values()).items()
    }


def _by_code(name: str, rows: Sequence[Values]) -> dict[str, Values]:
    return {row[TABLES[name].key[0]]: row for row in rows}
