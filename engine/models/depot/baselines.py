"""The exact values of four simpler policies (Gao et al., 5.1 and 5.2)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from engine.models.depot.problem import Depot
from engine.models.depot.values import NEVER, evaluate, induct, optimise, take
from engine.models.pmf import TAIL, Pmf


def baseline_values(depot: Depot) -> dict[str, float]:
    on_hand = replace(depot, lead=np.zeros_like(depot.lead))
    return {
        "first_come": induct(on_hand, partial(_first_come, on_hand)),
        "priority": evaluate(on_hand, np.where(depot.margin > 0, 0, NEVER)),
        "rationing": optimise(on_hand).value,
        "mean_supply": evaluate(depot, optimise(_with_mean_supply(depot)).thresholds),
    }


def _first_come(depot: Depot, period: int, ending: np.ndarray) -> np.ndarray:
    """Loads that pay come in random order, so those served are a fair sample of all that ask."""
    chances, offered = np.ones(1), np.zeros(1)  # by total demand: its chance, and chance times margin
    for pmf, margin in zip(depot.demand[period], depot.margin[period], strict=True):
        if margin > 0:
            own = np.concatenate((np.zeros(pmf.low), pmf.chances))
            offered = np.convolve(offered, own) + np.convolve(chances, margin * np.arange(len(own)) * own)
            chances = np.convolve(chances, own)
            likely = np.flatnonzero(chances > TAIL**2)[-1] + 1
            chances, offered = chances[:likely], offered[:likely]
    value = ending.copy()
    on_hand = value[-depot.levels[0] :]
    take(on_hand, Pmf(0, chances), 0.0)
    # Box n earns the mean margin of a load whenever n or more ask.
    nth_box = np.cumsum((offered[1:] / np.arange(1, len(offered)))[::-1])[::-1]
    earned = np.concatenate(([0.0], np.cumsum(nth_box)))
    on_hand += earned[np.minimum(np.arange(len(on_hand)), len(nth_box))]
    return value


def _with_mean_supply(depot: Depot) -> Depot:
    """Rounding the running total keeps a mean of 0.4 a period from becoming none at all."""
    arrived = np.rint(np.cumsum([pmf.mean for pmf in depot.supply])).astype(np.int64)
    sure = np.diff(arrived, prepend=0)
    return replace(depot, sure=sure, supply=[Pmf(boxes, np.ones(1)) for boxes in sure.tolist()])
