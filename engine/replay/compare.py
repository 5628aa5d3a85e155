"""Runs several policies on the same requests, and reports them side by side."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from engine.base.garbage import seldom_collected
from engine.base.mapper import Mapper
from engine.base.statistics import estimate
from engine.carrier.exchange import held_at
from engine.forecast.requests import Past
from engine.plan.scenario import Scenario
from engine.replay.books import Books, open_books
from engine.replay.hindsight import hindsight
from engine.replay.knowledge import Knowledge, published_by
from engine.replay.outcome import MONEY, VOLUMES, Outcome
from engine.replay.policies import BOUND, POLICIES, PRICING, USUAL
from engine.replay.requests import Request, draw, market_path, within
from engine.replay.run import Run
from engine.replay.setting import ReplayError, Setting
from engine.replay.world import draw_world


@dataclass(frozen=True)
class Trial:
    """One policy on one seed. It holds all that it needs, so it gives the same result anywhere."""

    scenario: Scenario
    believed: Scenario
    setting: Setting
    books: Books
    policy: str
    seed: int
    recorded: Sequence[Request] | None
    past: Past | None = None  # None: the tables say all, and nothing is fitted
    quoted: bool = False  # whether the bound is that of any prices, rather than of the requests' rates
    contracted: Sequence[Request] = ()


@seldom_collected()
def run_trial(trial: Trial) -> Outcome:
    network, setting = trial.scenario.network, trial.setting
    requests = draw(network, setting, trial.seed) if trial.recorded is None else trial.recorded
    if trial.contracted:
        requests = sorted([*requests, *trial.contracted], key=lambda request: request.time)
    world = draw_world(network, setting, trial.seed)
    if trial.policy == BOUND:
        return hindsight(network, setting, trial.books, requests, trial.quoted, world)
    believed = trial.believed
    if allotments := [hold for request in trial.contracted for hold in request.allotment]:
        believed = replace(believed, holds=[*believed.holds, *allotments])
    if path := market_path(setting, trial.seed):
        believed = replace(
            believed, tables=replace(believed.tables, market=path.index(believed.tables.market))
        )
    return Run(believed, setting, trial.books, POLICIES[trial.policy], past=trial.past, world=world).play(
        requests
    )


def at_start(scenario: Scenario, past: Past, start: int) -> Scenario:
    """The workbook as it stands at the start, with the forecast that its past gives."""
    tables = published_by(scenario.tables, start)
    if not past:
        return replace(scenario, tables=tables)
    known = Knowledge(tables, past, start)
    known.refit(start)
    return replace(scenario, tables=tables, forecast=known.forecast, market=known.market)


def _fixed_exchange(scenario: Scenario) -> Scenario:
    """Every policy, and the bound, counts money at the exchange rates of the start."""
    if not scenario.tables.currencies:
        return scenario
    return replace(scenario, tables=held_at(scenario.tables, scenario.now))


def compare(
    scenario: Scenario,
    setting: Setting,
    seeds: Iterable[int],
    policies: Sequence[str] = USUAL,
    believed: Scenario | None = None,
    recorded: Iterable[Request] | None = None,
    mapper: Mapper = map,
    progress: Callable[[str, float], None] | None = None,
    past: Past = (),
    contracted: Sequence[Request] = (),
) -> dict[str, Any]:
    """Requests are drawn from `scenario`, unless `recorded`. The policies plan on `believed`, if given.

    With a `past`, recorded requests or a moving market, each run fits its market and forecast as it goes.
    """
    scenario, believed = _fixed_exchange(scenario), believed and _fixed_exchange(believed)
    requests = None if recorded is None else within(recorded, setting)
    quoted = not set(PRICING).isdisjoint(policies)
    _check(setting, policies, quoted, requests)
    opening = at_start(scenario, past, setting.start)
    books = open_books(opening.network, setting)
    if requests == []:
        raise ReplayError("No recorded request is for cargo that is ready during the replay.")
    if requests is None and not any(row.containers for row in opening.network.tables.demand):
        raise ReplayError(
            "There is no demand to draw requests from. Give a `demand` table, "
            "or a `history` with rates that is long enough for a forecast."
        )
    seeds = list(seeds) if requests is None else [0]
    known = past if past or requests or setting.moving_market else None
    trials = [
        Trial(
            opening, believed or scenario, setting, books, policy, seed, requests, known, quoted, contracted
        )
        for seed in seeds
        for policy in policies
    ]
    outcomes: dict[str, list[Outcome]] = {policy: [] for policy in policies}
    for done, (trial, outcome) in enumerate(zip(trials, mapper(run_trial, trials), strict=True), 1):
        outcomes[trial.policy].append(outcome)
        if progress:
            progress(f"{trial.policy}, seed {trial.seed}", done / len(trials))
    return {
        **asdict(setting),
        "seeds": len(seeds),
        "requests": "drawn" if requests is None else "recorded",
        "contract_containers": sum(request.order.lines[0].containers for request in contracted),
        **summarise(outcomes),
    }


def _check(setting: Setting, policies: Sequence[str], quoted: bool, recorded: list[Request] | None) -> None:
    if recorded is None:
        if BOUND in policies and quoted and not setting.price_sensitive:
            raise ReplayError(
                "Unless the customers are price sensitive, the bound holds at list prices only, "
                "so it cannot be set beside quotes."
            )
    elif setting.moving_market:
        raise ReplayError("A moving market is an option of drawn requests. Recorded ones bring their own.")
    elif BOUND in policies and (quoted or any(request.order.lines[0].rate is None for request in recorded)):
        raise ReplayError(
            "The bound holds at the requests' own rates only. To bound quotes, run hindsight alone on a "
            "copy of the requests whose rate is each one's marginal revenue."
        )


def summarise(outcomes: dict[str, list[Outcome]]) -> dict[str, Any]:
    """`differences` holds the first policy's profit less each other's, seed by seed."""
    profits = {name: np.array([run.profit for run in runs]) for name, runs in outcomes.items()}
    first, bound = next(iter(profits)), profits.get(BOUND)
    return {
        "policies": {
            name: {
                "profit": _interval(profits[name]),
                "share_of_hindsight": (
                    round(float(profits[name].sum() / bound.sum()), 5)
                    if bound is not None and bound.sum() > 0
                    else None
                ),
                **_figures(runs),
            }
            for name, runs in outcomes.items()
        },
        "differences": {
            name: _interval(profits[first] - profit) for name, profit in profits.items() if name != first
        },
    }


def _interval(sample: np.ndarray) -> dict[str, Any]:
    half_width = round(estimate(sample).half_width, 2) if len(sample) > 1 else None
    return {
        "mean": round(float(sample.mean()), 2),
        "half_width": half_width,
        "runs": sample.round(2).tolist(),
    }


def _figures(runs: list[Outcome]) -> dict[str, Any]:
    def mean(figures: Iterable[float], digits: int = 1) -> float:
        return round(float(np.mean(list(figures))), digits)

    def total(name: str) -> Counter[str]:
        return sum((getattr(run, name) for run in runs), Counter[str]())

    accepted = total("accepted")
    return {
        "money": {part: mean((run.money[part] for run in runs), 2) for part in MONEY},
        "load_factor": mean((run.load_factor for run in runs), 4),
        "acceptance": {
            name: round(accepted[name] / asked, 4) for name, asked in sorted(total("requested").items())
        },
        **{name: mean(getattr(run, name) for run in runs) for name in VOLUMES},
        "stock_outs": {
            code: round(boxes / len(runs), 1) for code, boxes in sorted(total("stock_outs").items())
        },
    }
