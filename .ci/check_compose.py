"""Validate docker-compose.yml, then run its commands as plain processes on loopback, with no Docker engine.

Usage: .ci/with-postgres .venv/bin/python .ci/check_compose.py COMPOSE_COMMAND...
"""

import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import httpx
import psycopg
from sqlalchemy import make_url

ROOT = Path(__file__).resolve().parent.parent
LOOPBACK = "127.0.0.1"
TIMEOUT_S = 300
STOP_S = 20

Service = dict[str, Any]


def require(condition: object, fault: str) -> None:
    if not condition:
        sys.exit(fault)


def read_services(compose: Sequence[str], folder: Path) -> dict[str, Service]:
    """The services as Compose resolves them, with the .env that docs/deployment.md describes."""
    shutil.copy(ROOT / "docker-compose.yml", folder)

    def config(settings: str) -> subprocess.CompletedProcess[str]:
        (folder / ".env").write_text(settings)
        command, env = [*compose, "config", "--format", "json"], {"PATH": os.environ["PATH"], "HOME": folder}
        return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)

    refused = config("")
    require(refused.returncode and "POSTGRES_PASSWORD" in refused.stderr, "It would start with no password.")
    resolved = config(
        f"POSTGRES_PASSWORD={secrets.token_hex()}\n"
        "COMPOSE_PROFILES=dask\nHEADHAUL_DASK_SCHEDULER=tcp://dask-scheduler:8786\n"
    )
    require(resolved.returncode == 0, f"docker-compose.yml is invalid:\n{resolved.stderr}")
    services = json.loads(resolved.stdout)["services"]
    password = services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    for name, service in services.items():
        for port in service.get("ports", ()):
            require((name, port.get("host_ip")) == ("api", LOOPBACK), f"{name} publishes {port}.")
        if "HEADHAUL_DATABASE_URL" in service.get("environment", {}):
            require(service["environment"].get("PGPASSWORD") == password, f"{name} lacks the password.")
    return services


def read_dockerfile() -> dict[str, str]:
    """The last instruction of each kind."""
    lines = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").splitlines()
    last = dict(line.split(" ", 1) for line in lines if line and not line.startswith("#"))
    require(last.get("USER", "root") not in ("0", "root"), "The image would run as root.")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = [
        *project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"],
        project["project"]["readme"],
    ]
    for path in needed:
        require(f"!{path}" in (ROOT / ".dockerignore").read_text().split(), f".dockerignore hides {path}.")
    return last


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


class Machine:
    """Runs each service's commands here, with its hosts on loopback and its ports on free ones."""

    def __init__(self, services: dict[str, Service], postgres_port: int, folder: Path) -> None:
        self.services, self.folder = services, folder
        self.api_port = free_port()
        self._swaps = dict.fromkeys(("postgres", "dask-scheduler", "0.0.0.0"), LOOPBACK) | {
            "5432": str(postgres_port),
            "8786": str(free_port()),
            str(services["api"]["ports"][0]["target"]): str(self.api_port),
        }
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def _local(self, text: str) -> str:
        text = re.sub(r"[\w.-]+", lambda word: self._swaps.get(word[0], word[0]), text)
        for host in re.findall(r"://(?:[^@/]*@)?([^:/]+)", text):
            require(host == LOOPBACK, f"No service is called {host}.")
        return text

    def _popen(self, name: str, command: Sequence[str], **streams: Any) -> subprocess.Popen[bytes]:
        env = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "HOME": str(self.folder)}
        env |= {key: value for key, value in os.environ.items() if key.startswith("NUMBA_")}
        env |= {key: self._local(value) for key, value in self.services[name].get("environment", {}).items()}
        return subprocess.Popen([*map(self._local, command)], cwd=self.folder, env=env, **streams)

    def run(self, name: str, command: Sequence[str]) -> tuple[int, str]:
        """As `docker compose exec` would: the status and the output."""
        process = self._popen(name, command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        try:
            output = process.communicate(timeout=TIMEOUT_S)[0].decode()
        finally:
            process.kill()
        return process.returncode, output

    def must(self, name: str, *command: str) -> str:
        status, output = self.run(name, command)
        require(status == 0, f"{' '.join(command)} failed:\n{output}")
        return output.strip()

    def start(self, name: str, label: str) -> None:
        with (self.folder / f"{label}.log").open("w") as log:
            self.running[label] = self._popen(name, self.services[name]["command"], stdout=log, stderr=log)

    def log(self, label: str) -> str:
        return (self.folder / f"{label}.log").read_text()

    def until(self, what: str, condition: Callable[[], object]) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while not condition():
            for label, process in self.running.items():
                require(process.poll() is None, f"{label} exited:\n{self.log(label)}")
            require(time.monotonic() < deadline, f"Gave up waiting for {what}.")
            time.sleep(0.5)

    def stop(self) -> None:
        for process in reversed(self.running.values()):
            process.terminate()
            try:
                process.wait(STOP_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def create_database(environment: dict[str, str]) -> int:
    """Do what Postgres's image does on a new volume, in the temporary cluster. Give that cluster's port."""
    cluster = make_url(os.environ["HEADHAUL_TEST_POSTGRES_URL"]).set(drivername="postgresql")
    with psycopg.connect(cluster.render_as_string(hide_password=False), autocommit=True) as connection:
        connection.execute('CREATE ROLE "{POSTGRES_USER}" LOGIN'.format_map(environment))
        connection.execute('CREATE DATABASE "{POSTGRES_DB}" OWNER "{POSTGRES_USER}"'.format_map(environment))
    return cluster.port or 5432


def plan_and_book(machine: Machine) -> None:
    machine.must("api", "headhaul", "template", "workbook")
    machine.must("api", "headhaul", "load", "workbook")
    key = machine.must("api", "headhaul", "keys", "create", "desk", "--role", "planner")
    url, headers = f"http://{LOOPBACK}:{machine.api_port}", {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=url, headers=headers, timeout=TIMEOUT_S, trust_env=False) as client:
        location = client.post("/v1/plans").raise_for_status().headers["location"]
        machine.until("the plan", lambda: client.get(location).json()["finished_at"])
        job = client.get(location).json()
        require((job["status"], job["attempts"]) == ("succeeded", 1), f"The plan did not run once: {job}")
        require("Receive client connection" in machine.log("dask-scheduler"), "The plan did not use Dask.")
        client.get("/readyz").raise_for_status()
        ready = (datetime.now(UTC) + timedelta(weeks=3)).date().isoformat()
        cargo = [{"equipment": "42G1", "containers": 2, "rate": 5000}]
        shipment = {"origin": "DEHAM", "destination": "SEGOT", "ready": ready, "cargo": cargo}
        booking = client.post("/v1/bookings", json=shipment).json()
        require(booking.get("status") == "confirmed", f"No booking was confirmed: {booking}")


def main() -> None:
    dockerfile = read_dockerfile()
    health_check = json.loads(dockerfile["HEALTHCHECK"].partition("CMD")[2])
    with tempfile.TemporaryDirectory(prefix="headhaul-compose-") as scratch, ExitStack() as stack:
        services = read_services(sys.argv[1:], Path(scratch))
        machine = Machine(services, create_database(services["postgres"]["environment"]), Path(scratch))
        stack.callback(machine.stop)
        machine.must("postgres", *services["postgres"]["healthcheck"]["test"][1:])
        require(machine.run("api", health_check)[0], "The health check passes with no server.")
        for name in sorted(services.keys() - {"postgres"}):
            machine.start(name, name)
        machine.start("worker", "second-worker")
        machine.until("the health check", lambda: machine.run("api", health_check)[0] == 0)
        plan_and_book(machine)
        machine.stop()
        for label, process in machine.running.items():
            require(
                process.returncode == 0, f"{label} stopped with {process.returncode}:\n{machine.log(label)}"
            )
    print(f"{', '.join(machine.running)}: planned on Dask and confirmed a booking")


if __name__ == "__main__":
    main()
