"""The steady week solved for a given demand, around the cargo that contracts promise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.search import MAX_RIDES
from engine.plan.markets import Markets
from engine.plan.steady import SteadyCargo, SteadyWeek, solve_steady_week, steady_cargo

# A promise comes before all spot cargo: its fare is this many times the dearest fare, lease or lift.
PROMISE_PRIORITY = 100
KEPT_WITHIN = 1e-6  # the share of a promise that the solver's rounding may lose


class Bids(NamedTuple):
    """Spot demand in lots: up to `containers` a week in a market, each at `fare`."""

    market: Ints
    containers: Floats
    fare: Floats


class Promise(NamedTuple):
    """An allotment as weekly cargo on a fixed route. It keeps all its slots, however many boxes it ships."""

    hold: Hold
    per_week: float = 1.0
    utilisation: float = 1.0


class Trade(NamedTuple):
    margin: float  # spot fares, less the costs of all cargo and empties
    accepted: Floats  # by bid
    kept: bool  # whether the last `own` promises are carried in full
    steady: SteadyWeek


def promises_between(
    live: Sequence[Hold], network: Network, start: int, stop: int, per_week: float
) -> list[Promise]:
    departing = ((hold, network.itinerary(hold.itinerary)) for hold in live if hold.containers)
    return [
        Promise(hold, per_week * (1 - hold.cancel_share))
        for hold, sailing in departing
        if sailing and start <= sailing.departure < stop
    ]


def trade(
    markets: Markets, bids: Bids, promises: Sequence[Promise], window: tuple[int, int], own: int = 1
) -> Trade:
    """The best steady week of the window for these bids, once the promises are carried."""
    week = _cargo_of(steady_cargo(markets, *window), bids, promises)
    steady = solve_steady_week(week)
    spot = len(bids.market)
    promised, carried = week.weekly[spot:, 0], steady.accepted[spot:]
    kept = bool((carried[-own:] >= promised[-own:] * (1 - KEPT_WITHIN)).all())
    return Trade(steady.value - float(carried @ week.fare[spot:, 0]), steady.accepted[:spot], kept, steady)


def _cargo_of(spot: SteadyCargo, bids: Bids, promises: Sequence[Promise]) -> SteadyCargo:
    """The spot markets with the bids for their products, and a market of its own for each promise."""
    network, promised = spot.network, len(spot.origin) + np.arange(len(promises))
    rides = np.full((len(promises), MAX_RIDES, 2), -1, np.int32)
    origin, destination, equipment = np.zeros((3, len(promises)), np.int64)
    sizes, shipped = np.zeros((len(promises), 3)), []
    for number, (hold, per_week, utilisation) in enumerate(promises):
        pairs = network.rides(hold.itinerary) or ()
        rides[number, : len(pairs)] = pairs
        origin[number], destination[number] = network.location[[pairs[0][0], pairs[-1][1]]]
        equipment[number] = network.equipment_index[hold.equipment]
        sizes[number] = np.array(network.terms.size(hold)) / (hold.containers * utilisation)
        shipped.append(hold.containers * utilisation * per_week)
    leases = network.lease_cost[np.isfinite(network.lease_cost)]
    dearest = max(bids.fare.max(initial=1.0), leases.max(initial=0.0), network.handling_cost.max(initial=0.0))
    fares = PROMISE_PRIORITY * dearest / np.array([promise.utilisation for promise in promises])
    return spot._replace(
        kinds=np.union1d(spot.kinds, equipment),
        origin=np.concatenate([spot.origin, origin]),
        destination=np.concatenate([spot.destination, destination]),
        equipment=np.concatenate([spot.equipment, equipment]),
        size=np.vstack([spot.size, sizes]),
        product_market=np.concatenate([bids.market, promised]),
        weekly=np.concatenate([bids.containers, shipped])[:, None],
        fare=np.concatenate([bids.fare, fares])[:, None],
        day_week=np.zeros_like(spot.day_week),
        market=np.concatenate([spot.market, promised]),
        rides=np.concatenate([spot.rides, rides]),
    )
