"""The tables of docs/replay.md, for one workbook or for `demo`.

python -m benchmarks.replay PATH [--studies main,error,ablations,horizon,quotes,moving,moving_quotes,service]
"""

import argparse
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from app.cli.replay import read_rows, table
from app.core.snapshot.tables import to_engine
from app.kit import times
from app.kit.parallel import local_map
from engine.base.statistics import paired_difference
from engine.carrier.tables import Tables
from engine.plan.scenario import Scenario
from engine.replay.compare import Trial, compare
from engine.replay.outcome import Outcome
from engine.replay.policies import ABLATIONS, BOUND, PRICING, USUAL
from engine.replay.setting import Setting

START = "2027-01-04T00:00Z"
STUDIES: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "main": (USUAL, {}),
    "error": (("headhaul", "fcfs", "lp"), {"lane_error": 0.3}),
    "ablations": (("headhaul", *ABLATIONS), {}),
    "horizon": (USUAL, {"horizon_weeks": 12}),
    "quotes": (("quotes", "headhaul", BOUND), {"price_sensitive": True}),
    "moving": (USUAL, {"moving_market": True}),
    "moving_quotes": ((*PRICING, BOUND), {"price_sensitive": True, "moving_market": True}),
}
SERVICE_LEVELS = (None, 0.9, 0.99)


def kept(function: Callable[[Trial], Outcome], folder: Path | None, trial: Trial) -> Outcome:
    """Studies share runs, and a long one can be resumed. Empty the folder when the code changes."""
    if folder is None:
        return function(trial)
    name = hashlib.sha256(repr((trial.scenario.tables, trial.setting)).encode()).hexdigest()[:12]
    path = folder / f"{name}-{trial.policy}-{trial.seed}.json"
    if not path.exists():
        outcome = function(trial)
        path.write_text(json.dumps(vars(outcome)))
    figures = json.loads(path.read_text())
    counts = {name: Counter(figures[name]) for name in ("requested", "accepted", "stock_outs")}
    return Outcome(**figures | counts)


def service_study(tables: Tables, depot: str, run: Callable[..., dict[str, Any]]) -> None:
    usual = None
    for level in SERVICE_LEVELS:
        places = tuple(replace(p, service_level=level) if p.code == depot else p for p in tables.locations)
        result = run(replace(tables, locations=places), policies=("headhaul",))["policies"]["headhaul"]
        usual = usual or result["profit"]["runs"]
        cost = paired_difference(usual, result["profit"]["runs"])
        stock_outs = result["stock_outs"].get(depot, 0)
        print(f"{depot} at {level}: {stock_outs} stock-outs, cost {cost.mean:,.0f} ± {cost.half_width:,.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--studies", default="main,error,ablations")
    parser.add_argument("--weeks", type=int, default=16)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--depot", help="the location of the `service` study")
    parser.add_argument("--keep", type=Path, help="a folder for the outcome of each run")
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)

    def mapper(function: Callable[[Trial], Outcome], trials: Sequence[Trial]) -> Iterator[Outcome]:
        return local_map(partial(kept, function, arguments.keep), trials, arguments.processes)

    setting = Setting(times.parse(START), arguments.weeks)
    tables = to_engine(read_rows(arguments.path, setting.start))

    def run(tables: Tables, policies: Sequence[str], setting: Setting = setting) -> dict[str, Any]:
        return compare(
            Scenario(tables, setting.start), setting, range(arguments.seeds), policies, mapper=mapper
        )

    for study in arguments.studies.split(","):
        print(f"\n{study}", flush=True)
        if study == "service":
            service_study(tables, arguments.depot, run)
            continue
        policies, changes = STUDIES[study]
        result = run(tables, setting=replace(setting, **changes), policies=policies)
        first = result["policies"][policies[0]]
        print(table(result | {"start": START, "currency": "USD"}))
        print(f"{policies[0]} rolled {first['rolled'] / first['carried']:.2%} of what it carried", flush=True)


if __name__ == "__main__":
    main()
