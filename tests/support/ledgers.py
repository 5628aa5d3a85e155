"""Shorthand for tests that drive the made-up carrier of `tests.support.api` through its ledger."""

from app.edge.audit.checks import audit
from app.kit.settings import Settings
from app.kit.times import parse
from tests.support.api import at, shipment


def post(client, path, body=None, status=(200, 201), **options):
    response = client.post(path, json=body, **options)
    assert response.status_code in (status if isinstance(status, tuple) else (status,)), response.text
    return response.json()


def booking(api, made):
    return api.viewer.get(f"/v1/bookings/{made['id']}").json()


def bookings(api):
    return api.viewer.get("/v1/bookings?limit=1000").json()["items"]


def disrupt(api, kind, **fields):
    return post(api.planner, "/v1/disruptions", {"kind": kind, **fields}, 201)


def actual(api, made, kind, status=200, **fields):
    return post(api.system, f"/v1/bookings/{made['id']}/actuals", {"kind": kind, **fields}, status)


def set_day(monkeypatch, days):
    monkeypatch.setattr(Settings, "now", lambda _: parse(at(days)))


def committed(api, location, days, equipment="42G1"):
    return api.context.ledger.snapshot()[0].committed(location, equipment, parse(at(days)))


def findings(api):
    with api.context.database.read() as connection:
        return audit(connection).findings


def sign(api, containers=10, **fields):
    """A contract of `acme` on SHA-1 and SHA-2."""
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": containers}
    terms |= {"rate": 1000, "start": "2027-01-11", "weeks": 2, "account": "acme", "weight_t": 10}
    return post(api.planner, "/v1/contracts", terms | fields)


def book_on_contract(api, contract, containers):
    made = post(api.agent, "/v1/bookings", shipment(containers, rate=None, contract=contract["id"]))
    assert made["status"] == "confirmed"
    return made


def order_move(api, containers=5, load_call="SHA-1", discharge_call="LAX-1"):
    calls = {"load_call": load_call, "discharge_call": discharge_call}
    return post(api.planner, "/v1/moves", {**calls, "equipment": "42G1", "containers": containers})


def hold_every_kind(api):
    """Cargo, an allotment, a move and a lease, and a quote. Returns their subjects by kind."""
    contract = sign(api)
    book_on_contract(api, contract, 2)
    post(api.planner, "/v1/quotes", shipment(1, rate=None))
    lease = {"kind": "lease", "location": "USLAX", "equipment": "42G1", "containers": 4}
    return {
        "cargo": api.book(3, customer="Müller & Söhne")["id"],
        "allotment": contract["allotments"][0]["id"],
        "move": order_move(api)["id"],
        "supply": post(api.planner, "/v1/supply-orders", lease)["id"],
    }
