"""Boxes under way, damage, delays and supply orders, in a run and in the bound."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.network import ARRIVAL, RETURN, Network
from engine.carrier.position import Position
from engine.carrier.tables import CargoClass, Demand, Haul, Stock, Substitute
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.compare import compare
from engine.replay.hindsight import hindsight
from engine.replay.policies import EQUIPMENT_PARTS, POLICIES, with_columns
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting
from engine.replay.world import draw_world
from tests.engine.replay.test_replay import SETTING, busy, free_boxes, play
from tests.support.carriers import NOW, order, three_ports

ROUGH = Setting(NOW, weeks=3, at_sea=True, late_days=1.0, turn_spread=0.4)


def at_a(empty, damaged=0, **changes):
    return replace(three_ports(demand=[], **changes), stock=(Stock("A", "22G1", empty, NOW, damaged),))


def bound(tables, requests, books=None, world=None):
    network = Network(tables)
    return hindsight(network, SETTING, books or free_boxes(network), requests, world=world)


def equipped():
    """A is short of 22G1 and has 22R1 to spare. C's spare boxes can be hauled to A, or handed back."""
    tables = with_columns(
        busy(), damage_share=0.1, repair_cost=90, off_hire_cost=5, off_hire_limit=6, lease_limit=4
    )
    stock = (
        Stock("A", "22G1", 10, NOW, 12),
        Stock("A", "22R1", 15, NOW),
        Stock("C", "22G1", 60, NOW),
        Stock("C", "42G1", 30, NOW),
    )
    swaps, hauls = (Substitute("22G1", "22R1", cost=30),), (Haul("C", "A", 2, 60, 8),)
    return replace(tables, stock=stock, substitutes=swaps, hauls=hauls)


def test_the_boxes_under_way_are_those_of_littles_law():
    """Ten a week leave A on day 1.75 and are empty at B on day 5.25. Empties leave B on day 3.75."""
    network = Network(three_ports())
    for day, coming in (
        (0, {("A", 1.25): 10}),
        (2, {("B", 5.25): 10}),
        (4, {("B", 5.25): 10, ("A", 8.25): 10}),
    ):
        holds = open_books(network, Setting(NOW + day * DAY, weeks=3, at_sea=True)).under_way
        assert {(h.location, (h.booked_at - NOW) / DAY): h.boxes for h in holds if h.boxes} == coming


def test_cargo_under_way_keeps_its_slots_and_earns_nothing():
    """On day 2, ten boxes from A have yet to change at B for the feeder, which holds twelve."""
    tables = three_ports(teu=12, demand=[Demand("A", "C", "22G1", "standard", 10, 1000)])
    tables = replace(tables, classes=(CargoClass("standard", wait_days=5),))
    network, setting = Network(tables), Setting(NOW + 2 * DAY, weeks=3, at_sea=True)
    books = open_books(network, setting)
    requests = [Request(setting.start, order(1, 9000, "BC")._replace(ready=setting.start))] * 5
    for outcome in (
        play(tables, requests, "fcfs", setting, books)[0],
        hindsight(network, setting, books, requests),
    ):
        assert (outcome.carried, outcome.money["freight"]) == pytest.approx((2, 18_000))


def test_the_world_has_the_stated_means_and_spread():
    network = Network(with_columns(three_ports(), damage_share=0.05))
    worlds = [draw_world(network, ROUGH, seed) for seed in range(30)]
    turns = np.array([world.returned - world.landed[:, None] for world in worlds]) / DAY
    assert np.mean([world.landed - network.arrival for world in worlds]) == pytest.approx(DAY, rel=0.05)
    assert (turns.mean(), turns.std()) == pytest.approx((2, 0.8), rel=0.03)
    assert np.mean([world.damaged for world in worlds]) == pytest.approx(0.05, rel=0.03)
    calm = draw_world(network, SETTING, 0)
    assert (calm.landed == network.call_times[:, ARRIVAL]).all()
    assert (calm.returned == network.call_times[:, RETURN, None]).all()


def test_late_and_damaged_boxes_cost_what_can_be_added_up_on_paper():
    """Ten leave A on day 1.75, and are back at B on day 8.35, two damaged. Closing is day 28."""
    tables = with_columns(at_a(10), holding_cost=2, damage_share=0.2, repair_cost=70)
    network, requests = Network(tables), [Request(NOW, order(10, 1000, week=0))]
    books, calm = free_boxes(network, 2.0), draw_world(network, SETTING, 0)
    books.box_value[:, 0] = 60
    world = replace(calm, returned=calm.returned + round(3.1 * DAY), damaged=np.full(calm.damaged.shape, 0.2))
    money = {"freight": 10_000, "handling": -2000, "holding": -2 * 10 * (28 - 6.6), "stock_change": -2 * 60}
    run = Run(Scenario(tables, NOW), SETTING, books, POLICIES["fcfs"], world=world)
    for outcome in (run.play(requests), bound(tables, requests, books, world)):
        assert {name: part for name, part in outcome.money.items() if abs(part) > 1e-6} == pytest.approx(
            money
        )
    assert run.position.damaged("B", "22G1") == 2


@pytest.mark.parametrize(("late_days", "carried"), [(5, 8), (6, 4)])
def test_the_bound_cannot_use_a_box_before_it_is_really_back(late_days, carried):
    """Boxes that are due back at B on day 5.25 are wanted for the ship of day 10.75."""
    tables = at_a(4, classes=(CargoClass("standard", wait_days=5),))
    calm = draw_world(Network(tables), SETTING, 0)
    requests = [Request(NOW, order(4, 1000, week=0)), Request(NOW, order(4, 1000, "BA", week=1))]
    world = replace(calm, returned=calm.returned + late_days * DAY)
    assert bound(tables, requests, world=world).carried == pytest.approx(carried)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_with_every_source_of_boxes_equals_brute_force(seed):
    """One sailing from A. Each container is refused, or gets a box from one of five limited sources."""
    random = np.random.default_rng(seed)
    repair, haul, swap, lease = random.integers(20, 700, 4).tolist()
    own, damaged, hauls, reefers, leases = limits = random.integers(0, 3, 5).tolist()
    rates = random.integers(250, 1000, 5).tolist()
    tables = with_columns(
        three_ports(teu=4, demand=[]), repair_cost=repair, lease_cost=lease, lease_limit=leases
    )
    tables = replace(
        tables,
        classes=(CargoClass("standard", wait_days=5),),
        stock=(
            Stock("A", "22G1", own, NOW, damaged),
            Stock("A", "22R1", reefers, NOW),
            Stock("C", "22G1", 9, NOW),
        ),
        hauls=(Haul("C", "A", 1, haul, hauls),),
        substitutes=(Substitute("22G1", "22R1", cost=swap),),
    )
    costs = [0, repair, haul, swap, lease]
    best = max(
        sum(rate - 200 - costs[source] for rate, source in zip(rates, choice, strict=True) if source >= 0)
        for choice in product(range(-1, 5), repeat=len(rates))
        if -1 in choice and all(choice.count(source) <= most for source, most in enumerate(limits))
    )
    assert bound(tables, [Request(NOW, order(1, rate, week=0)) for rate in rates]).profit == pytest.approx(
        best
    )


def test_the_bound_hands_back_idle_boxes_while_that_saves_holding():
    """Each Monday four can go for 30. They save 2 a day for 28, 21, 14 and 7 days, so two lots go."""
    outcome = bound(
        with_columns(at_a(20), holding_cost=2, off_hire_cost=30, off_hire_limit=4, empty_handling_cost=99), []
    )
    assert outcome.off_hired == pytest.approx(8)
    assert outcome.profit == pytest.approx(-20 * 56 + 4 * (56 - 30) + 4 * (42 - 30))


def test_the_bound_takes_no_more_lasting_leases_than_the_fleet_is_short():
    tables = at_a(1, lease_cost=400)
    books = free_boxes(Network(tables))
    books.box_value[:, 0] = 500
    assert bound(tables, [], books).profit == 0
    assert bound(
        tables, [], replace(books, shortfall=np.eye(len(books.idle_cost))[0] * 7)
    ).profit == pytest.approx(700)


@pytest.mark.parametrize(("most", "carried"), [(None, 3), (1, 3), (0, 0)])
def test_the_bound_honours_max_transshipments(most, carried):
    tables = three_ports(demand=[Demand("A", "C", "22G1", "standard", 1, 1000, max_transshipments=most)])
    assert bound(tables, [Request(NOW, order(3, 1000, "AC", 1))]).carried == pytest.approx(carried)


@pytest.mark.parametrize("seed", range(3))
def test_boxes_are_conserved_by_type_and_every_order_is_paid_for(seed):
    tables, steps = equipped(), []
    scenario = Scenario(tables, NOW)
    network, books = scenario.network, open_books(scenario.network, ROUGH)
    world, requests = draw_world(network, ROUGH, seed), draw(network, ROUGH, seed)
    run = Run(scenario, ROUGH, books, POLICIES["headhaul"], lambda *step: steps.append(step), world=world)
    outcome = run.play(requests)

    def fleet(position):
        return position.change.sum(axis=1) + position.unrepaired.sum(axis=0)

    expected, ordered = fleet(Position(network, books.under_way, NOW)), Counter()
    for supply, containers in (content for _, kind, content in steps if kind == "supply"):
        ordered[supply.kind] += containers
        change = {"lease": containers, "off_hire": -containers}.get(supply.kind, 0)
        expected[network.equipment_index[supply.equipment]] += change
    assert (fleet(run.position) == expected).all()
    assert run.position.unrepaired.min() >= 0 and run.position.spare.min() >= 0
    assert min(ordered[kind] for kind in ("repair", "off_hire", "haul")) > 0
    assert ordered["lease"] == outcome.lasting_leases <= books.shortfall.sum()
    paid = [outcome.money[part] for part in ("repairs", "off_hires", "hauls", "substitutes", "leases")]
    volumes = (
        ordered["repair"],
        ordered["off_hire"],
        ordered["haul"],
        outcome.substituted,
        ordered["lease"] + outcome.leases,
    )
    assert paid == pytest.approx(-np.multiply(volumes, [90, 5, 60, 30, 400]))
    assert outcome.profit < hindsight(network, ROUGH, books, requests, world=world).profit


@pytest.mark.slow
def test_each_part_is_switched_off_alone_and_all_together():
    volumes = {
        "substitution": "substituted",
        "repairs": "repaired",
        "hauls": "hauled",
        "off_hire": "off_hired",
    }
    names = ["headhaul", "no_equipment_parts", *(f"no_{part}" for part in EQUIPMENT_PARTS)]
    found = compare(Scenario(equipped(), NOW), ROUGH, [0], names)["policies"]
    for name, policy in found.items():
        unused = {part for part, volume in volumes.items() if not policy[volume]}
        assert unused == (set(volumes) if name == "no_equipment_parts" else {name[3:]} & set(volumes))
    assert found["no_equipment_parts"]["profit"]["mean"] < found["headhaul"]["profit"]["mean"]


def test_no_policy_knows_of_a_delay_or_of_damage_before_it_happens():
    """Two worlds that differ only in what becomes of the ships due after a time."""
    scenario, cut = Scenario(equipped(), NOW), NOW + 10 * DAY
    network, books = scenario.network, open_books(scenario.network, ROUGH)
    world, later = draw_world(network, ROUGH, 0), network.arrival > cut
    worse = replace(
        world,
        landed=world.landed + later * WEEK,
        returned=world.returned + (world.returned > cut) * WEEK,
        damaged=np.where(world.returned > cut, 0.9, world.damaged),
    )
    runs = []
    for each in (world, worse):
        runs.append([])
        run = Run(scenario, ROUGH, books, POLICIES["headhaul"], lambda *s: runs[-1].append(s), world=each)
        run.play(draw(network, ROUGH, 0))
    before = [[step for step in steps if step[1] != "plan" and step[0] < cut] for steps in runs]
    assert before[0] == before[1] and len(before[0]) > 100
    assert [s for s in runs[0] if s[1] == "supply"] != [s for s in runs[1] if s[1] == "supply"]


@pytest.mark.parametrize(("policy", "learns"), [("headhaul", True), ("no_live_thresholds", False)])
def test_a_run_learns_how_late_its_ships_are(policy, learns):
    scenario, setting = Scenario(three_ports(), NOW), Setting(NOW, weeks=4)
    calm = draw_world(scenario.network, setting, 0)
    world = replace(calm, landed=calm.landed + DAY, returned=calm.returned + DAY)
    run = Run(scenario, setting, open_books(scenario.network, setting), POLICIES[policy], world=world)
    run.play([])
    assert (0.4 < run.position.network.late_days.min() < 1) == learns
