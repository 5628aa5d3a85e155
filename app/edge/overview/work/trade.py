"""The trade's work: cargo in trouble, sailings that are too full or too empty, and prices left behind."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import ceil
from typing import Any, NamedTuple

from sqlalchemy import Connection

import db.overview
from app.edge.overview.work.items import Item, day, lane
from app.kit.memo import kept_with_first
from app.operations.rolls.trouble import misses_connection
from engine.base.arrays import Floats
from engine.base.clock import DAY
from engine.base.words import counted, listed
from engine.carrier.network import PLUGS, TEU, TONNES, Network
from engine.carrier.overfill import excess
from engine.carrier.position import Position
from engine.carrier.rollovers import TOLERANCE
from engine.carrier.terms import Terms
from engine.desk import leg_loads
from engine.desk.live import Live
from engine.forecast.market import report
from engine.forecast.market.state import Market

FIRM_WITHIN = 2 * DAY  # so near departure, cancellations can no longer be counted on


class Overfilled(NamedTuple):
    leg: int
    over: Floats  # TEU, tonnes and plugs, like `booked`
    booked: Floats
    is_firm: bool  # it fits only if more cargo cancels
    itineraries: tuple[str, ...]


def disrupted(connection: Connection, network: Network) -> Iterator[Item]:
    return _by_lane("disrupted", "without a sailing", network, db.overview.disrupted_cargo(connection))


def doubtful_itineraries(position: Position) -> frozenset[str]:
    """All that may miss a connection. The position knows them, which saves a scan of the open holds."""
    return position.rollovers.broken_itineraries() | {name for name in position.adrift if "," in name}


def missed_connections(
    connection: Connection, network: Network, doubtful: Iterable[str], now: int
) -> Iterator[Item]:
    names = [name for name in doubtful if misses_connection(network, name, now)]
    cargo = db.overview.cargo_on(connection, names)
    return _by_lane("missed_connection", "late for a change of vessel", network, cargo)


def _by_lane(kind: str, trouble: str, network: Network, cargo: Iterable[Any]) -> Iterator[Item]:
    lanes = defaultdict(list)
    for booking in cargo:
        lanes[booking.origin, booking.destination].append(booking)
    for (origin, destination), bookings in lanes.items():
        containers = counted(sum(each.containers for each in bookings), "container")
        yield Item(
            kind,
            {"origin": origin, "destination": destination},
            lane(network, origin, destination),
            f"{counted(len(bookings), 'booking')} of {containers}, {trouble}.",
            float(sum(each.freight for each in bookings)),
            len(bookings),
        )


def overfilled(live: Live) -> list[Overfilled]:
    """Those that a roll plan would relieve. Overbooking within its limit is meant, until loading is near."""
    position, now = live.position, live.now
    soft, firm = excess(position, now), excess(position, now, firm=True)
    near = {leg: over for leg, over in firm.items() if live.network.departure[leg] <= now + FIRM_WITHIN}
    return [
        Overfilled(
            leg, over, position.booked[leg].copy(), leg not in soft, position.rollovers.itineraries_on(leg)
        )
        for leg, over in (soft | near).items()
        if live.network.is_leg[leg]
    ]


def overbooked(connection: Connection, network: Network, legs: list[Overfilled]) -> Iterator[Item]:
    aboard = defaultdict(list)
    for booking in db.overview.cargo_on(connection, {name for each in legs for name in each.itineraries}):
        aboard[booking.itinerary].append(booking)
    for leg, over, booked, is_firm, itineraries in legs:
        cargo = [booking for name in itineraries for booking in aboard[name]]
        containers, freight = (
            sum(each.containers for each in cargo),
            float(sum(each.freight for each in cargo)),
        )
        shares = [over[resource] / booked[resource] for resource in (TEU, TONNES) if booked[resource] > 0]
        share = min(max(*shares, over[PLUGS] / max(containers, 1), 0.0), 1.0)
        teu, tonnes, plugs = (ceil(amount - TOLERANCE) for amount in over.tolist())
        sizes = (
            teu and f"{teu:,} TEU",
            tonnes and counted(tonnes, "tonne"),
            plugs and counted(plugs, "plug"),
        )
        outlook = "unless more cargo cancels before loading" if is_firm else "so cargo has to roll"
        detail = f"{listed(size for size in sizes if size)} too many, {outlook}."
        yield Item(
            "overbooked", {"leg": network.calls[leg].call}, _sailing(network, leg), detail, share * freight
        )


def weak_sailings(live: Live, weeks: int) -> Iterator[Item]:
    """One for each voyage, at its weakest leg, where a better offer could still win cargo."""
    network, plan, position = live.network, live.plan, live.position
    if plan is None:
        return
    # For one TEU on one leg, so that a voyage's legs add up.
    margin = max(plan.summary["expected_margin"], 0.0) / max(float(plan.leg_cargo[:, TEU].sum()), 1.0)
    # A stretch with no cargo in any week only looks weak: its open bookings were not loaded.
    laden = position.booked[:, TEU] - position.empties[:, TEU] > TOLERANCE
    trading = {leg for legs in leg_loads.stretches(live, weeks).values() if laden[legs].any() for leg in legs}
    voyages = defaultdict(list)
    for leg, fill, usual in leg_loads.weak(live, weeks):
        call, slots = network.calls[leg], network.capacity[leg, TEU]
        teu = min((usual - fill) * slots, fill * slots - position.expected[leg, TEU])
        if leg in trading and teu >= 1 and not call.closed and network.cutoff[leg] > live.now:
            voyages[call.vessel, call.voyage].append((teu, leg, fill, usual))
    for legs in voyages.values():
        _, leg, fill, usual = max(legs)
        others = f" The voyage has {counted(len(legs) - 1, 'other weak leg')}." if len(legs) > 1 else ""
        detail = f"Heading for {fill:.0%} full, against a usual {usual:.0%}.{others}"
        at_stake = margin * sum(teu for teu, *_ in legs)
        yield Item("weak", {"leg": network.calls[leg].call}, _sailing(network, leg), detail, at_stake)


def _sailing(network: Network, leg: int) -> str:
    call, following = network.calls[leg], network.calls[leg + 1]
    return f"{call.vessel}, {day(call.departure)}: {lane(network, call.location, following.location)}"


@kept_with_first(1)
def _kept(_terms: Terms, _market: Market, _minute: int) -> list[list[report.Price]]:
    """Filled by its first reader, since that reads every product and the overview is polled."""
    return []


def left_behind(network: Network, market: Market | None, now: int) -> list[report.Price]:
    if market is None:
        return []
    if not (kept := _kept(network.terms, market, now // 60)):
        kept.append(report.left_behind(network.terms, market, now))
    return kept[0]


def prices_left_behind(network: Network, market: Market | None, now: int) -> Iterator[Item]:
    lanes = defaultdict(list)
    for price in left_behind(network, market, now):
        lanes[price.product[:2]].append(price)
    for (origin, destination), prices in lanes.items():
        (*_, equipment, cargo_class), gap = prices[0].product, prices[0].gap or 0.0
        others = f" The lane has {counted(len(prices) - 1, 'other such price')}." if len(prices) > 1 else ""
        way = f"{abs(gap):.0%} {'above' if gap > 0 else 'below'}"
        weekly = sum(
            each.teu / network.equipment[each.product[2]].teu * abs(each.market_rate - each.list_price)
            for each in prices
            if each.list_price
        )
        yield Item(
            "price_left_behind",
            {"origin": origin, "destination": destination},
            lane(network, origin, destination),
            f"The market is {way} the list price of {equipment}, {cargo_class}.{others}",
            weekly,
            len(prices),
        )
