"""Runs a queued job in this process, which is quicker than a worker's."""

from multiprocessing import Pipe

import db.jobs
from app.core.jobs import queue
from app.core.jobs.kinds import KINDS
from app.core.jobs.run import execute


def result_of(api, accepted):
    """The result of the job that a 202 answer names, or its error."""
    assert accepted.status_code == 202, accepted.text
    return run_next(api)


def fail_next(api, detail):
    context = api.context
    job, now = queue.claim(context.database, context.settings, list(KINDS)), context.now()
    with context.database.write() as connection:
        db.jobs.fail(connection, job, queue.failure("job_crashed", detail), now)


def run_next(api):
    context = api.context
    job = queue.claim(context.database, context.settings, list(KINDS))
    receiver, sender = Pipe(duplex=False)
    with receiver, sender:
        execute(context.settings, KINDS[job["kind"]], job, sender)
        while (message := receiver.recv())[0] == "progress":
            pass
    return message[1] or api.planner.get(f"/v1/jobs/{job['id']}").json()["result"]
