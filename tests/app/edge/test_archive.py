import gzip
import json
import os

import pytest
import sqlalchemy as sa

import db.jobs
from app.cli import main
from app.core.jobs.nightly import prune
from app.edge.archive import service
from app.kit.times import parse
from app.planning.forecasts import service as forecasts
from db import old_events
from db.bookings import bookings
from db.ledger import events
from tests.support.api import NOW, at, open_api, shipment
from tests.support.ledgers import findings, post

pytestmark = pytest.mark.database

LATER = 200  # days
REPORTS = [f"/v1/results?by={key}" for key in ("week", "lane", "class", "customer")]


def add_job(api, name, status, days):
    with api.context.database.write() as connection:
        db.jobs.add(
            connection, {"id": name, "kind": "replay", "parameters": {}, "created_at": parse(at(days))}
        )
        ended = {"finished_at": parse(at(days))} if status != "queued" else {}
        connection.execute(db.jobs.jobs.update().filter_by(id=name).values(status=status, **ended))


@pytest.fixture
def old(api, monkeypatch):
    """What may go, and what must stay."""
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", api.url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    monkeypatch.setattr(service, "AT_ONCE", dict.fromkeys(service.AT_ONCE, 2))
    monkeypatch.setattr(service, "PAUSE_SECONDS", 0)
    going = [api.book(rate=1, customer="=Müller")["id"] for _ in range(3)]
    going.append(post(api.agent, "/v1/bookings", shipment(rate=1))["id"])
    lost, won = (post(api.agent, "/v1/quotes", shipment(count, rate=None))["id"] for count in (1, 2))
    staying = [won, post(api.agent, "/v1/bookings", shipment(2, rate=None, quote=won))["id"]]
    staying += [api.book()["id"], api.book(rate=1, mode="record", refused=True)["id"]]
    for name, status in (("job_1", "failed"), ("job_2", "queued"), ("job_3", "failed")):
        add_job(api, name, status, 0)
    assert api.planner.put("/v1/clock", json={"now": at(LATER)}).status_code == 200
    monkeypatch.setattr(old_events, "NEWEST_LEFT", 1)
    prune(api.context.database, api.context.settings)
    return [*going, lost, "job_1"], [*staying, "job_2", "job_3"]


def archive(path, *flags, before=None):
    return main(["archive", str(path), "--before", before or at(50), *flags])


def lines_of(path):
    return [json.loads(line) for line in gzip.decompress(path.read_bytes()).splitlines()]


def stored(api, names):
    routes = {"bk": "bookings", "job": "jobs"}
    paths = {name: f"/v1/{routes.get(name.partition('_')[0], 'quotes')}/{name}" for name in names}
    return [name for name, path in paths.items() if api.planner.get(path).status_code == 200]


def test_old_records_move_to_the_file_and_reports_audit_and_backup_stand(api, old, tmp_path, capsys):
    (going, staying), path = old, tmp_path / "old.jsonl.gz"
    reports = [api.planner.get(report).json() for report in REPORTS]
    trail = api.planner.get("/v1/events").json()["items"]
    assert archive(path, "--confirm") == 0
    assert "4 rejections, 1 quote, 1 job" in capsys.readouterr().out
    lines = lines_of(path)
    assert [line["row"]["id"] for line in lines] == going
    prune(api.context.database, api.context.settings)  # which packs the emptied events too
    assert lines[0]["row"]["customer"] == lines[0]["events"][0]["data"]["customer"] == "=Müller"
    assert stored(api, going + staying) == staying
    assert [api.planner.get(report).json() for report in REPORTS] == reports
    assert findings(api) == []
    now = api.planner.get("/v1/events").json()["items"]
    assert [event["seq"] for event in now] == list(range(1, len(now) + 1))
    for was, event in zip(trail, now, strict=False):
        if event["subject"] in going:
            assert now[event["data"]["archived"] - 1]["data"]["file"] == path.name
        else:
            assert event == was
    assert api.agent.get("/v1/events").status_code == 200
    assert api.planner.get("/v1/legs/SHA-1").status_code == 200
    assert main(["backup", str(tmp_path / "b.zip")]) == 0
    os.environ["HEADHAUL_DATABASE_URL"] = url = f"sqlite:///{tmp_path}/restored.db"
    assert main(["restore", str(tmp_path / "b.zip")]) == 0
    with open_api(url, api.keys) as restored:
        assert [restored.planner.get(report).json() for report in REPORTS] == reports


def test_what_is_refused_changes_nothing(api, old, tmp_path, capsys):
    before, path, taken = api.dump(), tmp_path / "old.gz", tmp_path / "taken.gz"
    taken.write_text("earlier records")
    for arguments, date, said in (
        ([path], at(50), "--confirm"),
        ([path, "--confirm"], at(LATER - 30), "still in use"),
        ([path, "--confirm"], "last year", "--before"),
        ([taken, "--confirm"], at(50), "exists"),
        ([path / "deeper", "--confirm"], at(50), "no folder"),
    ):
        assert archive(*arguments, before=date) == 1
        assert said in capsys.readouterr().err
    assert archive(path, "--dry-run") == archive(path, before=at(-1)) == 0
    assert "Would archive 4 rejections" in capsys.readouterr().out
    assert (api.dump(), path.exists(), taken.read_text()) == (before, False, "earlier records")


def test_a_run_that_fails_midway_loses_nothing(api, old, tmp_path, monkeypatch):
    (going, _), first, second = old, tmp_path / "first.gz", tmp_path / "second.gz"
    sync, calls = os.fsync, []

    def full_disk(descriptor):
        calls.append(descriptor)
        if len(calls) == 3:
            raise OSError(28, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", full_disk)
    assert archive(first, "--confirm") == 1
    assert stored(api, going) == going[2:]
    assert findings(api) == []
    assert archive(second) == 0  # the forecast's window has moved already
    assert [line["row"]["id"] for path in (first, second) for line in lines_of(path)] == going


def test_the_forecast_reads_nothing_from_before_archived_requests(api, old, tmp_path, monkeypatch):
    read, windows = forecasts.read_requests, []

    def noting(connection, since, *rest):
        windows.append(since)
        return read(connection, since, *rest)

    monkeypatch.setattr(forecasts, "read_requests", noting)
    for name, flags in (("jobs", ["--only", "jobs"]), ("all", ["--confirm"])):
        assert archive(tmp_path / name, *flags) == 0
        forecasts.refit(api.context, lambda *_: None)
    assert windows == [parse(at(LATER - 156 * 7)), parse(at(50))]


def test_the_audit_finds_a_rejection_that_only_claims_to_be_archived(api, old):
    with api.context.database.write() as connection:
        connection.execute(bookings.delete().filter_by(id=old[0][0]))
        connection.execute(sa.update(events).filter_by(subject=old[0][0]).values(data={"archived": 3}))
    assert "archive" in {finding.check for finding in findings(api)}
