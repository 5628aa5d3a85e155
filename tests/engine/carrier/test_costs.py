"""Costs by location and equipment type, in the floor, the plan, rolls, the replay and the sources."""

from dataclasses import fields, replace

import numpy as np
import pytest

from engine.carrier.costs import OVERRIDES
from engine.carrier.network import Network
from engine.carrier.orders import Line
from engine.carrier.tables import CostRow, Demand, Location, Member, Stock
from engine.desk.live import Live
from engine.models.schema import parse
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.hindsight import hindsight
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting
from engine.rolls.planner import Consignment, plan_rolls
from engine.sources import get_source
from tests.support.carriers import NOW, book, desk_for, order, three_ports

SETTING = Setting(NOW, weeks=2)
FORTIES = (Member("forties", "42G1"), Member("forties", "45G1"))


def test_each_column_comes_from_the_most_specific_row_that_gives_it():
    rows = (
        CostRow(holding_cost=1),
        CostRow("A", None, handling_cost=110),
        CostRow("A", "forties", handling_cost=150, holding_cost=3),
        CostRow("A", "45G1", handling_cost=0),
    )
    depots = Network(three_ports(costs=rows, groups=FORTIES)).depots
    asked = (("B", "45G1"), ("A", "22G1"), ("A", "42G1"), ("A", "45G1"))
    found = [(depots[each].handling_cost, depots[each].holding_cost) for each in asked]
    assert found == [(100, 1), (110, 1), (150, 3), (0, 3)]


def test_each_line_of_an_order_pays_its_own_lifts():
    rows = (CostRow("A", "45R1", handling_cost=260), CostRow("B", "45R1", transshipment_cost=95))
    desk = desk_for(three_ports(costs=rows, lease_cost=1))
    lines = [Line("22G1", 3, None, 5000), Line("45R1", 2, None, 5000)]
    decision = desk.decide(order(lane="AC")._replace(lines=lines, explain=True), NOW)
    assert decision.economics.handling_cost == 3 * (100 + 50 + 100) + 2 * (260 + 95 + 100)
    assert [amount for _, amount in decision.explanation.charges[:3]] == [820, 500, 340]


def test_the_types_of_one_row_share_its_lease_limit_and_the_rest_the_locations():
    rows = (CostRow("A", "forties", lease_cost=700, lease_limit=4), CostRow("A", "22R1", lease_limit=0))
    places = tuple(Location(code, 100, lease_cost=400, lease_limit=5) for code in "ABC")
    tables = three_ports(stock=0, locations=places, costs=rows, groups=FORTIES)
    desk = desk_for(tables)

    def asked(**counts):
        return order()._replace(lines=[Line(code[1:], n, None, 5000) for code, n in counts.items()])

    assert desk.decide(asked(_42G1=3, _45G1=2), NOW).reason == "no_equipment"
    assert desk.decide(asked(_22R1=1), NOW).reason == "no_equipment"
    assert book(desk, asked(_42G1=3, _22G1=4)).economics.box_cost == 3 * 700 + 4 * 400
    left = [desk.position.leasable("A", code, order().ready) for code in ("45G1", "45R1", "22R1")]
    assert left == [1, 1, 0]
    network = Network(tables)
    requests = [Request(NOW, order(9, week=0, equipment=code)) for code in ("42G1", "45G1", "22G1", "22R1")]
    bound = hindsight(network, SETTING, open_books(network, SETTING), requests)
    assert bound.money["leases"] == pytest.approx(-(4 * 700 + 5 * 400))


def one_type(seed, code):
    """A tight carrier of one type with drawn costs: given as `locations`, and as rows of `costs`."""
    rng = np.random.default_rng(seed)
    lanes = (("A", "B", 30, 1400), ("A", "C", 10, 1900), ("B", "A", 8, 650), ("C", "A", 6, 900))
    demand = [Demand(a, b, code, "standard", volume, rate) for a, b, volume, rate in lanes]
    stock = tuple(Stock(place, code, 45, NOW) for place in "ABC")
    tables = replace(three_ports(teu=70, demand=demand), stock=stock)
    lows, highs = [60, 20, 10, 1, 300, 2, 80, 1, 50], [200, 90, 60, 6, 700, 9, 95, 9, 200]
    drawn = {
        place: dict(zip(OVERRIDES[: len(lows)], rng.integers(lows, highs).tolist(), strict=True))
        for place in "ABC"
    }
    for figures in drawn.values():
        figures |= {name: figures[name] / 100 for name in ("service_level", "damage_share")}
    plain = replace(tables, locations=tuple(replace(row, **drawn[row.code]) for row in tables.locations))
    return plain, replace(tables, costs=tuple(CostRow(place, code, **drawn[place]) for place in "ABC"))


@pytest.mark.parametrize("seed", [1, 2])
def test_costs_of_a_type_plan_and_replay_as_the_same_costs_of_its_locations(seed):
    both = one_type(seed, "45R1")
    plain, typed = (desk_for(tables).plan for tables in both)
    assert plain.summary["empties_moved"]
    for name in (each.name for each in fields(plain)):
        if getattr(getattr(plain, name), "dtype", np.dtype(str)).kind == "f":
            np.testing.assert_allclose(getattr(typed, name), getattr(plain, name), atol=1e-6, err_msg=name)
    money = []
    for tables in both:
        network = Network(tables)
        books, requests = open_books(network, SETTING), draw(network, SETTING, seed)
        run = Run(Scenario(tables, NOW), SETTING, books, POLICIES["headhaul"]).play(requests)
        money.append((run.money, hindsight(network, SETTING, books, requests).money))
    assert money[1] == tuple(map(pytest.approx, money[0]))


def test_types_that_share_no_scarce_slot_earn_together_what_they_earn_apart():
    def roomy(tables):
        return replace(tables, vessels=tuple(replace(row, teu=5000) for row in tables.vessels))

    (dry, dry_rows), (cold, cold_rows) = one_type(0, "22G1"), one_type(1, "45R1")
    parts = {
        name: getattr(dry_rows, name) + getattr(cold_rows, name) for name in ("demand", "stock", "costs")
    }
    requests = [draw(Network(tables), SETTING, 0) for tables in (dry, cold)]
    found = []
    for tables, asked in zip(
        (dry, cold, replace(dry_rows, **parts)), (*requests, requests[0] + requests[1]), strict=True
    ):
        network, summary = Network(roomy(tables)), desk_for(roomy(tables)).plan.summary
        bound = hindsight(network, SETTING, open_books(network, SETTING), asked).profit
        found.append([summary["steady_week_margin"], summary["expected_margin"], bound])
    assert found[2] == pytest.approx(np.add(found[0], found[1]), rel=1e-3)


@pytest.mark.parametrize(
    ("model", "source"),
    [
        ("flow", {}),
        ("leg", {"leg": "MAIN-A-3"}),
        ("depot", {"location": "A", "equipment": "45R1"}),
        ("lease", {"location": "A", "equipment": "45R1"}),
        ("restock", {"location": "A", "equipment": "45R1"}),
        ("intermodal", {"equipment": "45R1"}),
        ("fleet", {"locations": ["A", "B", "C"], "equipment": "45R1"}),
        ("shuttle", {"service": "MAIN", "equipment": "45R1"}),
        ("tariff", {"services": ["MAIN"]}),
    ],
)
def test_a_source_builds_the_same_problem_from_either(model, source):
    builder, problems = get_source(model), []
    for desk in map(desk_for, one_type(0, "45R1")):
        problems.append(builder.build(parse(builder.request_type, source), Live(desk.position, NOW, desk))[0])
    assert problems[0] == problems[1]


def test_a_roll_plan_leases_at_the_types_own_price():
    desk = desk_for(three_ports(lease_cost=400, costs=(CostRow("A", "45R1", lease_cost=950),)))
    hold = desk.network.terms.cargo_hold("", "45R1", 2, 10, 0, NOW)
    waiting = Consignment("A", "B", [hold], [5000], NOW, NOW, roll_cost=500)
    ((part,),) = plan_rolls(desk.position, [waiting], [], NOW).parts
    assert (part.holds[0][1].leased, part.cost) == (2, 2 * (500 + 950))
