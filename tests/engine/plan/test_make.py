from dataclasses import fields, replace

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK, week_of
from engine.carrier.tables import CargoClass, Demand, Stock, Tariff
from engine.plan import leg_values
from engine.plan.make import make_plan
from engine.plan.options import PlanOptions
from engine.plan.result import Plan, PlanError
from engine.plan.scenario import Scenario
from tests.support.carriers import NOW, desk_for, order, three_ports

AT_ONCE = (CargoClass("standard", lead_days=0), CargoClass("saver", lead_days=0))


def planned_teu(desk, call):
    return desk.plan.leg_cargo[desk.network.call_index[call], 0]


def test_the_richer_class_fills_the_ship_and_the_poorer_sets_the_dual():
    demand = [Demand("A", "B", "22G1", "standard", 60, 1000), Demand("A", "B", "22G1", "saver", 90, 600)]
    desk = desk_for(three_ports(demand=demand, classes=AT_ONCE))
    # Each box must come back, for two empty lifts of 20.
    assert desk.plan.summary["steady_week_margin"] == pytest.approx(60 * 760 + 40 * 360, abs=1)
    assert desk.plan.leg_dual[desk.network.call_index["MAIN-A-4"], 0] == pytest.approx(360, abs=0.1)
    assert planned_teu(desk, "MAIN-A-4") == pytest.approx(100)


def test_cargo_toward_a_short_depot_has_a_negative_box_cost():
    desk = desk_for(three_ports(stock=200, demand=[Demand("A", "B", "22G1", "standard", 50, 1000)]))
    assert desk.decide(order(lane="AB"), NOW).economics.box_cost == pytest.approx(40, abs=1)
    assert desk.decide(order(lane="BA"), NOW).economics.box_cost == pytest.approx(-40, abs=1)


def test_empties_yield_the_back_haul_to_cargo_and_leases_fill_the_gap():
    """A needs 50 boxes a week, but cargo leaves room for only 40 empties on the way back."""
    demand = [Demand("A", "B", "22G1", "standard", 50, 2000), Demand("B", "A", "42G1", "standard", 30, 3000)]
    stock = (Stock("B", "22G1", 5000, NOW), Stock("B", "42G1", 5000, NOW))
    desk = desk_for(replace(three_ports(demand=demand, lease_cost=500, classes=AT_ONCE), stock=stock))
    back = desk.network.call_index["MAIN-B-4"]
    assert desk.plan.leg_cargo[back, 0] == pytest.approx(60)
    assert desk.plan.leg_empties[back, 0] == pytest.approx(40)
    assert desk.plan.summary["boxes_leased"] > 0


def test_only_demand_still_to_be_requested_is_planned():
    """Cargo ready in s days is still unrequested with chance 1 - exp(-s / 10); it sails on day 15.75."""
    desk = desk_for(three_ports(demand=[Demand("A", "B", "22G1", "standard", 70, 1000)]))
    assert planned_teu(desk, "MAIN-A-2") == pytest.approx(70 - 100 * (np.exp(-0.875) - np.exp(-1.575)))
    options = PlanOptions(backlog_seconds=3600, demand_ends=NOW + 3 * WEEK)
    desk = desk_for(desk.network.tables, options)
    assert [planned_teu(desk, f"MAIN-A-{week}") for week in range(5)] == pytest.approx(
        [17.5, 70, 70, 52.5, 0]
    )


def test_a_dated_row_and_a_tariff_change_the_volume():
    demand = [Demand("A", "B", "22G1", "standard", 14, 1000), Demand("A", "B", "22G1", "standard", 70, 1000)]
    demand[1] = replace(demand[1], week=week_of(NOW) + 2)
    tariff = (Tariff("A", "B", "22G1", "standard", NOW + 35 * DAY, 1500),)
    desk = desk_for(three_ports(demand=demand, classes=AT_ONCE, tariff=tariff))
    assert planned_teu(desk, "MAIN-A-3") == pytest.approx(5.25 * 10 + 1.75 * 2, abs=0.01)
    assert planned_teu(desk, "MAIN-A-7") == pytest.approx(14 / np.e, abs=0.01)


def test_a_stored_plan_comes_back_whole():
    plan = desk_for(three_ports()).plan
    stored = Plan.from_bytes(plan.to_bytes())
    for field in fields(plan):
        np.testing.assert_array_equal(getattr(stored, field.name), getattr(plan, field.name))


def test_a_schedule_that_has_run_out_is_refused():
    with pytest.raises(PlanError, match="no departure"):
        make_plan(Scenario(three_ports(), NOW + 999 * DAY))


@pytest.mark.parametrize("weeks", [1, 2, 29])
def test_the_last_weeks_of_a_schedule_can_be_planned(weeks):
    now = NOW + (30 - weeks) * WEEK
    assert make_plan(Scenario(three_ports(), now)).summary["containers_accepted"] >= min(weeks - 1, 8)


@pytest.mark.parametrize(("weeks_of_demand", "box_cost"), [(6, -30), (12, 40)])
def test_closing_values_count_only_once_the_end_of_demand_is_in_sight(weeks_of_demand, box_cost):
    """At the close a box is worth 30 more at B. In a trade that goes on it must come back, for 40."""
    tables = three_ports(stock=1000, demand=[Demand("A", "B", "22G1", "standard", 50, 1000)])
    network = Scenario(tables, NOW).network
    closing = np.zeros((3, len(network.equipment)))
    closing[network.location_index["B"]] = 30
    desk = desk_for(tables, PlanOptions(demand_ends=NOW + weeks_of_demand * WEEK, closing_value=closing))
    assert desk.decide(order(), NOW).economics.box_cost == pytest.approx(box_cost, abs=1)


@pytest.mark.parametrize("third_fare", [None, 300])
def test_a_rolled_box_costs_its_roll_cost_and_the_poorest_margin_aboard_once(third_fare, monkeypatch):
    """Savers fill the ship, at 600 less two lifts and an empty's return. Poorer cargo never gets aboard."""
    classes = tuple(CargoClass(name, lead_days=0, roll_cost=500) for name in ("standard", "saver", "poor"))
    demand = [Demand("A", "B", "22G1", "standard", 60, 1000), Demand("A", "B", "22G1", "saver", 90, 600)]
    demand += [Demand("A", "B", "22G1", "poor", 20, third_fare)] if third_fare else []
    solved, solve = [], leg_values.solve_in_batches
    monkeypatch.setattr(
        leg_values, "solve_in_batches", lambda *given: solved.append(given[0]) or solve(*given)
    )
    desk = desk_for(three_ports(demand=demand, classes=classes))
    table = desk.plan.table_leg.tolist().index([desk.network.call_index["MAIN-A-4"], 0])
    assert solved[-1].roll_cost[table] == pytest.approx(500 + 360, abs=0.1)
