"""Simulated booking requests, drawn as the workbook describes them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand, Tables
from engine.replay.market_path import MarketPath

RATE_SPREAD = 0.08  # the standard deviation of an offer, as a share of the market's rate
WEIGHT_SPREAD = 0.08


class Request(NamedTuple):
    time: int
    ready: int
    demand: Demand
    containers: int
    rate: float
    weight_t: float | None
    cancels_at: float | None  # as a share of the time from the request to departure


def simulate(
    tables: Tables, first_ready: int, last_ready: int, seed: int, market: MarketPath | None = None
) -> list[Request]:
    """The requests for cargo that is ready between two times, in the order in which they are made."""
    random = np.random.default_rng(seed)
    classes = {row.name: row for row in tables.classes}
    requests = [
        request
        for demand in tables.demand
        for request in _draw(demand, classes[demand.cargo_class], first_ready, last_ready, random, market)
    ]
    return sorted(requests, key=lambda request: request.time)


def _draw(
    demand: Demand,
    terms: CargoClass,
    first_ready: int,
    last_ready: int,
    random: np.random.Generator,
    market: MarketPath | None,
) -> Iterator[Request]:
    weeks = (last_ready - first_ready) / WEEK
    for _ in range(random.poisson(demand.containers / terms.order_size * weeks)):
        ready = int(random.integers(first_ready, last_ready))
        heavier = 1 + random.uniform(-WEIGHT_SPREAD, WEIGHT_SPREAD)
        time = ready - round(random.exponential(terms.lead_days * DAY))
        usual = demand.rate * (float(market.rate(time)) if market else 1)
        yield Request(
            time=time,
            ready=ready,
            demand=demand,
            containers=int(random.geometric(1 / terms.order_size)),
            rate=round(usual * random.lognormal(0, RATE_SPREAD) / 5) * 5,
            weight_t=None if demand.weight_t is None else round(demand.weight_t * heavier, 1),
            cancels_at=random.random() if random.random() < terms.cancel_share else None,
        )
