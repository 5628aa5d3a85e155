"""The short way to the booking route against the framework's, which another content type still reaches."""

import json

import pytest

from app.sales.bookings import fast
from tests.support.api import api_on_copy, shipment

FAST, ORDINARY = "application/json", "application/json; profile=ordinary"
SOUND = json.dumps(shipment())
ASKED = [
    ("planner", SOUND, {}, "", 201),
    ("agent", SOUND, {"Idempotency-Key": "a"}, "", 201),
    ("agent", SOUND, {"Idempotency-Key": "a"}, "", 201),
    ("agent", json.dumps(shipment(3)), {"Idempotency-Key": "a"}, "", 409),
    ("agent", json.dumps(shipment(override={"reason": "a friend"})), {}, "", 403),
    ("agent", json.dumps(shipment(expect={"reason": None, "freight": 20_000})), {}, "", 201),
    ("agent", json.dumps(shipment(expect={"freight": 1})), {}, "", 409),
    ("viewer", SOUND, {}, "", 403),
    ("anonymous", SOUND, {}, "", 401),
    ("planner", SOUND, {"Idempotency-Key": ""}, "", 422),
    ("planner", SOUND, {"Idempotency-Key": "k" * 256}, "", 422),
    ("planner", SOUND, {}, "?dry_run=true", 422),
    ("planner", json.dumps(shipment(origin="NOWHERE")), {}, "", 422),
    ("planner", json.dumps(shipment(10**30)), {}, "", 422),
    ("planner", json.dumps(shipment(float("nan"))), {}, "", 422),
    ("planner", "[]", {}, "", 422),
    ("planner", "", {}, "", 422),
    ("planner", SOUND[:-1], {}, "", 400),
    ("planner", "[" * 500 + "]" * 500, {}, "", 400),
]


def answers(api, media_type):
    for holder, body, headers, query, _ in ASKED:
        headers = {"Content-Type": media_type, **headers}
        response = getattr(api, holder).post(f"/v1/bookings{query}", content=body, headers=headers)
        yield response.status_code, sorted(response.headers), response.json() | {"id": None}


def test_both_ways_give_the_same_answers(databases, planned_carrier):
    with api_on_copy(databases, planned_carrier) as one, api_on_copy(databases, planned_carrier) as other:
        short = list(answers(one, FAST))
        assert short == list(answers(other, ORDINARY))
        assert one.booked() == other.booked()
    assert [status for status, *_ in short] == [status for *_, status in ASKED]


@pytest.mark.parametrize(("media_type", "times"), [(FAST, 1), (ORDINARY, 0)])
def test_plain_json_alone_goes_the_short_way(api, monkeypatch, media_type, times):
    route, calls = fast.create_booking, []
    monkeypatch.setattr(fast, "create_booking", lambda *given: calls.append(given) or route(*given))
    response = api.planner.post("/v1/bookings", content=SOUND, headers={"Content-Type": media_type})
    assert (response.status_code, len(calls)) == (201, times)
