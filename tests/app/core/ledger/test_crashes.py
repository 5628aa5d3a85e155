"""Short runs of benchmarks/crashes.py, a plan that is killed, and a lock that is never let go."""

import signal
import subprocess
import sys

import pytest

import db.ledger
from app.planning.plans.service import make_and_activate
from benchmarks import crashes
from tests.support.api import api_on_copy, shipment
from tests.support.crashing import Cluster, environment, postgres_folder
from tests.support.ledgers import findings

# `headhaul plan`, in a process that is killed as one of its functions returns.
# It skips the fit, which is committed as a step of its own and would stand.
KILLED_PLAN = """
import os, pkgutil, signal, sys
from app.cli import main
from app.planning.plans import service
service.refit = lambda *_: {}
module, name = pkgutil.resolve_name(sys.argv[1]), sys.argv[2]
function = getattr(module, name)
setattr(module, name, lambda *a, **k: (function(*a, **k), os.kill(os.getpid(), signal.SIGKILL)))
main(["plan"])
"""


@pytest.mark.slow
def test_a_killed_server_loses_no_booking_and_makes_no_duplicate(database_url, tmp_path):
    outcome = crashes.kill_the_server(database_url, tmp_path, kills=3)
    assert outcome.faults == [] and outcome.confirmed >= 50


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit a running process")
def test_a_full_disk_gives_503_until_there_is_room(tmp_path):
    outcome = crashes.fill_the_disk(f"sqlite:///{tmp_path}/full.db", tmp_path)
    assert outcome.faults == [] and outcome.confirmed >= 40


@pytest.mark.slow
@pytest.mark.skipif(not postgres_folder(), reason="Postgres's server is not installed")
def test_the_server_and_worker_outlast_restarts_of_postgres(tmp_path):
    with Cluster() as cluster:
        outcome = crashes.restart_postgres(cluster, tmp_path)
    assert outcome.faults == [] and outcome.confirmed >= 60


@pytest.mark.slow
@pytest.mark.parametrize(
    "after",
    [("engine.base.lp:Program", "solve"), ("db.ledger", "move_head")],
    ids=["while solving", "stored and switched to, but not committed"],
)
def test_the_old_plan_serves_after_a_plan_is_killed(api, after):
    def served():
        return api.decide(), api.viewer.get("/v1/plans").json(), api.dump()

    api.book(20)
    before = served()
    planner = subprocess.run(
        [sys.executable, "-c", KILLED_PLAN, *after], env=environment(api.url), timeout=300
    )
    assert planner.returncode == -signal.SIGKILL
    assert served() == before
    assert api.book()["plan"] == before[0]["plan"]
    assert make_and_activate(api.context)["id"] == api.decide()["plan"]["id"] != before[0]["plan"]["id"]
    assert not findings(api)


def test_a_lock_that_is_held_too_long_gives_503_and_not_a_hang(databases, planned_carrier, monkeypatch):
    monkeypatch.setattr("db.database.BUSY_TIMEOUT_SECONDS", 0.2)
    with api_on_copy(databases, planned_carrier) as api:
        with api.context.database.write() as stuck:
            db.ledger.lock_head(stuck)
            refusal = api.planner.post("/v1/bookings", json=shipment())
            assert (refusal.status_code, refusal.json()["code"]) == (503, "database_unavailable")
            assert api.decide()["decision"] == "accept"
        assert api.book()["status"] == "confirmed"


def test_both_ends_of_a_postgres_connection_probe_for_a_dead_peer(database):
    if database.is_sqlite:
        pytest.skip("SQLite has no peer")
    with database.read() as connection:
        if connection.exec_driver_sql("SELECT inet_client_addr()").scalar() is None:
            pytest.skip("a Unix socket closes with its peer")
        assert connection.exec_driver_sql("SHOW tcp_keepalives_idle").scalar() == "10"
        assert connection.connection.driver_connection.info.get_parameters()["keepalives_idle"] == "10"
