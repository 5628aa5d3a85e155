"""The steady week solved for a given demand, around the cargo that contracts promise."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.search import MAX_RIDES, Rides
from engine.plan.markets import Markets
from engine.plan.steady import SteadyWeek, solve_steady_week
from engine.pricing.contracts import size_of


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
    kept: bool  # whether the last promise is carried in full
    steady: SteadyWeek


def promises_between(
    live: Sequence[Hold], network: Network, start: int, stop: int, per_week: float
) -> list[Promise]:
    departing = ((hold, network.itinerary(hold.itinerary)) for hold in live if hold.containers)
    return [
        Promise(hold, per_week)
        for hold, sailing in departing
        if sailing and start <= sailing.departure < stop
    ]


def trade(markets: Markets, bids: Bids, promises: Sequence[Promise], window: tuple[int, int]) -> Trade:
    week = _Week(markets, bids, promises)
    steady = solve_steady_week(week, *window)
    spot = len(bids.market)
    promised, carried = week.weekly[spot:, 0], steady.accepted[spot:]
    kept = not promises or bool(carried[-1] >= promised[-1] * (1 - 1e-6))
    return Trade(steady.value - float(carried @ week.fare[spot:, 0]), steady.accepted[:spot], kept, steady)


class _Week(Markets):
    """The markets with the bids for their products, and a market of its own for each promise."""

    def __init__(self, markets: Markets, bids: Bids, promises: Sequence[Promise]) -> None:
        vars(self).update(vars(markets))
        network, self._spot = markets.network, markets
        self._promised = len(markets.origin) + np.arange(len(promises))
        self._rides = np.full((len(promises), MAX_RIDES, 2), -1, np.int32)
        ends, sizes, shipped = np.zeros((len(promises), 3), np.int64), np.zeros((len(promises), 3)), []
        for number, (hold, per_week, utilisation) in enumerate(promises):
            pairs = network.rides(hold.itinerary) or ()
            self._rides[number, : len(pairs)] = pairs
            ends[number] = (
                *network.location[[pairs[0][0], pairs[-1][1]]],
                network.equipment_index[hold.equipment],
            )
            sizes[number] = np.array(size_of(hold, network)) / (hold.containers * utilisation)
            shipped.append(hold.containers * utilisation * per_week)
        self.origin, self.destination, self.equipment = np.vstack(
            [np.column_stack([markets.origin, markets.destination, markets.equipment]), ends]
        ).T
        self.size = np.vstack([markets.size, sizes])
        self.kinds = np.union1d(markets.kinds, ends[:, 2])
        self.product_market = np.concatenate([bids.market, self._promised])
        self.weekly = np.concatenate([bids.containers, shipped])[:, None]
        # A promise comes before all spot cargo: its fare is above anything that it could displace.
        leases = network.lease_cost[np.isfinite(network.lease_cost)]
        dearest = max(
            bids.fare.max(initial=1.0), leases.max(initial=0.0), network.handling_cost.max(initial=0.0)
        )
        first = 100 * dearest / np.array([promise.utilisation for promise in promises])
        self.fare = np.concatenate([bids.fare, first])[:, None]

    def sailings(self, start: int, stop: int, open_at: int | None = None) -> tuple[Ints, Rides]:
        market, rides = self._spot.sailings(start, stop, open_at)
        return np.concatenate([market, self._promised]), np.concatenate([rides, self._rides])
