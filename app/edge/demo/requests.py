"""Simulated booking requests, drawn as the workbook describes them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand, Tables

RATE_SPREAD = 0.08  # the standard deviation of an offer, as a share of the list price
WEIGHT_SPREAD = 0.08


class Request(NamedTuple):
    time: int
    ready: int
    demand: Demand
    containers: int
    rate: float
    weight_t: float | None
    cancels_at: float | None  # as a share of the time from the request to departure


def simulate(tables: Tables, first_ready: int, last_ready: int, seed: int) -> list[Request]:
    """The requests for cargo that is ready between two times, in the order in which they are made."""
    random = np.random.default_rng(seed)
    classes = {row.name: row for row in tables.classes}
    requests = [
        request
        for demand in tables.demand
        for request in _draw(demand, classes[demand.cargo_class], first_ready, last_ready, random)
    ]
    return sorted(requests, key=lambda request: request.time)


def _draw(
    demand: Demand, terms: CargoClass, first_ready: int, last_ready: int, random: np.random.Generator
) -> Iterator[Request]:
    weeks = (last_ready - first_ready) / WEEK
    for _ in range(random.poisson(demand.containers / terms.order_size * weeks)):
        ready = int(random.integers(first_ready, last_ready))
        heavier = 1 + random.uniform(-WEIGHT_SPREAD, WEIGHT_SPREAD)
        yield Request(
            time=ready - round(random.exponential(terms.lead_days * DAY)),
            ready=ready,
            demand=demand,
            containers=int(random.geometric(1 / terms.order_size)),
            rate=round(demand.rate * random.lognormal(0, RATE_SPREAD) / 5) * 5,
            weight_t=None if demand.weight_t is None else round(demand.weight_t * heavier, 1),
            cancels_at=random.random() if random.random() < terms.cancel_share else None,
        )
