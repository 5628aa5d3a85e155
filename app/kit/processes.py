"""Child processes that never outlive their parent."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Any

from app.kit.logs import start_logging

log = logging.getLogger("headhaul")

GRACE_SECONDS = 10


def spawn(target: Callable[..., object], *arguments: Any) -> BaseProcess:
    # Never fork: numba, HiGHS and the ledger all hold threads.
    process = multiprocessing.get_context("spawn").Process(target=_run_child, args=(target, arguments))
    process.start()
    return process


def _run_child(target: Callable[..., object], arguments: tuple[Any, ...]) -> None:
    become_child()
    target(*arguments)


def become_child() -> None:
    # Ctrl-C reaches the whole group, but the parent decides the order of stopping.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_follow_parent, daemon=True).start()
    start_logging()


def _follow_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)


class Supervisor:
    """Keeps children running, from a thread, until the `with` block ends."""

    def __init__(self) -> None:
        self._children: dict[BaseProcess, tuple[Any, ...]] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def keep(self, target: Callable[..., object], *arguments: Any) -> None:
        self._children[spawn(target, *arguments)] = (target, *arguments)

    def __enter__(self) -> "Supervisor":
        self._thread.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._stopping.set()
        self._thread.join()
        for child in self._children:
            child.terminate()
        for child in self._children:
            child.join(GRACE_SECONDS)
            child.kill()
            child.join()

    def _watch(self) -> None:
        while not self._stopping.wait(1):
            for child in list(self._children):
                if not child.is_alive():
                    log.error("Process %s ended with status %s; starting another", child.pid, child.exitcode)
                    self.keep(*self._children.pop(child))
