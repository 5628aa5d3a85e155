"""What cannot be judged gets a problem that names the cause, and changes nothing."""

import json

import pytest

from tests.support.api import shipment

FAULTS = [
    (shipment(origin="XXXXX"), "unknown_location", "origin"),
    (shipment(destination="XXXXX"), "unknown_location", "destination"),
    (shipment(destination="CNSHA"), "same_location", "destination"),
    (shipment(equipment="99X9"), "unknown_equipment", "cargo.0.equipment"),
    (shipment(**{"class": "royal"}), "unknown_class", "class"),
    (shipment(itinerary="no such"), "unknown_itinerary", "itinerary"),
    (shipment(weight_t=40), "overweight", "cargo.0.weight_t"),
    (shipment(equipment="22G1", rate=None), "no_list_price", "cargo.0.rate"),
    *(
        (shipment(count), "invalid_request", "cargo.0.containers")
        for count in (0, -1, 1.5, "3", True, 10**30)
    ),
    *((shipment(rate=x), "invalid_request", "cargo.0.rate") for x in (float("nan"), float("inf"), -1, 1e300)),
    *((shipment(weight_t=x), "invalid_request", "cargo.0.weight_t") for x in (float("nan"), -1)),
    (shipment(ready="2027-01-03"), "past_date", "ready"),
    (shipment(ready="2027-01-03T23:00Z"), "past_date", "ready"),
    (shipment(arrive_by="2027-01-05"), "past_date", "arrive_by"),
    *((shipment(ready=x), "invalid_request", "ready") for x in ("soon", "2027-02-30", "9999-12-31", 5)),
    (shipment(cargo=[]), "invalid_request", "cargo"),
    (shipment(customer="a\x00b"), "invalid_request", "customer"),
    (shipment(customer="\ud800"), "invalid_request", "customer"),
    (shipment(colour="red"), "invalid_request", "colour"),
]


@pytest.mark.parametrize(
    ("body", "code", "field"), FAULTS, ids=[f"{code}-{field}" for _, code, field in FAULTS]
)
def test_a_bad_request_is_named_and_changes_nothing(shared_api, body, code, field):
    before = shared_api.dump()
    headers = {"Content-Type": "application/json", "Idempotency-Key": "k"}
    for path in ("/v1/decisions", "/v1/bookings"):
        response = shared_api.planner.post(path, content=json.dumps(body), headers=headers)
        problem = response.json()
        assert (response.status_code, problem["code"], problem["field"]) == (422, code, field)
        assert problem["mend"] and response.headers["content-type"] == "application/problem+json"
    assert shared_api.dump() == before


def test_freight_too_large_to_store_exactly_is_refused(shared_api):
    response = shared_api.planner.post("/v1/bookings", json=shipment(100_000, 1e9))
    assert (response.status_code, response.json()["field"]) == (422, "cargo")


@pytest.mark.parametrize(
    ("who", "body", "status", "field"),
    [
        ("anonymous", shipment(), 401, "Authorization"),
        ("viewer", shipment(), 403, None),
        ("agent", shipment(account="zenith"), 403, "account"),
        ("agent", shipment(mode="record"), 403, "mode"),
        ("agent", shipment(override={"reason": "please"}), 403, "override"),
        ("system", shipment(override={"reason": "please"}), 403, "override"),
    ],
)
def test_a_caller_without_the_right_changes_nothing(shared_api, who, body, status, field):
    before = shared_api.dump()
    response = getattr(shared_api, who).post("/v1/bookings", json=body)
    assert (response.status_code, response.json()["field"]) == (status, field)
    assert shared_api.dump() == before


def test_without_a_plan_nothing_is_decided(unplanned_api):
    before = unplanned_api.dump()
    for path, body in (
        ("/v1/decisions", shipment()),
        ("/v1/decisions/batch", {"requests": [shipment()]}),
        ("/v1/bookings", shipment()),
    ):
        response = unplanned_api.planner.post(path, json=body)
        assert (response.status_code, response.json()["code"]) == (503, "no_plan")
    assert unplanned_api.dump() == before
