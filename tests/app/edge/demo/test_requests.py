from statistics import mean

import pytest

from app.edge.demo.requests import simulate
from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand, Tables
from engine.replay.market_path import MarketPath

TABLES = Tables(
    classes=(CargoClass("standard", lead_days=10, cancel_share=0.2, order_size=4),),
    demand=(Demand("A", "B", "45G1", "standard", containers=400, rate=2000, weight_t=12),),
)


def test_requests_have_the_means_that_the_workbook_states():
    requests = simulate(TABLES, 0, 100 * WEEK, seed=3)

    assert sum(r.containers for r in requests) / 100 == pytest.approx(400, rel=0.05)
    assert mean(r.containers for r in requests) == pytest.approx(4, rel=0.04)
    assert mean(r.ready - r.time for r in requests) / DAY == pytest.approx(10, rel=0.04)
    assert mean(r.cancels_at is not None for r in requests) == pytest.approx(0.2, abs=0.015)
    assert mean(r.rate for r in requests) == pytest.approx(2000, rel=0.01)
    assert mean(r.weight_t for r in requests) == pytest.approx(12, rel=0.01)


def test_rates_follow_the_market_of_the_week_in_which_they_are_offered():
    market = MarketPath(0, 8, seed=1)
    requests = simulate(TABLES, 0, 16 * WEEK, 3, market)

    offered = [mean(r.rate for r in requests if r.time // WEEK == week) for week in range(8)]
    assert offered == pytest.approx(2000 * market.levels, rel=0.04)
    assert max(offered) > 1.2 * min(offered)


def test_a_seed_fixes_the_requests_and_they_come_in_order():
    requests = simulate(TABLES, 0, WEEK, seed=3)

    assert requests == simulate(TABLES, 0, WEEK, seed=3) != simulate(TABLES, 0, WEEK, seed=4)
    assert [r.time for r in requests] == sorted(r.time for r in requests)
