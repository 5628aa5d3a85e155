import os
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import db.jobs
from app.core.jobs import queue
from app.core.jobs.worker import Worker
from app.kit.settings import Settings
from app.kit.times import parse
from tests.support.job_kinds import KINDS
from tests.support.waiting import living_processes, until


@pytest.fixture
def prepare(database, database_url):
    """Queues a job, and gives a worker for it and a function that reads it."""

    def prepare(kind, parameters=None, **settings):
        with database.write() as connection:
            job_id = queue.enqueue(connection, kind, parameters or {}, 0)["id"]

        def read():
            with database.read() as connection:
                return db.jobs.get(connection, job_id)

        return Worker(database, Settings(database_url=database_url, **settings), KINDS), read

    return prepare


def test_a_job_runs_in_another_process(prepare):
    worker, read = prepare("double", {"number": 21})
    assert worker.run_next() and not worker.run_next()
    assert (read()["status"], read()["result"]["twice"]) == ("succeeded", 42)
    assert read()["result"]["pid"] != os.getpid()


@pytest.mark.parametrize(
    ("kind", "code", "cause"),
    [("stumble", "internal_error", "DEBRV"), ("crash", "job_crashed", "status 7")],
)
def test_a_failure_is_stored_with_its_cause(prepare, kind, code, cause):
    worker, read = prepare(kind)
    worker.run_next()
    assert (read()["status"], read()["error"]["code"]) == ("failed", code)
    assert cause in read()["error"]["detail"] + read()["error"]["hint"]


def test_a_job_that_lost_the_database_is_tried_again(prepare, database):
    worker, read = prepare("lose_database", job_lease_seconds=0.5)
    worker.run_next()
    again = until(lambda: queue.claim(database, Settings(), list(KINDS)), seconds=10)
    assert (again["id"], again["attempts"]) == (read()["id"], 2)


def test_a_job_is_killed_at_its_time_limit(prepare, tmp_path, monkeypatch):
    """The clock jumps an hour once the job is known to run."""
    pid_file, clock = tmp_path / "pid", time.monotonic
    worker, read = prepare("hang", {"pid_file": str(pid_file)}, job_time_limit_seconds=3000)
    jumping = SimpleNamespace(monotonic=lambda: clock() + 3600 * (read()["stage"] == "waiting"))
    monkeypatch.setattr("app.core.jobs.worker.time", jumping)
    worker.run_next()
    assert (read()["status"], read()["error"]["code"]) == ("failed", "time_limit")
    assert int(pid_file.read_text()) not in living_processes()


def test_progress_shows_and_a_stopped_worker_gives_its_job_back(prepare, tmp_path):
    worker, read = prepare("hang", {"pid_file": str(tmp_path / "pid")})
    with ThreadPoolExecutor() as pool:
        running = pool.submit(worker.run_next)
        try:
            until(lambda: (read()["stage"], read()["share"]) == ("waiting", 0.5))
        finally:
            worker.stop()
    assert running.result()
    assert (read()["status"], read()["attempts"]) == ("queued", 0)
    assert int((tmp_path / "pid").read_text()) not in living_processes()


def test_a_worker_that_lost_its_job_drops_it(prepare, database, tmp_path):
    worker, read = prepare("hang", {"pid_file": str(tmp_path / "pid")}, job_lease_seconds=0.2)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(worker.run_next)
        until(lambda: read()["claim"])
        with database.write() as connection:
            db.jobs.take(connection, read()["id"], "rival", 600, 0)
        assert running.result(60)
    assert (read()["status"], read()["claim"]) == ("running", "rival")


def test_a_running_worker_queues_the_plan_when_the_night_comes(database, database_url, monkeypatch):
    clock = [parse("2027-01-04T01:59")]
    monkeypatch.setattr(Settings, "now", lambda self: clock[0])
    worker = Worker(database, Settings(database_url=database_url), KINDS)

    def queued():
        with database.read() as connection:
            return [job["occasion"] for job in db.jobs.newest_first(connection, kind="plan")]

    with ThreadPoolExecutor() as pool:
        pool.submit(worker.run)
        clock[0] += 120
        try:
            assert until(queued) == ["plan 2027-01-04T02:00:00Z"]
        finally:
            worker.stop()


@pytest.mark.slow
def test_a_plan_runs_beside_a_long_job_and_a_cancelled_job_is_stopped(api, tmp_path):
    database, pid_file = api.context.database, tmp_path / "pid"
    worker = Worker(database, api.context.settings, {"replay": KINDS["hang"], "plan": KINDS["double"]})

    def add(kind, **parameters):
        with database.write() as connection:
            return "/v1/jobs/" + queue.enqueue(connection, kind, parameters, 0)["id"]

    replay = add("replay", pid_file=str(pid_file))
    with ThreadPoolExecutor() as pool:
        running = pool.submit(worker.run_next)
        try:
            until(lambda: api.viewer.get(replay).json()["progress"])
            plan = add("plan", number=2)
            until(lambda: api.viewer.get(plan).json()["status"] == "succeeded")
            assert api.viewer.get(replay).json()["status"] == "running"
            assert api.planner.post(f"{replay}/cancel").json()["error"]["code"] == "cancelled"
            assert running.result(60)
        finally:
            worker.stop()
    assert int(pid_file.read_text()) not in living_processes()
    assert api.viewer.get(replay).json()["error"]["code"] == "cancelled"
    assert api.planner.post(f"{plan}/cancel").json()["status"] == "succeeded"
