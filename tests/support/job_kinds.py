"""Jobs for testing the worker. They run in its child processes."""

import os
import sqlite3
import time
from pathlib import Path

KINDS = {name: f"{__name__}:{name}" for name in ("double", "stumble", "lose_database", "crash", "hang")}


def double(run):
    return {"twice": 2 * run.job["parameters"]["number"], "pid": os.getpid()}


def stumble(run):
    raise KeyError("DEBRV")


def lose_database(run):
    raise sqlite3.OperationalError("disk I/O error")


def crash(run):
    os._exit(7)


def hang(run):
    Path(run.job["parameters"]["pid_file"]).write_text(str(os.getpid()))
    run.progress("waiting", 0.5)
    time.sleep(120)
