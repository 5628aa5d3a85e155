"""`headhaul demo`, run once as a user would run it."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from app.cli import main
from app.core.context import Context
from app.core.preview import load_plan
from app.edge.demo.policies import SOURCES
from app.kit.settings import Settings
from app.kit.times import iso
from app.sales.orders.schemas import EXAMPLE
from engine.base.clock import DAY, WEEK
from tests.app.edge.demo import empties_checks
from tests.support.api import http_client
from tests.support.waiting import living_processes, until

NOW = datetime(2027, 3, 3, 15, tzinfo=UTC)
SECONDS = int(NOW.timestamp())


@contextmanager
def started(folder):
    (folder / "tmp").mkdir()
    environment = {
        **os.environ,
        "HEADHAUL_NOW": NOW.isoformat(),
        "HEADHAUL_DATABASE_URL": f"sqlite:///{folder / 'mine.db'}",
        "TMPDIR": str(folder / "tmp"),
    }
    command = [sys.executable, "-c", "import sys, app.cli; sys.exit(app.cli.main())", "demo", "--port", "0"]
    with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(text, path, process):
    until(lambda: text in path.read_text() or process.poll() is not None, seconds=400)
    assert text in path.read_text(), path.with_name("err").read_text()
    return path.read_text()


def assert_nothing_is_left(folder):
    assert sorted(path.name for path in folder.rglob("*")) == ["err", "out", "tmp"]
    assert "Traceback" not in (folder / "err").read_text()


@contextmanager
def serving(folder):
    with started(folder) as process:
        text = wait_for("Ctrl-C", folder / "out", process)
        yield SimpleNamespace(
            process=process,
            address=re.search(r"http://127\.0\.0\.1:\d+", text)[0],
            database_url=re.search(r"sqlite:///.*", text)[0],
            keys=dict(re.findall(r"^  (\w+) +(hh_\S+)$", text, re.MULTILINE)),
            link=re.search(r"Dashboard +(\S+)", text)[1],
            curl=shlex.split(re.search(r"^curl .*", text, re.MULTILINE)[0]),
        )


# One test, because parallel workers would each prepare a shared fixture again.
@pytest.mark.slow
def test_the_demo_serves_a_going_concern_and_cleans_up(tmp_path):
    with serving(tmp_path) as demo, http_client(demo.address, demo.keys["planner"]) as planner:
        check_the_curl_line_books(demo, planner)
        check_each_role_has_a_key(demo)
        assert demo.link == f"{demo.address}/#key={demo.keys['planner']}"
        check_the_trades_are_tight_in_different_ways(planner)
        check_promises_can_be_kept(demo)
        check_no_box_gains_value_from_plan_to_plan(demo, planner)
        check_the_index_is_published_up_to_today(demo)
        check_the_policies_are_solved(planner)

        def replan():
            job = planner.post("/v1/plans").headers["location"]
            assert until(lambda: planner.get(job).json()["result"], seconds=200)["plan"]

        empties_checks.check_empties_are_at_sea(planner, SECONDS)
        empties_checks.check_an_emptied_ramp_is_priced_up_and_then_refilled(planner, replan, SECONDS)
        empties_checks.check_empties_yield_to_richer_cargo(planner, replan, SECONDS)

        children = {pid for pid, parent in living_processes().items() if parent == demo.process.pid}
        demo.process.send_signal(signal.SIGTERM)
        assert demo.process.wait(60) == 0
    until(lambda: not children & living_processes().keys())
    assert_nothing_is_left(tmp_path)


def check_the_curl_line_books(demo, planner):
    _, _, url, *options = demo.curl
    pairs = list(zip(options[::2], options[1::2], strict=True))
    headers = dict(value.split(": ") for flag, value in pairs if flag == "-H")
    request = json.loads(dict(pairs)["-d"])
    for day in range(7):  # the demo starts on any day of the week
        ready = datetime.fromisoformat(request["ready"]) + timedelta(days=day)
        answer = planner.post("/v1/decisions", json={**request, "ready": ready.isoformat()})
        assert answer.json()["decision"] == "accept"
    booking = planner.post(url, headers=headers, content=dict(pairs)["-d"]).json()
    assert (booking["status"], booking["plan"]["basis"], booking["plan"]["stale"]) == (
        "confirmed",
        "plan",
        False,
    )
    assert planner.post("/v1/decisions", json=EXAMPLE).json()["decision"] == "accept"


def check_each_role_has_a_key(demo):
    assert set(demo.keys) == {"agent", "system", "viewer", "planner"}
    for role, key in demo.keys.items():
        with http_client(demo.address, key) as client:
            bookings = client.get("/v1/bookings", params={"status": "confirmed"}).json()["items"]
        assert ("economics" in bookings[0]) == (role != "agent")


def check_the_trades_are_tight_in_different_ways(planner):
    def share(leg, resource):
        return leg["expected"][resource] / leg["capacity"][resource]

    def ocean_legs(origin):
        query = {"service": "TPX", "origin": origin, "departure_from": iso(SECONDS - WEEK)}
        return planner.get("/v1/legs", params=query).json()["items"]

    at_sea, _, _, later, *_ = ocean_legs("KRPUS")
    assert share(at_sea, "teu") > 0.85
    assert 0.1 < share(later, "teu") < 0.85
    assert later["bid_price"]["teu"] > 100
    assert len(planner.get(f"/v1/legs/{later['id']}").json()["booking_curve"]) > 14

    at_sea, _, _, later, *_ = ocean_legs("USOAK")
    assert share(at_sea, "tonnes") > max(share(at_sea, "teu"), 0.8)
    assert 27 * later["bid_price"]["tonne"] > 2 * later["bid_price"]["teu"] + 100  # a laden 45G1


def check_the_policies_are_solved(planner):
    def listed():
        return planner.get("/v1/policies").json()["items"]

    until(lambda: not {row["status"] for row in listed()} & {"queued", "running"}, seconds=400)
    assert [row["error"] for row in listed()] == [None] * len(SOURCES)
    for model, name in SOURCES:
        assert planner.get(f"/v1/policies/{model}/{name}").json()["result"]["charts"]


def check_the_index_is_published_up_to_today(demo):
    with Context.open(Settings(database_url=demo.database_url, fixed_now=SECONDS)) as context:
        rows = context.ledger.snapshot()[0].network.tables.market
    assert [row.date for row in rows] == list(range(SECONDS - 7 * WEEK, SECONDS + 1, WEEK))
    assert len({row.index for row in rows}) > 4


def check_no_box_gains_value_from_plan_to_plan(demo, planner):
    """Each starts from the last. The dearest box is worth about 1,200 in a cold plan."""
    settings = Settings(database_url=demo.database_url, fixed_now=SECONDS)
    with Context.open(settings) as context, context.database.read() as connection:
        for plan in planner.get("/v1/plans").json()["items"]:
            assert load_plan(connection, plan["id"]).node_value.max() < 3000


def check_promises_can_be_kept(demo):
    with Context.open(Settings(database_url=demo.database_url, fixed_now=SECONDS)) as context:
        position, _ = context.ledger.snapshot()
    for count in position.network.tables.stock:
        days = range(SECONDS, SECONDS + 14 * WEEK, DAY)
        assert min(position.committed(count.location, count.equipment, day) for day in days) >= 0
    assert (position.booked <= position.network.capacity * 1.25).all()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_stopping_it_while_it_prepares_leaves_nothing(tmp_path, stop):
    with started(tmp_path) as process:
        wait_for("Planning", tmp_path / "err", process)
        process.send_signal(stop)
        assert process.wait(120) == 130
    assert_nothing_is_left(tmp_path)


def test_a_taken_port_is_reported_before_any_work(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["demo", "--port", str(port)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"127.0.0.1:{port}" in line and "--port" in line
