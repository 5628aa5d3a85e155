"""Install Headhaul as a user would, run its demo from another folder, and book with the line it prints."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent
START_TIMEOUT_S = 600
PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")


def build_wheel(folder: Path) -> str:
    subprocess.run([sys.executable, *PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    (wheel,) = folder.glob("*.whl")
    return str(wheel)


def install(requirement: str, folder: Path) -> Path:
    venv.create(folder, with_pip=True)
    pins = ("--constraint", ROOT / "constraints.txt")
    subprocess.run([folder / "bin/python", *PIP, "install", "--no-compile", *pins, requirement], check=True)
    return folder / "bin/headhaul"


def fetch_dashboard(address: str) -> None:
    """A file that the package left out answers 404, which raises."""
    static, opener = ROOT / "app/edge/dashboard/static", build_opener(ProxyHandler({}))
    for path in ("", *(f"dashboard/{file.relative_to(static)}" for file in static.rglob("*.*"))):
        opener.open(f"{address}/{path}", timeout=60).close()


def book_in_demo(headhaul: Path, folder: Path) -> None:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    env["no_proxy"] = "127.0.0.1"
    command = [str(headhaul), "demo", "--port", "0"]
    with subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True) as demo:
        assert demo.stdout is not None
        watchdog = threading.Timer(START_TIMEOUT_S, demo.kill)
        watchdog.start()
        try:
            curl = next((line for line in demo.stdout if line.lstrip().startswith("curl ")), None)
            if curl is None:
                sys.exit("The demo ended without printing a curl line.")
            answer = subprocess.run(curl, shell=True, env=env, capture_output=True, check=True, timeout=60)
            fetch_dashboard(shlex.split(curl)[2].removesuffix("/v1/bookings"))
        finally:
            demo.terminate()
            demo.wait()
            watchdog.cancel()
    if json.loads(answer.stdout).get("status") != "confirmed":
        sys.exit(f"The curl line confirmed no booking: {answer.stdout.decode()}")
    if demo.returncode != 0:
        sys.exit(f"The demo exited with status {demo.returncode} when asked to stop.")


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="headhaul-install-") as scratch:
        sources = {"wheel": build_wheel(Path(scratch, "dist")), "git": f"git+{ROOT.as_uri()}"}
        for name, requirement in sources.items():
            started = time.monotonic()
            elsewhere = Path(scratch, f"{name}-cwd")
            elsewhere.mkdir()
            book_in_demo(install(requirement, Path(scratch, name)), elsewhere)
            print(f"{name}: installed, served and confirmed a booking in {time.monotonic() - started:.0f} s")


if __name__ == "__main__":
    main()
