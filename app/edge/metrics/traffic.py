"""Counts of the requests answered. The processes of one server add theirs up through files."""

import os
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import orjson

from app.kit.ids import new_id
from app.kit.logs import RequestLog

BOUNDS_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0)
# A series is a count for each bound and one for beyond them, and then these.
SECONDS, UNLOGGED = len(BOUNDS_SECONDS) + 1, len(BOUNDS_SECONDS) + 2
SHARE_SECONDS, FLUSH_SECONDS = 1.0, 0.1

Series = dict[tuple[str, str, int], list[float]]  # by method, route and status


class Traffic:
    def __init__(self) -> None:
        self.log: RequestLog | None = None
        self._series: Series = {}
        self._file: Path | None = None
        self._sharing = threading.Lock()

    def count(self, method: str, route: str, status: int, seconds: float, unlogged: bool = False) -> None:
        series = self._series.get((method, route, status))
        if series is None:
            series = self._series[method, route, status] = [0] * (UNLOGGED + 1)
        series[bisect_left(BOUNDS_SECONDS, seconds)] += 1
        series[SECONDS] += seconds
        series[UNLOGGED] += unlogged

    def totals(self) -> Series:
        """Of all processes, the ended ones too. It never falls, whichever process is asked next."""
        if self._file is None:
            return {labels: list(series) for labels, series in self._series.copy().items()}
        self._share()
        totals: Series = {}
        for file in self._file.parent.glob("*.json"):
            for method, route, status, series in orjson.loads(file.read_bytes()):
                so_far = totals.get((method, route, status), [0] * len(series))
                totals[method, route, status] = [a + b for a, b in zip(so_far, series, strict=True)]
        return totals

    @contextmanager
    def reported(self, log: RequestLog | None, folder: Path | None) -> Iterator[None]:
        """Write the log, and share the counts with any other processes that use the folder."""
        self.log, self._file = log, folder and folder / f"{new_id('process')}.json"
        with ExitStack() as stack:
            if log is not None:
                stack.enter_context(_repeated(log.flush, FLUSH_SECONDS))
            if folder is not None:
                stack.enter_context(_repeated(self._share, SHARE_SECONDS))
            yield

    def _share(self) -> None:
        assert self._file is not None
        with self._sharing, suppress(OSError):  # on a full disk, the last counts stand
            rows = [(*labels, series) for labels, series in self._series.copy().items()]
            self._file.with_suffix(".new").write_bytes(orjson.dumps(rows))
            os.replace(self._file.with_suffix(".new"), self._file)


@contextmanager
def _repeated(task: Callable[[], None], seconds: float) -> Iterator[None]:
    """Run a task from a thread, at intervals and once more at the end."""
    stopping = threading.Event()

    def repeat() -> None:
        while not stopping.wait(seconds):
            task()
        task()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(1)
