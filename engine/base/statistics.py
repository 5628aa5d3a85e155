"""Means of simulated runs, with 95% confidence intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Estimate:
    """A sample mean and the half-width of its 95% interval (Student's t)."""

    mean: float
    half_width: float
    runs: int

    def as_dict(self) -> dict[str, Any]:
        return {"mean": self.mean, "half_width": self.half_width, "runs": self.runs}


def estimate(outcomes: ArrayLike) -> Estimate:
    """Estimate the mean from one outcome per independent run."""
    from scipy.special import stdtrit  # slow to import, and never needed to decide

    sample = np.asarray(outcomes, dtype=float)
    if sample.ndim != 1 or sample.size < 2:
        raise ValueError(f"an interval needs a list of at least 2 runs, not shape {sample.shape}")
    if not np.isfinite(sample).all():
        raise ValueError("a run's outcome is not a finite number")
    error = sample.std(ddof=1) / math.sqrt(sample.size)
    return Estimate(float(sample.mean()), float(stdtrit(sample.size - 1, 0.975) * error), sample.size)


def paired_difference(outcomes: ArrayLike, others: ArrayLike) -> Estimate:
    """Estimate `outcomes` less `others`, where run i of both saw the same random draws."""
    first, second = np.asarray(outcomes, dtype=float), np.asarray(others, dtype=float)
    if first.shape != second.shape:
        raise ValueError(f"paired runs must match one to one, not {first.shape} and {second.shape}")
    return estimate(first - second)


def share_interval(hits: int, runs: int, confidence: float = 0.95) -> tuple[float, float]:
    """The exact (Clopper-Pearson) two-sided interval for a chance seen `hits` times in `runs`."""
    from scipy.special import betaincinv

    if runs < 1 or not 0 <= hits <= runs:
        raise ValueError(f"{hits} hits in {runs} runs is not a possible count")
    tail = (1 - confidence) / 2
    low = 0.0 if hits == 0 else float(betaincinv(hits, runs - hits + 1, tail))
    high = 1.0 if hits == runs else float(betaincinv(hits + 1, runs - hits, 1 - tail))
    return low, high


def compare(outcomes: ArrayLike, baseline_name: str, baseline: ArrayLike, bound: float) -> dict[str, Any]:
    """What every model's `simulate` returns. `gain` is the policy less the baseline, run by run."""
    return {
        **estimate(outcomes).as_dict(),
        "baseline": {"name": baseline_name, **estimate(baseline).as_dict()},
        "gain": paired_difference(outcomes, baseline).as_dict(),
        "bound": float(bound),
    }
