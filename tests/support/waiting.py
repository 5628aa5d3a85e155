"""Waiting for other processes, without fixed sleeps."""

import time
from contextlib import suppress
from pathlib import Path

import pytest


def until(condition, seconds=90):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)
    return value


def living_processes():
    """The parent of every process, by id. Zombies are left out."""
    if not Path("/proc/self/stat").exists():
        pytest.skip("listing processes needs Linux's /proc")
    parents = {}
    for folder in Path("/proc").iterdir():
        with suppress(OSError, ValueError):  # not a process, or gone meanwhile
            pid = int(folder.name)
            state, parent = (folder / "stat").read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                parents[pid] = int(parent)
    return parents
