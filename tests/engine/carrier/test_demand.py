"""Booking curves, order sizes and cancellation timing, against closed forms and simulation."""

import numpy as np
import pytest
from scipy import stats

from engine.base.clock import DAY
from engine.carrier.cancelling import late_share, show_chance
from engine.carrier.demand import DemandModel
from engine.carrier.tables import CargoClass, Tables
from engine.carrier.terms import Terms, fee_owed
from tests.support.habits import LATE, by_day

LEADS = [stats.gamma(5, scale=4), stats.uniform(10, 20), stats.lognorm(0.6, scale=12)]


def model(leads, lead_days=None, **figures):
    fitted = CargoClass("fitted", lead_days or leads.mean(), lead_curve=by_day(leads), **figures)
    return DemandModel([CargoClass("plain", 10), fitted])


@pytest.mark.parametrize("leads", LEADS)
def test_a_fitted_curve_stands_beside_an_exponential_one(leads):
    days = np.arange(0.5, 60)
    shares = model(leads).before_ready.requested(np.array([[0], [1]]), days * DAY)
    assert shares == pytest.approx(np.array([np.exp(-days / 10), leads.sf(days)]), abs=2e-3)


@pytest.mark.parametrize("leads", LEADS)
def test_unrequested_cargo_and_leads_to_departure_are_those_of_simulated_requests(leads):
    demand, random = model(leads), np.random.default_rng(1)
    lead, ready = leads.rvs(200_000, random), random.uniform(8, 22, 200_000)
    for day in (0, 5, 15, 30):
        left = demand.before_ready.unrequested(1, 8 * DAY, 22 * DAY, day * DAY) / (14 * DAY)
        assert left == pytest.approx(np.mean(ready - lead > day), abs=4e-3)
        share = demand.before_departure.requested(1, day * DAY)
        assert share == pytest.approx(np.mean(lead + random.uniform(0, 7, len(lead)) >= day), abs=4e-3)
    assert demand.before_ready.unrequested(1, 400 * DAY, 401 * DAY, 0) == pytest.approx(DAY)


@pytest.mark.parametrize("lead_days", [0.5, 8, 45])
def test_another_mean_stretches_the_curve(lead_days):
    drawn = model(LEADS[0], lead_days).draw_leads(1, np.random.default_rng(2), 50_000) / DAY
    assert drawn.mean() == pytest.approx(lead_days, rel=0.01)
    assert stats.kstest(drawn, stats.gamma(5, scale=lead_days / 5).cdf).statistic < 0.01


@pytest.mark.parametrize(("size", "spread"), [(1, 3), (3, 1), (2.5, 1.1), (4, 1.25), (3, 2), (4, 6)])
def test_drawn_sizes_have_the_mean_and_the_dispersion(size, spread):
    demand = DemandModel([CargoClass("a", order_size=size, size_spread=spread)])
    sizes = demand.draw_sizes(0, np.random.default_rng(3), 400_000)
    assert (sizes.min() >= 1, sizes.mean()) == (True, pytest.approx(size, rel=0.01))
    assert (sizes**2).sum() / sizes.sum() == pytest.approx(demand.dispersion[0], rel=0.02)
    assert demand.dispersion[0] == pytest.approx(1 + spread * (size - 1))


@pytest.mark.parametrize("seed", range(5))
def test_chances_are_those_of_the_drawn_cancellations(seed):
    random = np.random.default_rng(seed)
    curve = np.append(0, np.cumsum(random.dirichlet(np.ones(8)))[:-1])
    points = DemandModel([], curve).draw_cancel_points(random, 200_000)
    assert np.mean(points == 1) == pytest.approx(1 - curve[-1], abs=4e-3)
    cancels = random.random(len(points)) < 0.4
    for time in (0, 13, 50, 99):
        standing = ~cancels | (points > time / 100)
        assert show_chance(curve, 0.4, 0, 100, time) == pytest.approx(1 - cancels[standing].mean(), abs=5e-3)
        assert late_share(curve, 100, time) == pytest.approx(np.mean(points >= 1 - time / 100), abs=5e-3)
    assert show_chance(curve, 0.4, 0, 100, 100) == 1


def test_the_no_show_fee_replaces_the_cancel_fee_near_departure():
    terms = CargoClass("a", cancel_fee=50, no_show_fee=300, no_show_days=3)
    assert [fee_owed(terms, ahead) for ahead in (3 * DAY + 1, 3 * DAY, 0)] == [50, 300, 300]
    assert fee_owed(CargoClass("a", cancel_fee=50, no_show_days=3), 0) == 50
    assert [fee_owed(CargoClass("a", cancel_fee=50, no_show_fee=0), ahead) for ahead in (1, 0)] == [50, 0]


@pytest.mark.parametrize("no_show_days", [0, 4, 200])
def test_a_class_is_credited_with_the_fees_that_simulated_bookings_owe(no_show_days):
    fees = {"cancel_fee": 50, "no_show_fee": 400, "no_show_days": no_show_days}
    row = CargoClass("a", 20, 0.25, reject_cost=30, lead_curve=by_day(LEADS[0]), **fees)
    terms, random = Terms(Tables(classes=(row,), cancel_curve=LATE)), np.random.default_rng(4)
    ahead = (LEADS[0].rvs(50_000, random) + random.uniform(0, 7, 50_000)) * DAY
    notice = ahead * (1 - random.beta(3, 1, len(ahead))) * (random.random(len(ahead)) > 0.2)
    owed = np.mean([fee_owed(row, seconds) for seconds in notice.tolist()])
    assert terms.credit(row, quoted=True) == pytest.approx(0.25 * owed / 0.75, rel=0.015)
    assert terms.credit(row) - terms.credit(row, quoted=True) == pytest.approx(40)
