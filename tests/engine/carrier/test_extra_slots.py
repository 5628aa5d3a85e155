"""MAIN sails from A to B each week. A laden box costs 200 to handle, and 40 to bring back empty."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from engine.base.clock import DAY, WEEK
from engine.carrier.network import TEU, Network
from engine.carrier.orders import Line
from engine.carrier.position import Position
from engine.carrier.tables import CargoClass, Demand, Vessel
from engine.desk.desk import Desk
from engine.desk.lifts import advise_lifts
from engine.plan.scenario import Scenario
from engine.pricing.commitment import Commitment
from engine.pricing.contracts import place
from engine.pricing.tariffs import Curves, best_tariff
from engine.pricing.valuation import value
from engine.replay.books import Books, open_books
from engine.replay.hindsight import hindsight
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting
from engine.rolls.planner import Consignment, plan_rolls
from engine.scenarios.gain import State, gain
from tests.support.carriers import NOW, book, desk_for, order, three_ports

LATE = (CargoClass("standard", lead_days=0.001, roll_cost=500),)  # nothing was requested before now
SETTING = Setting(NOW, weeks=3)


def partner(price=300, offered=50, containers=130, teu=100, tonnes=None, weight_t=None, **changes):
    """Slots are on offer out of A, and the way back has room for all the empties."""
    demand = [Demand("A", "B", "22G1", "standard", containers, 1000, weight_t=weight_t)] * bool(containers)
    tables = three_ports(**{"teu": 1000, "demand": demand, "classes": LATE} | changes)
    offer = {"teu": teu, "tonnes": tonnes, "extra_teu": offered, "extra_teu_cost": price}
    calls = (replace(call, **offer) if call.location == "A" else call for call in tables.schedule)
    return replace(tables, schedule=tuple(calls))


def leg_of(desk, week=4):
    return desk.network.call_index[f"MAIN-A-{week}"]


def test_a_calls_offer_replaces_its_vessels():
    tables = three_ports(vessels=(Vessel("MAIN", 100, 1400, 5, "vessel", 20, 80), Vessel("FEED", 9)))
    own = {
        "MAIN-A-1": {"extra_teu": 0},
        "MAIN-A-2": {"extra_teu": 5, "extra_teu_cost": 9, "extra_tonnes": 100},
    }
    network = Network(
        replace(tables, schedule=tuple(replace(c, **own.get(c.call, {})) for c in tables.schedule))
    )
    legs = [network.call_index[f"MAIN-A-{week}"] for week in range(3)]
    assert network.capacity[legs].tolist() == [[120, 1680, 5], [100, 1400, 5], [105, 1500, 5]]
    assert network.extra.cost(np.array([[102, 1470, 0]] * 3), legs).tolist() == [5 * 80, 0, 3.5 * 9]


@pytest.mark.parametrize(
    ("price", "offered", "bought", "dual"), [(300, 50, 30, 300), (300, 20, 20, 760), (800, 50, 0, 760)]
)
def test_the_plan_buys_while_a_slot_costs_less_than_its_cargo_earns(price, offered, bought, dual):
    desk = desk_for(partner(price, offered))
    plan, leg = desk.plan, leg_of(desk)
    assert plan.summary["steady_week_margin"] == pytest.approx(100 * 760 + bought * (760 - price), abs=1)
    assert (plan.leg_cargo[leg, TEU], plan.leg_dual[leg, TEU]) == pytest.approx((100 + bought, dual), abs=3)
    assert desk.bid_prices(leg, NOW)[TEU] == pytest.approx(dual, rel=0.03)


def test_the_plans_margin_is_net_of_the_slots_that_it_buys():
    free, dear = (desk_for(partner(price)).plan for price in (1, 301))
    lost = free.summary["expected_margin"] - dear.summary["expected_margin"]
    assert lost == pytest.approx(300 * dear.summary["extra_slots"], rel=0.01) and lost > 0
    assert dear.weekly[4, -1] - free.weekly[4, -1] == pytest.approx(300 * 30, rel=0.02)


def test_heavy_cargo_buys_slots_for_their_tonnes():
    """80 boxes of 20 t are 600 t over, and a slot brings 10 t: each box beyond 50 needs two."""
    vessels = (Vessel("MAIN", 1000, 10_000), Vessel("FEED", 9))
    tables = partner(200, 100, containers=80, tonnes=1000, weight_t=17.7, vessels=vessels)
    desk = desk_for(tables)
    assert desk.plan.summary["steady_week_margin"] == pytest.approx(80 * 760 - 60 * 200, abs=1)
    assert desk.decide(order(weight_t=17.7), NOW).economics.slot_cost == pytest.approx(400, rel=0.03)


def test_an_offer_far_beyond_demand_leaves_the_floor_sharp():
    floors = []
    for offered in (150, 20_000):
        desk = desk_for(partner(offered=offered, containers=80))
        floors.append([book(desk, order(10)).economics.slot_cost / 10 for _ in range(14)])
    assert floors[1] == pytest.approx(floors[0], abs=6)
    assert floors[0][0] < 30 and floors[0][-1] == pytest.approx(300, abs=10)


@pytest.mark.parametrize("seed", range(5))
def test_with_no_demand_to_come_the_floors_add_up_to_the_bill(seed):
    rng, vessels = np.random.default_rng(seed), (Vessel("MAIN", 1000, 12_000), Vessel("FEED", 9))
    desk = desk_for(partner(70, 40, containers=0, teu=20, tonnes=240, vessels=vessels, lease_cost=1))
    paid = teu = tonnes = 0
    for _ in range(30):
        lines = [
            Line(code, int(rng.integers(1, 3)), int(rng.integers(3, 12 + 3 * seed)), 9e3)
            for code in ("22G1", "42G1")
        ]
        decision = book(desk, order(itinerary="MAIN-A-4:MAIN-B-4", explain=True)._replace(lines=lines))
        if decision.accepted:
            (leg,) = decision.explanation.legs
            assert [sum(leg.slot_costs), leg.extra_slot_cost] == pytest.approx(
                [decision.economics.slot_cost] * 2
            )
            paid += decision.economics.slot_cost
            teu += lines[0].containers + 2 * lines[1].containers
            tonnes += sum(
                a.containers * (a.weight_t + tare) for a, tare in zip(lines, (2.3, 3.8), strict=True)
            )
    slots = max(teu - 20, (tonnes - 240) / 12)
    assert 30 < slots <= 40 and decision.reason == "no_space" and paid == pytest.approx(70 * slots)


def test_an_offer_made_or_withdrawn_since_the_plan_is_never_taken_for_free_space():
    without, offer = (partner(offered=n, containers=40) for n in (0, 500))
    desk = Desk(Position(Network(offer), (), NOW), desk_for(without).plan)
    book(desk, order(90))
    assert desk.decide(order(), NOW).economics.slot_cost == pytest.approx(300)
    slack = desk_for(partner(700, 50, containers=60))
    desk = Desk(Position(Network(partner(offered=0, containers=60)), (), NOW), slack.plan)
    assert desk.bid_prices(leg_of(desk), NOW) == pytest.approx(slack.bid_prices(leg_of(desk), NOW))


@pytest.mark.parametrize("move", [-0.2, 0.3])
def test_the_market_does_not_move_the_price_of_a_slot(move):
    desk = desk_for(partner(offered=200, containers=170))
    desk.values.market_move[:] = move
    assert desk.decide(order(), NOW).economics.slot_cost == pytest.approx(300, rel=0.02)


@pytest.mark.parametrize(("price", "buys"), [(100, True), (900, False)])
def test_empties_take_extra_slots_only_if_they_save_their_price(price, buys):
    """B needs 30 empties a week from A, or leases at 400. The plan counts on slots at 100."""
    demand = [Demand("B", "A", "22G1", "standard", 30, 1000)]
    planned, live = (partner(p, teu=10, demand=demand, stock=60, lease_cost=400) for p in (100, price))
    desk = Desk(Position(Network(live), (), NOW), desk_for(planned).plan)
    lifts = [lift for week in range(8) for lift in advise_lifts(desk, leg_of(desk, week), NOW, {})]
    assert max(lift.planned for lift in lifts) > 10
    assert [lift.containers for lift in lifts] == [n.planned if buys else min(n.planned, 10) for n in lifts]


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_best_choice_of_requests_found_by_brute_force(seed):
    rng = np.random.default_rng(seed)
    price, rates = int(rng.integers(100, 700)), rng.integers(250, 1200, 9).tolist()
    network = Network(partner(price, 3, containers=0, teu=3))
    books = Books(
        NOW + 4 * WEEK, *(np.zeros_like(a) for a in (network.holding_cost, network.holding_cost[0]))
    )
    best = max(
        (np.dot(taken, rates) - 200 * sum(taken) - price * max(sum(taken) - 3, 0), sum(taken))
        for taken in product((0, 1), repeat=9)
        if sum(taken) <= 6
    )
    bound = hindsight(network, SETTING, books, [Request(NOW, order(1, rate, week=1)) for rate in rates])
    assert (bound.profit, bound.money["extra_slots"]) == pytest.approx(
        (best[0], -price * max(best[1] - 3, 0))
    )


def replayed(tables, requests, policy="headhaul"):
    books = open_books(Network(tables), SETTING)
    run = Run(Scenario(tables, NOW), SETTING, books, POLICIES[policy]).play(requests)
    return run, hindsight(Network(tables), SETTING, books, requests)


def test_a_replay_pays_for_the_slots_that_sail():
    requests = [Request(NOW, order(n, rate, week=1)) for n, rate in ((8, 900), (6, 900), (2, 490), (7, 900))]
    run, _ = replayed(partner(300, 10, containers=0, teu=10), requests, "fcfs")
    assert (run.carried, run.money["extra_slots"]) == (14, -4 * 300)
    assert run.load_factor == 14 / (4 + 3 * (10 + 1000 + 2 * 1000))


@pytest.mark.parametrize("seed", range(3))
def test_cheap_slots_raise_a_replays_profit_and_dear_ones_do_no_harm(seed):
    classes = (CargoClass("standard", lead_days=6, roll_cost=500), CargoClass("saver", lead_days=12))
    demand = [Demand("A", "B", "22G1", name, 40, rate) for name, rate in (("standard", 1400), ("saver", 700))]
    carriers = [
        partner(p, n, teu=40, demand=demand, classes=classes) for p, n in ((0, 0), (200, 40), (9000, 40))
    ]
    requests = draw(Network(carriers[0]), SETTING, seed)
    (none, _), (cheap, bound), (dear, _) = (replayed(tables, requests) for tables in carriers)
    assert none.profit < cheap.profit <= bound.profit and cheap.money["extra_slots"] < 0
    assert dear.money["extra_slots"] == 0 and dear.profit > 0.97 * none.profit


@pytest.mark.parametrize(("price", "by_week"), [(100, {0: 12}), (900, {0: 10, 1: 2})])
def test_a_roll_buys_slots_only_if_they_cost_less_than_another_weeks_delay(price, by_week):
    position = Position(Network(partner(price, containers=0, teu=10)), (), NOW)
    hold = position.network.terms.cargo_hold("", "22G1", 12, 10, 0, NOW)
    waiting = Consignment("A", "B", [hold], [1000], NOW, NOW - 4 * DAY, roll_cost=500)
    (parts,) = plan_rolls(position, [waiting], [], NOW).parts
    assert {int(part.itinerary[-1]): part.holds[0][1].containers for part in parts} == by_week


@pytest.mark.parametrize("price", [300, 800])
def test_a_scenario_gains_what_the_slots_earn_less_their_price(price):
    found = gain(*(State(Scenario(partner(price, n, containers=150), NOW)) for n in (0, 20)), 6)
    weekly, parts = 20 * max(760 - price, 0), found.account.by("part")
    assert found.weekly == pytest.approx(weekly, abs=1)
    slots = -parts.get("extra_slots", 0) / price
    assert found.account.total == pytest.approx(slots * (760 - price), abs=2)
    assert 5 * 20 <= slots <= 7 * 20 if weekly else slots == 0


def test_a_dearer_slot_costs_a_scenario_on_cargo_that_is_booked_already():
    hold = Network(partner()).terms.cargo_hold("", "22G1", 110, 10, 0, NOW)
    holds = [hold._replace(itinerary=f"MAIN-A-{week}:MAIN-B-{week}") for week in (1, 25)]
    found = gain(*(State(Scenario(partner(price, containers=20), NOW, holds)) for price in (800, 900)), 6)
    assert found.account.total == pytest.approx(-2 * 10 * 100, abs=1)


def test_a_tariff_counts_a_bought_slot_as_a_cost():
    """The best price is cost + rate / elasticity."""
    position = Position(Network(partner(150, 500, containers=50, teu=10)), (), NOW)
    assert best_tariff(Curves(position, NOW, 1, NOW)).prices == pytest.approx([240 + 150 + 500], rel=0.005)


@pytest.mark.parametrize("week", [4, 12])
def test_a_contract_breaks_even_at_the_price_of_its_slots_within_the_horizon_and_beyond(week):
    desk = desk_for(partner(offered=200, containers=160))
    terms = Commitment("A", "B", "22G1", "standard", 10, 7, NOW + week * WEEK, 1, 3 * DAY)
    (cost,) = value(desk, terms, place(desk, terms, NOW), 1.0, NOW).values()
    assert (cost.handling + cost.displaced) / 10 == pytest.approx(240 + 300, rel=0.01)
