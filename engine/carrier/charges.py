"""The `charges` table: what is added to the base freight of a lane, and how much of that is also a cost.

Demand, the market and the forecast all speak of base freight. Charges only shift a price, so one that is
passed on changes no choice, and one that is kept counts like a lower cost.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from engine.base.clock import DAY, NEVER
from engine.carrier.exchange import Exchange, cents, exact
from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import BUILT_IN_EQUIPMENT, Charge, Tables

PER_BOOKING = "booking"
BASE_FREIGHT = "base_freight"  # the item of a bill that is no charge


class Levy(NamedTuple):
    """A charge on one container, or on one booking."""

    row: Charge
    units: float  # of its `per`
    amount: float  # this and the next are in whole cents: of its own currency, and of the home currency
    at_home: float


class Levied(NamedTuple):
    """A sum of charges in the home currency."""

    total: float = 0.0
    passed_on: float = 0.0

    @property
    def kept(self) -> float:
        return self.total - self.passed_on


NOTHING = Levied()


def summed(levies: Sequence[Levy]) -> Levied:
    total = sum(levy.at_home for levy in levies)
    return Levied(round(total, 2), round(sum(levy.at_home for levy in levies if levy.row.passed_on), 2))


class _InForce:
    """The charges of a lane between two of its changes."""

    __slots__ = ("each", "levies", "once", "once_summed")

    def __init__(self, levies: Sequence[Levy]) -> None:
        self.levies = levies
        self.once = tuple(levy for levy in levies if levy.row.per == PER_BOOKING)
        self.each = summed([levy for levy in levies if levy.row.per != PER_BOOKING])
        self.once_summed = summed(self.once)


class Charges:
    """At the exchange rates of `day`. A `lane` is an origin, a destination and an equipment type."""

    def __init__(self, tables: Tables, day: int = NEVER) -> None:
        self.exchange, self.day = Exchange(tables.currencies), day
        self._teu = {row.code: row.teu for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
        self._rows: dict[str, dict[Scope, list[Charge]]] = {row.charge: {} for row in tables.charges}
        for row in sorted(tables.charges, key=lambda row: -row.valid_from):
            self._rows[row.charge].setdefault((row.origin, row.destination, row.equipment), []).append(row)
        self._zones = {row.code: row.timezone for row in tables.locations}
        groups = Groups(tables.groups)
        self._scopes = {name: Scopes(rows, groups) for name, rows in self._rows.items()}
        self._rivals: dict[Scope, list[list[Charge]]] = {}
        self._levies: dict[tuple[Charge, float, float], Levy] = {}
        self._spans: dict[Scope, tuple[list[int], list[_InForce | None]]] = {}  # changes, and between them
        self.any_per_booking = any(row.per == PER_BOOKING for row in tables.charges)
        self.any_currency = any(row.currency for row in tables.charges)

    def __bool__(self) -> bool:
        return bool(self._rows)

    def levies(self, lane: Sequence[str], ready: int, day: int | None = None) -> Sequence[Levy]:
        """Of each charge, the most specific row in force when the cargo is ready, and the latest to start."""
        return self._in_force(lane, ready, day).levies if self._rows else ()

    def per_container(self, lane: Sequence[str], ready: int, day: int | None = None) -> Levied:
        return self._in_force(lane, ready, day).each if self._rows else NOTHING

    def booking_levies(
        self, origin: str, destination: str, equipment: Iterable[str], ready: int, day: int | None = None
    ) -> list[Levy]:
        """Each is owed once. Where it differs by equipment, the highest is."""
        found: dict[str, list[Levy]] = defaultdict(list)
        for code in equipment if self.any_per_booking else ():
            for levy in self._in_force((origin, destination, code), ready, day).once:
                found[levy.row.charge].append(levy)
        return [max(levies, key=lambda levy: levy.at_home) for levies in found.values()]

    def per_booking(
        self, origin: str, destination: str, equipment: Sequence[str], ready: int, day: int | None = None
    ) -> Levied:
        """The sum of `booking_levies`."""
        if len(equipment) == 1:
            return self._in_force((origin, destination, equipment[0]), ready, day).once_summed
        return summed(self.booking_levies(origin, destination, equipment, ready, day))

    def spread(self, lane: Sequence[str], ready: int, containers: float, day: int | None = None) -> Levied:
        """Per container of a booking of so many, with its share of the booking's own charges."""
        each = self.per_container(lane, ready, day)
        if not self.any_per_booking:
            return each
        once = self.per_booking(lane[0], lane[1], [lane[2]], ready, day)
        return Levied(each.total + once.total / containers, each.passed_on + once.passed_on / containers)

    def changes(self, lane: Sequence[str]) -> set[int]:
        """The ready times at which a lane's charges can change."""
        rows = (row for rows in self._covering(lane) for row in rows)
        return {time for row in rows for time in (row.valid_from, row.valid_to or 0) if time > 0}

    def _in_force(self, lane: Sequence[str], ready: int, day: int | None) -> _InForce:
        """Kept for the usual day, and only for a type that exists, or callers could fill the memory."""
        case = (lane[0], lane[1], lane[2])
        if day is not None or case[2] not in self._teu or not 0 < ready < NEVER:
            return self._find(case, ready, self.day if day is None else day)
        if (spans := self._spans.get(case)) is None:
            changes = sorted(self.changes(case))
            spans = self._spans[case] = changes, [None] * (len(changes) + 1)
        span = bisect_right(spans[0], ready)
        if (found := spans[1][span]) is None:
            found = spans[1][span] = self._find(case, ready, self.day)
        return found

    def _find(self, lane: Sequence[str], ready: int, day: int) -> _InForce:
        found = []
        for rows in self._covering(lane):
            for row in rows:
                if row.valid_from <= ready < (row.valid_to or NEVER):
                    found.append(self._levy(row, lane[2], day))
                    break
        return _InForce(tuple(found))

    def _covering(self, lane: Sequence[str]) -> list[list[Charge]]:
        """For each charge, its rows that cover a lane, in the order in which they win."""
        case = (lane[0], lane[1], lane[2])
        if not self._rows or case[2] not in self._teu:
            return []
        if case not in self._rivals:
            zone = self._zones.get(case[0])
            self._rivals[case] = [
                [
                    row if row.origin == case[0] else _local(row, zone)
                    for scope in scopes.covering(case)
                    for row in self._rows[name][scope]
                ]
                for name, scopes in self._scopes.items()
            ]
        return self._rivals[case]

    def _levy(self, row: Charge, equipment: str, day: int) -> Levy:
        units, rate = self._teu[equipment] if row.per == "teu" else 1.0, self.exchange.rate(row.currency, day)
        if (row, units, rate) not in self._levies:
            amount = cents(row.amount, units)
            self._levies[row, units, rate] = Levy(row, units, amount, cents(amount, rate))
        return self._levies[row, units, rate]


def _local(row: Charge, zone: str | None) -> Charge:
    """A row for many origins is stored in UTC, but a date in it begins at each origin's own midnight."""

    def moved(time: int) -> int:
        if zone is None or time % DAY or not 0 < time < NEVER:
            return time
        return int(datetime.fromtimestamp(time, UTC).replace(tzinfo=ZoneInfo(zone)).timestamp())

    return replace(row, valid_from=moved(row.valid_from), valid_to=row.valid_to and moved(row.valid_to))


def all_in(base: float, charges: float) -> float:
    """Their exact sum, so that a request which names it is not a float's width below it."""
    if not charges:
        return base
    base_units, charge_units = round(base * 1e4), round(charges * 1e4)
    if base_units / 1e4 == base and charge_units / 1e4 == charges and abs(base) + abs(charges) < 1e10:
        return (base_units + charge_units) / 1e4  # both have four decimals at most, so whole numbers will do
    return float(round(exact(base) + exact(charges), 4))
