"""Fits a year of simulated history, then replays on the fitted forecast and on the true one.

The truth is the workbook's demand with a trend and a season. The fit sees no figure of `demand`, and none of
`classes` that it can estimate. Exits with 1 unless its replay earns within 2% of the true forecast's.
Run from the repository as `python -m benchmarks.forecast WORKBOOK`.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np

from app.core.snapshot.tables import from_path
from app.kit import times
from engine.base.clock import WEEK, week_of, week_start
from engine.base.statistics import estimate
from engine.carrier.tables import CargoClass, Tables
from engine.forecast.fit import fit_forecast
from engine.forecast.overlay import fill
from engine.forecast.requests import Request
from engine.forecast.result import CLASS_FIGURES, WEEKS_AHEAD
from engine.plan.scenario import Scenario
from engine.replay.compare import compare
from engine.replay.setting import Setting
from tests.support.histories import pattern, simulate

TREND, SEASON = 0.15, 0.2
MOST_LOST = 0.02


def with_pattern(tables: Tables, now: int) -> Tables:
    factor, weeks = pattern(now, TREND, SEASON), range(week_of(now), week_of(now) + WEEKS_AHEAD)
    dated = [
        replace(row, week=week, containers=row.containers * float(factor(week_start(week) + WEEK / 2)))
        for row in tables.demand
        for week in weeks
    ]
    return replace(tables, demand=(*tables.demand, *dated))


def without_figures(tables: Tables) -> Tables:
    defaults = {name: getattr(CargoClass(""), name) for name in CLASS_FIGURES}
    return replace(tables, demand=(), classes=tuple(replace(row, **defaults) for row in tables.classes))


def naive(tables: Tables, history: list[Request], now: int) -> Tables:
    """The last four weeks' accepted cargo at the true rates, with the default class figures."""
    booked = Counter[tuple[str, ...]]()
    for request in history:
        if now - 4 * WEEK <= request.ready < now and request.outcome == "accepted":
            booked[request.product] += request.containers
    demand = tuple(
        replace(row, containers=booked[row.origin, row.destination, row.equipment, row.cargo_class] / 4)
        for row in tables.demand
    )
    return replace(without_figures(tables), demand=demand)


def profit(truth: Tables, believed: Tables, setting: Setting, seed: int) -> float:
    result = compare(
        Scenario(truth, setting.start), setting, [seed], ["headhaul"], Scenario(believed, setting.start)
    )
    return float(result["policies"]["headhaul"]["profit"]["mean"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook")
    parser.add_argument("--now", default="2027-01-04T00:00Z", help="a Monday at the start of its schedule")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--weeks", type=int, default=16)
    parser.add_argument("--no-replay", action="store_true", help="only fit and back-test")
    arguments = parser.parse_args()
    now = times.parse(arguments.now)
    tables = from_path(arguments.workbook, now)
    truth, bare, setting = with_pattern(tables, now), without_figures(tables), Setting(now, arguments.weeks)
    blanks = {(row.name, name) for row in tables.classes for name in CLASS_FIGURES}
    shares = []
    for seed in range(arguments.seeds):
        # Apart from the replay's seeds, so that the past knows nothing of the future's draws.
        history = simulate(
            tables, now, 1000 + seed, factor=pattern(now, TREND, SEASON), refused=0.2, retried=0.5
        )
        started = time.process_time()
        forecast = fit_forecast(history, bare, now)
        print(f"seed {seed}: {len(history):,} requests fitted in {time.process_time() - started:.1f} CPU s")
        print(f"  back-test {forecast.summary['backtest']}")
        for fit in forecast.classes:
            print(f"  {fit.name}:", ", ".join(f"{name} {getattr(fit, name)}" for name in CLASS_FIGURES))
        if not arguments.no_replay:
            beliefs = (
                truth,
                fill(replace(bare, blanks=frozenset(blanks)), forecast),
                naive(tables, history, now),
            )
            true, fitted, simple = (profit(truth, believed, setting, seed) for believed in beliefs)
            shares.append((fitted / true, simple / true))
            print(f"  profit: true {true:,.0f}, fitted {fitted:,.0f}, naive {simple:,.0f}", flush=True)
    if not shares:
        return 0
    for name, sample in zip(("fitted", "naive"), np.array(shares).T, strict=True):
        margin = f" +/- {estimate(sample).half_width:.2%}" if len(sample) > 1 else ""
        print(f"{name} over true: {sample.mean():.2%}{margin}, worst {sample.min():.2%}")
    return int(np.mean(shares, axis=0)[0] < 1 - MOST_LOST)


if __name__ == "__main__":
    sys.exit(main())
