"""DCSA's own example messages, unchanged, on a carrier that has the ship and the ports that they name."""

import json

import pytest

from app.planning.plans.service import make_and_activate
from tests.support.api import api_on_copy, tables
from tests.support.workbooks import SHARED

EXAMPLES = SHARED.parent / "data" / "dcsa" / "examples"
RENAMED = {"CNSHA": "NLAMS", "USLAX": "SGSIN", "BORA": "OCEAN DESTROYER", "V1": "403W", "42G1": "22G1"}

pytestmark = pytest.mark.skipif(not EXAMPLES.is_dir(), reason="../shared/data/dcsa is absent")


def example(name):
    return json.loads((EXAMPLES / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def carrier(databases, planned_carrier):
    book = {
        name: [{column: RENAMED.get(value, value) for column, value in row.items()} for row in rows]
        for name, rows in tables().items()
    }
    book["stock"] = [
        {"location": port, "equipment": code, "empty": 1000}
        for port in ("NLAMS", "SGSIN")
        for code in ("22G1", "22R1")
    ]
    book["demand"].append({**book["demand"][0], "equipment": "22R1", "containers": 2, "rate": 3100})
    with api_on_copy(databases, planned_carrier) as api:
        api.load(**book)
        make_and_activate(api.context)
        yield api


@pytest.mark.parametrize(
    ("name", "ends", "cargo", "warned"),
    [
        ("regular", ("NLAMS", "SGSIN"), ("22G1", 3, 2000), []),
        ("reefer", ("NLAMS", "SGSIN"), ("22R1", 3, 3100), []),
        ("dg", ("NLAMS", "SGSIN"), ("22G1", 0.00628, 2000), ["dangerous_goods"]),
        ("store-door-at-origin", ("SGSIN", "NLAMS"), ("22G1", 3, 800), ["haulage_not_priced"]),
    ],
)
def test_a_booking_example_is_confirmed_on_its_voyage(carrier, name, ends, cargo, warned):
    booking = carrier.agent.post("/v1/dcsa/bookings", json=example(f"booking-api-2.0.0-{name}")).json()
    (ride,), (line,) = booking["itinerary"]["rides"], booking["cargo"]
    assert booking["bookingStatus"] == "CONFIRMED"
    assert (ride["vessel"], ride["voyage"], ride["origin"], ride["destination"]) == (
        "OCEAN DESTROYER",
        "403W",
        *ends,
    )
    assert (line["equipment"], line["weight_t"], line["rate"]) == cargo
    assert [note["code"] for note in booking["warnings"]] == [*warned, "unknown_contract"]


def test_the_routing_example_is_refused_until_it_names_a_route_of_ours(carrier):
    body = example("booking-api-2.0.0-routing-reference")
    refusal = carrier.agent.post("/v1/dcsa/decisions", json=body).json()
    assert (refusal["code"], refusal["field"]) == ("unknown_itinerary", "routingReference")
    answer = carrier.agent.post("/v1/dcsa/decisions", json={**body, "routingReference": "SHA-1:LAX-1"})
    assert answer.json()["decision"] == "accept"


def test_the_schedule_example_holds_only_omitted_and_blank_calls(carrier):
    report = carrier.planner.post("/v1/dcsa/schedules", json=example("ovs-300-response")).json()
    assert report["tables"]["schedule"]["rows"] == 40
    assert [note["code"] for note in report["warnings"]] == ["not_stored"] * 5


CALL = "vesselSchedules.0.transportCalls.0"


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("wrong-structure", ["0.vessels"]),
        (
            "wrong-attribute-values",
            [
                *("0.universalServiceReference", f"0.{CALL}.location.UNLocationCode"),
                *("1.universalServiceReference", f"2.{CALL}.location.UNLocationCode"),
            ],
        ),
    ],
)
def test_an_invalid_schedule_names_its_fields(carrier, name, fields):
    response = carrier.planner.post("/v1/dcsa/schedules", json=example(f"ovs-300-response-{name}"))
    assert (response.status_code, [fault["field"] for fault in response.json()["errors"]]) == (422, fields)


def test_an_error_message_is_no_booking(carrier):
    refusal = carrier.agent.post("/v1/dcsa/bookings", json=example("booking-api-2.0.0-error-message")).json()
    assert (refusal["status"], refusal["field"]) == (422, "receiptTypeAtOrigin")
