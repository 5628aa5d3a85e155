from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import CargoClass, Demand, Stock, Tariff
from engine.plan.scenario import Scenario
from engine.replay.books import Books, open_books
from engine.replay.compare import compare
from engine.replay.hindsight import hindsight
from engine.replay.policies import POLICIES, PRICING
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting
from tests.support.carriers import NOW, order, three_ports, weekly

SETTING = Setting(NOW, weeks=3)


def busy(**changes):
    """Full ships, few boxes, two classes and a transshipment."""
    lanes = (("A", "B", 30, 1000), ("A", "C", 10, 1500), ("B", "A", 8, 450), ("C", "A", 6, 700))
    demand = [
        Demand(a, b, "22G1", name, volume, rate * share)
        for a, b, volume, rate in lanes
        for name, share in (("standard", 1), ("saver", 0.6))
    ]
    tables = three_ports(teu=50, stock=60, lease_cost=400, demand=demand, **changes)
    return replace(
        tables, locations=tuple(replace(p, holding_cost=2, release_days=1) for p in tables.locations)
    )


def play(tables, requests, policy="headhaul", setting=SETTING, books=None):
    steps, books = [], books or open_books(Network(tables), setting)
    outcome = Run(
        Scenario(tables, setting.start), setting, books, POLICIES[policy], lambda *step: steps.append(step)
    ).play(requests)
    return outcome, steps


def free_boxes(network, idle_cost=0.0):
    return Books(
        NOW + 4 * WEEK, np.zeros((3, len(network.equipment))), np.full(len(network.equipment), idle_cost)
    )


def test_drawn_requests_follow_the_workbook():
    classes = (CargoClass("standard", lead_days=3, cancel_share=0.2, order_size=4),)
    tables = three_ports(classes=classes, demand=[Demand("A", "B", "22G1", "standard", 2000, 1000)])
    requests = draw(Network(tables), Setting(NOW, weeks=20), 0)
    sizes = [request.order.lines[0].containers for request in requests]
    late = [request for request in requests if request.order.ready > NOW + 5 * WEEK]
    assert (sum(sizes) / 20, np.mean(sizes)) == pytest.approx((2000, 4), rel=0.04)
    assert np.mean([r.order.ready - r.time for r in late]) == pytest.approx(3 * DAY, rel=0.04)
    assert np.mean([r.cancels for r in requests]) == pytest.approx(0.2, abs=0.015)
    assert [r.time for r in requests] == sorted(r.time for r in requests) and requests[0].time >= NOW


@pytest.mark.parametrize("rate", [800, 1200])
def test_a_tariff_moves_the_volume_along_the_demand_curve(rate):
    demand = [Demand("A", "B", "22G1", "standard", 3000, 1000)]
    tables = three_ports(demand=demand, tariff=(Tariff("A", "B", "22G1", "standard", NOW, rate),))
    requests = draw(Network(tables), Setting(NOW, weeks=2), 0)
    assert len(requests) == pytest.approx(6000 * np.exp(2 * (1 - rate / 1000)), rel=0.05)
    assert {request.order.lines[0].rate for request in requests} == {rate}


def test_true_demand_can_differ_by_level_and_by_lane():
    network = Network(three_ports(demand=[Demand("A", b, "22G1", "standard", 2000, 900) for b in "BC"]))
    ratios = []
    for seed in range(6):
        requests = draw(network, Setting(NOW, weeks=1, demand_level=1.5, lane_error=0.3), seed)
        ratios += [sum(r.order.destination == place for r in requests) / 3000 for place in "BC"]
    assert 0.65 < min(ratios) < 0.85 and 1.15 < max(ratios) < 1.35


def test_profit_is_what_can_be_added_up_on_paper():
    """3 boxes leave A on day 1.75 and are empty at B on day 5.25; a fourth is leased. Closing is day 28."""
    tables = three_ports(stock=3, lease_cost=400, demand=[])
    tables = replace(tables, locations=tuple(replace(p, holding_cost=2) for p in tables.locations))
    network = Network(tables)
    books = free_boxes(network, 2.0)
    books.box_value[0, 0] = 30
    requests = [Request(NOW, order(4, 1000, week=0))]
    money = {
        "freight": 4000,
        "handling": -800,
        "leases": -400,
        "holding": -2 * (9 * 28 - 3 * 3.5),
        "stock_change": -90,
    }
    outcome = play(tables, requests, "fcfs", books=books)[0]
    assert {name: part for name, part in outcome.money.items() if part} == pytest.approx(money)
    assert outcome.stock_outs == {"A": 1}
    assert hindsight(network, SETTING, books, requests).profit == pytest.approx(outcome.profit)


def test_excess_cargo_sails_a_week_later_and_keeps_its_freight():
    """A fifth of `saver` should cancel, so 6 + 6 are taken for 10 slots. None does."""
    tables = three_ports(teu=10, demand=[])
    requests = [Request(NOW, order(6, rate, week=1, cargo_class="saver")) for rate in (700, 900)]
    outcome = play(tables, requests, "fcfs")[0]
    assert (outcome.rolled, outcome.carried, outcome.money["rolling"]) == (2, 12, -1000)
    assert outcome.money["freight"] == 6 * 900 + 6 * 700


def test_the_poorest_cargo_is_refunded_if_it_has_no_way_on():
    tables = three_ports(teu=10, demand=[])
    closed = tuple(replace(call, closed=call.departure > NOW + 2 * WEEK) for call in tables.schedule)
    requests = [Request(NOW, order(6, rate, week=1, cargo_class="saver")) for rate in (700, 900)]
    outcome = play(replace(tables, schedule=closed), requests, "fcfs")[0]
    assert (outcome.rolled, outcome.carried, outcome.money["rolling"]) == (2, 10, -1000)
    assert outcome.money["freight"] == 6 * 900 + 4 * 700


def test_cargo_whose_box_never_came_sails_when_the_next_one_has():
    """B has no boxes. The import that was to bring two cancels, and another comes a week later."""
    tables = three_ports(demand=[])
    tables = replace(tables, stock=(Stock("A", "22G1", 10, NOW),))
    requests = [
        Request(NOW, order(2, 1000, week=0), cancels=True),
        Request(NOW, order(2, 800, "BA", week=1)),
        Request(NOW, order(2, 1000, week=1)),
    ]
    outcome = play(tables, requests, "fcfs")[0]
    assert (outcome.rolled, outcome.stock_outs, outcome.money["rolling"]) == (2, {"B": 2}, -1000)
    assert outcome.money["freight"] == 2 * 800 + 2 * 1000


def test_cargo_aboard_is_refunded_where_the_next_leg_holds_less():
    stops = weekly("MAIN", [("A", 1), ("B", 3), ("C", 5)])
    schedule = tuple(replace(call, teu=10 if call.location == "B" else 20) for call in stops)
    requests = [Request(NOW, order(6, rate, "AC", 1, "saver")) for rate in (700, 900)]
    outcome = play(three_ports(demand=[], schedule=schedule), requests, "fcfs")[0]
    assert (outcome.rolled, outcome.money["freight"]) == (2, 6 * 900 + 4 * 700)


@pytest.mark.parametrize(("point", "fee"), [(0.5, 50), (0.9, 400), (1.0, 400)])
def test_a_late_cancellation_pays_the_no_show_fee_in_a_run_and_in_the_bound(point, fee):
    """It is booked 8.75 days before its sailing."""
    terms = CargoClass("standard", cancel_fee=50, no_show_fee=400, no_show_days=2, reject_cost=9, roll_cost=9)
    tables = three_ports(demand=[], classes=(terms,))
    network, requests = Network(tables), [Request(NOW, order(3, week=1), True, point)]
    assert play(tables, requests)[0].money["fees"] == 3 * fee
    assert hindsight(network, SETTING, free_boxes(network), requests).money["fees"] == 3 * fee


@pytest.mark.parametrize("seed", range(3))
def test_delivered_cargo_is_added_up_without_changing_the_position(seed):
    tables = busy()
    network, books = Network(tables), open_books(Network(tables), SETTING)
    run = Run(Scenario(tables, NOW), SETTING, books, POLICIES["fcfs"])
    run.play(draw(network, SETTING, seed))
    holds = run.holds(NOW + 20 * WEEK)
    folded = Position(network, holds, NOW)
    assert np.array_equal(folded.change, run.position.change)
    assert folded.booked == pytest.approx(run.position.booked)
    assert len(holds) < run.outcome.carried / 2


@pytest.mark.parametrize("seed", range(5))
def test_hindsight_equals_brute_force(seed):
    """Single containers from A to B, which may take either of two sailings of three slots."""
    random, wait = np.random.default_rng(seed), (CargoClass("standard", wait_days=10),)
    network = Network(three_ports(teu=3, demand=[], classes=wait))
    asked = [
        (int(random.integers(0, 9)), int(random.integers(100, 900)), random.random() < 0.2) for _ in range(8)
    ]
    requests = [
        Request(NOW, order(1, rate)._replace(ready=NOW + day * DAY), cancels) for day, rate, cancels in asked
    ]
    leaving = [1.75, 8.75, 15.75]
    options = [[None] + [d for d in leaving if day <= d < day + 10 and not gone] for day, _, gone in asked]
    best = max(
        sum(rate - 200 for (_, rate, _), day in zip(asked, choice, strict=True) if day)
        for choice in product(*options)
        if all(choice.count(day) <= 3 for day in leaving)
    )
    assert hindsight(network, SETTING, free_boxes(network), requests).profit == pytest.approx(best)


@pytest.mark.slow
def test_no_policy_beats_hindsight_and_all_see_the_same_requests():
    names = ["hindsight", *(name for name in POLICIES if name not in PRICING)]
    result = compare(Scenario(busy(), NOW), SETTING, range(2), names)
    assert all(min(gap["runs"]) > 0 for gap in result["differences"].values())
    assert (
        result["policies"]["headhaul"]["share_of_hindsight"]
        > result["policies"]["fcfs"]["share_of_hindsight"]
    )
    assert result["policies"]["no_overbooking"]["rolled"] == 0 < result["policies"]["headhaul"]["empty_moves"]
    requests = draw(Network(busy()), SETTING, 0)
    for name in ("headhaul", "fcfs", "lp"):
        shown = [content[0] for _, kind, content in play(busy(), requests, name)[1] if kind == "request"]
        assert shown == [request.order for request in requests]


@pytest.mark.parametrize("policy", ["headhaul", "fcfs", "lp", "quotes"])
def test_no_policy_sees_the_future(policy):
    """Two streams that agree until a time give the same decisions and moves until then."""
    tables, cut = busy(), NOW + 10 * DAY
    requests, others = (draw(Network(tables), SETTING, seed) for seed in (0, 1))
    # Cargo that is ready after the cut may also cancel after it, unknown to anyone before.
    past = [
        r._replace(cancels=True, cancel_point=1.0) if r.order.ready > cut and not r.cancels else r
        for r in requests
        if r.time < cut
    ]
    runs = [
        play(tables, stream, policy)[1] for stream in (requests, past + [r for r in others if r.time >= cut])
    ]
    before, after = (
        [[step for step in steps if step[1] != "plan" and (step[0] < cut) == early] for steps in runs]
        for early in (True, False)
    )
    assert before[0] == before[1] and len(before[0]) > 100
    assert after[0] != after[1]


def test_a_higher_service_level_has_fewer_stock_outs():
    """C exports more than it imports, and lives on empties from B."""
    classes = (CargoClass("standard", lead_days=2, order_size=3),)
    stock = (Stock("B", "22G1", 2000, NOW), Stock("C", "22G1", 25, NOW))
    tables = three_ports(
        lease_cost=60, classes=classes, demand=[Demand("C", "B", "22G1", "standard", 20, 900)]
    )
    found = []
    for level in (None, 0.999):
        places = tuple(
            replace(p, holding_cost=1 + (p.code == "C"), service_level=level) for p in tables.locations
        )
        result = compare(
            Scenario(replace(tables, locations=places, stock=stock), NOW),
            Setting(NOW, 10),
            range(2),
            ["headhaul"],
        )
        found.append(result["policies"]["headhaul"])
    assert found[1]["stock_outs"].get("C", 0) < found[0]["stock_outs"]["C"] / 2
    assert found[1]["money"]["holding"] < found[0]["money"]["holding"]
