import sqlite3

import pytest
from fastapi import APIRouter, FastAPI
from fastapi.testclient import TestClient

from app.kit import handlers
from app.kit.schemas import Amount, Code, Moment, Strict

JSON = {"Content-Type": "application/json"}


class Line(Strict):
    rate: Amount


class Order(Strict):
    origin: Code
    ready: Moment | None = None
    cargo: list[Line] | None = None


@pytest.fixture(scope="module")
def client():
    router = APIRouter()

    @router.post("/orders")
    async def create(order: Order):
        return order.origin

    @router.get("/orders")
    async def fail(how: str):
        raise sqlite3.OperationalError("disk is full") if how == "disk" else KeyError("secret")

    api = FastAPI()
    handlers.install(api)
    api.include_router(router)
    return TestClient(api)


def problem(response, status, code):
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert (response.status_code, body["status"], body["code"]) == (status, status, code)
    assert body["detail"] and body["mend"]
    return body


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ("{}", "origin"),
        ("[]", None),
        ("", None),
        ('{"origin": "A", "orign": "B"}', "orign"),
        (r'{"origin": "A\u0000"}', "origin"),
        (r'{"origin": "A\n"}', "origin"),
        (r'{"origin": "\ud800"}', "origin"),
        ('{"origin": "A", "ready": "25/01/2027"}', "ready"),
        ('{"origin": "A", "ready": "9999-12-31T23:59-12:00"}', "ready"),
        ('{"origin": "A", "ready": 20270125}', "ready"),
        *[
            (f'{{"origin": "A", "cargo": [{{"rate": {rate}}}]}}', "cargo.0.rate")
            for rate in ("NaN", "Infinity", "-Infinity", "1e999", "-1", "true", '"12"', "1" + "0" * 400)
        ],
    ],
)
def test_an_invalid_body_names_its_field(client, body, field):
    assert (
        problem(client.post("/orders", content=body, headers=JSON), 422, "invalid_request")["field"] == field
    )


def test_every_fault_is_listed(client):
    response = client.post("/orders", json={"cargo": [{"rate": 1}, {"rate": -1}]})
    faults = problem(response, 422, "invalid_request")["errors"]
    assert [fault["field"] for fault in faults] == ["origin", "cargo.1.rate"]


def test_a_field_name_that_is_not_unicode_is_refused(client):
    response = client.post("/orders", content=r'{"origin": "A", "\ud800": 1}', headers=JSON)
    problem(response, 422, "invalid_request")


@pytest.mark.parametrize(
    "body", [b'{"origin": ', b'{"origin": "\xff"}', b"[" * 100_000, b"9" * 5000], ids=len
)
def test_unreadable_json_is_a_400(client, body):
    problem(client.post("/orders", content=body, headers=JSON), 400, "invalid_json")


def test_json_sent_as_a_form_is_told_the_header_to_add(client):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    response = client.post("/orders", content='{"origin": "A"}', headers=form)
    assert "application/json" in problem(response, 415, "unsupported_media_type")["hint"]


def test_unknown_routes_and_methods(client):
    problem(client.get("/nowhere"), 404, "not_found")
    response = client.delete("/orders")
    problem(response, 405, "method_not_allowed")
    assert response.headers["allow"] == "GET, POST"


@pytest.mark.parametrize("address", ["/orders%00", "/orders?how=a%00"])
def test_nul_in_an_address_is_refused(client, address):
    problem(client.get(address), 400, "invalid_url")


def test_a_database_failure_is_a_503(client, caplog):
    response = client.get("/orders?how=disk")
    problem(response, 503, "database_unavailable")
    assert "retry-after" in response.headers
    assert "disk is full" in caplog.text


def test_a_bug_is_logged_and_not_shown(client, caplog):
    response = client.get("/orders?how=bug")
    problem(response, 500, "internal_error")
    assert "secret" not in response.text
    assert "secret" in caplog.text
