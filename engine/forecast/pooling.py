"""Credibility: how far a thin group's own figure is trusted against its pool's (Buhlmann and Straub)."""

import numpy as np

from engine.base.arrays import Floats, Ints


def pooled(total: Floats, weight: Floats, pool: Floats | float, noise: Floats | float) -> Floats:
    """Each group's `total / weight`, drawn toward `pool`.

    `noise` is the variance of one unit of weight. What the groups differ by beyond it is taken as real.
    """
    has_data = weight > 0
    own = np.divide(total, weight, out=np.zeros(len(total)), where=has_data)
    excess = (weight * (own - pool) ** 2 - noise)[has_data].sum()
    between = max(float(excess), 0.0) / max(float(weight.sum()), 1e-12)
    trust = weight * between / np.maximum(weight * between + noise, 1e-12)
    return np.asarray(pool + trust * (own - pool))


def sums(group: Ints, values: Floats, groups: int | None = None) -> Floats:
    """Add up the rows of each group."""
    groups = int(group.max()) + 1 if groups is None else groups
    if values.ndim == 1:
        return np.bincount(group, values, groups).astype(float)
    totals = np.zeros((groups, *values.shape[1:]))
    np.add.at(totals, group, values)
    return totals


def present(group: Ints) -> list[int]:
    """The groups that have a row, in order."""
    return [*np.flatnonzero(np.bincount(group)).tolist()]


def by_group(group: Ints) -> Ints:
    """The rows in the order of their groups. Narrow numbers are sorted by radix, in linear time."""
    return np.argsort(group.astype(np.min_scalar_type(group.max(initial=0))), kind="stable")


def members(group: Ints) -> list[Ints]:
    """The rows of each group that has any."""
    counts = np.bincount(group)
    return np.split(by_group(group), np.cumsum(counts[counts > 0]))[:-1]
