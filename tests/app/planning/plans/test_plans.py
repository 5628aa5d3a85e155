import json
from datetime import date, timedelta
from multiprocessing import Pipe

import pytest
from fastapi.testclient import TestClient

import db.jobs
import db.plans
from app.cli import main
from app.core.context import Context
from app.core.jobs import queue
from app.core.jobs.run import Run
from app.core.jobs.worker import Worker
from app.core.keys.service import create_key
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.planning.plans import service
from app.server import create_app
from engine.plan.result import PlanError

NOW = "2027-01-04T00:00Z"
PORTS = ("DEBRV", "FIKTK")
DAYS = [str(date(2027, 1, 5) + timedelta(days=3 * call)) for call in range(30)]
SHUTTLE = {
    "locations": [{"code": port, "handling_cost": 100, "lease_cost": 900} for port in PORTS],
    "vessels": [{"vessel": "ELBE", "teu": 20}],
    "schedule": [
        {
            "vessel": "ELBE",
            "location": PORTS[call % 2],
            "arrival": f"{day} 06:00",
            "departure": f"{day} 18:00",
        }
        for call, day in enumerate(DAYS)
    ],
    "classes": [{"class": "standard"}],
    "demand": [
        {"origin": "DEBRV", "destination": "FIKTK", "equipment": "42G1", "class": "standard"}
        | {"containers": 15, "rate": 1500}
    ],
    "stock": [{"location": port, "equipment": "42G1", "empty": 50} for port in PORTS],
}


@pytest.fixture
def context(database_url):
    """Apart from the server's, as another process's is."""
    with Context.open(Settings(database_url=database_url, fixed_now=NOW, horizon_weeks=3)) as context:
        load_rows(context.ledger, SHUTTLE)
        yield context


@pytest.fixture
def client(context):
    headers = {"Authorization": "Bearer " + create_key(context.ledger, "planning-desk", "planner")}
    with TestClient(create_app(context.settings), headers=headers) as client:
        yield client


def serving(client):
    """The plan in the server's memory, which must be the one that the database names."""
    plan_id = client.get("/readyz").json()["plan"]["id"]
    assert client.get("/v1/plans/current").json()["id"] == plan_id
    return plan_id


def test_without_a_plan_the_server_is_alive_but_not_ready(client):
    assert client.get("/healthz").status_code == 200
    for path in ("/readyz", "/v1/plans/current"):
        assert (client.get(path).status_code, client.get(path).json()["code"]) == (503, "no_plan")


@pytest.mark.slow
def test_a_requested_plan_comes_to_serve_without_a_restart(client, context):
    asked = client.post("/v1/plans", json={"horizon_weeks": 2})
    assert (asked.status_code, asked.json()["status"], asked.json()["actor"]) == (
        202,
        "queued",
        "planning-desk",
    )
    Worker(context.database, context.settings).run_next()
    job = client.get(asked.headers["location"]).json()
    assert (job["status"], job["error"]) == ("succeeded", None)
    assert serving(client) == job["result"]["plan"]
    plan = client.get(f"/v1/plans/{job['result']['plan']}").json()
    assert (plan["job"], plan["horizon_weeks"], plan["made_at"]) == (job["id"], 2, "2027-01-04T00:00:00Z")
    assert client.get("/v1/jobs?status=succeeded").json()["items"] == [job]
    assert client.get("/v1/jobs?status=queued").json()["items"] == []


def test_a_repeated_request_queues_one_job(client, context):
    once = {"Idempotency-Key": "tonight"}
    first = client.post("/v1/plans", headers=once).json()
    queue.claim(context.database, context.settings, ["plan"])
    assert client.post("/v1/plans", headers=once).json() == first
    assert client.post("/v1/plans", headers=once, json={"horizon_weeks": 2}).status_code == 409
    assert client.post("/v1/plans", json={"horizon_weeks": 0}).json()["field"] == "horizon_weeks"
    assert len(client.get("/v1/jobs").json()["items"]) == 1


def test_rolling_back(client, context):
    old = service.make_and_activate(context)["id"]
    outdated = client.get("/v1/plans/current").headers["etag"]
    new = service.make_and_activate(context)["id"]
    assert client.post(f"/v1/plans/{old}/activate", headers={"If-Match": outdated}).status_code == 412
    assert client.post("/v1/plans/none/activate").status_code == 404
    assert serving(client) == new
    fresh = client.get("/v1/plans/current").headers["etag"]
    assert client.post(f"/v1/plans/{old}/activate", headers={"If-Match": fresh}).json()["active"]
    assert serving(client) == old
    first = client.get("/v1/plans?limit=1").json()
    second = client.get("/v1/plans", params={"limit": 1, "cursor": first["next"]}).json()
    listed = [(plan["id"], plan["active"]) for plan in first["items"] + second["items"]]
    assert (listed, second["next"]) == ([(new, False), (old, True)], None)


def test_a_failed_plan_leaves_the_last_good_one(client, context, monkeypatch):
    def infeasible(*_):
        raise PlanError("infeasible")

    good = service.make_and_activate(context)["id"]
    monkeypatch.setattr("engine.plan.make.plan_from", infeasible)
    with pytest.raises(Problem, match="infeasible"):
        service.make_and_activate(context)
    assert serving(client) == good
    assert len(client.get("/v1/plans").json()["items"]) == 1


def test_an_unreadable_plan_is_not_switched_to(client, context):
    good = service.make_and_activate(context)["id"]
    damaged = {"id": "bad", "made_at": 0, "ledger_seq": 0, "horizon_weeks": 1, "summary": {}, "blob": b"PK"}
    with context.database.write() as connection:
        db.plans.add(connection, damaged)
    assert client.post("/v1/plans/bad/activate").json()["code"] == "plan_unreadable"
    assert serving(client) == good


def test_a_slow_plan_does_not_replace_one_from_later_data(client, context):
    quick = []

    def overtake(*_):
        if not quick:
            load_rows(context.ledger, {"vessels": [{"vessel": "ELBE", "teu": 30}]})
            quick.append(service.make_and_activate(context)["id"])

    assert not service.make_and_activate(context, overtake)["active"]
    assert [serving(client)] == quick


def test_a_job_that_was_taken_over_stores_no_plan(client, context):
    client.post("/v1/plans")
    job = queue.claim(context.database, context.settings, ["plan"])
    with context.database.write() as connection:
        db.jobs.take(connection, job["id"], "rival", 600, 0)
    reader, writer = Pipe(duplex=False)
    with reader, writer, pytest.raises(Problem, match="taken it over"):
        service.run_job(Run(context, job, writer))
    assert client.get("/v1/plans").json()["items"] == []


@pytest.mark.parametrize(("now", "stale"), [("2027-01-05T12:00:00Z", False), ("2027-01-05T12:00:01Z", True)])
def test_a_plan_is_stale_after_36_hours_and_still_serves(client, context, now, stale):
    service.make_and_activate(context)
    assert client.put("/v1/clock", json={"now": now}).status_code == 200
    ready = client.get("/readyz")
    assert (ready.status_code, ready.json()["plan"]["stale"]) == (200, stale)
    assert client.get("/v1/plans/current").json()["stale"] == stale


def test_the_command_prints_json_on_stdout_and_progress_on_stderr(client, database_url, monkeypatch, capsys):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    assert main(["plan", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out) == client.get("/v1/plans/current").json()
    assert "%" in printed.err
