"""Pickup and its mix with the fit, and both on real records."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand
from engine.forecast.blend import EVEN_PULL, _weigh
from engine.forecast.coverage import cover
from engine.forecast.fit import fit_forecast
from engine.forecast.pickup import HALF_LIVES_WEEKS, Pickup
from engine.forecast.requests import Request, Shipments
from tests.support.carriers import NOW, three_ports
from tests.support.histories import simulate
from tests.support.real_records import DATA, DATES, bias, day, error, hotel_outturn, rate_errors

AB = ("A", "B", "22G1", "standard")
real = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent; it is not ours to distribute")


def test_pickup_is_the_fading_mean_of_each_lead():
    """Each day has 2 requests 3 days ahead, and in the last week 1 more at 10 days."""
    days = [(n, 3) for n in range(-140, 0)] * 2 + [(n, 10) for n in range(-7, 0)]
    requests = [
        Request(NOW + n * DAY, NOW + (n + lead) * DAY, AB, 1, "accepted", live=True) for n, lead in days
    ]
    coverage, shipments = cover(Shipments.of(requests, ["standard"]), NOW)
    pickup = Pickup(shipments, coverage)
    for method, half_life in enumerate(HALF_LIVES_WEEKS):
        last_week = 1 / (0.5 ** (np.arange(20) / half_life)).sum()
        assert pickup.paces(0)[method, 0, 0, [3, 10]] == approx([14, 7 * last_week])
        assert pickup.paces(1)[method, 0, 0, [3, 10]] == approx([14, 0])


@pytest.mark.parametrize("seed", range(5))
def test_weights_are_those_of_a_general_solver(seed):
    random = np.random.default_rng(seed)
    came = random.poisson(40, 60).astype(float)
    tried = came * random.uniform(0.7, 1.5, (4, 1)) + random.normal(0, 4, (4, 60))
    errors = (tried - came) / np.sqrt(np.median(tried, axis=0) + 1)
    errors /= np.linalg.norm(errors, axis=1).min()
    best = minimize(
        lambda weights: ((weights @ errors) ** 2).sum() + EVEN_PULL * weights @ weights,
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-12,
    )
    assert _weigh(tried, came)[0] == approx(best.x, abs=1e-4)


def test_pickup_counts_only_where_requests_come_in_groups():
    """A group of 60 booked for a week ahead says nothing of that week's other requests."""
    tables = three_ports(classes=(CargoClass("standard", lead_days=14),), demand=[Demand(*AB, 60, 1000)])
    singles, random = simulate(tables, NOW, 1, weeks=40), np.random.default_rng(1)
    assert fit_forecast(singles, tables, NOW).summary["pickup_weight"] == 0
    weeks = [*random.choice(np.arange(-30, 0), 12, replace=False).tolist(), 3]
    groups = [Request(NOW + (n - 9) * WEEK, NOW + n * WEEK + DAY, AB, 1, "accepted", 1000) for n in weeks]
    forecast = fit_forecast(singles + groups * 60, tables, NOW)
    assert forecast.summary["pickup_weight"] > 0
    # An exponential lead of 2 weeks leaves this share of week 3 to come.
    to_come = 60 * (1 - 2 * (np.exp(-3 / 2) - np.exp(-4 / 2)))
    assert forecast.products[0].remaining[3] == approx(to_come, rel=0.15)


@real
def test_on_a_hotels_bookings_the_fit_beats_pickup_and_does_not_overshoot():
    outturns = [hotel_outturn(day(date)) for date in DATES]
    for by_class in (True, False):
        errors = {method: error(outturns, method, by_class=by_class) for method in outturns[0].forecasts}
        assert min(errors, key=errors.get) == "fit"
    assert max(abs(bias(outturn, "fit")) for outturn in outturns) < 0.2


@real
def test_the_fitted_rate_keeps_up_with_the_ningbo_index():
    fitted, last_week = np.mean(list(rate_errors(seed=1, weekly=10, every=16)), axis=0)
    assert fitted <= 1.15 * last_week
