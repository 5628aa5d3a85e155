"""The worth of one more box at a depot, computed on marginal values alone: fast enough for a network."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from engine.base.kernels import helper, kernel

_NEGLIGIBLE = 1e-12


def marginal_values(
    supply: ArrayLike,
    demand: ArrayLike,
    margins: ArrayLike,
    holding_cost: ArrayLike,
    end_value: ArrayLike,
    most_stock: int,
) -> np.ndarray:
    """The worth of one more box at the start of each period, before its supply, by the stock on hand.

    Each period supply arrives, demand is seen, the loads worth a box are taken, and what is left pays
    holding. No load can wait. Stock above `most_stock` is valued like the last box below it.

    supply: [periods, n], the chances that 0, 1, ... boxes arrive.
    demand: [periods, classes, m], the chances that a class asks for 0, 1, ... boxes.
    margins: [periods, classes], per box, in any order.
    holding_cost: [periods] or one number, per box left at the period's end.
    end_value: [most_stock + 1], never rising; entry y is the worth of box y + 1 after the last period.
        The last entry of a shorter list, or one number, holds for all further boxes.
    Returns [periods + 1, most_stock + 1]; the last row is `end_value`.
    """
    arriving, asked, margin = (np.ascontiguousarray(part, dtype=float) for part in (supply, demand, margins))
    if (
        arriving.ndim != 2
        or asked.ndim != 3
        or margin.shape != asked.shape[:2]
        or len(asked) != len(arriving)
    ):
        raise ValueError(
            "supply, demand and margins must be [periods, n], [periods, classes, m] and [periods, classes], "
            f"not {arriving.shape}, {asked.shape} and {margin.shape}"
        )
    for name, chances in (("supply", arriving), ("demand", asked)):
        if not (np.abs(chances.sum(axis=-1) - 1) < 1e-3).all():
            raise ValueError(f"each distribution of {name} must add up to 1")
    if most_stock < 0:
        raise ValueError(f"most_stock is {most_stock}, below zero")
    last = np.atleast_1d(np.asarray(end_value, dtype=float))
    if (np.diff(last) > 1e-9 * (1 + np.abs(last[1:]))).any():
        raise ValueError("end_value must not rise with stock")

    worth = np.empty((len(arriving) + 1, most_stock + 1))
    worth[-1] = last[np.minimum(np.arange(most_stock + 1), len(last) - 1)]
    holding = np.array(np.broadcast_to(holding_cost, len(arriving)), dtype=float)
    uncertain, kept = np.full(margin.shape, -1), np.zeros(margin.shape, np.int64)
    recurse(arriving, asked, uncertain, margin, np.argsort(margin, axis=1), holding, 0, kept, worth)
    return worth


@kernel
def recurse(
    supply: np.ndarray,
    demand: np.ndarray,
    certain: np.ndarray,
    margins: np.ndarray,
    poorest_first: np.ndarray,
    holding: np.ndarray,
    owed: int,
    out_kept: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` back from its last row. Entry y is the worth of one more box at a net stock of y - owed.

    `certain` replaces a class's demand unless it is -1. `out_kept` comes in as the least entry that each
    class may reach in each period, and is raised to its threshold.
    """
    size = out.shape[1]
    padded = size + supply.shape[1]
    worth, spare = np.empty(padded), np.empty(padded)
    for period in range(len(supply) - 1, -1, -1):
        worth[:size] = out[period + 1]
        worth[owed:size] -= holding[period]
        for fare in poorest_first[period]:
            margin, sure = margins[period, fare], certain[period, fare]
            if sure == 0:
                continue
            kept = out_kept[period, fare] = _threshold(worth[:size], margin, out_kept[period, fare])
            # A box beyond those kept back earns the margin, unless demand ends before its turn.
            for stock in range(size - kept):
                spare[stock] = worth[kept + stock] - margin
                worth[kept + stock] = margin
            if sure > 0:
                _add(worth[kept + sure : size], 1.0, spare)
                continue
            chances = demand[period, fare]
            for asked in range(min(len(chances), size - kept)):
                _add(worth[kept + asked : size], chances[asked], spare)
        worth[size:] = worth[size - 1]
        out[period] = 0.0
        total = supply[period].sum()
        for arriving in range(supply.shape[1]):
            _add(out[period], supply[period, arriving] / total, worth[arriving:])


@helper
def _threshold(worth: np.ndarray, margin: float, least: int) -> int:
    """The stock that it pays most to keep. Worth can rise with stock, but only below zero."""
    kept, gain = least, 0.0
    for stock in range(least, len(worth)):
        gain += worth[stock] - margin
        if gain > 1e-9 * abs(margin):  # on a tie, the load in hand
            kept, gain = stock + 1, 0.0
    return kept


@helper
def _add(out: np.ndarray, weight: float, values: np.ndarray) -> None:
    if weight > _NEGLIGIBLE:
        for index in range(len(out)):
            out[index] += weight * values[index]
