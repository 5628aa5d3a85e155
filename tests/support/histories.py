"""Simulated past requests with known parameters, drawn as the workbook describes demand."""

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.forecast.requests import Request

YEAR = 365.25 * DAY


def pattern(now, trend=0.0, season=0.0):
    """Demand at a time, as a multiple of the table's: growth a year, and a wave that peaks 13 weeks on."""
    return lambda time: (
        (1 + trend) ** ((time - now) / YEAR) * np.exp(season * np.sin(2 * np.pi * (time - now) / YEAR))
    )


def simulate(tables, now, seed, weeks=52, factor=None, shock=0.0, refused=0.0, retried=0.0, quoted=0.0):
    """The requests made in the weeks before `now`, with their outcomes as known then.

    `shock` is the standard deviation of a factor on each lane's week. A share `refused` is turned down, and
    `retried` of those try again. For every request, `quoted` shippers ask for a price, which varies.
    """
    random, start = np.random.default_rng(seed), now - weeks * WEEK
    classes = {row.name: row for row in tables.classes}
    mondays, shocks, requests = start + WEEK * np.arange(weeks + 26), {}, []
    for row in tables.demand:
        terms, lane = classes[row.cargo_class], (row.origin, row.destination)
        if lane not in shocks:
            shocks[lane] = random.gamma(shock**-2, shock**2, len(mondays)) if shock else 1.0
        mean = row.containers / terms.order_size * shocks[lane] * np.ones(len(mondays))
        mean *= factor(mondays + WEEK / 2) if factor else 1
        # A third of those who ask for a price take it at the table's rate.
        for asks, pace in ((False, mean * (1 - quoted / 3)), (True, mean * quoted)):
            ready = np.repeat(mondays, random.poisson(pace))
            ready += random.integers(0, WEEK, len(ready))
            asked = ready - random.exponential(terms.lead_days * DAY, len(ready)).astype(int)
            kept = (asked >= start) & (asked < now)
            for times in zip(asked[kept].tolist(), ready[kept].tolist(), strict=True):
                request = _request(random, row, terms, *times, now, asks, f"R{len(requests)}")
                if not asks and random.random() < refused:
                    request = request._replace(outcome="rejected")
                    if random.random() < retried and request.requested + 600 < now:
                        requests.append(request._replace(requested=request.requested + 600))
                requests.append(request)
    return requests


def _request(random, row, terms, requested, ready, now, asks, reference):
    departure = ready + random.random() * terms.wait_days * DAY
    cancels_at = requested + random.random() * (departure - requested)
    outcome = "cancelled" if random.random() < terms.cancel_share and cancels_at < now else "accepted"
    rate = row.rate * (random.uniform(0.75, 1.25) if asks else 1)
    if asks and random.random() > np.exp(terms.elasticity * (1 - rate / row.rate)) / 3:
        outcome = "lost"
    product = (row.origin, row.destination, row.equipment, row.cargo_class)
    containers = int(random.geometric(1 / terms.order_size))
    request = Request(requested, ready, product, containers, outcome, round(rate, 2), reference=reference)
    return request._replace(quoted=request.rate if asks else None, weight_t=row.weight_t)
