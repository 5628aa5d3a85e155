from dataclasses import fields, replace
from itertools import permutations

import numpy as np
import pytest

from engine.base import starts
from engine.base.clock import DAY
from engine.carrier.tables import Demand, Stock
from engine.desk.desk import Desk
from engine.plan import leg_values
from engine.plan.joint import GAP
from engine.plan.make import make_plan, plan_from
from engine.plan.result import Plan
from engine.plan.scenario import Scenario
from tests.support.carriers import NOW, order, three_ports

LANES = ["".join(pair) for pair in permutations("ABC", 2)]


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(starts, "LEAST_ROWS", 0)


def carrier(seed):
    """Short of slots and boxes, with two types. In odd seeds savers can wait for the next week."""
    random = np.random.default_rng(seed)
    demand = [
        Demand(*lane, kind, name, random.uniform(1, 16), random.uniform(400, 2000))
        for lane in LANES
        for kind in ("22G1", "42G1")
        for name in ("standard", "saver")
    ]
    tables = three_ports(demand=demand, lease_cost=[None, 600, 900][seed % 3])
    stock = [
        Stock(code, kind, int(random.integers(40, 200)), NOW) for code in "ABC" for kind in ("22G1", "42G1")
    ]
    classes = tables.classes[0], replace(tables.classes[1], wait_days=7 + 7 * (seed % 2))
    return replace(tables, stock=tuple(stock), classes=classes)


def a_day_on(scenario, plan, random):
    desk, holds = Desk(scenario.position(), plan), list(scenario.holds)
    for _ in range(8):
        wanted = order(3, random.uniform(400, 2000), random.choice(LANES), int(random.integers(2, 5)))
        decision = desk.decide(wanted, scenario.now)
        for hold in desk.holds(wanted, decision, scenario.now) if decision.accepted else ():
            desk.position.post(hold)
            holds.append(hold)
    return replace(scenario, now=scenario.now + DAY, holds=holds, like=scenario.network)


def floors(scenario, plan):
    orders = [order(lane=lane, week=week) for lane in LANES for week in (2, 3, 4)]
    decisions = Desk(scenario.position(), plan).decide_all(orders, scenario.now)
    return np.array([each.economics.floor if each.economics else np.nan for each in decisions])


@pytest.mark.parametrize("seed", range(6))
def test_a_chain_of_warm_plans_keeps_to_the_cold_ones_into_a_new_week(seed):
    scenario, random, gaps = Scenario(carrier(seed), NOW + 3 * DAY), np.random.default_rng(seed), []
    plan, start = plan_from(None, scenario)
    for _ in range(5):
        scenario = a_day_on(scenario, plan, random)
        (plan, start), cold = plan_from(start, scenario), make_plan(scenario)
        assert (plan.summary["start"], cold.summary["start"]) == ("warm", "cold")
        assert plan.summary["objective"] == pytest.approx(cold.summary["objective"], rel=GAP)
        gaps.append(np.nanmean(np.abs(floors(scenario, plan) - floors(scenario, cold))))
    assert max(gaps) < 1  # of fares from 400 to 2,000


def test_planning_twice_gives_the_same_plan():
    scenario = Scenario(carrier(0), NOW + DAY)
    first, start = plan_from(plan_from(None, Scenario(carrier(0), NOW)).start, scenario)
    again = plan_from(start, scenario).plan
    assert (first.summary["start"], again.summary["start"]) == ("warm", "same")
    for each in fields(Plan):
        if each.name != "summary":
            np.testing.assert_array_equal(getattr(again, each.name), getattr(first, each.name))


def test_a_start_outlasts_the_renumbering_of_calls_but_not_other_types():
    tables, now = carrier(0), NOW + 8 * DAY
    start = plan_from(None, Scenario(tables, now - DAY)).start
    coming = replace(tables, schedule=tuple(call for call in tables.schedule if call.departure > now))
    assert plan_from(start, Scenario(coming, now)).plan.summary["start"] == "warm"
    others = {"22G1": "45G1", "42G1": "L5G1"}
    demand, stock = (
        tuple(replace(row, equipment=others[row.equipment]) for row in rows)
        for rows in (tables.demand, tables.stock)
    )
    retyped = Scenario(replace(tables, demand=demand, stock=stock), now)
    assert plan_from(start, retyped).plan.summary["start"] == "cold"


def test_leaving_slack_legs_out_of_the_early_rounds_changes_no_bid_price(monkeypatch):
    tables = carrier(0)
    scenario = Scenario(
        replace(tables, vessels=(tables.vessels[0], replace(tables.vessels[1], teu=900))), NOW
    )
    quick = make_plan(scenario)
    monkeypatch.setattr(leg_values, "_may_fill", lambda programs, uses, space: np.ones(len(space), bool))
    monkeypatch.setattr(leg_values, "NO_BID", -1)
    np.testing.assert_allclose(quick.table_bid, make_plan(scenario).table_bid, atol=0.5)
