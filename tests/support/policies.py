"""Put a policy, solve it and ask it, on the carrier of `tests.support.api`."""

from multiprocessing import Pipe

import db.jobs
from app.core.jobs import queue
from app.core.jobs.kinds import KINDS
from app.core.jobs.run import execute
from tests.support.api import START
from tests.support.empties import post

NOW = int(START.timestamp())
PATH = "/v1/policies/leg/one"


def put(api, path=PATH, status=202, **body):
    response = api.planner.put(path, json=body)
    assert response.status_code == status, response.text
    return response.json()


def claim(api, kinds=("policy",)):
    return queue.claim(api.context.database, api.context.settings, list(kinds))


def work(api, job=None):
    """Run a job in this process, which is quicker than a worker's, and give its error if it has one."""
    context, (receiver, sender) = api.context, Pipe(False)
    job = job or claim(api)
    execute(context.settings, KINDS[job["kind"]], job, sender)
    while (message := receiver.recv())[0] == "progress":
        pass
    if message[0] == "failed":
        with context.database.write() as connection:
            db.jobs.fail(connection, job, message[1], NOW)
    return message[1]


def decide(api, path=PATH, status=200, query="", **state):
    return post(api.viewer, f"{path}/decisions{query}", {"state": state}, status)


def adopt(api, path=PATH, status=200, **body):
    return post(api.planner, f"{path}/adopt", body or None, status)
