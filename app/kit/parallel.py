"""Independent tasks on every core."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from app.kit.processes import become_child

Task = TypeVar("Task")
Result = TypeVar("Result")


def local_map(
    function: Callable[[Task], Result], tasks: Sequence[Task], processes: int | None = None
) -> Iterator[Result]:
    """The results in the order of the tasks. One process means this one."""
    processes = min(processes or os.cpu_count() or 1, len(tasks))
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
