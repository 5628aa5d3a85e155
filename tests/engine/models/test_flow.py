"""The `flow` model against an arc-by-arc program written apart from it, brute force, and LINER-LIB."""

import json
from collections import defaultdict
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from engine import ModelError, get_model
from engine.models.flow import deployment

MODEL = get_model("flow")
LINER_LIB = Path(__file__).resolve().parents[4] / "shared" / "cases" / "flow"


def random_problem(seed, balanced):
    rng, codes = np.random.default_rng(seed), list("ABCDE")

    def figure(low, high):
        return int(rng.integers(low, high))

    def ports(count):
        return rng.choice(codes, count, replace=False).tolist()

    costs = ("handling_cost", "transshipment_cost", "empty_handling_cost")
    leases = [{}, {"lease_cost": 30}, {"lease_cost": 15, "lease_limit": 4}]
    rotations = [["A", "B", "C", "B"], ports(3), ports(2)]
    return {
        "balanced": balanced,
        "reject_cost": figure(0, 30),
        "equipment": {"20": 1, "40": 2},
        "ports": [
            {"code": c, **{key: figure(0, 30) for key in costs}, **leases[figure(0, 3)]} for c in codes
        ],
        "services": [
            {"name": f"S{index}", "capacity": figure(10, 60), "calls": calls, "leg_cost": figure(0, 4)}
            for index, calls in enumerate(rotations)
        ],
        "demand": [
            {
                "origin": a,
                "destination": b,
                "containers": figure(1, 25),
                "rate": figure(30, 220),
                "equipment": e,
            }
            for (a, b), e in [(ports(2), ["20", "40"][row % 2]) for row in range(9)]
        ],
    }


def by_arcs(problem):
    """Each demand and each type of empty is a commodity with a variable on every arc."""
    ports, profits = {port["code"]: port for port in problem["ports"]}, []
    equal, limited, limits = defaultdict(dict), defaultdict(dict), {}

    def column(profit, balances, uses=()):
        for rows, entries in ((equal, balances), (limited, uses)):
            for row, value in entries:
                rows[row][len(profits)] = value
        profits.append(profit)

    def arcs(good, slots, load_cost, discharge_cost):
        for service in problem["services"]:
            for call, code in enumerate(service["calls"]):
                leg, quay = (service["name"], call), (good, code)
                here, there = (good, *leg), (good, service["name"], (call + 1) % len(service["calls"]))
                limits[leg] = service["capacity"]
                column(-service["leg_cost"], [(here, -1), (there, 1)], [(leg, slots)])
                column(-load_cost(code), [(quay, -1), (here, 1)])
                column(-discharge_cost(code), [(here, -1), (quay, 1)])

    for number, row in enumerate(problem["demand"]):
        a, b, kind = row["origin"], row["destination"], row["equipment"]

        def load_cost(code, a=a):
            return 0 if code == a else ports[code]["transshipment_cost"]

        arcs(number, problem["equipment"][kind], load_cost, lambda code: 0)
        margin = row["rate"] + problem["reject_cost"] - ports[a]["handling_cost"] - ports[b]["handling_cost"]
        cargo, limits[number] = [((number, a), 1), ((number, b), -1)], row["containers"]
        column(margin, cargo + [((kind, a), -1), ((kind, b), 1)] * problem["balanced"], [(number, 1)])
        if problem["balanced"] and "lease_cost" in ports[a]:
            limits[a] = ports[a].get("lease_limit", 1e6)
            column(margin - ports[a]["lease_cost"], cargo, [(number, 1), (a, 1)])
    for kind, slots in problem["equipment"].items() if problem["balanced"] else ():
        arcs(kind, slots, *[lambda code: ports[code]["empty_handling_cost"]] * 2)

    def matrix(rows):
        return [[row.get(index, 0) for index in range(len(profits))] for row in rows.values()]

    found = linprog(
        -np.array(profits), matrix(limited), [limits[k] for k in limited], matrix(equal), [0] * len(equal)
    )
    return -found.fun - problem["reject_cost"] * sum(row["containers"] for row in problem["demand"])


def with_capacities(problem, capacities):
    services = [
        {**service, "capacity": c} for service, c in zip(problem["services"], capacities, strict=True)
    ]
    return {**problem, "services": services}


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_value_and_worth_of_a_slot_match_the_arc_program(seed, balanced):
    problem = random_problem(seed, balanced)
    result, expected = MODEL.solve(problem).result, by_arcs(problem)
    assert result["value"] == pytest.approx(expected, abs=1e-3)
    capacities = np.array([service["capacity"] for service in problem["services"]])
    larger = with_capacities(problem, (capacities + np.eye(3)[seed % 3]).tolist())
    assert result["services"][seed % 3]["capacity_value"] == pytest.approx(
        by_arcs(larger) - expected, abs=1e-3
    )
    for service, capacity in zip(result["services"], capacities, strict=True):
        assert max(leg["laden"] + leg["empty"] for leg in service["legs"]) <= capacity + 1e-3


@pytest.mark.parametrize("seed", range(5))
def test_boxes_balance_at_every_port(seed):
    problem = random_problem(seed, True)
    problem["ports"] = [{**port, "lease_cost": None} for port in problem["ports"]]
    result, leaving = MODEL.solve(problem).result, defaultdict(float)
    for row, carried in zip(problem["demand"], result["carried"], strict=True):
        leaving[row["origin"], row["equipment"]] += carried
        leaving[row["destination"], row["equipment"]] -= carried
    assert any(row["empties_loaded"] for row in result["boxes"])
    for row in result["boxes"]:
        assert row["empties_loaded"] == pytest.approx(-leaving[row["port"], row["equipment"]], abs=1e-3)


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_floors_agree_with_what_is_carried(seed, balanced):
    problem = random_problem(seed, balanced)
    policy = MODEL.solve(problem)
    for row, carried in zip(problem["demand"], policy.result["carried"], strict=True):
        answer = MODEL.decide(policy, {key: value for key, value in row.items() if key != "containers"})
        floor = answer["economics"]["floor"] if answer["economics"] else np.inf
        assert carried < 1e-3 or row["rate"] >= floor - 1e-3
        assert carried > row["containers"] - 1e-3 or row["rate"] <= floor + 1e-3


def butterfly():
    return {
        "ports": [{"code": code, "handling_cost": 10, "transshipment_cost": 7} for code in "HABX"],
        "services": [{"name": "S", "capacity": 10, "calls": ["H", "A", "H", "B"]}],
        "demand": [
            {"origin": "H", "destination": "B", "containers": 4, "rate": 100},
            {"origin": "B", "destination": "A", "containers": 30, "rate": 500},
        ],
    }


def test_one_more_slot_on_paper():
    result = MODEL.solve(butterfly()).result
    assert result["value"] == pytest.approx(4 * 80 + 10 * 480)
    assert result["services"][0]["capacity_value"] == 480
    assert result["containers"] == {"carried": 14, "rejected": 20, "leased": 0}


def test_a_change_between_two_calls_of_one_service_is_a_transshipment():
    """From A to B by way of H's first call skips the full loop through X."""
    problem = butterfly()
    problem["services"][0]["calls"] = ["A", "H", "X", "H", "B"]
    problem["demand"] = [
        {"origin": "H", "destination": "X", "containers": 30, "rate": 500},
        {"origin": "A", "destination": "B", "containers": 4, "rate": 100},
    ]
    policy = MODEL.solve(problem)
    assert policy.result["value"] == pytest.approx(10 * 480 + 4 * 73)
    answer = MODEL.decide(policy, {"origin": "A", "destination": "B", "rate": 26})
    assert (answer["reason"], answer["economics"]["floor"]) == ("below_floor", 27)
    assert [(ride["origin"], ride["destination"]) for ride in answer["rides"]] == [("A", "H"), ("H", "B")]


def test_cargo_with_no_service_is_rejected():
    demand = [{"origin": "H", "destination": "X", "containers": 3, "rate": 900}]
    policy = MODEL.solve({**butterfly(), "demand": demand, "reject_cost": 5})
    assert policy.result["value"] == -15
    assert MODEL.decide(policy, {"origin": "H", "destination": "X", "rate": 900})["reason"] == "no_route"


def fleet_problem(seed):
    rng = np.random.default_rng(seed)
    figures = zip(rng.integers(5, 90, 4).tolist(), rng.integers(0, 400, 4).tolist(), strict=True)
    vessels = [{"name": f"V{n}", "capacity": teu, "cost": cost} for n, (teu, cost) in enumerate(figures)]
    vessels[0]["services"] = ["S1", "S2"]
    problem = random_problem(seed, seed % 2 == 0)

    def earnings(chosen):
        return by_arcs(with_capacities(problem, [v["capacity"] for v in chosen])) - sum(
            v["cost"] for v in chosen
        )

    every = {tuple(v["name"] for v in c): earnings(c) for c in permutations(vessels, 3) if c[0] != vessels[0]}
    return {**problem, "vessels": vessels}, every


@pytest.mark.parametrize("seed", range(4))
def test_deployment_matches_trying_every_assignment(seed, monkeypatch):
    problem, every = fleet_problem(seed)
    found = MODEL.solve(problem).result["deployment"]
    assert found["optimal"] and len(found["idle"]) == 1
    assert found["value"] == pytest.approx(max(every.values()), abs=0.01)
    assert found["value"] == pytest.approx(every[tuple(found["vessels"].values())], abs=0.01)

    monkeypatch.setattr(deployment, "MOST_TRIALS", 0)
    hurried = MODEL.solve(problem).result["deployment"]
    assert hurried["value"] - 0.01 <= found["value"] <= hurried["bound"] + 0.01


def test_random_demand_earns_less_than_its_mean_and_more_than_quotas():
    outcome = MODEL.simulate(MODEL.solve(random_problem(1, True)), 200, seed=3)
    assert outcome["mean"] < outcome["bound"]
    assert outcome["gain"]["mean"] > outcome["gain"]["half_width"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"services": [{"name": "S", "capacity": 1, "calls": ["H", "Z"]}]},
            "services.0.calls.1: 'Z' is unknown",
        ),
        ({"demand": [{"origin": "H", "destination": "H", "containers": 1, "rate": 1}]}, "same as the origin"),
        ({"demand": [{**butterfly()["demand"][0], "equipment": "40"}]}, "demand.0.equipment: '40' is not"),
        (
            {"vessels": [{"name": "V", "capacity": 1, "services": ["T"]}]},
            "vessels.0.services: 'T' is unknown",
        ),
    ],
)
def test_bad_problems_are_refused(change, cause):
    with pytest.raises(ModelError, match=cause):
        MODEL.parse({**butterfly(), **change})


def test_a_fleet_that_cannot_cover_the_services_is_refused():
    vessels = [{"name": name, "capacity": 9, "services": ["main"]} for name in "VW"]
    with pytest.raises(ModelError, match="2 services each need one"):
        MODEL.parse({**MODEL.example, "vessels": vessels[:1]})
    with pytest.raises(ModelError, match="without a vessel"):
        MODEL.solve({**MODEL.example, "vessels": vessels})


@pytest.mark.skipif(not LINER_LIB.is_dir(), reason="the LINER-LIB cases are not part of the project")
@pytest.mark.parametrize("name", ["baltic", "pacific"])
def test_published_liner_lib_value(name):
    case = json.loads((LINER_LIB / f"{name}.json").read_text())
    assert MODEL.solve(case["problem"]).result["value"] == pytest.approx(
        case["expect"]["value"], rel=case["tolerance"]
    )
