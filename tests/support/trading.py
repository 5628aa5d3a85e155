"""The made-up carrier of `tests.support.api` after some trade: one of everything that a route can name."""

import pytest

from app.kit.times import iso
from engine.carrier.tables import CargoClass, Demand, Tables
from tests.support.api import open_api, shipment
from tests.support.carriers import NOW
from tests.support.histories import simulate
from tests.support.jobs import result_of
from tests.support.ledgers import book_on_contract, disrupt, order_move, post, sign

LEASE = {"kind": "lease", "location": "USLAX", "equipment": "42G1", "containers": 4}
MAPPING = {
    "table": "stock",
    "columns": {"Depot": {"field": "location"}, "40HC": {"field": "empty", "sets": {"equipment": "45G1"}}},
}
POLICY = "/v1/policies/leg/pacific"


def trade(api):
    """Returns the ids of what it made, by name. Whatever has an account is `acme`'s."""
    assert (
        api.planner.put("/v1/tables/accounts", json=[{"account": "*", "max_discount": 0.1}]).status_code
        == 200
    )
    referred = {
        name: post(api.agent, "/v1/bookings", shipment(1, 1700, ready="2027-02-22", refer=True))["referral"]
        for name in ("referral", "poor_referral", "spare_referral")
    }
    contract = sign(api)
    on_contract = book_on_contract(api, contract, 2)
    api.book(1, rate=1, account="acme")
    made = {
        "contract": contract,
        "contract_booking": on_contract,
        "booking": api.book(3, account="acme", customer="Müller & Söhne"),
        "flex_booking": api.book(2, account="acme", **{"class": "flex"}),
        "rolled_booking": api.book(2, account="acme", ready="2027-02-08"),
        "quote": post(api.agent, "/v1/quotes", shipment(1, rate=None)),
        "move": order_move(api),
        "return_move": order_move(api, 7, "LAX-0", "SHA-2"),
        "supply": post(api.planner, "/v1/supply-orders", LEASE),
        "plan": api.viewer.get("/v1/plans/current").json(),
    }
    disrupt(api, "omitted_call", call="SHA-5")
    made["roll_plan"] = post(api.planner, "/v1/roll-plans", {})
    solving = api.planner.put(POLICY, json={"source": {"leg": "SHA-2"}})
    assert result_of(api, solving)["version"] == 1
    tariff = result_of(api, api.planner.post("/v1/tariffs", json={}))["tariff"]
    assert api.planner.put("/v1/mappings/yards", json=MAPPING).status_code == 200
    return {name: thing["id"] for name, thing in made.items()} | {
        "mapping": "yards",
        "job": solving.json()["id"],
        "tariff": tariff,
        **referred,
    }


def study(api):
    """A replay and a forecast, by name."""
    replaying = api.planner.post("/v1/replays", json={"weeks": 1, "seeds": 1, "policies": ["fcfs"]})
    assert "fcfs" in result_of(api, replaying)["policies"]
    lane = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "standard"}
    truth = Tables(classes=(CargoClass("standard"),), demand=(Demand(*lane.values(), 30, 2000),))
    history = [
        {**lane, "containers": past.containers, "outcome": past.outcome, "customer": "ACME"}
        | {"requested": iso(past.requested), "ready": iso(past.ready)}
        for past in simulate(truth, NOW, 1, weeks=20)
    ]
    assert api.planner.put("/v1/tables/history", json=history).status_code == 200
    forecast = result_of(api, api.planner.post("/v1/forecasts"))["forecast"]
    return {"replay": replaying.json()["id"], "forecast": forecast}


def try_scenario(api):
    """Last of all, so that it can still be applied."""
    assert api.viewer.get("/v1/market").status_code == 200  # takes in the trade, so later reads write nothing
    spare = {"vessels": {"upsert": [{"vessel": "SPARE", "teu": 50}]}}
    trying = api.planner.post("/v1/scenarios", json={"changes": spare})
    assert result_of(api, trying)["gain"] == 0
    return {"scenario": trying.json()["id"]}


@pytest.fixture(scope="session")
def trading_carrier(databases, planned_carrier):
    """The URL of a database to copy, its keys, and the ids of what it holds."""
    url, keys = databases.copy(planned_carrier[0]), planned_carrier[1]
    with open_api(url, keys) as api:
        return url, keys, study(api) | trade(api) | try_scenario(api)
