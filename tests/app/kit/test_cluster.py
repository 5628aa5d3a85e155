"""Work on Dask, with two worker processes on loopback, against the same work done here."""

import socket
from dataclasses import fields
from functools import partial

import dask
import numpy as np
import pytest
from distributed import LocalCluster

from app.cli import main
from app.core.snapshot.tables import read_workbook
from app.kit import cluster
from app.kit.parallel import open_mapper
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.planning.replays.schemas import ReplayRequest
from app.planning.replays.service import replay
from engine.carrier.network import Network
from engine.carrier.orders import OrderError
from engine.carrier.tables import Demand
from engine.models import get_model
from engine.plan.make import make_plan
from engine.plan.scenario import Scenario
from tests.support import carriers
from tests.support.api import NOW, api_on_copy
from tests.support.cluster_tasks import die, die_once_then, refuse
from tests.support.jobs import result_of


def waiting_at_most(seconds):
    return dask.config.set({"distributed.comm.timeouts.connect": seconds})


def on_loopback(workers, **scheduler):
    # Any other host, or workers in threads, would make Dask probe an outside address.
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, **scheduler},
    )


def connected(running):
    return open_mapper(Settings(dask_scheduler=running.scheduler_address), map)


def tasks_run(running):
    return running.scheduler.n_tasks


@pytest.fixture(scope="module")
def two_workers():
    with on_loopback(2) as running:
        yield running


@pytest.fixture
def dask_api(two_workers, databases, planned_carrier, monkeypatch):
    monkeypatch.setenv("HEADHAUL_DASK_SCHEDULER", two_workers.scheduler_address)
    with api_on_copy(databases, planned_carrier) as opened:
        yield opened


def arrays_of(plan):
    parts = {field.name: getattr(plan, field.name) for field in fields(plan)}
    return {name: part.tobytes() for name, part in parts.items() if isinstance(part, np.ndarray)}


def test_a_plan_job_runs_on_dask_and_stores_the_same_plan(dask_api, two_workers):
    ledger, before = dask_api.context.ledger, tasks_run(two_workers)
    local = ledger.private_view()
    made = result_of(dask_api, dask_api.planner.post("/v1/plans"))
    assert ledger.private_view().plan_id == made["plan"] != local.plan_id
    assert arrays_of(ledger.private_view().plan) == arrays_of(local.plan)
    assert tasks_run(two_workers) > before


def test_a_policy_job_runs_on_dask_with_the_same_result(dask_api, two_workers):
    model, before = get_model("leg"), tasks_run(two_workers)
    result_of(dask_api, dask_api.planner.put("/v1/policies/leg/pacific", json={"problem": model.example}))
    stored = dask_api.planner.get("/v1/policies/leg/pacific").json()
    assert stored["result"] == model.solve(model.example).result
    assert tasks_run(two_workers) == before + 1


def test_replay_seeds_run_on_dask_with_the_same_result(dask_api, two_workers):
    with dask_api.context.database.read() as connection:
        run = partial(
            replay, read_workbook(connection), ReplayRequest(weeks=2, seeds=2, policies=["headhaul"])
        )
    before = tasks_run(two_workers)
    remote = run(dask_api.context.settings)
    assert remote == run(Settings(fixed_now=NOW, dask_scheduler=None), processes=1)
    assert len(set(remote["policies"]["headhaul"]["profit"]["runs"])) == 2
    assert tasks_run(two_workers) == before + 2


@pytest.mark.slow
def test_small_batches_and_a_dying_worker_change_no_bit_of_a_plan(two_workers, tmp_path, monkeypatch):
    demand = [
        Demand(*lane, "22G1", name, containers, rate)
        for lane in ("AB", "AC", "BC", "CA")
        for name, containers, rate in (("standard", 20, 1400), ("saver", 25, 900))
    ]
    network = Network(carriers.three_ports(teu=60, stock=80, demand=demand))

    def plan(mapper):
        return make_plan(Scenario(network.tables, carriers.NOW, like=network), mapper=mapper)

    local = plan(map)
    assert local.summary["leg_programs"] > 14 and local.table_bid.any()
    assert local.summary["depot_programs"] > 1 and local.stock_premium.any()
    monkeypatch.setattr("engine.plan.leg_batches.BATCH_TABLES", 7)
    marker = tmp_path / "died"
    with connected(two_workers) as mapper:
        remote = plan(lambda function, tasks: mapper(partial(die_once_then, marker, function), tasks))
    assert marker.exists()
    assert arrays_of(remote) == arrays_of(local)


def test_a_tasks_own_error_comes_back_whole(two_workers):
    with connected(two_workers) as mapper, pytest.raises(OrderError) as raised:
        list(mapper(refuse, ["origin"]))
    assert raised.value.field == "origin"


def test_a_worker_of_another_release_is_refused(two_workers, monkeypatch):
    monkeypatch.setattr(cluster, "_release", lambda: "0.0.1")
    with connected(two_workers) as mapper, pytest.raises(Problem, match=r"but this is 0\.0\.1"):
        list(mapper(abs, [-1]))


@pytest.mark.slow
def test_a_task_that_keeps_killing_workers_is_given_up(two_workers, monkeypatch):
    monkeypatch.setattr(two_workers.scheduler, "allowed_failures", 1)
    with connected(two_workers) as mapper, pytest.raises(Problem, match="lost 2 workers to one task"):
        list(mapper(die, [0]))


def test_nothing_waits_for_ever_once_the_last_worker_is_gone(monkeypatch):
    with on_loopback(1) as running, connected(running) as mapper:
        running.scale(0)
        running.sync(running._correct_state)
        monkeypatch.setattr(cluster, "_patience_seconds", lambda: 0.2)
        with pytest.raises(Problem, match="has no worker"):
            list(mapper(abs, [-1]))
        with pytest.raises(Problem, match="has no worker"), connected(running):
            pass


def test_a_lost_scheduler_is_named():
    with on_loopback(1) as running, waiting_at_most(3), connected(running) as mapper:
        assert list(mapper(abs, [-1, 2])) == [1, 2]
        running.close()
        with pytest.raises(Problem, match="was lost"):
            list(mapper(abs, [-1]))


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "127.0.0.1:port", "http://127.0.0.1:{port}"])
def test_an_unreachable_scheduler_fails_the_plan_in_a_line(address, api, monkeypatch, capsys):
    serving = api.context.ledger.private_view().plan_id
    with socket.socket() as deaf, waiting_at_most(0.3):
        deaf.bind(("127.0.0.1", 0))
        address = address.format(port=deaf.getsockname()[1])
        settings = api.context.settings.model_copy(update={"dask_scheduler": address})
        for name, value in settings.environment().items():
            monkeypatch.setenv(name, value)
        assert main(["plan"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith(f"headhaul: The Dask scheduler at {address} cannot be reached")
    assert api.context.ledger.private_view().plan_id == serving
