from multiprocessing import Pipe

import pytest

from app.core.jobs import queue
from app.core.jobs.run import Run
from app.planning.plans import service
from app.planning.plans.service import make_and_activate
from tests.support.jobs import result_of


def serving(api):
    return api.viewer.get("/v1/plans/current").json()["id"]


@pytest.fixture
def good(api):
    """The plan before the one that serves."""
    earlier = serving(api)
    make_and_activate(api.context)
    return earlier


def test_a_rollback_outlasts_a_plan_that_was_being_solved(api, good):
    def roll_back(stage, share):
        if stage == "done":
            api.planner.post(f"/v1/plans/{good}/activate")

    assert not make_and_activate(api.context, roll_back)["active"]
    assert serving(api) == good
    assert make_and_activate(api.context)["active"]


def test_a_rollback_outlasts_a_plan_that_was_fitting_its_forecast(api, good, monkeypatch):
    def refit(*_):
        api.planner.post(f"/v1/plans/{good}/activate")
        return {}

    monkeypatch.setattr(service, "refit", refit)
    assert not make_and_activate(api.context)["active"]
    assert serving(api) == good


def test_a_rollback_outlasts_a_job_whose_process_was_still_starting(api, good):
    api.planner.post("/v1/plans")
    job = queue.claim(api.context.database, api.context.settings, ["plan"])
    api.planner.post(f"/v1/plans/{good}/activate")
    reader, writer = Pipe(duplex=False)
    with reader, writer:
        made = service.run_job(Run(api.context, job, writer))["plan"]
    assert api.viewer.get(f"/v1/plans/{made}").json()["active"] is False
    assert serving(api) == good
    assert result_of(api, api.planner.post("/v1/plans"))["plan"] == serving(api)
