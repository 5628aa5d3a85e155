import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import httpx
import pytest

from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from tests.support.waiting import living_processes, until


@pytest.fixture
def serve(database_url, tmp_path):
    started, log = [], tmp_path / "log"

    def start(*options):
        command = [
            sys.executable,
            "-c",
            "import sys, app.cli; sys.exit(app.cli.main())",
            "serve",
            "--port",
            "0",
        ]
        environment = {**os.environ, "HEADHAUL_DATABASE_URL": database_url}
        with log.open("w") as stderr:
            started.append(subprocess.Popen([*command, *options], env=environment, stderr=stderr))
        url = until(lambda: re.search(r"Serving on (\S+)", log.read_text()))[1]
        return started[-1], url, log

    yield start
    for server in started:
        server.kill()
        server.wait()


def children_of(server):
    return {pid for pid, parent in living_processes().items() if parent == server.pid}


@pytest.mark.slow
def test_the_child_worker_runs_jobs_and_all_stop_on_sigterm(serve, database_url):
    server, url, log = serve()
    with Context.open(Settings(database_url=database_url)) as context:
        key = create_key(context.ledger, "planner", "planner")
    with httpx.Client(base_url=url, headers={"Authorization": f"Bearer {key}"}, trust_env=False) as client:
        job = client.post("/v1/plans").headers["location"]
        assert until(lambda: client.get(job).json()["error"])["code"] == "no_schedule"
    children = children_of(server)
    server.send_signal(signal.SIGTERM)
    assert server.wait(60) == 0
    until(lambda: not children & living_processes().keys())
    assert children and "Traceback" not in log.read_text()


@pytest.mark.slow
def test_children_die_with_a_killed_parent(serve):
    server, _, log = serve("--workers", "2")
    until(lambda: "further process is serving" in log.read_text() and "worker is waiting" in log.read_text())
    children = children_of(server)
    assert len(children) >= 2
    server.kill()
    until(lambda: not children & living_processes().keys())


@pytest.mark.slow
def test_two_processes_share_one_log_and_one_count(serve):
    server, url, log = serve("--workers", "2", "--no-worker")
    until(lambda: "further process is serving" in log.read_text())
    sent = []

    def requests_logged():
        lines = [json.loads(line) for line in log.read_text().split("\n")[:-1]]
        return [line for line in lines if line.get("path") == "/healthz"]

    def both_have_answered():
        with ThreadPoolExecutor(4) as pool:
            sent.extend(pool.map(client.get, ["/healthz"] * 8))
        return len({line["pid"] for line in requests_logged()}) == 2

    with httpx.Client(base_url=url, headers={"Connection": "close"}, trust_env=False) as client:
        until(both_have_answered)
        until(lambda: f'route="/healthz",status="200"}} {len(sent)}.0\n' in client.get("/metrics").text)
        sent.append(client.get("/healthz"))
    server.send_signal(signal.SIGTERM)
    assert server.wait(60) == 0
    assert {line["request_id"] for line in requests_logged()} == {r.headers["x-request-id"] for r in sent}


@pytest.mark.slow
def test_an_idle_connection_stays_open_for_as_long_as_is_set(serve, monkeypatch):
    monkeypatch.setenv("HEADHAUL_KEEP_ALIVE_SECONDS", "7")  # uvicorn's own is 5, and the default 75
    address = httpx.URL(serve("--no-worker")[1])
    connection = HTTPConnection(address.host, address.port, timeout=40)
    with closing(connection):
        asked = time.monotonic()
        connection.request("GET", "/healthz")
        assert connection.getresponse().read()
        assert connection.sock.recv(1) == b""
        assert time.monotonic() - asked > 6.5
