import asyncio
import json
import random

import pytest
from pydantic import ValidationError

from app.core.keys.throttle import Throttle
from app.edge import limits
from app.edge.dcsa.booking_schemas import EXAMPLE as DCSA_EXAMPLE
from app.edge.dcsa.booking_schemas import CreateBooking
from app.kit.problems import Problem
from app.sales.orders.schemas import Shipment, Shipments
from tests.support.api import bearer, open_api, shipment

JSON = {"Content-Type": "application/json"}
MIB = 2**20


def stream(api, holder, path, chunk, declared=None, method="POST"):
    """Offer a body without end. Returns the status, the error's code and the bytes that were read."""
    taken, sent = 0, []

    async def receive():
        nonlocal taken
        taken += len(chunk)
        return {"type": "http.request", "body": chunk, "more_body": True}

    async def send(message):
        sent.append(message)

    headers = {**JSON, **(bearer(api.keys[holder]) if holder else {})}
    headers |= {} if declared is None else {"Content-Length": str(declared)}
    scope = {"type": "http", "method": method, "path": path, "query_string": b""}
    scope["headers"] = [(name.lower().encode(), value.encode()) for name, value in headers.items()]
    api.anonymous.portal.call(lambda: asyncio.wait_for(api.anonymous.app(scope, receive, send), 60))
    return sent[0]["status"], json.loads(sent[1]["body"])["code"], taken


@pytest.mark.parametrize(
    ("path", "mib"),
    [
        ("/v1/decisions", 8),
        ("/v1/decisions/batch", 8),
        ("/v1/bookings", 8),
        ("/v1/dcsa/schedules", 32),
        ("/v1/imports", 64),
    ],
)
def test_a_large_body_is_refused_unread_or_as_soon_as_it_passes_the_limit(shared_api, path, mib):
    assert stream(shared_api, "planner", path, b" " * MIB, mib * MIB + 1) == (413, "too_large", 0)
    assert stream(shared_api, "planner", path, b" " * MIB) == (413, "too_large", (mib + 1) * MIB)


def test_little_is_read_from_a_caller_who_may_not_send_it(shared_api):
    part = b" " * 2**14
    assert stream(shared_api, None, "/v1/bookings", part, MIB) == (401, "missing_key", 0)
    assert stream(shared_api, None, "/v1/bookings", part) == (401, "missing_key", 2**16 + len(part))
    assert stream(shared_api, "agent", "/v1/dcsa/schedules", part, MIB) == (403, "forbidden", 0)


def test_a_body_of_just_the_limit_is_answered(shared_api):
    body = json.dumps(shipment()).ljust(8 * MIB)
    for path in ("/v1/decisions", "/v1/bookings"):
        assert shared_api.planner.post(path, content=body, headers=JSON).json()["decision"] == "accept"


@pytest.mark.parametrize(
    ("method", "path", "unit", "most"),
    [
        ("POST", "/v1/bookings", b"1,", 100_000),
        ("PUT", "/v1/policies/leg/wide", b"1,", 1_000_000),
        ("PUT", "/v1/tables/stock", b"{},", 500_000),
    ],
)
def test_too_many_values_or_rows_are_refused_long_before_the_size_limit(shared_api, method, path, unit, most):
    status, code, taken = stream(shared_api, "planner", path, unit * 10_000, method=method)
    assert (status, code) == (413, "too_large")
    assert most <= taken / len(unit) <= most + 10_000


def test_a_batch_has_the_same_limit_on_values_on_the_fast_path(shared_api):
    slightest = {"origin": "A", "destination": "B", "cargo": [{"equipment": "C", "containers": 1}] * 50}
    body = json.dumps({"requests": [slightest] * 650}, separators=(",", ":"))
    refusal = shared_api.agent.post("/v1/decisions/batch", content=body, headers=JSON)
    assert (refusal.status_code, "100,000 values" in refusal.json()["detail"]) == (413, True)


@pytest.mark.parametrize(
    ("method", "path", "media_type"),
    [
        ("POST", "/v1/decisions", "application/json"),
        ("PUT", "/v1/policies/leg/deep", "application/json"),
        ("PUT", "/v1/tables/tariff", "text/plain"),
    ],
)
def test_nesting_is_refused_one_past_its_limit(shared_api, method, path, media_type):
    def send(depth):
        body = "[" * depth + "]" * depth
        return shared_api.planner.request(method, path, content=body, headers={"Content-Type": media_type})

    assert send(limits.MAX_DEPTH).status_code == 422
    for depth in (limits.MAX_DEPTH + 1, 100_000):
        refusal = send(depth)
        assert refusal.status_code == 400 and "32 levels" in refusal.json()["detail"]


def test_brackets_in_text_are_not_nesting(shared_api):
    assert shared_api.book(customer='\\"' + "[{" * 90)["status"] == "confirmed"


def a_document(draw, room):
    text = "".join(draw.choices('"\\[]{},:é', k=draw.randrange(8)))
    if not room or draw.random() < 0.3:
        return draw.choice([text, 1.5, None])
    members = [a_document(draw, room - 1) for _ in range(draw.randrange(4))]
    return members if draw.random() < 0.5 else {f"{text}{i}": member for i, member in enumerate(members)}


def depth_and_values(document):
    if not isinstance(document, dict | list):
        return 0, 1
    members = document.values() if isinstance(document, dict) else document
    depths, values = zip(*[depth_and_values(member) for member in members] or [(0, 1)], strict=True)
    return 1 + max(depths), 1 + sum(values)


def test_the_shape_is_that_of_the_parsed_document_however_it_is_cut():
    draw = random.Random(1)
    for _ in range(300):
        document = a_document(draw, 6)
        text, shape, step = (
            json.dumps(document, ensure_ascii=False).encode(),
            limits.Shape(),
            draw.randint(1, 40),
        )
        for start in range(0, len(text), step):
            shape.feed(text[start : start + step])
        assert (shape.deepest, shape.values) == depth_and_values(document), text


@pytest.mark.parametrize("per_second", [0.5, 8])
def test_a_key_gets_its_burst_and_then_its_rate(per_second):
    now, admitted = 0.0, 0
    throttle = Throttle(per_second, lambda: now)
    for tick in range(64 * 10 + 1):
        now = tick / 64
        try:
            throttle.admit("eager")
            admitted += 1
        except Problem as refusal:
            assert 1 <= refusal.extra["retry_after_seconds"] <= max(1 / per_second, 1)
    assert admitted == max(per_second, 1) + 10 * per_second


def test_the_rate_is_per_key_and_each_request_counts_once(databases, planned_carrier, monkeypatch):
    monkeypatch.setenv("HEADHAUL_REQUESTS_PER_SECOND", "0.001")
    url = databases.copy(planned_carrier[0])
    with open_api(url, planned_carrier[1]) as api:
        # This one has its key checked for its size, by the fast path, and by the route that words its fault.
        faulty = json.dumps(shipment(origin="NOWHERE")).ljust(MIB)
        assert api.agent.post("/v1/decisions", content=faulty, headers=JSON).status_code == 422
        before = api.dump()
        for path in ("/v1/decisions", "/v1/bookings"):
            refusal = api.agent.post(path, json=shipment())
            assert (refusal.status_code, refusal.json()["code"]) == (429, "rate_limited")
            assert 900 < int(refusal.headers["retry-after"]) <= 1000
        assert api.dump() == before
        assert api.rival.post("/v1/decisions", json=shipment()).status_code == 200
        assert api.agent.get("/readyz").status_code == 200
    databases.drop(url)


JUNK = {f"k{number}": 1 for number in range(5000)}


@pytest.mark.parametrize(
    ("schema", "body", "first"),
    [
        (Shipment, JUNK | shipment(), ("k0",)),
        (Shipment, shipment(cargo=[JUNK | shipment()["cargo"][0]]), ("cargo", 0, "k0")),
        (Shipments, {"requests": [shipment(), *[shipment(cargo=[{}])] * 999]}, ("requests", 1, "cargo")),
        (CreateBooking, DCSA_EXAMPLE | {"references": [{}] * 5000}, ("references", 0)),
    ],
)
def test_a_flood_of_faults_is_not_worded_in_full(schema, body, first):
    with pytest.raises(ValidationError) as refusal:
        schema.model_validate(body)
    assert refusal.value.errors()[0]["loc"][: len(first)] == first
    assert refusal.value.error_count() < 100
