"""The `intermodal` model against the `depot` model, closed forms, and the conservation of boxes."""

from functools import partial
from itertools import permutations

import numpy as np
import pytest

from engine import ModelError, Policy, get_model
from engine.base.lp import Program
from engine.models.intermodal.central import plan_cycle
from engine.models.intermodal.controls import ScarcityPrices, StockTargets
from engine.models.intermodal.inputs import Targets
from engine.models.intermodal.simulation import pass_day, seasons, tune
from engine.models.intermodal.tables import Tables, Yards

MODEL = get_model("intermodal")
TARGETS = {"safety_days": 1, "deficit_cost": 300}


def lane(origin, destination, *loads, **more):
    classes = [
        {"name": f"c{n}", "margin": margin, "lead": lead, "demand": demand}
        for n, (margin, lead, demand) in enumerate(loads)
    ]
    return {"origin": origin, "destination": destination, "transit_days": 2, "classes": classes, **more}


def constant(value):
    return {"kind": "constant", "value": value}


def poisson(mean):
    return {"kind": "poisson", "mean": mean}


def one_way(days=10, **port):
    """Five loads a day leave A for B, where 50 boxes lie idle."""
    return {
        "days": days,
        "trial_runs": 2,
        "targets": {},
        "depots": [{"name": "A", "stock": 0, **port}, {"name": "B", "stock": 50}],
        "lanes": [lane("A", "B", (1000, 0, constant(5))), lane("B", "A", empty_cost=300)],
    }


def random_problem(seed):
    rng = np.random.default_rng(seed)

    def figure(low, high):
        return int(rng.integers(low, high))

    def load():
        return figure(50, 1500), figure(0, 4), poisson(figure(1, 4))

    return {
        "days": 12,
        "cycle_days": 5,
        "lookahead_days": 8,
        "trial_runs": 0,
        "targets": TARGETS,
        "depots": [
            {"name": name, "stock": stock, "holding_cost": 10, "return_chance": figure(4, 11) / 10}
            | {"empties_due": [figure(1, 5), 0, figure(1, 9)], "lease_cost": 700, "lease_limit": figure(0, 4)}
            for name, stock in zip("ABC", (0, figure(0, 25), figure(20, 40)), strict=True)
        ],
        "lanes": [
            lane(a, b, load(), load(), transit_days=figure(1, 4), empty_cost=100, empty_limit=3)
            for a, b in permutations("ABC", 2)
        ],
    }


def test_empties_go_where_loads_wait():
    """No box can reach A before day 2, so 8 days of 5 loads each earn 1000 less 300."""
    result = MODEL.solve(one_way()).result
    outcome = result["simulated"]
    assert result["bound"] == pytest.approx(8 * 5 * 700)
    assert outcome["mean"] == outcome["baseline"]["mean"] == pytest.approx(8 * 5 * 700)
    assert outcome["fill_rate"] == 0.8 and outcome["empties_moved"] == 40


def test_leases_fill_the_gap_up_to_their_limit():
    result = MODEL.solve(one_way(days=7, lease_cost=600, lease_limit=7)).result
    assert result["central_plan"]["leases"] == {"A": 7, "B": 0}
    assert result["simulated"]["mean"] == pytest.approx(result["bound"]) == 5 * 5 * 700 + 7 * 400


@pytest.mark.parametrize("lead", [0, 2])
def test_a_depot_that_only_sends_has_the_prices_of_the_depot_model(lead):
    loads = [(900, lead, poisson(2)), (200, lead, poisson(3))]
    due = [2, 0, 4, 1, 3]
    depots = [{"name": "A", "stock": 6, "holding_cost": 7, "empties_due": due}, {"name": "B", "stock": 0}]
    policy = MODEL.solve({"days": 6, "trial_runs": 0, "depots": depots, "lanes": [lane("A", "B", *loads)]})
    alone = {
        "periods": 6,
        "holding_cost": 7,
        "supply": constant([0, *due]),
        "classes": lane("A", "B", *loads)["classes"],
    }
    depot = get_model("depot").solve(alone)
    for stock in (0, 4, 9, 15):
        requests = [
            {"origin": "A", "destination": "B", "class": name, "containers": 3} for name in ("c0", "c1")
        ]
        answer = MODEL.decide(
            policy, {"depots": {"A": {"stock": stock, "empties_due": due}}, "requests": requests}
        )
        expected = get_model("depot").decide(depot, {"stock": stock, "requests": {"c0": 3, "c1": 3}})
        assert [load["accept"] for load in answer["loads"]] == list(expected["accept"].values())
        tomorrow = expected["box_value"] + 7 * (expected["ending_stock"] >= 0)
        assert answer["scarcity_prices"]["A"][1] == pytest.approx(tomorrow, abs=0.01)


@pytest.mark.parametrize("day", [0, 6])
def test_a_decision_in_the_first_cycle_solves_no_program_and_leaves_the_policy_as_it_was(day, monkeypatch):
    problem = {**MODEL.example, "days": 30, "lookahead_days": 6, "trial_runs": 0}
    policy = Policy.from_bytes(MODEL.solve(problem).to_bytes())
    monkeypatch.delattr(Program, "solve")

    def price_at_port(stock):
        depots = {"port": {"stock": stock}, "inland": {"stock": 10}, "mill": {"stock": 6}}
        return MODEL.decide(policy, {"day": day, "depots": depots})["scarcity_prices"]["port"][0]

    scarce = price_at_port(0)
    assert price_at_port(300) < scarce == price_at_port(0)


def test_in_lots_a_decision_still_counts_containers():
    single, tens = (MODEL.solve({**MODEL.example, "trial_runs": 0, "lot": lot}) for lot in (1, 10))

    def decided(policy, stock, due, containers):
        request = {"origin": "port", "destination": "inland", "class": "standard", "containers": containers}
        depots = {"port": {"stock": stock, "empties_due": due, "leases_left": 0}}
        return MODEL.decide(policy, {"depots": depots, "requests": [request]})

    small, large = decided(single, 4, [0, 1], 9), decided(tens, 47, [2, 3], 85)
    assert large["loads"][0]["accept"] == 10 * small["loads"][0]["accept"] > 0
    assert (
        large["empties"]
        == [{**each, "containers": 10 * each["containers"]} for each in small["empties"]]
        != []
    )
    assert large["scarcity_prices"]["port"] == pytest.approx(
        np.array(small["scarcity_prices"]["port"]) / 10, abs=0.01
    )
    assert decided(tens, 47, [], 3)["loads"][0]["accept"] == 3


def test_a_poorer_load_wins_when_it_takes_its_box_where_boxes_are_short():
    problem = {
        "days": 8,
        "trial_runs": 0,
        "depots": [{"name": "A", "stock": 3}, {"name": "dry", "stock": 0}, {"name": "glut", "stock": 90}],
        "lanes": [
            lane("A", "dry", (400, 0, constant([3] + [0] * 7))),
            lane("A", "glut", (900, 0, constant([3] + [0] * 7))),
            lane("dry", "glut", (2000, 0, poisson(4))),
        ],
    }
    requests = [{"origin": "A", "destination": to, "class": "c0", "containers": 3} for to in ("dry", "glut")]
    assert [
        load["accept"] for load in MODEL.decide(MODEL.solve(problem), {"requests": requests})["loads"]
    ] == [3, 0]


@pytest.mark.parametrize("control", [ScarcityPrices, partial(StockTargets, targets=Targets(**TARGETS))])
@pytest.mark.parametrize("seed", range(4))
def test_boxes_are_conserved_and_every_promise_is_kept(seed, control):
    problem, rng = MODEL.parse(random_problem(seed)), np.random.default_rng(seed)
    tables = Tables(problem)
    yards, promised = Yards.of(tables, 0, problem.depots), 0

    def fleet():
        return sum(part.sum() for part in (yards.stock, yards.unloading, yards.laden_due, yards.empties_due))

    boxes = fleet()
    for day in range(tables.days):
        if day % tables.cycle_days == 0:
            steering = control(tables, plan_cycle(tables, yards))
        asked = rng.poisson(tables.volume[day, tables.loads])
        orders = steering.order(yards, asked)
        assert (orders.sent[tables.loads] + orders.leased <= asked).all() and orders.sent[
            tables.moves
        ].max() <= 3
        assert (np.bincount(tables.origin[tables.loads], orders.leased) <= yards.leases_left).all()
        due, moves = yards.empties_due.copy(), tables.moves
        np.add.at(due, (tables.destination[moves], day + tables.transit[moves]), orders.sent[moves])
        for stream, left in orders.stocks:
            assert -left <= due[tables.origin[stream], day : day + tables.lead[stream] + 1].sum()
            promised += left < 0
        pass_day(tables, yards, orders, rng.random(3))
        assert fleet() == boxes
        # On hand, less what leaves today: no box is sent before it is there.
        assert (yards.stock + yards.owed[:, yards.day + 1 :].sum(axis=1) >= 0).all()
    assert promised


def test_the_bound_allows_for_loads_that_wait():
    """The only loads come on day 0, and the only boxes on day 2."""
    problem = one_way(days=4, empties_due=[0, 5])
    problem["lanes"] = [lane("A", "B", (1000, 2, constant([5, 0, 0, 0])))]
    result = MODEL.solve(problem).result
    assert result["simulated"]["mean"] == 5000 == pytest.approx(result["bound"])


def test_scarcity_prices_beat_stock_targets_and_stay_under_the_bound():
    outcome = MODEL.simulate(MODEL.solve(random_problem(0)), 16, seed=2)
    assert outcome["gain"]["mean"] > outcome["gain"]["half_width"]
    assert outcome["mean"] < outcome["bound"]


def test_tuning_helps_the_rival_on_fresh_draws():
    """Untuned, a depot gives its last boxes to poor loads as the cycle ends."""
    loads = (1000, 0, poisson(2)), (100, 0, poisson(6))
    depots = [{"name": "A", "stock": 24}, {"name": "B", "stock": 0}]
    problem = MODEL.parse({"days": 8, "cycle_days": 4, "depots": depots, "lanes": [lane("A", "B", *loads)]})
    tables = Tables(problem)
    start = Yards.of(tables, 0, problem.depots)
    plain, tuned = (
        seasons(tables, start, partial(StockTargets, targets=targets), 10, (1, 7))[0].mean()
        for targets in (Targets(), tune(tables, start, 3))
    )
    assert tuned > 1.2 * plain


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lanes": [lane("A", "Z", (1, 0, poisson(1)))]}, "lanes.0.destination: 'Z' is unknown"),
        ({"lanes": [lane("A", "A", (1, 0, poisson(1)))]}, "same as the origin"),
        ({"lanes": [lane("A", "B")]}, "none has a class"),
        ({"lanes": one_way()["lanes"] * 2}, "'A to B' is given 2 times"),
        ({"lanes": [lane("A", "B", (1, 0, constant(10**9)))]}, "too large"),
        ({"lookahead_days": 2}, "transit_days: must be below lookahead_days"),
        ({"trial_runs": 1}, "at least 2"),
    ],
)
def test_bad_problems_are_refused(change, cause):
    with pytest.raises(ModelError, match=cause):
        MODEL.parse({**one_way(), **change})


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"day": 10}, "day: must be below 10"),
        ({"day": 1, "depots": {"A": {"stock": 1}}}, "'B' is missing"),
        ({"depots": {"Z": {"stock": 1}}}, "'Z' is unknown"),
        (
            {"requests": [{"origin": "B", "destination": "A", "class": "c0", "containers": 1}]},
            "requests.0: no lane",
        ),
    ],
)
def test_bad_states_are_refused(state, cause):
    with pytest.raises(ModelError, match=cause):
        MODEL.decide(MODEL.solve({**one_way(), "trial_runs": 0}), state)
