"""A carrier with enough boxes and no groups, costs or extra slots plans and answers as it always did."""

from dataclasses import replace

import pytest

from engine.carrier.tables import Demand, Location, Stock
from tests.support.carriers import NOW, book, desk_for, order, three_ports

LANES = (("AB", "22G1", 60, 1400), ("AB", "45R1", 25, 2600), ("AC", "22G1", 20, 1900), ("BA", "22G1", 8, 650))
# What commit 929670e gives: by week, the floor of three containers on each of those lanes, booked in turn.
FLOORS = {
    1: [702.02, 1800.05, 957.16, 437.98],
    4: [3714.09, 7917.5, 4071.29, 439.98],
    12: [4200.0, 8801.96, 4452.02, 440.98],
}


def test_its_margins_and_floors_are_the_same_to_the_cent():
    demand = [Demand(*lane, code, "standard", containers, rate) for lane, code, containers, rate in LANES]
    tables = three_ports(stock=90, lease_cost=400, demand=demand)
    places = tuple(replace(row, holding_cost=2, lease_limit=40) for row in tables.locations)
    # A fleet that is short would be leased up. These boxes fill it, at a depot that no ship reaches.
    stock = (*tables.stock, *(Stock("D", code, 5000, NOW) for code in ("22G1", "45R1")))
    desk = desk_for(replace(tables, locations=(*places, Location("D", 100, holding_cost=2)), stock=stock))
    margins = [desk.plan.summary[name] for name in ("steady_week_margin", "expected_margin")]
    assert margins == pytest.approx([129_868.59, 791_291.59], abs=0.01)
    for week, floors in FLOORS.items():
        booked = [book(desk, order(3, lane=lane, equipment=code, week=week)) for lane, code, *_ in LANES]
        assert [decision.economics.floor for decision in booked] == pytest.approx(floors, abs=0.01)
