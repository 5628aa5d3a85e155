"""MAIN has 100 TEU from A to B. A laden box costs 200 to handle, and 40 to bring back empty."""

from dataclasses import replace
from math import exp

import pytest

from engine.base.clock import DAY, WEEK, week_of
from engine.carrier.tables import Demand
from engine.pricing.commitment import Commitment
from engine.pricing.contracts import place
from engine.pricing.holding import holds_for
from engine.pricing.valuation import value
from tests.support.carriers import NOW, desk_for, order, three_ports

DEMAND = [Demand("A", "B", "22G1", "standard", 60, 2000), Demand("A", "B", "22G1", "saver", 37.5, 1000)]


def terms(containers, week=10, weeks=1, lane="AB"):
    return Commitment(*lane, "22G1", "standard", containers, 7, NOW + week * WEEK, weeks, 3 * DAY)


def break_even(desk, wanted, utilisation=1.0):
    costs = value(desk, wanted, place(desk, wanted, NOW), utilisation, NOW).values()
    return [(cost.handling + cost.displaced) / wanted.containers / utilisation for cost in costs]


@pytest.fixture(scope="module")
def desk():
    return desk_for(three_ports(demand=DEMAND))


@pytest.mark.parametrize(
    ("containers", "rate"),
    # 10 slots are free; then the 30 saver boxes that show up give way, and then the standard ones.
    [(10, 240), (40, (10 * 240 + 30 * 1000) / 40), (70, (10 * 240 + 30 * 1000 + 30 * 2000) / 70)],
)
def test_beyond_the_horizon_an_allotment_displaces_ever_better_cargo(desk, containers, rate):
    assert break_even(desk, terms(containers)) == [pytest.approx(rate, abs=0.1)]


@pytest.mark.parametrize("week", [4, 10])
def test_unused_slots_that_can_be_sold_again_cost_nothing(desk, week):
    """The 20 unused slots are within the 25 that may be overbooked."""
    assert break_even(desk, terms(40, week), 0.5) == pytest.approx(break_even(desk, terms(20, week)), abs=0.1)


def test_without_overbooking_unused_slots_are_sold_only_to_cargo_that_books_after_the_release():
    """Notice is exponential with a mean of 10 days, and the cut-off comes 3 days after the release."""
    tables = three_ports(demand=DEMAND)
    desk = desk_for(replace(tables, schedule=tuple(replace(c, max_overbooking=0) for c in tables.schedule)))
    resold = 100 * (3 - 10 * (1 - exp(-3 / 10))) / 7
    assert break_even(desk, terms(40), 0.5) == [pytest.approx(((30 - resold) * 760 + 20 * 240) / 20, abs=0.2)]


def test_a_backhaul_contract_is_credited_with_the_empties_that_it_saves(desk):
    assert break_even(desk, terms(50, lane="BA")) == [pytest.approx(200 - 40, abs=0.1)]


def test_each_week_has_its_own_demand_and_its_signed_contracts():
    peak = replace(DEMAND[0], containers=200, week=week_of(NOW) + 11)
    desk = desk_for(three_ports(demand=[*DEMAND, peak]))
    signed = terms(10, week=12)
    sailings = place(desk, signed, NOW)[0].sailings
    desk.position.post(*holds_for(signed, sailings, 10, signed.gross_kg(desk.network), desk.network, NOW))
    assert break_even(desk, terms(10, weeks=4)) == pytest.approx([240, 2000, 1000, 240], abs=0.1)


def test_within_the_horizon_a_sailing_costs_its_floor_and_nothing_stays_held(desk):
    loads, stock = desk.position.loads.copy(), desk.position.stock.copy()
    floor = desk.decide(order(30, week=4), NOW).economics.floor
    assert break_even(desk, terms(30, week=4, weeks=3))[0] == pytest.approx(floor / 30)
    assert desk.position.loads == pytest.approx(loads) and (desk.position.stock == stock).all()
