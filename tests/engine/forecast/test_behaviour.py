"""Shapes of booking and cancelling, recovered from simulated histories."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from engine.base.clock import DAY
from engine.carrier.tables import CargoClass
from engine.carrier.terms import Terms
from engine.forecast.fit import fit_forecast
from engine.forecast.overlay import fill
from engine.forecast.requests import Request
from engine.forecast.result import CLASS_FIGURES, ClassFit
from tests.support.carriers import NOW, three_ports

PRODUCT, ORDERS = ("A", "B", "22G1", "standard"), 12_000
OWN = three_ports(
    demand=[], classes=(CargoClass("standard"),), blanks=frozenset(("standard", n) for n in CLASS_FIGURES)
)
HUMPED, LATE = stats.gamma(5, scale=4), stats.beta(5, 1)
PARTS = np.linspace(0, 1, 21)


def history(leads=HUMPED, points=LATE, no_shows=0.0, sizes=None, risk=lambda size, customer: 0.3):
    """An export made now: later requests are missing, and later cancellations have yet to happen."""
    random = np.random.default_rng(7)
    ready = NOW + random.uniform(-210, 30, ORDERS) * DAY
    requested = ready - leads.rvs(ORDERS, random) * DAY
    containers, customer = sizes(random) if sizes else np.ones(ORDERS, int), random.integers(0, 2, ORDERS)
    absent = random.random(ORDERS) < no_shows
    at = requested + np.where(absent, 1, points.rvs(ORDERS, random)) * (ready + 3.5 * DAY - requested)
    failed = (random.random(ORDERS) < risk(containers, customer)) & (at < NOW)
    return [
        Request(
            *(int(requested[k]), int(ready[k]), PRODUCT, int(containers[k])),
            ("no_show" if absent[k] else "cancelled") if failed[k] else "accepted",
            *(1000, f"C{customer[k]}", f"R{k}"),
            cancelled_at=int(at[k]) if failed[k] and not absent[k] else None,
        )
        for k in np.flatnonzero(requested < NOW)
    ]


def fitted(requests, own=OWN):
    return Terms(fill(own, fit_forecast(requests, own, NOW)))


def written(**figures):
    blanks = frozenset(blank for blank in OWN.blanks if blank[1] not in figures)
    return replace(OWN, classes=(CargoClass("standard", **figures),), blanks=blanks)


@pytest.mark.parametrize("leads", [HUMPED, stats.expon(0, 9), stats.uniform(20, 15), stats.arcsine(1, 30)])
def test_the_booking_curve_reaches_the_demand_model(leads):
    days = np.arange(2.5, 60, 3)
    shares = fitted(history(leads)).demand.before_ready.requested(0, days * DAY)
    assert shares == pytest.approx(leads.sf(days), abs=0.025)


def test_a_planners_means_stand_and_take_the_fitted_shapes():
    requests = history(sizes=lambda random: np.full(ORDERS, 2), risk=lambda _, customer: 0.1 + 0.4 * customer)
    terms = fitted(requests, written(lead_days=10, order_size=5, cancel_share=0.15))
    days = np.arange(2, 25)
    assert terms.demand.before_ready.requested(0, days * DAY) == pytest.approx(HUMPED.sf(2 * days), abs=0.02)
    assert terms.demand.dispersion[0] == pytest.approx(5, abs=0.01)
    shares = [terms.cancel_share("standard", name) for name in (None, "new", "C0", "C1")]
    assert shares == [0.15, 0.15, pytest.approx(0.05, abs=0.007), pytest.approx(0.25, abs=0.01)]
    assert fitted(requests, written(cancel_share=0)).cancel_share("standard", "C1") == 0
    assert fitted(requests, written(cancel_share=0.9)).cancel_share("standard", "C1") == 0.95


@pytest.mark.parametrize(
    ("points", "no_shows"),
    [(LATE, 0), (stats.beta(1, 4), 0.1), (stats.uniform(), 0.5), (stats.beta(0.5, 0.5), 0)],
)
def test_the_timing_of_cancellations_is_recovered_from_a_censored_export(points, no_shows):
    terms = fitted(history(points=points, no_shows=no_shows))
    assert terms.demand.cancel_curve == pytest.approx((1 - no_shows) * points.cdf(PARTS), abs=0.025)
    assert terms.cancel_share("standard") == pytest.approx(0.3, abs=0.012)


def test_cancellations_without_times_fall_evenly():
    requests = [request._replace(cancelled_at=None) for request in history(no_shows=0.3)]
    assert fitted(requests).demand.cancel_curve == pytest.approx(0.7 * PARTS, abs=0.02)


def test_the_share_that_cancels_is_of_containers():
    """A tenth of the orders are of 9, so they bring half the containers. They cancel 50%, and others 10%."""
    sizes = lambda random: np.where(random.random(ORDERS) < 0.1, 9, 1)  # noqa: E731
    terms = fitted(history(sizes=sizes, risk=lambda size, _: np.where(size > 1, 0.5, 0.1)))
    assert terms.cancel_share("standard") == pytest.approx(0.3, abs=0.02)


@pytest.mark.parametrize(
    ("sizes", "dispersion"),
    [
        (lambda random: random.geometric(1 / 3, ORDERS), 5),
        (lambda random: 1 + random.poisson(2, ORDERS), 11 / 3),
        (lambda random: np.where(np.arange(ORDERS) % 200, 2, 80), (0.995 * 4 + 32) / 2.39),
    ],
)
def test_the_spread_of_order_sizes_counts_rare_large_orders_but_no_stray(sizes, dispersion):
    requests = history(sizes=sizes)
    terms = fitted(requests)
    assert terms.demand.dispersion[0] == pytest.approx(dispersion, rel=0.05)
    stray = requests[0]._replace(
        requested=NOW - 60 * DAY, ready=NOW - 50 * DAY, containers=4000, outcome="no_show", reference="slip"
    )
    after = fitted([*requests, stray])
    assert after.classes["standard"].size_spread == pytest.approx(terms.classes["standard"].size_spread, 0.01)
    assert after.cancel_share("standard") == pytest.approx(terms.cancel_share("standard"), abs=1e-3)
    assert after.demand.cancel_curve == pytest.approx(terms.demand.cancel_curve, abs=2e-3)


def test_a_forecast_without_shapes_keeps_the_plain_ones():
    forecast = fit_forecast(history(), OWN, NOW)
    older = replace(forecast, classes=[ClassFit("standard", 99, 20.0, 0.3, 3.0, None, 0, [1.0])], summary={})
    demand = Terms(fill(OWN, older)).demand
    assert demand.before_ready.requested(0, 20 * DAY) == pytest.approx(1 / np.e)
    assert (demand.dispersion.tolist(), demand.cancel_curve.tolist()) == ([5], [0, 1])
