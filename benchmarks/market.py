"""Each policy's share of hindsight in a simulated market that moves.

python -m benchmarks.market WORKBOOK --tool market.py --keep FOLDER [--seeds 0,1] [--kinds quotes,offers]

The tool is run as `TOOL WORKBOOK OUT --seed N`. It writes a workbook to OUT/book, requests with their own
rates to offers.csv, requests to quote for to asks.csv, and those at their marginal revenue to virtual.csv.
FOLDER keeps these, and each bound with the books that it was valued by. Empty it for figures to publish.
"""

import argparse
import pickle
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from app.cli.replay import read_rows, requests_in
from app.core.snapshot.tables import to_engine
from app.kit import times
from app.kit.parallel import local_map
from app.planning.replays.requests import REQUESTS, as_requests, past
from app.workbook.spec import TABLES
from engine.base.garbage import seldom_collected
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.compare import Trial, at_start, run_trial
from engine.replay.outcome import Outcome
from engine.replay.policies import BOUND
from engine.replay.requests import Request, within
from engine.replay.setting import Setting

START = "2027-01-04T00:00Z"
COLUMNS = crc32(repr((TABLES, REQUESTS)).encode())  # parsed rows are kept only while these stay the same


class Kind(NamedTuple):
    requests: str
    bound: str
    policy: str


KINDS = {"quotes": Kind("asks", "virtual", "quotes"), "offers": Kind("offers", "offers", "headhaul")}


def kept(path: Path, make: Callable[[], Any]) -> Any:
    if not path.exists():
        draft = path.with_suffix(f".{time.time_ns()}")
        draft.write_bytes(pickle.dumps(make()))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


@seldom_collected()
def measure(arguments: argparse.Namespace, task: tuple[int, str, str]) -> tuple[Outcome, Outcome, float]:
    """The policy's outcome, the bound's, and the processor seconds of the policy's run."""
    seed, name, policy = task
    folder, kind = folder_of(arguments, seed), KINDS[name]
    start = times.parse(START)
    rows = kept(folder / f"book-{COLUMNS}.pickle", lambda: dict(read_rows(str(folder / "book"), start)))
    if arguments.no_index:
        rows.pop("market", None)
    tables = to_engine(rows)
    start = max(start, min(call.arrival for call in tables.schedule))
    tables = replace(tables, stock=tuple(replace(count, counted_at=start) for count in tables.stock))
    setting = Setting(start, arguments.weeks, arguments.replan_days)
    scenario, before = Scenario(tables, start), past(rows["history"], start)

    def run(policy: str, file: str, books: Any) -> Outcome:
        given = kept(folder / f"{file}-{COLUMNS}.pickle", lambda: requests_in(folder / f"{file}.csv", rows))
        requests = within(as_requests(given, tables), setting)
        if policy == BOUND and arguments.weightless:
            requests = [weightless(request) for request in requests]
        return run_trial(Trial(scenario, scenario, setting, books, policy, 0, requests, before))

    def bound() -> tuple[Any, Outcome]:
        books = open_books(at_start(scenario, before, start).network, setting)
        return books, run(BOUND, kind.bound, books)

    variant = "-no-index" * arguments.no_index + "-weightless" * arguments.weightless
    books, best = kept(folder / f"{kind.bound}-{arguments.weeks}{variant}.pickle", bound)
    began = time.process_time()
    return run(policy, kind.requests, books), best, time.process_time() - began


def weightless(request: Request) -> Request:
    lines = tuple(line._replace(weight_t=0.0) for line in request.order.lines)
    return request._replace(order=request.order._replace(lines=lines))


def folder_of(arguments: argparse.Namespace, seed: int) -> Path:
    return Path(arguments.keep / f"{arguments.workbook.name}{seed}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("workbook", type=Path)
    parser.add_argument("--tool", type=Path, required=True)
    parser.add_argument("--keep", type=Path, required=True, metavar="FOLDER")
    parser.add_argument("--seeds", default="0,1,2,3,4")
    parser.add_argument("--kinds", default="quotes,offers")
    parser.add_argument("--policies", help="by default `quotes` for quotes and `headhaul` for offers")
    parser.add_argument("--no-index", action="store_true", help="leave out the workbook's `market` table")
    parser.add_argument("--weightless", action="store_true", help="a looser, quicker bound: no cargo weighs")
    parser.add_argument("--weeks", type=int, default=16)
    parser.add_argument("--replan-days", type=float, default=7)
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--money", action="store_true", help="also print the parts of each profit")
    arguments = parser.parse_args()

    seeds = [int(seed) for seed in arguments.seeds.split(",")]
    for seed in seeds:
        if not (folder_of(arguments, seed) / "virtual.csv").exists():
            command = [arguments.tool, arguments.workbook, folder_of(arguments, seed), "--seed", str(seed)]
            subprocess.run([sys.executable, *command], check=True)
    tasks = [
        (seed, kind, policy)
        for kind in arguments.kinds.split(",")
        for policy in (arguments.policies or KINDS[kind].policy).split(",")
        for seed in seeds
    ]
    pairs: dict[str, list[tuple[Outcome, Outcome]]] = defaultdict(list)
    results = local_map(partial(measure, arguments), tasks, arguments.processes)
    for (seed, kind, policy), (outcome, bound, seconds) in zip(tasks, results, strict=True):
        pairs[f"{kind} {policy}"].append((outcome, bound))
        print(f"{kind} {policy} seed {seed}: {shares([(outcome, bound)])}, {seconds:.0f} s", flush=True)
        for label, run in (("run", outcome), ("bound", bound)) if arguments.money else ():
            parts = ", ".join(f"{part} {amount / 1000:,.0f}" for part, amount in run.money.items())
            print(f"  {label}: {parts}; carried {run.carried:,.0f}, load {run.load_factor:.1%}")
    for name, runs in pairs.items():
        print(f"{name} summed: {shares(runs)}")


def shares(pairs: list[tuple[Outcome, Outcome]]) -> str:
    profit, bound = (sum(outcome.profit for outcome in side) for side in zip(*pairs, strict=True))
    rolled = sum(run.rolled for run, _ in pairs) / max(sum(run.carried for run, _ in pairs), 1)
    return f"{profit / bound:.2%} of hindsight ({profit:,.0f} of {bound:,.0f}), {rolled:.2%} rolled"


if __name__ == "__main__":
    main()
