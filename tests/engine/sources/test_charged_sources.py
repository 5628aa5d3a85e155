"""A policy's prices are base freight: kept charges lower its costs, and its advice is all in."""

import pytest

from engine import get_model
from engine.carrier.tables import Charge, Demand
from engine.desk.live import Live
from engine.models.schema import parse
from engine.sources import get_source
from engine.sources.source import Basis
from tests.support.carriers import NOW, desk_for, three_ports

CHARGES = (Charge("THC", 0, 70), Charge("ETS", 0, 30, passed_on=True))
DEMAND = [Demand(a, b, "22G1", "standard", 10, 1000) for a, b in ("AB", "BA")]
LANE = {"origin": "A", "destination": "B", "equipment": "22G1", "class": "standard"}
ASKED = {
    "fleet": {"equipment": "22G1", "locations": ["A", "B"], "lot": 1},
    "shuttle": {"service": "MAIN", "equipment": "22G1", "periods": 4},
    "listing": {**LANE, "audience": 25, "audience_cap": 40, "periods": 4},
    "tariff": {"services": ["MAIN"]},
    "leg": {"leg": "MAIN-A-3"},
}


@pytest.fixture(scope="module")
def twins():
    desks = (desk_for(three_ports(demand=DEMAND, charges=charges)) for charges in ((), CHARGES))
    return [Live(desk.position, NOW, desk) for desk in desks]


def built(name, live):
    request = parse(get_source(name).request_type, ASKED[name])
    return request, *get_source(name).build(request, live)


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("fleet", lambda problem: problem["lanes"][0]["cost"]),
        ("shuttle", lambda problem: problem["laden_cost"]),
        ("listing", lambda problem: problem["cost"]),
        ("tariff", lambda problem: problem["products"][0]["cost"]),
    ],
)
def test_only_a_kept_charge_lowers_the_cost_of_a_laden_box(twins, name, cost):
    plain, charged = (cost(built(name, live)[1]) for live in twins)
    assert charged == pytest.approx(plain - 70, abs=0.01)


@pytest.mark.parametrize("name", ["listing", "tariff", "leg"])
def test_an_advised_rate_is_all_in(twins, name):
    live, source, model = twins[1], get_source(name), get_model(name)
    request, problem, anchor = built(name, live)
    policy = model.solve(problem)
    basis = Basis(request, policy.problem, anchor, NOW)
    action = model.decide(policy, state := source.state(basis, {}, live))
    (advice,) = source.advise(basis, state, action, live)
    assert advice.rate == pytest.approx((1000 if name == "leg" else action["price"]) + 100, abs=0.01)
