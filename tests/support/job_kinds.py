"""Jobs for testing the worker. They run in its child processes."""

import os
import time
from pathlib import Path

KINDS = {name: f"{__name__}:{name}" for name in ("double", "stumble", "crash", "hang")}


def double(run):
    return {"twice": 2 * run.job["parameters"]["number"], "pid": os.getpid()}


def stumble(run):
    raise KeyError("DEBRV")


def crash(run):
    os._exit(7)


def hang(run):
    Path(run.job["parameters"]["pid_file"]).write_text(str(os.getpid()))
    run.progress("waiting", 0.5)
    time.sleep(120)
