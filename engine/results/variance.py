"""The difference between a week's margin and the plan's, split into volume, rate and cost."""

from typing import NamedTuple


class Week(NamedTuple):
    containers: float
    freight: float
    margin: float


class Variance(NamedTuple):
    """Each is positive where the week did better. Together they are the difference in margin."""

    volume: float  # more containers, at the plan's margin on each
    rate: float  # the containers carried, at more freight each than planned
    cost: float  # the same containers, at less cost each


def split(actual: Week, expected: Week) -> Variance:
    """Where no cargo was expected there is no rate to compare, so whatever cargo earned is volume."""
    difference = actual.margin - expected.margin
    if expected.containers <= 0:
        volume = actual.margin if actual.containers else 0.0
        return Variance(volume, 0.0, difference - volume)
    scale = actual.containers / expected.containers
    volume, rate = (scale - 1) * expected.margin, actual.freight - scale * expected.freight
    return Variance(volume, rate, difference - volume - rate)
