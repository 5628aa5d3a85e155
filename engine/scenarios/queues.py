"""Cargo as a queue for each market's departures, so that two schedules are offered the very same demand.

The nightly plan cuts demand into weekly batches at its likeliest departures. That is quick, but a new
sailing moves the cuts, and so the demand. Here time is cut wherever cargo's choice of departures changes:
a part is one product's cargo that is ready between two cuts, and may take any departure within its wait.
"""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER, week_start
from engine.plan.markets import OpenDemand
from engine.plan.sailings import Sailings, list_sailings
from engine.plan.steady import TOKEN_COST, SteadyWeek


@dataclass(frozen=True)
class Queues(Sailings):
    """A batch is one market's sailings that leave at one time. `part_batch` is a part's first."""

    part_last: Ints  # the last batch that it can wait for


def list_queues(outlook: OpenDemand, steady: SteadyWeek, ready_before: int) -> Queues:
    markets, now = outlook.markets, outlook.now
    listed = list_sailings(outlook, steady, ready_before + int(markets.wait.max(initial=0)) + 1)
    kept = np.flatnonzero(listed.departure <= ready_before + markets.wait[listed.market])
    departures, batch = np.unique(listed.market[kept] * NEVER + listed.departure[kept], return_inverse=True)
    market, leaves = np.divmod(departures, NEVER)

    week_starts = np.array([week_start(markets.first_week + k) for k in range(markets.fare.shape[1])])
    repriced = np.unique(markets.product_market[np.ptp(markets.fare, axis=1) > 0])
    cuts = np.union1d(
        market * NEVER + np.clip([leaves - markets.wait[market], leaves], now, ready_before),
        repriced[:, None] * NEVER + np.clip(week_starts, now, ready_before),
    )
    owner, time = np.divmod(cuts, NEVER)
    first = np.searchsorted(departures, cuts[1:])
    last = np.searchsorted(departures, cuts[:-1] + markets.wait[owner[:-1]], side="right") - 1
    spans = np.flatnonzero((owner[:-1] == owner[1:]) & (first <= last))
    place, product = markets.products_of(owner[spans])
    span = spans[place]
    volume: Floats = outlook.ready_by(product, time[span + 1]) - outlook.ready_by(product, time[span])
    followed = np.diff(market, append=-1) == 0
    return Queues(
        market=listed.market[kept],
        rides=listed.rides[kept],
        departure=listed.departure[kept],
        equipment=listed.equipment[kept],
        size=listed.size[kept],
        handling=listed.handling[kept],
        delay=np.zeros(len(kept)),
        batch=batch,
        rank=listed.rank[kept],
        most=listed.most[kept],
        patience=followed.astype(float),
        deferral=TOKEN_COST * np.diff(leaves, append=0) / DAY * followed,
        part_batch=first[span],
        part_last=last[span],
        part_product=product,
        part_volume=np.maximum(volume, 0),
        part_fare=markets.fare[product, markets.column(time[span])],
        part_passed_on=markets.passed_on[product, markets.column(time[span])],
    )


def mean_fares(queues: Queues, accepted: Floats, deferred: Floats, fare: Floats) -> Floats:
    """By batch: the mean of a part's `fare` over the cargo in its queue. What waits takes the mean along."""
    containers = np.bincount(queues.part_batch, accepted, len(deferred)).tolist()
    money = np.bincount(queues.part_batch, accepted * fare, len(deferred)).tolist()
    means, waiting, mean = [], 0.0, 0.0
    for joining, paid, staying in zip(containers, money, deferred.tolist(), strict=True):
        mean = (waiting * mean + paid) / (waiting + joining) if waiting + joining > 0 else 0.0
        means.append(mean)
        waiting = staying
    return np.array(means)
