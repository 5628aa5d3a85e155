"""Two worker processes on one database."""

import os
import signal

import pytest

import db.jobs
from app.core.jobs import queue
from app.kit.processes import spawn
from app.kit.settings import Settings
from tests.support.job_kinds import work
from tests.support.waiting import living_processes, until


@pytest.fixture
def start_workers(database_url):
    workers = []

    def start(**settings):
        workers.extend(spawn(work, Settings(database_url=database_url, **settings)) for _ in range(2))
        return {worker.pid for worker in workers}

    yield start
    for worker in workers:
        worker.kill()
        worker.join()


def queue_signing(database, file, gate):
    file.touch()
    with database.write() as connection:
        queue.enqueue(connection, "sign", {"file": str(file), "gate": str(gate)}, 0)


def signatures(file):
    """The process and the worker of each attempt."""
    return [tuple(map(int, line.split())) for line in file.read_text().splitlines()]


def finished(database):
    with database.read() as connection:
        jobs = db.jobs.newest_first(connection)
    return all(job["finished_at"] for job in jobs) and jobs


@pytest.mark.slow
def test_they_share_the_jobs_and_run_each_once(database, start_workers, tmp_path):
    files, gate = [tmp_path / str(number) for number in range(3)], tmp_path / "gate"
    for file in files:
        queue_signing(database, file, gate)
    workers = start_workers()
    until(lambda: signatures(files[0]) and signatures(files[1]))
    gate.touch()
    jobs = until(lambda: finished(database))
    assert [len(signatures(file)) for file in files] == [1, 1, 1]
    assert {job["result"]["worker"] for job in jobs} == workers


def test_the_other_finishes_a_killed_workers_job(database, start_workers, tmp_path):
    file, gate = tmp_path / "signatures", tmp_path / "gate"
    queue_signing(database, file, gate)
    workers = start_workers(job_lease_seconds=3)
    ((process, first),) = until(lambda: signatures(file))
    os.kill(first, signal.SIGKILL)
    until(lambda: process not in living_processes())
    gate.touch()
    (job,) = until(lambda: finished(database))
    assert (job["status"], job["attempts"]) == ("succeeded", 2)
    assert {job["result"]["worker"]} == workers - {first}
