"""Independent tasks on every core, or on a Dask cluster."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from app.kit.problems import FOR_OPERATOR, Problem
from app.kit.processes import become_child
from app.kit.settings import Settings
from engine.base.mapper import Mapper

Task = TypeVar("Task")
Result = TypeVar("Result")


def open_mapper(settings: Settings, local: Mapper) -> AbstractContextManager[Mapper]:
    """The Dask cluster that the settings name, or else `local`."""
    if settings.dask_scheduler is None:
        return nullcontext(local)
    try:
        from app.kit.cluster import connect
    except ModuleNotFoundError as error:
        detail = f"The work is to run on a cluster, but Dask is not installed ({error})."
        hint = "Install Headhaul with its `dask` extra, or unset HEADHAUL_DASK_SCHEDULER."
        raise Problem(503, "dask_unavailable", detail, mend=FOR_OPERATOR, hint=hint) from error
    return connect(settings.dask_scheduler)


def cores() -> int:
    """Those that this process may use, which in a container can be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """For short tasks that spend their time in kernels, which release the interpreter lock."""
    with ThreadPoolExecutor(cores()) as pool:
        yield from pool.map(function, tasks)


def local_map(
    function: Callable[[Task], Result], tasks: Sequence[Task], processes: int | None = None
) -> Iterator[Result]:
    """The results in the order of the tasks. One process means this one."""
    processes = min(processes or cores(), len(tasks))
    if processes <= 1:
        yield from map(function, tasks)
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), become_child)
    others = set(multiprocessing.active_children())
    try:
        yield from pool.map(function, tasks)
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()  # or an error or Ctrl-C would wait for tasks that take minutes
        raise
    finally:
        pool.shutdown(cancel_futures=True)
