import json

import pytest

from app.kit import logs
from app.sales.decisions import fast
from tests.support.api import shipment


@pytest.fixture
def logged(shared_api, tmp_path):
    """Starts the request log at a status, and gives a function that reads it."""
    traffic, path = shared_api.anonymous.app.state.traffic, tmp_path / "log"

    def start(least_status):
        traffic.log = logs.RequestLog(least_status, file.fileno())
        return lambda: traffic.log.flush() or [json.loads(line) for line in path.read_text().splitlines()]

    with path.open("w") as file:
        yield start
    traffic.log = None


def test_each_request_has_one_line_under_the_id_in_its_answer(shared_api, logged):
    read = logged(0)
    answers = [shared_api.agent.post("/v1/decisions", json=shipment()) for _ in range(40)]
    answers += [
        shared_api.anonymous.get("/v1/bookings?customer=private"),
        shared_api.viewer.get("/a%0A%00%ff"),
    ]
    lines = read()
    assert [line["request_id"] for line in lines] == [answer.headers["x-request-id"] for answer in answers]
    assert len({line["request_id"] for line in lines}) == len(answers)
    assert [(line["method"], line["path"], line["status"], line["actor"]) for line in lines[-3:]] == [
        ("POST", "/v1/decisions", 200, "agent"),
        ("GET", "/v1/bookings", 401, None),
        ("GET", "/a\n\x00\ufffd", 400, None),
    ]


@pytest.mark.parametrize(("given", "kept"), [("tms-42.a", True), ("two words", False), ("x" * 129, False)])
def test_a_callers_own_id_is_kept_if_it_is_plain(shared_api, given, kept):
    answer = shared_api.anonymous.get("/healthz", headers={"X-Request-Id": given})
    assert (answer.headers["x-request-id"] == given) == kept


def test_a_key_in_the_wrong_place_is_not_logged(shared_api, logged):
    read, key = logged(400), shared_api.keys["planner"]
    shared_api.planner.get("/healthz")
    shared_api.planner.get(f"/v1/bookings/{key}?key={key}", headers={"X-Request-Id": key})
    (line,) = read()
    assert (line["path"], line["request_id"]) == ("/v1/bookings/hh_...", "hh_...")


def test_a_bug_is_logged_on_one_line_with_its_request_and_without_the_key(shared_api, monkeypatch, caplog):
    def fail(*_):
        raise KeyError(shared_api.keys["agent"])

    monkeypatch.setattr(fast, "key_of", fail)
    caplog.handler.setFormatter(logs.JsonLines())
    answer = shared_api.agent.post("/v1/decisions", json=shipment())
    line = json.loads(caplog.text)
    assert (answer.status_code, answer.json()["code"]) == (500, "internal_error")
    assert (line["level"], line["request_id"]) == ("error", answer.headers["x-request-id"])
    assert line["traceback"].endswith("KeyError: 'hh_...'")


def test_lines_that_nobody_takes_are_dropped_and_counted(shared_api, logged, monkeypatch):
    monkeypatch.setattr(logs, "MAX_WAITING_LINES", 2)
    read = logged(0)
    assert [shared_api.anonymous.get("/healthz").status_code for _ in range(5)] == [200] * 5
    assert len(read()) == 2
    assert "headhaul_log_lines_dropped_total 3.0" in shared_api.anonymous.get("/metrics").text
