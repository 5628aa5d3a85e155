"""The box side of the joint program: stock nodes, the flows already committed, and safety stocks."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER, WEEK
from engine.carrier.network import RELEASE, RETURN, Network, last_calls
from engine.plan.markets import Markets
from engine.plan.steady import SteadyWeek

BOOKED_AHEAD_DAYS = 57  # few boxes are promised for longer than eight weeks


class Nodes:
    """Each location's stock is balanced whenever boxes can leave it, and at the horizon's end.

    Cargo takes its boxes on release and empties at departure. A haul can leave on any day, and an
    off-hire in any week.
    """

    def __init__(self, network: Network, now: int, horizon_end: int, also: Ints | None = None) -> None:
        """`also` has further nodes, each as its location x NEVER + its time."""
        self.now, self.horizon_end = now, horizon_end
        calls = np.flatnonzero(network.is_leg & (network.departure > now) & (network.departure < horizon_end))
        releases = network.location[calls] * NEVER + np.maximum(network.call_times[calls, RELEASE], now)
        off_hiring = np.flatnonzero(np.isfinite(network.off_hire_cost).any(axis=1))
        keys = [
            releases,
            network.location[calls] * NEVER + network.departure[calls],
            np.unique(network.hauls.origin)[:, None] * NEVER + np.arange(now, horizon_end, DAY),
            off_hiring[:, None] * NEVER + np.arange(now, horizon_end, WEEK),
            np.arange(len(network.locations)) * NEVER + horizon_end,
            *(() if also is None else (also,)),
        ]
        self._key = np.unique(np.concatenate(keys, axis=None))
        self.location, self.time = np.divmod(self._key, NEVER)
        self.is_last = self.time == horizon_end
        self.idle_days: Floats = np.where(self.is_last, 0, np.roll(self.time, -1) - self.time) / DAY

    def after(self, location: Ints, time: Ints) -> Ints:
        """The location's first node at or after a time, or -1 beyond the horizon."""
        return np.where(time > self.horizon_end, -1, np.searchsorted(self._key, location * NEVER + time))


@dataclass(frozen=True)
class Needs:
    """By [location, equipment], in the steady week."""

    exports: Floats
    imports: Floats
    booked_ahead: Floats  # boxes promised before the boxes that will replace them are committed
    spread: Floats  # the standard deviation of a week's net flow
    shortage_cost: Floats  # a lease if there is one, or else the margin of the cargo turned away


def depot_needs(markets: Markets, steady: SteadyWeek, start: int) -> Needs:
    """Each depot's weekly flows, split among classes as the steady week accepted them.

    Counts are compound Poisson, so a week's variance is the sum of containers x dispersion, in and out.
    `booked_ahead` is the peak, over the days to come, of the boxes promised less the returns committed.
    """
    network = markets.network
    shape = (len(network.locations), len(network.equipment))
    route, product = markets.products_of(steady.market)
    market, cargo_class, rides = steady.market[route], markets.product_class[product], steady.rides[route]
    in_market = np.bincount(markets.product_market, steady.accepted, len(markets.origin))[market]
    weekly = (steady.carried + steady.leased)[route] * steady.accepted[product] / np.maximum(in_market, 1e-9)
    origin = (markets.origin[market], markets.equipment[market])
    destination = (markets.destination[market], markets.equipment[market])

    def total(where: tuple[Ints, Ints], figure: Floats) -> Floats:
        sums = np.zeros(shape + figure.shape[1:])
        np.add.at(sums, where, figure)
        return sums

    exports, imports = total(origin, weekly), total(destination, weekly)
    variance = weekly * markets.dispersion[cargo_class]
    unpunctual = imports * network.spread_days[:, None] / 7  # a day's delay holds back a day's imports
    spread = np.sqrt(total(origin, variance) + total(destination, variance) + unpunctual**2)

    # A box that leaves or returns so many days ahead is committed only if its cargo is booked by now.
    days = np.arange(0.5, BOOKED_AHEAD_DAYS)
    requested = partial(network.demand.before_departure.requested, cargo_class[:, None])
    trip = (network.call_times[last_calls(rides), RETURN] - network.call_times[rides[:, 0, 0], RELEASE]) / DAY
    booked = weekly / (1 - markets.per_class("cancel_share")[cargo_class]) / 7
    leaving = total(origin, booked[:, None] * requested(days * DAY))
    coming = total(destination, booked[:, None] * requested((days - trip[:, None]) * DAY))
    voyage = (network.arrival[last_calls(rides)] - network.departure[rides[:, 0, 0]]) / DAY
    underway = days < (total(origin, weekly * voyage) / np.maximum(exports, 1e-9))[:, :, None]
    coming += np.maximum(exports - imports, 0)[:, :, None] / 7 * underway
    booked_ahead = np.cumsum(leaving - coming, axis=2).max(axis=2, initial=0)

    margin = markets.fare[product, markets.column(start)] - network.handling_of(
        rides, markets.equipment[market]
    )
    lost = total(origin, weekly * margin) / np.maximum(exports, 1e-9)
    return Needs(exports, imports, booked_ahead, spread * (exports > 0), lost)
