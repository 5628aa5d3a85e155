"""The marginal-value program against enumeration of every demand and every acceptance."""

from itertools import product

import numpy as np
import pytest

from engine.models.depot.program import marginal_values


def enumerated(supply, demand, margins, holding, end_value, top):
    value = np.concatenate(([0], np.cumsum(end_value[np.minimum(np.arange(top), len(end_value) - 1)])))
    rows = [np.diff(value)]
    for period in reversed(range(len(supply))):
        ending = value - holding[period] * np.arange(top + 1)
        stocked = np.zeros(top + 1)
        for asked in product(range(demand.shape[2]), repeat=demand.shape[1]):
            chance = np.prod([demand[period, fare, count] for fare, count in enumerate(asked)])
            best = np.full(top + 1, -np.inf)
            for taken in product(*(range(count + 1) for count in asked)):
                used = sum(taken)
                best[used:] = np.maximum(best[used:], margins[period] @ taken + ending[: top + 1 - used])
            stocked += chance * best
        value = sum(
            chance * stocked[np.minimum(np.arange(top + 1) + count, top)]
            for count, chance in enumerate(supply[period])
        )
        rows.append(np.diff(value))
    return np.array(rows[::-1])


@pytest.mark.parametrize("seed", range(5))
def test_marginal_values_match_enumeration(seed):
    rng = np.random.default_rng(seed)
    supply, demand = rng.dirichlet(np.ones(3), 4), rng.dirichlet(np.ones(3), (4, 3))
    margins, holding = rng.uniform(-1, 9, (4, 3)), rng.uniform(0, 0.5, 4)
    end_value = np.sort(rng.uniform(0, 8, 6))[::-1]

    worth = marginal_values(supply, demand, margins, holding, end_value, 30)

    assert worth.shape == (5, 31)
    assert worth[:, :12] == pytest.approx(enumerated(supply, demand, margins, holding, end_value, 30)[:, :12])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"end_value": [1, 2]}, "must not rise"),
        ({"supply": [[0.5]]}, "supply must add up to 1"),
        ({"margins": [[1, 2]]}, r"\[periods, classes\]"),
        ({"most_stock": -1}, "below zero"),
    ],
)
def test_bad_arrays_are_refused(change, cause):
    good = {"supply": [[1]], "demand": [[[0, 1]]], "margins": [[3]], "holding_cost": 0, "end_value": 0}
    with pytest.raises(ValueError, match=cause):
        marginal_values(**{**good, "most_stock": 2, **change})
