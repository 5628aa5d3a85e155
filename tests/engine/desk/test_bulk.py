import random

import numpy as np
import pytest

from engine.carrier.prices import best_price
from engine.carrier.tables import Demand
from engine.desk.bulk import _best_prices, rounded


@pytest.mark.parametrize("digits", [2, 4])
def test_rounding_is_pythons_also_next_to_ties(digits):
    draw = np.random.default_rng(digits)
    ties = (draw.integers(-(10**9), 10**9, 5000) + 0.5) / 10**digits
    wide = draw.normal(size=5000) * 10.0 ** draw.integers(-8, 17, 5000)
    values = np.concatenate([ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf), wide])
    wanted = [round(value, digits) for value in values.tolist()]
    assert rounded(values, digits).tolist() == wanted
    assert np.round(values, digits).tolist() != wanted


def test_prices_are_those_of_the_scalar_rule():
    draw, columns, wanted = random.Random(1), [], []
    for _ in range(3000):
        floor, elasticity = draw.randint(-50_000, 300_000) / draw.choice([100, 97]), draw.choice([0, 0.5, 3])
        rate, list_price, lowest, highest = (draw.choice([None, 0, draw.uniform(0, 3000)]) for _ in range(4))
        row = (
            None
            if rate is None
            else Demand("A", "B", "42G1", "c", 1, rate, min_rate=lowest, max_rate=highest)
        )
        wanted.append(best_price(floor, row, list_price, elasticity))
        bounds = (rate, list_price, lowest or 0, highest) if row else (list_price, list_price, 0, None)
        columns.append((floor, *bounds, elasticity))
    np.testing.assert_array_equal(_best_prices(*np.array(columns, float).T), np.array(wanted, float))
