"""Expectations of tabulated values. On an axis that holds every whole number, they are exact."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from engine.models.pmf import Pmf

RARE = 1e-4  # a thinned axis leaves out this much chance at each end


def whole_points(low: float, high: float, most: float) -> np.ndarray:
    """At most `most` evenly spaced whole numbers, both ends included."""
    return np.unique(np.linspace(low, high, int(min(high - low + 1, max(most, 2)))).round())


def locate(axis: np.ndarray, points: ArrayLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's two neighbours, and the weight of the second. Past an end, the last slope goes on."""
    left = np.clip(np.searchsorted(axis, points, side="right") - 1, 0, max(len(axis) - 2, 0))
    if len(axis) == 1:
        return left, left, np.zeros(left.shape)
    return left, left + 1, (points - axis[left]) / (axis[left + 1] - axis[left])


def weights(axis: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Linear interpolation as a matrix, of shape points x axis."""
    left, right, share = (part[..., None] for part in locate(axis, points))
    places = np.arange(len(axis))
    return (places == left) * (1 - share) + (places == right) * share


def condense(pmf: Pmf, most: float) -> tuple[np.ndarray, np.ndarray]:
    """The values and chances of at most `most` bins, each at its own mean."""
    bins = np.arange(len(pmf.chances))
    if len(bins) > most:
        edges = np.linspace(pmf.quantile(RARE), pmf.quantile(1 - RARE) + 1, int(most) + 1)
        bins = np.searchsorted(edges[1:-1], pmf.values, side="right")
    chances = np.bincount(bins, pmf.chances)
    kept = chances > 0
    return np.bincount(bins, pmf.chances * pmf.values)[kept] / chances[kept], chances[kept]


def joint_chances(first: np.ndarray, second: np.ndarray, correlation: float) -> np.ndarray:
    """Two lists of chances, joined by a normal copula."""
    if correlation == 0:
        return np.outer(first, second)
    u, v = np.meshgrid(*(np.cumsum([0, *part]).clip(0, 1) for part in (first, second)), indexing="ij")
    if abs(correlation) == 1:
        below = np.minimum(u, v) if correlation > 0 else np.maximum(u + v - 1, 0)
    else:
        # Plackett's identity, with the correlation written as a sine so that the integrand is bounded.
        h, k, top = ndtri(u).clip(-9, 9), ndtri(v).clip(-9, 9), np.arcsin(correlation)
        below = ndtr(h) * ndtr(k)
        for node, weight in zip(*np.polynomial.legendre.leggauss(32), strict=True):
            sine = np.sin(top * (node + 1) / 2)
            below += weight * top / (4 * np.pi) * np.exp((h * k * sine - (h * h + k * k) / 2) / (1 - sine**2))
    return np.diff(np.diff(below, axis=0), axis=1)


def over_noise(
    values: np.ndarray,
    demands: list[np.ndarray],
    volumes: list[np.ndarray],
    noise: list[Pmf],
    correlation: float,
    most_bins: float = np.inf,
) -> np.ndarray:
    """From values by [demand, demand, state] to their means by [volume, volume, state]."""
    (first, first_chances), (second, second_chances) = (condense(pmf, most_bins) for pmf in noise)
    down = weights(demands[0], first[:, None] + volumes[0])
    across = weights(demands[1], second[:, None] + volumes[1])
    # Each singular vector is one pass along each axis; independent noise has only one.
    left, sizes, right = np.linalg.svd(joint_chances(first_chances, second_chances, correlation))
    flat = values.reshape(len(demands[0]), -1)
    mean = np.zeros((len(volumes[0]), len(volumes[1]), values.shape[2]))
    for term in np.flatnonzero(sizes > 1e-13):
        halfway = np.tensordot(sizes[term] * left[:, term], down, 1) @ flat
        mean += np.tensordot(right[term], across, 1) @ halfway.reshape(len(mean), len(demands[1]), -1)
    return mean


def over_outside(
    values: np.ndarray,
    fleets: np.ndarray,
    next_fleets: np.ndarray,
    positions: np.ndarray,
    outside: list[Pmf],
    most_bins: float,
) -> np.ndarray:
    """From values by [..., fleet, position] after the outside flows to their means before them."""
    if not any(pmf.low or pmf.high for pmf in outside) and np.array_equal(fleets, next_fleets):
        return values
    (first, first_chances), (second, second_chances) = (condense(pmf, most_bins) for pmf in outside)
    mean = np.zeros_like(values)
    for boxes, chance in zip(first, first_chances, strict=True):
        mixing = np.tensordot(second_chances, weights(next_fleets, fleets + boxes + second[:, None]), 1)
        left, right, share = locate(positions, positions + boxes)
        mean += (chance * mixing) @ (values[..., left] * (1 - share) + values[..., right] * share)
    return mean
