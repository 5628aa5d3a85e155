"""Customers' records, fees and delay through the API. SHA-1 leaves on day 9.5."""

import copy

import pytest

from app.edge.dcsa.booking_schemas import EXAMPLE
from app.kit.times import iso
from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY
from tests.support.api import at, open_api, schedule, shipment, tables
from tests.support.carriers import NOW
from tests.support.tries import read_requests

FLEX = {"class": "flex"}
FEES = [
    {"class": "standard", "cancel_share": 0},
    {"class": "flex", "cancel_share": 0.2, "cancel_fee": 50.1, "no_show_fee": 300, "no_show_days": 3},
]


def past(number):
    """SHAKY cancels every other booking, nine tenths of the way to departure. SURE never does."""
    ready, cancels = NOW - (15 + number // 10) * DAY, number % 4 == 1
    return {
        **{"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 1, **FLEX},
        **{"requested": iso(ready - 10 * DAY), "ready": iso(ready), "reference": f"R{number}"},
        **{"customer": ("SURE", "SHAKY")[number % 2], "outcome": "cancelled" if cancels else "accepted"},
        "cancelled": iso(ready + round(2.4 * DAY)) if cancels else None,
    }


@pytest.fixture
def known(api):
    api.load(classes=FEES, history=[past(number) for number in range(800)])
    make_and_activate(api.context)
    return api


def expected_teu(api):
    return api.viewer.get("/v1/legs/SHA-1").json()["expected"]["teu"]


def dcsa(customer):
    body = copy.deepcopy(EXAMPLE)
    del body["serviceContractReference"]
    body["documentParties"]["shipper"] = {"partyName": customer}
    return body


def test_every_way_in_judges_by_the_customers_record(known):
    api, asked = known, shipment(3, None, customer="SHAKY", **FLEX)
    curve = api.viewer.get("/v1/forecasts/current").json()["cancel_curve"]
    assert (curve[18] < 0.03, curve[19] > 0.97) == (True, True)
    usual, shaky = (api.decide(3, None, customer=name, **FLEX)["economics"] for name in (None, "SHAKY"))
    # It cancels twice the class's share, which the planner put at 0.2: odds of 2/3 against 1/4.
    assert shaky["credit"] / usual["credit"] == pytest.approx(8 / 3, rel=0.01)
    pinned = {**asked, "itinerary": "SHA-1:LAX-1"}
    answers = [
        api.planner.post("/v1/decisions", json=pinned).json(),
        *api.planner.post("/v1/decisions/batch", json={"requests": [asked]}).json()["items"],
        *api.planner.post("/v1/decisions/batch", json={"requests": [asked, pinned]}).json()["items"],
        api.planner.post("/v1/dcsa/decisions?class=flex", json=dcsa("SHAKY")).json(),
    ]
    quote = api.planner.post("/v1/quotes", json=asked).json()
    assert 3 * quote["offers"][0]["floors"][0] == pytest.approx(shaky["floor"], abs=0.02)
    cited = shipment(3, None, quote=quote["id"])
    answers += [api.planner.post(f"/v1/{route}", json=cited).json() for route in ("decisions", "bookings")]
    assert [answer["economics"] for answer in answers] == [shaky] * 7
    assert expected_teu(api) == pytest.approx(6 * 0.6, abs=0.02)
    for customer, teu in (({}, 8 * 0.6), ({"customer": "SURE"}, 8 * 0.6 + 2)):
        cargo = [{"equipment": "42G1", "containers": 4 + len(customer)}]
        api.planner.patch(f"/v1/bookings/{answers[-1]['id']}", json={"cargo": cargo, **customer})
        assert expected_teu(api) == pytest.approx(teu, abs=0.02)
    api.planner.post("/v1/dcsa/bookings?class=flex", json=dcsa("SURE"))
    assert expected_teu(api) == pytest.approx(8 * 0.6 + 2 + 6, abs=0.03)


def test_an_agent_cannot_read_a_customers_record_off_any_answer(known):
    def answers(client, customer):
        asked = shipment(3, 1, customer=customer, **FLEX)
        return [
            client.post("/v1/decisions", json=asked).json()["alternatives"],
            client.post("/v1/decisions", json={**asked, "itinerary": "SHA-1:LAX-1"}).json()["alternatives"],
            client.post("/v1/decisions/batch", json={"requests": [asked]}).json()["items"][0]["alternatives"],
            client.post("/v1/dcsa/decisions?class=flex", json=dcsa(customer)).json()["alternatives"],
            client.post("/v1/bookings", json=asked).json()["alternatives"],
            client.post("/v1/quotes", json=asked).json()["offers"],
        ]

    assert answers(known.agent, "SHAKY") == answers(known.agent, "SURE")
    assert answers(known.system, "SHAKY") != answers(known.system, "SURE")
    booking = known.agent.post("/v1/bookings", json=shipment(3, customer="SHAKY", **FLEX)).json()
    known.agent.patch(
        f"/v1/bookings/{booking['id']}", json={"cargo": [{"equipment": "42G1", "containers": 4}]}
    )
    known.agent.post("/v1/dcsa/bookings?class=flex", json=dcsa("SHAKY"))
    assert expected_teu(known) == pytest.approx(14 * 0.8)


@pytest.mark.parametrize(("day", "fee"), [(6.49, 150.3), (6.5, 900)])
def test_a_cancelled_booking_shows_its_fee_and_tells_the_forecast_when(api, day, fee):
    api.load(classes=FEES)
    booking = api.agent.post("/v1/bookings", json=shipment(3, **FLEX)).json()
    assert booking["fee"] == 0
    with open_api(api.url, api.keys, at(day)) as later:
        assert later.agent.post(f"/v1/bookings/{booking['id']}/cancel").json()["fee"] == fee
    api.load()  # what is owed stays, though the class no longer has a fee
    assert api.viewer.get(f"/v1/bookings/{booking['id']}").json()["fee"] == fee
    with api.context.database.read() as connection:
        (request,) = read_requests(connection, 0, NOW + 7 * DAY)
    assert iso(request.cancelled_at) == at(day)


def test_a_no_show_owes_its_fee_unless_the_carrier_disrupted_it(api):
    api.load(classes=FEES)
    absent, *disrupted = (f"/v1/bookings/{api.book(2, **FLEX)['id']}" for _ in range(3))
    assert api.planner.post(f"{absent}/actuals", json={"kind": "no_show"}).json()["fee"] == 600
    api.load(classes=FEES, schedule=[row for row in schedule() if row["call"] != "LAX-1"])
    ended = (
        api.planner.post(f"{disrupted[0]}/cancel").json(),
        api.planner.post(f"{disrupted[1]}/actuals", json={"kind": "no_show"}).json(),
    )
    assert [(booking["status"], booking["fee"]) for booking in ended] == [("cancelled", 0), ("no_show", 0)]


@pytest.mark.parametrize(("extra", "call"), [(0.61, "SHA-1"), (8, "SHA-2")])
def test_cargo_goes_a_week_later_only_to_save_more_than_the_delay(api, extra, call):
    calls = [{**row, "cost": extra} if row["call"] == "SHA-1" else row for row in schedule()]
    demand = [{**tables()["demand"][0], "containers": 0}]
    api.load(schedule=calls, demand=demand, classes=[{"class": "standard", "wait_days": 14}])
    make_and_activate(api.context)
    quote = api.planner.post("/v1/quotes", json=shipment(3, None)).json()
    answers = (api.decide(3), api.book(3, None, quote=quote["id"]), api.book(3))
    assert [answer["itinerary"]["id"].split(":")[0] for answer in answers] == [call] * 3
