"""Results by one key. The database sums the bookings; empties, slots and quotes are added to its groups."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from sqlalchemy import Connection

import db.earnings
import db.results
from app.core.earnings import slots
from db.tallies import Period
from engine.base.clock import WEEK, week_of
from engine.carrier.money import LINES
from engine.carrier.network import TEU, Network

KEYS = {
    "week": ("week",),
    "service": ("service",),
    "voyage": ("vessel", "voyage"),  # two vessels may share a voyage's number
    "lane": ("origin", "destination"),
    "class": ("class",),
    "customer": ("customer",),
    "account": ("account",),
}
_OF_LEGS = ("week", "service", "voyage")
_SUPPLY_LINES = {"lease": "leases", "repair": "repairs", "off_hire": "leases"}
_LONGEST_TRIP = 20 * WEEK
_LONGEST_DELAY = 20 * WEEK  # between the departure for which a move was ordered and its real one

Key = tuple[Any, ...]
Sums = dict[str, Any]


def zero() -> Sums:
    counts = (*db.earnings.COUNTS, "quotes", "quotes_won", "laden_teu", "capacity_teu")
    return dict.fromkeys(counts, 0) | dict.fromkeys(LINES, Decimal())


def grouped(connection: Connection, network: Network, by: str, period: Period, now: int) -> dict[Key, Sums]:
    """A cost that has no such key, as an empty move has no customer, is in the group whose key is None."""
    keys, groups = KEYS[by], defaultdict[Key, Sums](zero)
    for key, sums in db.earnings.sums(connection, keys, period):
        if any(sums.values()):  # a refusal that cost nothing is no result
            groups[key] |= sums
    for named, line, cost in empties(connection, network, period):
        groups[tuple(map(named.get, keys))][line] += cost
    bills = [bill for bill in slots.bills(connection, network, now) if _is_within(bill["departure"], period)]
    for bill in bills:
        group = groups[tuple(map((bill | {"week": week_of(bill["departure"])}).get, keys))]
        group["extra_slots"] += bill["cost"]
        group["capacity_teu"] += bill["slots"] * (by in _OF_LEGS and bill["call"] in network.call_index)
    if by not in ("service", "voyage"):  # a quote offers several sailings
        for *names, settled, won in db.results.quote_counts(connection, keys, period, now):
            groups[tuple(names)] |= {"quotes": settled, "quotes_won": won}
    if by in _OF_LEGS and groups:
        _add_loads(connection, network, keys, period, groups)
    return groups


def total(groups: Mapping[Key, Sums]) -> Sums:
    return {name: sum((sums[name] for sums in groups.values()), start) for name, start in zero().items()}


def empties(
    connection: Connection, network: Network, period: Period
) -> Iterator[tuple[dict[str, Any], str, Decimal]]:
    """Each cost of moves and supply orders, with the keys that it has and its money line."""
    start, end = period
    near = start and start - _LONGEST_DELAY, end and end + _LONGEST_DELAY
    for itinerary, origin, destination, ordered_for, vessel, voyage, cost in db.results.move_costs(
        connection, near
    ):
        departure, named = int(ordered_for), {"vessel": vessel or None, "voyage": voyage}
        if rides := network.rides(itinerary):
            departure, named = network.calls[rides[0][0]].departure, _keys_of_leg(network, rides[0][0])
        if cost and _is_within(departure, period):
            named |= {"week": week_of(departure), "origin": origin, "destination": destination}
            yield named, "empty_moves", Decimal(f"{cost:.4f}")
    for kind, week, cost in db.results.supply_costs(connection, period):
        yield {"week": week}, _SUPPLY_LINES[kind], cost


def _add_loads(
    connection: Connection, network: Network, keys: tuple[str, ...], period: Period, groups: dict[Key, Sums]
) -> None:
    """Over the legs that leave in the period, whenever their cargo first left."""
    start, end = period
    since = max(start or 0, int(network.departure.min(initial=0, where=network.is_leg))) - _LONGEST_TRIP
    laden = np.zeros(len(network.calls))
    for (itinerary,), sums in db.earnings.sums(connection, ("itinerary",), (since, end), ("teu",)):
        laden[network.legs_of(itinerary or "")] += sums["teu"]
    for leg in np.flatnonzero(network.is_leg).tolist():
        key = tuple(map(_keys_of_leg(network, leg).get, keys))
        if key in groups and _is_within(network.calls[leg].departure, period):
            groups[key]["laden_teu"] += float(laden[leg])
            groups[key]["capacity_teu"] += float(network.extra.own[leg, TEU])


def _keys_of_leg(network: Network, leg: int) -> dict[str, Any]:
    call = network.calls[leg]
    week = week_of(call.departure)
    return {"week": week, "service": call.service, "vessel": call.vessel, "voyage": call.voyage}


def _is_within(time: int, period: Period) -> bool:
    start, end = period
    return (start is None or start <= time) and (end is None or time < end)
