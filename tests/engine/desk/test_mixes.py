"""Substitutes, damage and `max_transshipments` in the floor."""

from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np
import pytest

from engine.base.clock import DAY, NEVER
from engine.carrier.network import PLUGS, TEU
from engine.carrier.orders import Given, Line
from engine.carrier.tables import CostRow, Demand, Location, Stock, Substitute, Tariff, Vessel
from engine.desk.bulk import Orders, decide_bulk
from tests.support.carriers import NOW, book, desk_for, order, three_ports

SWAPS = (Substitute("45G1", "42G1", cost=30), Substitute("45G1", "45R1", cost=80))


def desk_with(stock, substitutes=SWAPS, **changes):
    """Every box is worth nothing, so a floor is handling and the substitute's cost."""
    counts = tuple(Stock("A", code, boxes, NOW) for code, boxes in stock.items())
    desk = desk_for(replace(three_ports(demand=[], **changes), stock=counts, substitutes=substitutes))
    desk.values.box_value[:] = 0
    np.asarray(desk.values.depots)[:] = 0
    return desk


def instead(code, containers):
    return Given(code, containers, substitute=True)


def of_lines(*lines):
    return order()._replace(lines=lines)


def test_a_high_cube_that_is_out_of_stock_is_given_the_cheaper_substitute():
    stock, asked = {"42G1": 200, "45R1": 80}, order(3, equipment="45G1")
    assert desk_with(stock, ()).decide(asked, NOW).reason == "no_equipment"
    desk = desk_with(stock, tariff=(Tariff("A", "B", "45G1", "standard", NOW, 900),))
    decision = book(desk, asked)
    assert decision.given == [[instead("42G1", 3)]]
    assert decision.economics.floor == pytest.approx(3 * (200 + 30))
    assert desk.position.available("A", "42G1", NOW) == 197
    assert desk.position.committed("B", "42G1", NOW + 99 * DAY) == 3
    assert desk.offers(asked, NOW)[0].given == [[instead("42G1", 3)]]


def test_a_line_is_covered_by_a_mix_and_a_reefer_given_as_dry_takes_no_plug():
    desk = desk_with(
        {"45G1": 6, "42G1": 3, "45R1": 5}, vessels=(Vessel("MAIN", 99, 999, 0), Vessel("FEED", 9))
    )
    asked = order(10, equipment="45G1", weight_t=10)
    decision = desk.decide(asked, NOW)
    assert decision.economics.floor == pytest.approx(10 * 200 + 3 * 30 + 80)
    assert [
        (hold.equipment, hold.asked, hold.boxes, hold.gross_kg, hold.unplugged)
        for hold in desk.holds(asked, decision, NOW)
    ] == [
        ("45G1", "45G1", 6, 83_400, False),
        ("42G1", "45G1", 3, 41_400, False),
        ("45R1", "45G1", 1, 14_600, True),
    ]
    assert desk.decide(order(15, equipment="45G1"), NOW).reason == "no_equipment"
    book(desk, asked)
    assert (desk.position.booked[:, TEU].max(), desk.position.booked[:, PLUGS].max()) == (20, 0)


def test_a_non_operating_reefer_needs_no_plug():
    desk = desk_with({"45R1": 5}, (), vessels=(Vessel("MAIN", 99, 999, 0), Vessel("FEED", 9)))
    assert desk.decide(order(2, equipment="45R1"), NOW).reason == "no_space"
    assert book(desk, of_lines(Line("45R1", 2, rate=5000, non_operating=True))).accepted
    assert not desk.position.booked[:, PLUGS].any()


def test_no_substitute_for_a_refusal_a_shippers_own_box_or_cargo_above_its_payload():
    desk = desk_with({"L5G1": 9}, (Substitute("45G1", "L5G1"),))
    assert desk.decide(of_lines(Line("45G1", 1, 27.7, 5000)), NOW).accepted
    assert desk.decide(of_lines(Line("45G1", 1, 27.8, 5000)), NOW).reason == "no_equipment"
    refusing = Line("45G1", 1, 9, 5000, allow_substitutes=False)
    assert desk.decide(of_lines(refusing), NOW).reason == "no_equipment"
    desk.values.box_value[desk.network.equipment_index["L5G1"]] = (
        np.arange(desk.values.box_value.shape[1]) * 50
    )
    assert desk.decide(order(equipment="45G1", shipper_owned=True), NOW).given == ()


def test_one_line_gives_way_so_that_another_finds_a_box():
    desk = desk_with({"42G1": 2, "45R1": 2}, (Substitute("45G1", "42G1"), Substitute("42G1", "45R1", cost=9)))
    lines = Line("45G1", 2, rate=5000), Line("42G1", 2, rate=5000)
    assert desk.decide(of_lines(*lines), NOW).given == [[instead("42G1", 2)], [instead("45R1", 2)]]
    assert desk.decide(of_lines(*lines[::-1]), NOW).given == [[instead("45R1", 2)], [instead("42G1", 2)]]


def test_cargo_that_must_be_taken_goes_short_of_the_type_asked():
    decision = desk_with({"42G1": 2}).force(order(5, equipment="45G1"), NOW)
    assert decision.given == [[Given("45G1", 3), instead("42G1", 2)]]


def random_desk(rng):
    codes = ("45G1", "42G1", "L5G1", "45R1")
    swaps = tuple(Substitute("45G1", code, cost=float(rng.integers(150))) for code in codes[1:])
    costs = tuple(
        CostRow(
            "A", code, handling_cost=rng.uniform(50, 200), lease_cost=rng.uniform(50, 600), lease_limit=limit
        )
        for code, limit in zip(codes, rng.choice([0, 0, 1, 2], 4).tolist(), strict=True)
    )
    demand = [Demand("A", "B", code, "standard", 1.5, rng.uniform(500, 2000)) for code in codes]
    stock = tuple(Stock("A", code, int(rng.integers(4)), NOW) for code in codes)
    tables = three_ports(teu=int(rng.integers(10, 16)), demand=demand)
    return desk_for(replace(tables, stock=stock, substitutes=swaps, costs=costs)), codes, swaps


@pytest.mark.parametrize("seed", range(8))
def test_the_mix_is_the_cheapest_of_all_and_its_explanation_adds_up(seed):
    """Every mix is tried as an order with a line for each type, which needs no substitution."""
    desk, codes, swaps = random_desk(np.random.default_rng(seed))
    for count in range(1, 8):
        floors = [np.inf]
        for mix in (mix for mix in product(range(count + 1), repeat=4) if sum(mix) == count):
            lines = [
                Line(code, n, 10, 1e5, False, False, True) for code, n in zip(codes, mix, strict=True) if n
            ]
            if found := desk.decide(of_lines(*lines), NOW).economics:
                floors.append(found.floor + sum(n * row.cost for n, row in zip(mix[1:], swaps, strict=True)))
        decision = desk.decide(order(count, 1e5, equipment="45G1", weight_t=10, explain=True), NOW)
        assert (decision.economics.floor if decision.accepted else np.inf) == pytest.approx(
            min(floors), abs=0.05
        )
        if decision.accepted:
            legs, boxes, charges, *_ = decision.explanation
            parts = [*(sum(leg.slot_costs) for leg in legs), *(box.box_cost for box in boxes)]
            assert sum(parts) + sum(amount for _, amount in charges) == pytest.approx(
                decision.economics.floor
            )


@pytest.mark.parametrize("seed", [0, 1, 17, 54])
def test_several_lines_find_boxes_whenever_halls_condition_holds(seed):
    """They do exactly if no set of lines wants more than the stock of all the types that it may get."""
    rng, codes = np.random.default_rng(seed), ("22G1", "42G1", "45G1", "L5G1")
    swaps = tuple(
        Substitute(a, b, cost=float(rng.integers(99)))
        for a, b in permutations(codes, 2)
        if rng.random() < 0.3
    )
    stock = dict(zip(codes, rng.integers(6, size=4).tolist(), strict=True))
    desk = desk_with(stock, swaps)
    for _ in range(200):
        lines = [
            Line(codes[rng.integers(4)], int(rng.integers(1, 5)), 5, 5000) for _ in range(rng.integers(2, 5))
        ]
        may_get = [{c.equipment, *(s.substitute for s in swaps if s.equipment == c.equipment)} for c in lines]
        enough = all(
            sum(lines[n].containers for n in some)
            <= sum(stock[code] for code in set().union(*(may_get[n] for n in some)))
            for size in range(1, len(lines) + 1)
            for some in combinations(range(len(lines)), size)
        )
        assert desk.decide(of_lines(*lines), NOW).accepted == enough, lines


def test_a_batch_gives_the_same_boxes_as_single_decisions():
    desk, counts = desk_with({"45G1": 2, "42G1": 3, "45R1": 1}), np.arange(1, 9)
    singles = [desk.decide(order(count, equipment="45G1"), NOW) for count in counts.tolist()]
    ones = np.ones(8, np.int64)
    heads = [[each] * 8 for each in ("A", "B", "standard", None)]
    lines = ["45G1"] * 8, counts, ones * np.nan, ones * 5000.0, ones < 0
    found = decide_bulk(desk, Orders(*heads, ones * order().ready, ones * NEVER, ones, *lines), NOW)
    assert {n: given[-1] for n, given in found.given.items()} == {n: singles[n].given for n in range(2, 6)}


@pytest.mark.parametrize(
    ("value", "repair_cost", "back"), [(1000, 300, 940), (100, 300, 80), (1000, None, 800), (-50, None, -50)]
)
def test_a_damaged_box_loses_its_repair_or_all_its_value(value, repair_cost, back):
    places = (Location("A", 0), Location("B", 0, damage_share=0.2, repair_cost=repair_cost), Location("C", 0))
    desk = desk_with({"22G1": 9}, (), locations=places)
    desk.values.box_value[:, desk.network.moment_location == desk.network.location_index["B"]] = value
    decision = desk.decide(order(2, explain=True), NOW)
    (box,) = decision.explanation.boxes
    assert (decision.economics.box_cost, box.destination_value) == pytest.approx((-2 * back, 2 * back))
    assert box.scarcity_cost == pytest.approx(0)


@pytest.mark.parametrize(("most", "reason"), [(None, None), (1, None), (0, "no_route")])
def test_a_lane_can_forbid_transshipment(most, reason):
    desk = desk_for(
        three_ports(demand=[Demand("A", "C", "22G1", "standard", 5, 900, max_transshipments=most)])
    )
    decision = desk.decide(order(lane="AC"), NOW)
    assert (decision.reason, bool(desk.offers(order(lane="AC"), NOW))) == (reason, reason is None)
