import time

import pytest

import db.ledger
from app.cli import main
from app.core.jobs.worker import Worker
from app.edge.audit.checks import audit
from app.kit.times import parse
from tests.support.api import NOW, at, open_api, shipment
from tests.support.jobs import result_of

pytestmark = pytest.mark.database


def move(api, days):
    response = api.planner.put("/v1/clock", json={"now": at(days)})
    assert (response.status_code, response.json()) == (200, {"now": at(days)})


def now(api):
    return api.agent.get("/v1/status").json()["now"]


def findings(api):
    with api.context.database.read() as connection:
        return audit(connection).findings


def test_another_process_follows_and_so_does_a_restart(api):
    with open_api(api.url, api.keys) as other:
        tag = other.viewer.get("/v1/status").headers["ETag"]
        assert other.book()["requested_at"] == at(0)
        move(api, 1)
        assert other.viewer.get("/v1/status", headers={"If-None-Match": tag}).json()["now"] == at(1)
        assert other.book()["requested_at"] == at(1)
    for setting, expected in ((NOW, at(1)), (at(3), at(3))):
        with open_api(api.url, api.keys, setting) as restarted:
            assert now(restarted) == expected


def test_it_moves_only_forward_and_standing_still_records_nothing(api):
    move(api, 2)
    before = api.dump()
    move(api, 2)
    refused = api.planner.put("/v1/clock", json={"now": at(1)})
    assert (refused.status_code, refused.json()["code"]) == (409, "clock_backwards")
    assert api.dump() == before
    (event,) = api.viewer.get("/v1/events?kind=clock").json()["items"]
    assert (event["actor"], event["data"]) == ("planner", {"now": at(2), "previous": at(0)})


def test_the_real_time_cannot_be_moved_and_ignores_a_stored_clock(api):
    move(api, 20_000)
    with open_api(api.url, api.keys, None) as real:
        refused = real.planner.put("/v1/clock", json={"now": at(20_001)})
        assert (refused.status_code, refused.json()["code"]) == (409, "clock_not_fixed")
        assert parse(now(real)) == pytest.approx(time.time(), abs=600)


def test_quotes_expire_allotments_are_released_and_the_plan_grows_stale(api):
    quote = api.planner.post("/v1/quotes", json=shipment(rate=None)).headers["Location"]
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 10}
    api.planner.post("/v1/contracts", json={**terms, "start": at(7), "weeks": 1, "rate": 50, "account": "a"})

    def state():
        batch = api.planner.post("/v1/decisions/batch", json={"requests": [shipment()]}).json()["items"]
        plans = [api.decide()["plan"], batch[0]["plan"], api.anonymous.get("/readyz").json()["plan"]]
        plans += api.viewer.get("/v1/plans").json()["items"]
        return api.viewer.get(quote).json()["status"], api.booked()["teu"], {p["stale"] for p in plans}

    assert state() == ("live", 20, {False})
    move(api, 6.5)
    assert state() == ("expired", 0, {True})
    assert "headhaul_plan_age_seconds 561600.0" in api.anonymous.get("/metrics").text
    cited = shipment(rate=None, quote=quote.rpartition("/")[2])
    assert api.planner.post("/v1/bookings", json=cited).json()["code"] == "quote_expired"


def test_a_job_runs_at_the_moved_time(api):
    move(api, 3)
    plan = result_of(api, api.planner.post("/v1/plans", json={"horizon_weeks": 2}))["plan"]
    assert api.viewer.get(f"/v1/plans/{plan}").json()["made_at"] == at(3)
    (job,) = api.viewer.get("/v1/jobs").json()["items"]
    assert job["started_at"] == job["finished_at"] == at(3)


def test_the_nightly_plan_falls_due_when_the_clock_passes_its_hour(api):
    worker = Worker(api.context.database, api.context.settings)
    for days, queued in ((1 / 24, 0), (3.5, 1), (3.6, 1)):
        move(api, days)
        worker._watch_clock()
        assert len(api.viewer.get("/v1/jobs?kind=plan").json()["items"]) == queued


def test_a_backup_carries_the_clock_and_the_audit_checks_it(api, tmp_path, monkeypatch):
    move(api, 5)
    restored = f"sqlite:///{tmp_path / 'restored.db'}"
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    for url, command in ((api.url, "backup"), (restored, "restore")):
        monkeypatch.setenv("HEADHAUL_DATABASE_URL", url)
        assert not main([command, str(tmp_path / "backup.zip")])
    with open_api(restored, api.keys) as copy:
        assert now(copy) == at(5) and not findings(copy)
    with api.context.database.write() as connection:
        connection.execute(db.ledger.head.update().values(clock=1))
    assert [finding.detail.split()[0] for finding in findings(api)] == ["clock"]
