"""Jobs for testing the worker. They run in its child processes."""

import os
import sqlite3
import time
from pathlib import Path

from app.core.jobs.worker import Worker
from db.database import Database

KINDS = {
    name: f"{__name__}:{name}" for name in ("double", "stumble", "lose_database", "crash", "hang", "sign")
}


def work(settings):
    Worker(Database(settings.database_url), settings, KINDS).run()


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


def sign(run):
    """Each attempt adds its process's and its worker's ids to a file, and waits for the `gate` to exist."""
    with open(run.job["parameters"]["file"], "a") as signatures:
        signatures.write(f"{os.getpid()} {os.getppid()}\n")
    while not Path(run.job["parameters"]["gate"]).exists():
        time.sleep(0.02)
    return {"worker": os.getppid()}
