"""What a plan is fitted to, and the separate evidence by which its risk is judged."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from engine.base.statistics import share_interval
from engine.models.distributions import Scenarios
from engine.models.lease.problem import MAX_DRAWS, MAX_TAIL_DRAWS, LeaseProblem
from engine.models.lease.risk import Risk, SampleRisk, exact_risk

SEED = 1  # simulations start from seed 0, and must not replay the seasons that were fitted
REPLICATIONS = 10
FRESH_CONFIDENCE = 0.999
ROUNDING = 1e-12
_TAIL_DRAWS = 2500  # by default; more changes the plan little and slows the bound


@dataclass(frozen=True)
class Check:
    method: Literal["exact", "fresh_samples", "held_out", "in_sample"]
    risk: Risk
    confidence: float | None = None

    def upper(self, cover: np.ndarray) -> float:
        """The risk, or for a statistical check its one-sided confidence limit."""
        if self.confidence is None:
            return self.risk.of(cover)
        assert isinstance(self.risk, SampleRisk)
        return share_interval(self.risk.failures(cover), self.risk.count, 2 * self.confidence - 1)[1]

    def report(self, cover: np.ndarray) -> dict[str, Any]:
        return {
            "method": self.method,
            "scenarios": self.risk.count if isinstance(self.risk, SampleRisk) else None,
            "confidence": self.confidence,
            "upper": None if self.method == "in_sample" else self.upper(cover),
        }


@dataclass(frozen=True)
class Evidence:
    costing: Risk  # whose totals price a plan
    fitting: SampleRisk
    tuning: Risk | None
    check: Check
    replications: list[SampleRisk]


def gather(problem: LeaseProblem) -> Evidence:
    rng = np.random.default_rng([SEED, SEED])
    if isinstance(problem.demand, Scenarios):
        return _recorded(problem, rng.permutation(np.array(problem.demand.paths)[:, : problem.periods]))

    def drawn(count: int) -> SampleRisk:
        return SampleRisk(problem.demand.sample(rng, count, problem.periods))

    count = problem.scenarios or min(max(_affordable(problem, _TAIL_DRAWS), 100), 20_000)
    replications = [drawn(min(count, _affordable(problem, 3 * _TAIL_DRAWS))) for _ in range(REPLICATIONS)]
    if exact := exact_risk(problem.demand, range(problem.periods)):
        return Evidence(exact, drawn(count), exact, Check("exact", exact), replications)
    tuning, fresh = (
        drawn(min(100_000, MAX_DRAWS // 5 // problem.periods)),
        min(400_000, MAX_DRAWS // problem.periods),
    )
    check = _statistical(
        problem, Check("fresh_samples", drawn(fresh), max(problem.confidence, FRESH_CONFIDENCE))
    )
    return Evidence(tuning, drawn(count), tuning, check or Check("in_sample", tuning), replications)


def _recorded(problem: LeaseProblem, seasons: np.ndarray) -> Evidence:
    record, most = SampleRisk(seasons), _affordable(problem, MAX_TAIL_DRAWS // 2)
    some, held = SampleRisk(seasons[:most]), int(problem.holdout * len(seasons))
    if held and (
        check := _statistical(problem, Check("held_out", SampleRisk(seasons[-held:]), problem.confidence))
    ):
        # The fit must not see the seasons that judge it, even through their mean and spread.
        return Evidence(
            record,
            SampleRisk(_blurred(seasons[:-held], min(most, 10 * len(seasons), 50_000))),
            None,
            check,
            [some],
        )
    return Evidence(record, some, record, Check("in_sample" if problem.holdout else "exact", record), [some])


def _blurred(seasons: np.ndarray, count: int) -> np.ndarray:
    """A smoothed bootstrap with the same mean and covariance, so that a plan does not hug a few seasons."""
    rng, (known, periods) = np.random.default_rng([SEED, 0, SEED]), seasons.shape
    width = min((4 / (periods + 2) / known) ** (1 / (periods + 4)), 1.0)  # Silverman's rule
    centred = seasons - seasons.mean(axis=0)
    root = np.linalg.qr(centred / np.sqrt(known), mode="r")
    blur = rng.standard_normal((count, len(root))) @ root
    drawn = seasons.mean(axis=0) + np.sqrt(1 - width**2) * rng.choice(centred, count) + width * blur
    return np.diff(np.rint(np.cumsum(drawn, axis=1)).astype(np.int64), axis=1, prepend=0)


def _statistical(problem: LeaseProblem, check: Check) -> Check | None:
    """The check, unless it has too few scenarios to pass even a plan that never fails."""
    return check if check.upper(np.full(problem.periods, np.inf)) <= problem.risk else None


def _affordable(problem: LeaseProblem, tail_draws: int) -> int:
    return int(tail_draws / (problem.periods * max(problem.risk, 1e-6)))
