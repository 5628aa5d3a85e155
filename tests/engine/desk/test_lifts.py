"""B exports 30 boxes a week and imports none, so MAIN brings it empties from A."""

import random
from dataclasses import replace
from functools import cache

import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import Demand, Stock, Timing
from engine.desk.desk import Desk
from engine.desk.lifts import advise_lifts, move_hold
from tests.support.carriers import NOW, desk_for, three_ports


def carrier(at_a=1000, at_b=40, teu=500, **changes):
    stock = (Stock("A", "22G1", at_a, NOW), Stock("B", "22G1", at_b, NOW))
    tables = three_ports(500, lease_cost=400, demand=[Demand("B", "A", "22G1", "standard", 30, 1000)])
    places = tuple(replace(row, holding_cost=1 + (row.code == "B")) for row in tables.locations)
    calls = tuple(replace(call, teu=teu) if call.location == "A" else call for call in tables.schedule)
    return replace(tables, locations=places, schedule=calls, stock=stock, **changes)


@cache
def plan_for(**figures):
    return desk_for(carrier(**figures)).plan


def live(plan, holds=(), **figures):
    return Desk(Position(Network(carrier(**figures)), holds, NOW), plan)


def lift_at(desk, week=1, ordered=None, **counts):
    call = desk.network.call_index[f"MAIN-A-{week}"]
    (lift,) = advise_lifts(desk, call, NOW, ordered or {}, **counts)
    return lift


@pytest.mark.parametrize("figures", [{}, {"at_a": 60}, {"teu": 20}])
def test_on_an_unchanged_ledger_the_advice_is_the_plan(figures):
    desk = live(plan_for(**figures), **figures)
    lifts = [lift for call in range(len(desk.network.calls)) for lift in advise_lifts(desk, call, NOW, {})]
    assert len(lifts) > 3
    assert {lift.reason for lift in lifts} == {"as_planned"}
    assert [lift.containers for lift in lifts] == pytest.approx([lift.planned for lift in lifts], abs=1)


def test_boxes_lost_at_the_destination_are_made_good():
    desk = live(plan_for(), at_b=25)
    lift = lift_at(desk)
    assert (lift.containers - lift.planned, lift.reason) == (pytest.approx(15, abs=1), "destination_short")
    assert lift.destination.stock == pytest.approx(lift.destination.target, abs=1)
    assert lift_at(desk, thresholds=False).containers == lift.planned


def test_a_destination_with_boxes_to_spare_gets_fewer():
    """Boxes within a week's deviation of the plan's stock, which is the root of 30, change nothing."""
    lifts = [lift_at(live(plan_for(), at_b=40 + more)) for more in (4, 20, 200)]
    assert [lift.planned - lift.containers for lift in lifts] == pytest.approx(
        [0, 20 - 30**0.5, lifts[2].planned], abs=1
    )
    assert [lift.reason for lift in lifts] == ["as_planned", "destination_full", "destination_full"]


def test_boxes_found_at_the_quay_go_where_the_plan_was_short():
    desk = live(plan_for(at_a=60), at_a=60)
    lift = lift_at(desk, 0, stock={"22G1": 500})
    assert (lift.containers > lift.planned, lift.reason) == (True, "origin_surplus")
    assert lift.destination.stock == pytest.approx(lift.destination.target, abs=1)


def test_space_found_at_the_quay_is_filled_where_the_plan_lacked_it():
    lift = lift_at(live(plan_for(teu=20), teu=20), free_teu=24)
    assert (lift.planned, lift.containers, lift.reason) == (20, 24, "spare_space")


def test_boxes_that_will_be_late_do_not_count_toward_the_target():
    inbound = [Hold("cargo", "MAIN-A-0:MAIN-B-0", "22G1", 12, 120_000, 12, 0, 0.0, NOW)]
    plan = desk_for(carrier(), holds=inbound).plan
    prompt, slow = (lift_at(live(plan, inbound, timings=(Timing("B", slow_days=d),))) for d in (0, 21))
    assert slow.containers - prompt.containers == pytest.approx(12, abs=1)


def test_boxes_for_a_contract_are_not_lifted():
    allotment = Hold("allotment", "MAIN-A-0:MAIN-B-0", "22G1", 50, 0, 0, 0, 0.0, NOW, expected_boxes=50)
    desk = live(plan_for(), [allotment])
    for thresholds in (True, False):
        lift = lift_at(desk, 0, stock={"22G1": 57}, thresholds=thresholds)
        assert lift.containers <= 7
    assert lift_at(live(plan_for()), 0, stock={"22G1": 57}).containers > 7


@pytest.mark.parametrize("seed", range(12))
def test_advice_fits_the_ledger_and_is_spent_once_ordered(seed):
    chance = random.Random(seed)
    figures = {"at_a": chance.randint(0, 150), "at_b": chance.randint(0, 70), "teu": chance.randint(15, 80)}
    desk, week = live(plan_for(), **figures), chance.randrange(3)
    lift, network = lift_at(desk, week), desk.network
    hold = move_hold(network, network.describe([lift[:2]]).id, "22G1", lift.containers, NOW)
    assert desk.position.fits(hold)
    assert lift.containers <= desk.position.available("A", "22G1", NOW + week * WEEK + 7 * DAY // 4)
    desk.position.post(hold)
    assert lift_at(desk, week, {lift[:3]: lift.containers}).containers == 0
