"""The booking curve, cancellation timing, fees and delay in the plan."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand, Vessel
from engine.plan.leg_cancellations import held_variance, settled_shares
from engine.plan.options import PlanOptions
from tests.support.carriers import NOW, book, desk_for, order, three_ports, weekly
from tests.support.habits import LATE, by_day

SEVENTY = [Demand("A", "B", "22G1", "standard", 70, 1000)]


def planned_teu(desk, call):
    return desk.plan.leg_cargo[desk.network.call_index[call], 0]


@pytest.mark.parametrize("leads", [stats.gamma(5, scale=4), stats.uniform(10.5, 20)])
def test_the_demand_still_to_come_follows_the_fitted_curve(leads):
    tables = three_ports(
        demand=SEVENTY, classes=(CargoClass("standard", leads.mean(), lead_curve=by_day(leads)),)
    )
    desk = desk_for(tables)
    for week in range(1, 6):
        to_come = 10 * integrate.quad(leads.cdf, 7 * week - 5.25, 7 * week + 1.75)[0]
        assert planned_teu(desk, f"MAIN-A-{week}") == pytest.approx(to_come, abs=0.1)
    desk = desk_for(tables, PlanOptions(backlog_seconds=3600, demand_ends=NOW + 3 * WEEK))
    assert [planned_teu(desk, f"MAIN-A-{week}") for week in range(5)] == pytest.approx(
        [17.5, 70, 70, 52.5, 0]
    )


def test_cancellations_of_future_cargo_settle_when_simulated_ones_come():
    random, times, requested = (
        np.random.default_rng(0),
        100 * np.arange(8),
        np.array([0.5, 0, 0.2, 0.3, 0, 0, 0]),
    )
    booked = random.choice(times[:-1], 200_000, p=requested)
    points = np.where(random.random(len(booked)) < 0.2, 1, random.beta(3, 1, len(booked)))
    simulated = np.histogram(booked + points * (550 - booked), times)[0] / len(booked)
    settled = settled_shares(np.array(LATE), requested[None], np.array([550]), times)
    assert settled[0] == pytest.approx(simulated, abs=4e-3)


def test_a_held_booking_settles_its_variance_as_it_may_still_cancel():
    """Ten TEU, booked 29.75 days ahead and seen half way there, when a tenth of such failures are known."""
    desk = desk_for(three_ports(cancel_curve=LATE))
    book(desk, order(10, cargo_class="saver"))
    times = NOW + (29.75 * DAY * np.array([0.5, 0.75, 1, 1.25])).astype(np.int64)
    desk.position.advance(int(times[0]))
    leg, table_of = desk.network.call_index["MAIN-A-4"], np.full((len(desk.network.calls), 3), -1)
    table_of[leg, 0], table_of[leg + 1, 0] = 0, 1
    show, early = 0.8 / (1 - 0.2 * 0.1), (0.8 * 0.75**3 - 0.1) / 0.9
    assert desk.position.expected[leg, 0] == pytest.approx(10 * show)
    variance = 100 * show * (1 - show) * np.array([[early, 1 - early, 0], [0, 0, 0]])
    assert held_variance(desk.position, table_of, times) == pytest.approx(variance)


def test_the_plan_expects_the_no_show_fee_as_the_floor_does():
    """Near sailings can only be booked late, so all their cancellations owe it: 0.2 x 400 / 0.8 each."""
    terms = CargoClass("standard", 30, 0.2, no_show_fee=400, no_show_days=10)
    demand = [replace(SEVENTY[0], containers=1000)]
    desk = desk_for(three_ports(demand=demand, classes=(terms,)), PlanOptions(demand_ends=NOW + WEEK))
    carried = desk.plan.leg_cargo[:, 0].sum()
    assert desk.plan.summary["expected_freight"] / carried == pytest.approx(1100)
    assert desk.decide(order(week=1), NOW).economics.credit == pytest.approx(100)


@pytest.mark.parametrize(("delay_cost", "fast_teu", "fast_in_all"), [(1, 50, 17.5 + 3 * 50), (0.1, 0, 0)])
def test_cargo_is_planned_on_a_slower_ship_only_if_it_saves_the_delay(delay_cost, fast_teu, fast_in_all):
    schedule = weekly("MAIN", [("A", 1), ("B", 3)], cost=0.61) + weekly("SLOW", [("A", 1), ("B", 6)])
    tables = three_ports(
        demand=SEVENTY,
        schedule=schedule,
        vessels=(Vessel("MAIN", 50), Vessel("SLOW", 100)),
        classes=(CargoClass("standard", 0, delay_cost=delay_cost),),
    )
    desk = desk_for(tables, PlanOptions(demand_ends=NOW + 3 * WEEK))
    assert [planned_teu(desk, f"{ship}-A-2") for ship in ("MAIN", "SLOW")] == pytest.approx(
        [fast_teu, 70 - fast_teu]
    )
    # The overflow is delayed, which costs no money. A lead is at least a second, and that cargo earns 0.09.
    assert desk.plan.summary["expected_margin"] == pytest.approx(210 * 800 - 0.61 * fast_in_all, abs=0.1)


@pytest.mark.parametrize(("delay_cost", "teu"), [(1, 70), (0.05, 0)])
def test_cargo_is_deferred_a_week_only_if_it_saves_the_delay(delay_cost, teu):
    schedule = weekly("MAIN", [("A", 1), ("B", 3)])
    schedule = tuple(replace(call, cost=0.61) if call.call == "MAIN-A-1" else call for call in schedule)
    classes = (CargoClass("standard", 0, wait_days=14, delay_cost=delay_cost),)
    tables = three_ports(teu=200, demand=SEVENTY, schedule=schedule, classes=classes)
    desk = desk_for(tables, PlanOptions(demand_ends=NOW + 3 * WEEK))
    assert planned_teu(desk, "MAIN-A-1") == pytest.approx(teu, abs=0.01)
