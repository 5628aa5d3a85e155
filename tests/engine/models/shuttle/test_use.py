"""Decisions and refusals, as a user meets them."""

import copy

import pytest

from engine import ModelError
from tests.support.shuttles import SHUTTLE, coin, markov, random_shuttle


def port(name, on_hand, intercept):
    return {
        "name": name,
        "on_hand": on_hand,
        "booked": 0,
        "holding_cost": 0,
        "lease_cost": 6,
        "demand": {"kind": "linear", "intercept": intercept, "slope": 1},
        "volume_range": [0, intercept],
    }


# A has no boxes. One from B costs 2, so A sells the v that maximises (20 - v - 2) v: 9, at a rate of 11.
# B has boxes to spare, and sells 5 at a rate of 5. The profit is 9 x 11 + 5 x 5 - 9 x 2.
ON_PAPER = {
    "periods": 1,
    "transit": 1,
    "laden_cost": 0,
    "empty_cost": 2,
    "ports": [port("A", 0, 20), port("B", 30, 10)],
}


@pytest.fixture(scope="module")
def policy():
    return SHUTTLE.solve(ON_PAPER | {"fleet_margin": 20})


def summary(decision):
    return (decision["empties"] or {}).get("containers"), [rate["volume"] for rate in decision["rates"]]


def test_decision_on_paper(policy):
    assert policy.result["value"] == pytest.approx(106) == policy.result["simulated"]["mean"]
    assert policy.result["decision"] == SHUTTLE.decide(policy, {})
    assert policy.result["decision"] == {
        "empties": {"origin": "B", "destination": "A", "containers": 9, "leased": 0},
        "rates": [
            {"origin": "A", "destination": "B", "rate": 11, "volume": 9},
            {"origin": "B", "destination": "A", "rate": 5, "volume": 5},
        ],
        "position": 9,
        "targets": {"outbound": 26, "inbound": 9},  # B's fourth box earns 3, and its fifth only 1
        "fleet_covered": True,
    }


def test_price_table_holds_the_rates_of_decisions(policy):
    table = policy.result["price_table"]
    for place, position in enumerate(table["positions"]):
        held = {"booked": 0, "max_empties": 0}
        ports = {"A": {"on_hand": position, **held}, "B": {"on_hand": 30 - position, **held}}
        rates = SHUTTLE.decide(policy, {"ports": ports})["rates"]
        assert [rate["rate"] for rate in rates] == [column[place] for column in table["rates"]]
    assert (min(table["rates"][0]), max(table["rates"][0])) == (10, 13)  # from a free box to a leased one


def test_a_full_ship_raises_the_rate_instead(policy):
    """With 8 boxes, a ninth would earn 3 and cost 6 to lease. With none, (20 - v - 6) v peaks at 7."""
    for most, expected in ((8, (8, [8, 5])), (0, (None, [7, 5]))):
        state = {"ports": {"B": {"on_hand": 30, "booked": 0, "max_empties": most}}}
        assert summary(SHUTTLE.decide(policy, state)) == expected


def test_a_smaller_fleet_is_shared_by_what_a_box_earns(policy):
    """Of 12 boxes, A's ninth earns 3 - 2 and B's fourth 3: so 8 go, and 4 stay."""
    decision = SHUTTLE.decide(policy, {"ports": {"B": {"on_hand": 12, "booked": 0}}})
    assert summary(decision) == (8, [8, 4]) and decision["fleet_covered"]
    assert not SHUTTLE.decide(policy, {"ports": {"B": {"on_hand": 500, "booked": 0}}})["fleet_covered"]


def test_a_cheap_lease_is_shipped_empty():
    """A box leased at B for two voyages and shipped costs 2.5, against 6 at A."""
    problem = copy.deepcopy(ON_PAPER)
    problem["ports"][1] |= {"on_hand": 4, "lease_cost": 0.25}
    empties = SHUTTLE.solve(problem).result["decision"]["empties"]
    assert (empties["containers"], empties["leased"]) == (9, 5)


def test_the_market_state_moves_the_rates():
    problem = copy.deepcopy(ON_PAPER)
    problem["ports"][0] |= {"volume_range": [4, 15], "noise": markov(coin(4, 0, 1), coin(-4, 0, 1))}
    policy = SHUTTLE.solve(problem)
    boom, slump = (SHUTTLE.decide(policy, state) for state in ({"market": 0}, {}))
    # (18 - v)(v + 4) peaks at 7, and (18 - v)(v - 4) at 11.
    assert (summary(boom), summary(slump)) == ((11, [7, 5]), (7, [11, 5]))


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"period": 2}, "period: must be below 2"),
        ({"period": 1, "market": 0}, "ports.A: is required"),
        ({"period": 1, "ports": {name: {"on_hand": 1, "booked": 1} for name in "AB"}}, "market: is required"),
        ({"market": 2}, "market: must be below 2"),
        ({"ports": {"C": {"on_hand": 1, "booked": 1}}}, "'C' is unknown; choose from A, B"),
    ],
)
def test_bad_states_are_refused(state, message, chained):
    with pytest.raises(ModelError, match=message):
        SHUTTLE.decide(chained, state)


@pytest.fixture(scope="module")
def chained():
    return SHUTTLE.solve(random_shuttle(0, noise=markov(coin(0, 1), coin(-1, 0))))


OTHER_CHAIN = markov(coin(0, 1), coin(0, 1)) | {"start": 0}
EXPONENTIAL = {"kind": "exponential", "scale": 50, "sensitivity": 1}
INELASTIC = {"kind": "constant_elasticity", "volume": 5, "price": 9, "elasticity": 0.5}


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"inbound": [3]}, "inbound", "needs transit"),
        ({"inland": 1}, "inbound", "= 1"),
        ({"volume_range": [5, 2]}, "volume_range", "least volume first"),
        ({"volume_range": [[1, 2], [1, 2]]}, "volume_range", "has 2 pairs"),
        ({"volume_range": [1, 21]}, "volume_range", "no rate sells 21"),
        ({"demand": EXPONENTIAL}, "volume_range", "no finite rate"),
        ({"demand": INELASTIC, "volume_range": [2, 8]}, "demand", "concave"),
        ({"noise": coin(-1, 1)}, "noise", "below zero"),
        ({"noise": [coin(0, 1)] * 3}, "noise", "has 3 entries"),
        ({"noise": markov(coin(0, 1), coin(0, 1)), "outside": OTHER_CHAIN}, "outside", "one market"),
        ({"holding_cost": 3}, "holding_cost", "above the cost of shipping"),
        ({"lease_cost": [1, 2, 3]}, "lease_cost", "has 3 entries"),
    ],
)
def test_bad_problems_are_refused_with_their_field(change, field, words):
    problem = copy.deepcopy(ON_PAPER)
    problem["ports"][0] |= change
    with pytest.raises(ModelError, match=words) as refusal:
        SHUTTLE.parse(problem)
    assert refusal.value.field == f"ports.0.{field}"


def test_oversize_problems_are_refused():
    problem = copy.deepcopy(ON_PAPER) | {"periods": 520}
    for change in ({"noise": OTHER_CHAIN}, {"outside": {"kind": "uniform", "low": 0, "high": 900_000}}):
        with pytest.raises(ModelError, match="too large"):
            SHUTTLE.parse(problem | {"ports": [problem["ports"][0] | change, problem["ports"][1]]})


@pytest.mark.parametrize(
    "change",
    [
        {"volume_range": [0, 0], "on_hand": 0},
        {"lease_cost": 0, "holding_cost": 0, "on_hand": -5},
        {"on_hand": 10_000_000},
        {"demand": EXPONENTIAL, "volume_range": [[3, 9], [20, 40]], "noise": [coin(-3, 3), coin(-9, 9)]},
    ],
    ids=["no trade", "free boxes", "huge fleet", "seasons"],
)
def test_edge_problems_are_solved_within_their_bound(change):
    problem = ON_PAPER | {"periods": 2, "ports": [each | change for each in ON_PAPER["ports"]]}
    result = SHUTTLE.solve(problem).result
    simulated = result["simulated"]
    assert simulated["mean"] == pytest.approx(result["bound"], abs=3 * simulated["half_width"] + 1e-6)
