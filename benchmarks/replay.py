"""The tables of docs/replay.md, for one workbook or for `demo`.

python -m benchmarks.replay PATH [--studies main,error,ablations,equipment,horizon,quotes,moving,service]

`--short-sea-terms` adds invented substitutes, hauls and off-hire terms to a workbook of north European ports.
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
from engine.carrier.tables import Haul, Substitute, Tables
from engine.plan.scenario import Scenario
from engine.replay.compare import Trial, compare
from engine.replay.outcome import VOLUMES, Outcome
from engine.replay.policies import ABLATIONS, BOUND, EQUIPMENT_PARTS, PRICING, USUAL
from engine.replay.setting import Setting

START = "2027-01-04T00:00Z"
WITHOUT_PARTS = ("no_equipment_parts", *(f"no_{part}" for part in EQUIPMENT_PARTS))
STUDIES: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    "main": (USUAL, {}),
    "error": (("headhaul", "fcfs", "lp"), {"lane_error": 0.3}),
    "ablations": (("headhaul", *(name for name in ABLATIONS if name not in WITHOUT_PARTS)), {}),
    "equipment": (("headhaul", *WITHOUT_PARTS, BOUND), {"late_days": 1.0, "turn_spread": 0.3}),
    "horizon": (USUAL, {"horizon_weeks": 12}),
    "quotes": (("quotes", "headhaul", BOUND), {"price_sensitive": True}),
    "moving": (USUAL, {"moving_market": True}),
    "moving_quotes": ((*PRICING, BOUND), {"price_sensitive": True, "moving_market": True}),
}
SERVICE_LEVELS = (None, 0.9, 0.99)

# Forty-foot dry boxes stand in for each other, the lower one at a rebate, and so does an idle reefer.
SHORT_SEA_SUBSTITUTES = (
    ("42G1", "45G1", 0),
    ("45G1", "42G1", 60),
    ("42G1", "45R1", 120),
    ("45G1", "45R1", 150),
)
# By barge or truck, both ways: the two ends, days, cost, and containers a week.
SHORT_SEA_HAULS = (
    ("NLRTM", "BEANR", 1, 110, 80),
    ("NLRTM", "DEHAM", 2, 380, 30),
    ("GBFXT", "GBTEE", 1, 390, 20),
    ("IEDUB", "IEORK", 1, 290, 30),
    ("PTLEI", "PTLIS", 1, 270, 30),
    ("SEGOT", "NOOSL", 1, 340, 30),
)
SHORT_SEA_OFF_HIRE = {"off_hire_cost": 120, "off_hire_limit": 30}  # wherever boxes can be leased


def with_short_sea_terms(tables: Tables) -> Tables:
    if missing := {end for haul in SHORT_SEA_HAULS for end in haul[:2]} - {p.code for p in tables.locations}:
        raise SystemExit(f"--short-sea-terms: the workbook has no {', '.join(sorted(missing))}.")
    return replace(
        tables,
        substitutes=tuple(
            Substitute(asked, given, cost=cost) for asked, given, cost in SHORT_SEA_SUBSTITUTES
        ),
        hauls=tuple(
            Haul(*ends, *terms)
            for one, other, *terms in SHORT_SEA_HAULS
            for ends in ((one, other), (other, one))
        ),
        locations=tuple(
            p if p.lease_cost is None else replace(p, **SHORT_SEA_OFF_HIRE) for p in tables.locations
        ),
    )


def kept(function: Callable[[Trial], Outcome], folder: Path | None, trial: Trial) -> Outcome:
    """Studies share runs, and a long one can be resumed. Empty the folder when the code changes."""
    if folder is None:
        return function(trial)
    tables = trial.scenario.tables  # a set is written in another order by each process
    inputs = replace(tables, blanks=frozenset()), sorted(tables.blanks), trial.setting
    name = hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]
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
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--policies", help="in place of each study's own")
    parser.add_argument("--start", default=START)
    parser.add_argument("--currency", default="USD")
    parser.add_argument("--at-sea", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--short-sea-terms", action="store_true")
    parser.add_argument("--depot", help="the location of the `service` study")
    parser.add_argument("--keep", type=Path, help="a folder for the outcome of each run")
    parser.add_argument("--processes", type=int)
    arguments = parser.parse_args()
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)

    def mapper(function: Callable[[Trial], Outcome], trials: Sequence[Trial]) -> Iterator[Outcome]:
        return local_map(partial(kept, function, arguments.keep), trials, arguments.processes)

    setting = Setting(times.parse(arguments.start), arguments.weeks, at_sea=arguments.at_sea)
    tables = to_engine(read_rows(arguments.path, setting.start, arguments.currency, setting.at_sea))
    if arguments.short_sea_terms:
        tables = with_short_sea_terms(tables)
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)

    def run(tables: Tables, policies: Sequence[str], setting: Setting = setting) -> dict[str, Any]:
        return compare(Scenario(tables, setting.start), setting, seeds, policies, mapper=mapper)

    for study in arguments.studies.split(","):
        print(f"\n{study}", flush=True)
        if study == "service":
            service_study(tables, arguments.depot, run)
            continue
        policies, changes = STUDIES[study]
        policies = tuple(arguments.policies.split(",")) if arguments.policies else policies
        result = run(tables, setting=replace(setting, **changes), policies=policies)
        first = result["policies"][policies[0]]
        print(table(result | {"start": arguments.start, "currency": arguments.currency}))
        print(", ".join(f"{name} {first[name]:,.0f}" for name in VOLUMES))
        print(f"{policies[0]} rolled {first['rolled'] / first['carried']:.2%} of what it carried", flush=True)


if __name__ == "__main__":
    main()
