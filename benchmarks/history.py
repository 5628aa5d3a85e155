"""Loads and fits simulated history at a carrier's size, and appends to it, beside a small one.

    python -m benchmarks.history WORKBOOK [--rows N] [--formats csv,gz,parquet]

Each step runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import resource
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from app.core.context import Context
from app.core.snapshot.tables import from_path
from app.kit import times
from app.kit.settings import Settings
from app.operations.mappings.loading import load_path
from app.operations.tables import service
from app.planning.forecasts.service import refit
from app.workbook.edits import draft_of_patch
from db import forecasts, history
from engine.base.clock import DAY, WEEK

NOW = times.parse("2027-01-04T00:00Z")
SMALL_ROWS, AT_ONCE, CUSTOMERS, APPENDS = 10_000, 500_000, 20_000, 30
OUTCOMES = {"accepted": 0.72, "cancelled": 0.12, "rejected": 0.08, "lost": 0.07, "no_show": 0.01}
FILES = {"csv": "history.csv", "gz": "history.csv.gz", "parquet": "history.parquet"}


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_gb: float
    result: Any


def simulated(workbook: Path, rows: int, weeks: int) -> Iterator[Any]:
    """Requests on the workbook's products, timed to the second and priced to the cent, with a season."""
    import pyarrow as pa
    import pyarrow.compute as pc

    demand, draw = from_path(workbook, NOW).demand, np.random.default_rng(0)
    volume, rates = (np.array([getattr(row, name) for row in demand]) for name in ("containers", "rate"))
    fields = {
        "origin": "origin",
        "destination": "destination",
        "equipment": "equipment",
        "class": "cargo_class",
    }
    codes = {name: pa.array([getattr(row, field) for row in demand]) for name, field in fields.items()}
    customers = pa.array([f"Shipper {number} Ltd" for number in range(CUSTOMERS)])
    for start in range(0, rows, AT_ONCE):
        count = min(AT_ONCE, rows - start)
        age = np.sort(draw.uniform(start, start + count, count)) / rows
        age += 0.15 * np.sin(2 * np.pi * age) / (2 * np.pi)
        requested = NOW - ((1 - age) * weeks * WEEK).astype(np.int64) - 1
        lead_days, product = (
            1 + draw.gamma(3, 5, count).astype(int),
            draw.choice(len(demand), count, p=volume / volume.sum()),
        )
        outcome = draw.choice(len(OUTCOMES), count, p=list(OUTCOMES.values()))
        rate = (rates[product] * np.exp(0.1 * np.sin(9 * age) + draw.normal(0, 0.08, count))).round(2)
        gone = requested + (draw.random(count) * lead_days * DAY).astype(np.int64)
        numbers = pa.array(100_000_000 + start + np.arange(count)).cast(pa.string())
        yield pa.table(
            {
                "requested": pa.array(requested).cast(pa.timestamp("s")),
                "ready": pa.array((requested // DAY + lead_days).astype(np.int32)).cast(pa.date32()),
                **{name: column.take(product) for name, column in codes.items()},
                "containers": draw.geometric(0.45, count),
                "outcome": pa.array(list(OUTCOMES)).take(outcome),
                "reference": pc.binary_join_element_wise("BK", numbers, ""),
                "rate": rate,
                "customer": customers.take((CUSTOMERS * draw.random(count) ** 3).astype(int)),
                "cancelled": pa.array(gone, mask=(outcome != 1) | (gone > NOW)).cast(pa.timestamp("s")),
                "weight_t": draw.uniform(5, 21, count).round(1),
                "quoted": pa.array(rate, mask=(outcome != 3) & (draw.random(count) > 0.1)),
            }
        )


def write(path: Path, workbook: Path, rows: int, weeks: int) -> None:
    import gzip

    import pyarrow.csv
    import pyarrow.parquet

    parts = simulated(workbook, rows, weeks)
    first, bare = next(parts), pyarrow.csv.WriteOptions(quoting_style="none")
    with gzip.open(path, "wb", 3) if path.suffix == ".gz" else path.open("wb") as out:
        if path.suffix == ".parquet":
            writer = pyarrow.parquet.ParquetWriter(out, first.schema, compression="zstd")
        else:
            writer = pyarrow.csv.CSVWriter(out, first.schema, write_options=bare)
        with writer:
            writer.write_table(first)
            for part in parts:
                writer.write_table(part)


def load(context: Context, path: Path) -> tuple[int, float]:
    """The rows added, and the longest time for which it held the ledger's lock."""
    held, write_sync = [], context.ledger.write_sync

    def timed(*given: Any) -> Any:
        began, report = time.perf_counter(), write_sync(*given)
        held.append(time.perf_counter() - began)
        return report

    context.ledger.write_sync = timed  # type: ignore[assignment, method-assign]
    counts = load_path(context.ledger, path, service.Options())["tables"]
    return counts.get("history", {}).get("added", 0), max(held)


def empty(context: Context) -> None:
    service.load_rows(context.ledger, {"history": []})


def fit(context: Context) -> int:
    notes = refit(context, lambda stage, share: None)
    with context.database.read() as connection:
        forecast = forecasts.get(connection, notes["forecast"])
    assert forecast and "forecast_error" not in notes
    return int(forecast["summary"]["requests"])


def append(*urls: str) -> list[float]:
    """The median CPU ms in each database. They take turns."""
    with ExitStack() as stack:
        contexts = [stack.enter_context(_open(url)) for url in urls]
        with contexts[0].database.read() as connection:
            lane = next(history.each_row(connection, {}, 0))
        row = {name: lane[name] for name in ("origin", "destination", "equipment", "containers", "outcome")}
        row |= {"requested": times.iso(NOW - 1), "ready": times.iso(NOW + WEEK)}
        taken: list[list[float]] = [[] for _ in urls]
        for _ in range(APPENDS):
            for context, own in zip(contexts, taken, strict=True):
                began = time.process_time()
                service.load(context.ledger, draft_of_patch("history", [row], ()), service.Options())
                own.append(1e3 * (time.process_time() - began))
    return list(map(statistics.median, taken))


def _open(url: str) -> AbstractContextManager[Context]:
    return Context.open(Settings().model_copy(update={"database_url": url, "fixed_now": NOW}))


def _measure(url: str, step: Callable[..., Any], *given: Any) -> Cost:
    with _open(url) as context:
        cpu, wall = time.process_time(), time.perf_counter()
        result = step(context, *given)
        peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        return Cost(time.process_time() - cpu, time.perf_counter() - wall, peak_gb, result)


def apart(function: Callable[..., Any], *given: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *given).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--weeks", type=int, default=52)
    parser.add_argument("--formats", default="csv,gz,parquet")
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="headhaul-history-"))
    urls, small = [f"sqlite:///{folder}/{name}.db" for name in ("short", "long")], {}

    def run(name: str, rows: int, step: Callable[..., Any], *given: Any) -> Cost:
        cost = apart(_measure, url, step, *given)
        ratio = cost.cpu_s / rows / small.setdefault(step, cost.cpu_s / rows)
        figures = f"{cost.cpu_s:7.1f} {cost.wall_s:7.1f} {cost.peak_gb:6.2f}"
        figures += f" {1e6 * cost.cpu_s / rows:8.1f} {ratio:6.3f}"
        print(
            f"{name:<22} {rows:>11,} {figures}" + (f" {cost.result[1]:7.3f}" if step is load else ""),
            flush=True,
        )
        return cost

    try:
        print(f"{'rows':>34}   CPU s  wall s     GB µs a row  ratio  lock s")
        sizes = ((SMALL_ROWS, ["csv"]), (arguments.rows, arguments.formats.split(",")))
        for url, (rows, formats) in zip(urls, sizes, strict=True):
            apart(_measure, url, load, arguments.workbook)
            for path in (folder / FILES[name] for name in formats):
                apart(write, path, arguments.workbook, rows, arguments.weeks)
                apart(_measure, url, empty)
                name = f"load {path.name.partition('.')[2]}, {path.stat().st_size / 1e6:,.0f} MB"
                assert run(name, rows, load, path).result[0] == rows
            if rows == SMALL_ROWS:
                apart(_measure, url, fit)  # so that no figure includes compiling
            assert run("fit", rows, fit).result > 0.85 * rows
        few, many = apart(append, *urls)
        print(f"An append: {few:.1f} CPU ms, then {many:.1f}: a ratio of {many / few:.2f}", flush=True)
        assert run("load the same again", rows, load, path).result[0] == 0
    finally:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
