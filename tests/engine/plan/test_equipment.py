"""The plan's ways to get a box, on carriers whose answers can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, week_of
from engine.carrier.holds import Hold
from engine.carrier.supplies import SUPPLY_KINDS, Supply
from engine.carrier.tables import CargoClass, Demand, Haul, Stock, Substitute, Timing
from engine.desk.supplies import most_orderable, supplies_to_order
from engine.plan.make import make_plan
from engine.plan.options import PlanOptions
from engine.plan.scenario import Scenario
from tests.support.carriers import NOW, three_ports

DUALS_ONLY = PlanOptions(leg_programs=False, depot_programs=False)
AT_ONCE = (CargoClass("standard", lead_days=0),)  # so that all of each week's cargo is still to come


def carrier(stock, lanes=(("A", "B", "22G1", 10),), at=None, **changes):
    """`at` has the location fields to change, by code."""
    demand = [Demand(a, b, code, "standard", volume, 1000) for a, b, code, volume in lanes]
    tables = three_ports(demand=demand, classes=AT_ONCE, **changes)
    locations = tuple(replace(row, **(at or {}).get(row.code, {})) for row in tables.locations)
    return replace(tables, locations=locations, stock=tuple(stock))


def plan_of(tables, holds=()):
    return make_plan(Scenario(tables, NOW, holds), DUALS_ONLY)


def closed_from(tables, place):
    calls = (replace(call, closed=call.location == place) for call in tables.schedule)
    return replace(tables, schedule=tuple(calls))


def planned(plan, kind):
    own = plan.supply_rows[:, 0] == SUPPLY_KINDS.index(kind)
    return plan.supply_rows[own], plan.supply_boxes[own]


@pytest.mark.parametrize("given", ["42G1", "45R1"])
def test_a_substitute_carries_the_cargo_at_its_cost_and_takes_no_plug(given):
    lanes = [("A", "B", "45G1", 10)]
    own = plan_of(carrier([Stock("A", "45G1", 500, NOW)], lanes)).summary
    tables = carrier([Stock("A", given, 500, NOW)], lanes)
    tables = replace(tables, vessels=tuple(replace(row, plugs=0) for row in tables.vessels))
    assert plan_of(tables).summary["containers_accepted"] == 0
    swapped = plan_of(replace(tables, substitutes=(Substitute("45G1", given, cost=30),))).summary
    assert swapped["boxes_substituted"] == swapped["containers_accepted"] == own["containers_accepted"] > 70
    assert swapped["expected_freight"] == own["expected_freight"]
    lost = own["expected_margin"] - swapped["expected_margin"]
    assert lost == pytest.approx(30 * own["containers_accepted"], rel=0.01)


def test_no_substitute_is_planned_while_the_type_asked_for_is_as_good():
    stock = [Stock("A", code, 500, NOW) for code in ("45G1", "42G1")]
    lanes = [("A", "B", code, 10) for code in ("45G1", "42G1")]
    plan = plan_of(carrier(stock, lanes, substitutes=(Substitute("45G1", "42G1"),)))
    assert plan.summary["boxes_substituted"] == 0


@pytest.mark.parametrize(("repair_cost", "repaired"), [(150, 30), (5000, 0), (None, 0)])
def test_damaged_boxes_are_repaired_where_a_box_is_worth_more(repair_cost, repaired):
    tables = carrier([Stock("A", "22G1", 0, NOW, damaged=30)], at={"A": {"repair_cost": repair_cost}})
    plan = plan_of(closed_from(tables, "B"))
    assert plan.summary["boxes_repaired"] == plan.summary["containers_accepted"] == repaired
    assert plan.summary["expected_margin"] == pytest.approx(repaired * (1000 - 200 - 150))


def test_a_repair_that_pays_only_through_the_holding_that_it_ends_shows_no_loss():
    terms = {"A": {"repair_cost": 850, "holding_cost": 3}}
    plan = plan_of(closed_from(carrier([Stock("A", "22G1", 0, NOW, damaged=500)], at=terms), "B"))
    assert plan.summary["boxes_repaired"] > 0 and plan.supply_saving.min() > -0.01


def test_boxes_that_come_back_damaged_carry_nothing_more():
    lanes = [("A", "B", "22G1", 100), ("B", "C", "22G1", 100)]
    tables = carrier([Stock("A", "22G1", 40, NOW)], lanes, at={"B": {"damage_share": 0.25}})
    calls = (replace(c, closed=c.call.startswith(("MAIN-B", "FEED-C"))) for c in tables.schedule)
    assert plan_of(replace(tables, schedule=tuple(calls))).summary["containers_accepted"] == 40 + 30


def test_a_haul_brings_boxes_within_its_weekly_limit_and_the_ledger_accepts_them():
    tables = closed_from(carrier([Stock("C", "22G1", 500, NOW)], hauls=(Haul("C", "A", 1, 250, 6),)), "B")
    plan = plan_of(tables)
    rows, boxes = planned(plan, "haul")
    assert np.bincount([week_of(time) - week_of(NOW) for time in rows[:, 4]], boxes) == pytest.approx([6] * 8)
    position = Scenario(tables, NOW).position()
    for supply, time, containers, _ in supplies_to_order(plan, position, NOW):
        assert supply == Supply("haul", "C", "22G1", "A")
        assert containers <= most_orderable(position, supply, time)
        for hold in supply.holds(position.network, containers, time):
            position.post(hold)
    assert supplies_to_order(plan, position, NOW) == []
    assert position.committed("A", "22G1", NOW + 60 * DAY) == 48


def test_the_fleet_needed_follows_littles_law_and_grows_with_slow_turns():
    tables = carrier(
        [Stock("A", "22G1", 500, NOW, damaged=7)], [("A", "B", "22G1", 70), ("B", "A", "22G1", 70)]
    )
    plan = plan_of(tables)
    # Out 1.5 days and back 4.5, with a turn of 2 at each end, and half a week's wait at each.
    expected = 70 * (1.5 + 2 + 4.5 + 2) / 7 + 70 + plan.safety_stock.sum()
    assert plan.fleet[0] == pytest.approx([500, 7, expected], abs=0.1)
    assert plan_of(replace(tables, timings=(Timing("B", slow_days=3),))).fleet[0, 2] == pytest.approx(
        expected + 30, abs=0.1
    )


def test_only_the_surplus_is_handed_back_and_only_if_that_is_cheaper_than_keeping_it():
    def at(cost, limit=None):
        terms = {code: {"holding_cost": 2} for code in "ABC"}
        terms["A"] |= {"off_hire_cost": cost, "off_hire_limit": limit}
        return plan_of(carrier([Stock("A", "22G1", 500, NOW)], at=terms))

    plan = at(100)
    usable, _, needed = plan.fleet[0]
    assert planned(plan, "off_hire")[1].sum() == pytest.approx(usable - needed)
    assert plan.summary["containers_accepted"] == at(None).summary["containers_accepted"]
    assert at(100, 20).summary["boxes_off_hired"] == 8 * 20
    assert at(2 * 7 * (8 + 26) + 60).summary["boxes_off_hired"] == 0


def test_a_short_fleet_is_leased_up_to_its_need_and_a_full_one_is_not():
    short = plan_of(carrier([], lease_cost=400))
    assert 0 < short.summary["boxes_on_hired"] <= round(short.fleet[0, 2])
    assert short.summary["boxes_leased"] == 0
    elsewhere = plan_of(closed_from(carrier([Stock("C", "22G1", 500, NOW)], lease_cost=400), "C"))
    assert elsewhere.summary["boxes_on_hired"] == 0 < elsewhere.summary["boxes_leased"]


def test_boxes_that_are_promised_and_missing_are_leased_whatever_the_fleet():
    tables = carrier([Stock("C", "22G1", 500, NOW), Stock("A", "22G1", 0, NOW)], lease_cost=400)
    booked = Hold("cargo", "MAIN-A-0:MAIN-B-0", "22G1", 12, 120_000, 12, 0, 0.0, NOW)
    rows, boxes = planned(plan_of(tables, [booked]), "lease")
    assert (rows[:, 1].tolist(), boxes.tolist()) == ([0], [12])


def test_empties_that_come_after_the_release_of_cargo_still_catch_the_ship():
    tables = carrier([], at={"B": {"release_days": 3}})
    delivery = Supply("repair", "B", "22G1").holds(None, 15, NOW + 2 * DAY)  # MAIN leaves B on day 3.75
    plan = plan_of(tables, delivery)
    first = plan.calls[plan.move_calls[:, 0]] == "MAIN-B-0"
    assert plan.move_boxes[first].sum() == pytest.approx(15)


def test_boxes_that_come_during_a_call_cannot_be_lifted_back_to_its_arrival():
    """They are due at A between the release of MAIN's cargo and its departure, and so miss that cargo."""
    tables = carrier([], at={"A": {"release_days": 0.25}})
    plan = plan_of(tables, Supply("repair", "A", "22G1").holds(None, 5, NOW + 8 * DAY + 15 * DAY // 24))
    assert (
        plan.leg_cargo[plan.calls == "MAIN-A-1"].sum() == 0 < plan.leg_cargo[plan.calls == "MAIN-A-2"].sum()
    )


def test_a_depot_is_not_sent_boxes_that_it_cannot_use_soon():
    """Standing is dearer at B, so every box sent to A would gain a little on its price there."""
    costs = {"A": {"holding_cost": 3}, "B": {"holding_cost": 3.5}, "C": {"holding_cost": 3.5}}
    plan = plan_of(carrier([Stock("B", "22G1", 5000, NOW)], at=costs, teu=3000))
    assert plan.summary["containers_accepted"] > 60
    assert plan.node_stock[plan.node_location == 0][-1, 0] < 50


def test_a_lane_that_forbids_transshipment_is_not_planned_through_a_hub():
    tables = carrier([Stock("A", "22G1", 500, NOW)], [("A", "C", "22G1", 10)])
    assert plan_of(tables).summary["containers_accepted"] > 0
    direct = tuple(replace(row, max_transshipments=0) for row in tables.demand)
    assert plan_of(replace(tables, demand=direct)).summary["containers_accepted"] == 0


def test_a_wait_shorter_than_the_gap_between_sailings_is_warned_of():
    tables = carrier([Stock("A", "22G1", 500, NOW)], [("A", "B", "22G1", 70)])
    assert plan_of(tables).summary["warnings"] == []
    [warning] = plan_of(replace(tables, classes=(replace(AT_ONCE[0], wait_days=3),))).summary["warnings"]
    assert warning.startswith(f"The plan leaves out {7 * 40} containers of class standard")
    assert "A to B (7 days)" in warning
