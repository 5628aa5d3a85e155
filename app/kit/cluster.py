"""Independent tasks on a Dask cluster. This module needs the `dask` extra."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Future, KilledWorker
from distributed.exceptions import WorkerStartTimeoutError

from app.kit.problems import FOR_OPERATOR, Problem
from engine.base.mapper import Mapper


class _OtherRelease(Exception):
    """A Dask worker runs other code, so its results could differ."""


@contextmanager
def connect(address: str) -> Iterator[Mapper]:
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise _unavailable(address, f"cannot be reached: {error}") from error
    with client:
        with _naming_failures(address):
            client.wait_for_workers(1, _patience_seconds())
        yield partial(_map, client, address)


def _map(client: Client, address: str, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[Any]:
    # As bytes, since Dask would search each task for futures and rebuild its tuples and dataclasses. They
    # stay on the scheduler, unlike scattered data, so that a dead worker's tasks can run again.
    with _naming_failures(address):
        futures = [
            client.submit(_run, _release(), pickle.dumps((function, task)), pure=False) for task in tasks
        ]
        for future in futures:
            yield _result(client, future)


def _result(client: Client, future: Future) -> Any:
    """Dask itself would wait for ever once the last worker is gone."""
    while True:
        try:
            return future.result(_patience_seconds())
        except TimeoutError:
            if future.status == "error":
                raise
            client.wait_for_workers(1, _patience_seconds())


def _run(release: str, payload: bytes) -> Any:
    if release != _release():
        raise _OtherRelease(f"has a worker with Headhaul {_release()}, but this is {release}")
    function, task = pickle.loads(payload)
    return function(task)


@cache
def _release() -> str:
    return version("headhaul")


def _patience_seconds() -> float:
    return parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))


@contextmanager
def _naming_failures(address: str) -> Iterator[None]:
    try:
        yield
    except WorkerStartTimeoutError as error:
        raise _unavailable(address, "has no worker", hint="Start one with `dask worker`.") from error
    except KilledWorker as error:
        cause = f"lost {error.allowed_failures + 1} workers to one task"
        raise _unavailable(address, cause, "Check the Dask workers' memory and logs.") from error
    except _OtherRelease as error:
        raise _unavailable(address, str(error), "Install the same release everywhere.") from error
    except (CancelledError, OSError) as error:  # tasks do no I/O, so this is the connection
        raise _unavailable(address, "was lost") from error


def _unavailable(address: str, cause: str, hint: str = "Check that it runs.") -> Problem:
    hint = f"{hint} Without HEADHAUL_DASK_SCHEDULER, the work runs on this machine."
    return Problem(
        503,
        "dask_unavailable",
        f"The Dask scheduler at {address} {cause.rstrip('.')}.",
        mend=FOR_OPERATOR,
        hint=hint,
    )
