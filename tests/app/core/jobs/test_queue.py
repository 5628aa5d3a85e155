from concurrent.futures import ThreadPoolExecutor
from datetime import time

import pytest

import db.jobs
import db.plans
from app.core.jobs import nightly, queue
from app.kit.settings import Settings
from app.kit.times import parse

PATIENT = Settings(job_lease_seconds=600)
DEAD_AT_ONCE = Settings(job_lease_seconds=1e-6)


def enqueue(database, **parameters):
    with database.write() as connection:
        return queue.enqueue(connection, "plan", parameters, 0)["id"]


def jobs(database):
    with database.read() as connection:
        return db.jobs.newest_first(connection)


def test_racing_workers_claim_each_job_once(database):
    queued = [enqueue(database, number=number) for number in range(20)]
    with ThreadPoolExecutor(4) as pool:
        claims = list(pool.map(lambda _: queue.claim(database, PATIENT, ["plan"]), range(30)))
    assert sorted(job["id"] for job in claims if job) == sorted(queued)


def test_a_waiting_job_serves_a_second_request_but_a_running_one_does_not(database):
    first = enqueue(database)
    assert enqueue(database) == first
    queue.claim(database, PATIENT, ["plan"])
    assert enqueue(database) != first


def test_a_worker_leaves_kinds_that_it_does_not_know(database):
    enqueue(database)
    assert queue.claim(database, PATIENT, ["replay"]) is None


def test_a_silent_workers_job_is_taken_over_and_it_can_no_longer_finish(database):
    enqueue(database)
    first = queue.claim(database, DEAD_AT_ONCE, ["plan"])
    second = queue.claim(database, PATIENT, ["plan"])
    assert (second["id"], second["attempts"]) == (first["id"], 2)
    with database.write() as connection:
        assert not db.jobs.renew(connection, first, 600, None, None)
        assert not db.jobs.succeed(connection, first, {"by": 1}, 0)
        assert db.jobs.succeed(connection, second, {"by": 2}, 0)
        assert not db.jobs.fail(connection, second, {"code": "late"}, 0)
    assert [(job["status"], job["result"]) for job in jobs(database)] == [("succeeded", {"by": 2})]


def test_a_heartbeat_keeps_the_job(database):
    enqueue(database)
    job = queue.claim(database, DEAD_AT_ONCE, ["plan"])
    with database.write() as connection:
        db.jobs.renew(connection, job, 600, None, None)
    assert queue.claim(database, PATIENT, ["plan"]) is None


def test_a_job_that_keeps_killing_workers_is_given_up(database):
    enqueue(database)
    claims = [queue.claim(database, DEAD_AT_ONCE, ["plan"]) for _ in range(4)]
    assert [job and job["attempts"] for job in claims] == [1, 2, 3, None]
    assert jobs(database)[0]["error"]["code"] == "worker_lost"


@pytest.mark.parametrize(
    ("now", "due"),
    [("2027-01-05T02:29:59", "2027-01-04T02:30"), ("2027-01-05T02:30", "2027-01-05T02:30")],
)
def test_the_night_turns_at_the_set_time(now, due):
    assert nightly.last_due(time(2, 30), parse(now)) == parse(due)


def test_each_night_is_queued_once_across_workers(database):
    for due in (1000, 1000 + 86400):
        with ThreadPoolExecutor(4) as pool:
            attempts = [pool.submit(nightly.queue_plan, database, due, 0, due) for _ in range(4)]
        assert sum(attempt.result() for attempt in attempts) == 1
    assert len(jobs(database)) == 2


def test_a_missed_night_is_made_up_for_only_if_the_newest_plan_is_older(database):
    assert not nightly.queue_plan(database, due=1000, watching_since=5000, now=5000)
    plan = {"id": "p", "made_at": 2000, "ledger_seq": 0, "horizon_weeks": 8, "summary": {}, "blob": b""}
    with database.write() as connection:
        db.plans.add(connection, plan)
    assert not nightly.queue_plan(database, due=1000, watching_since=5000, now=5000)
    assert nightly.queue_plan(database, due=3000, watching_since=5000, now=5000)
