import math

import numpy as np
import pytest
from pydantic import TypeAdapter

from engine.models.curves import Curve

# Each with its volume at a price of 100 in the second period.
CURVES = [
    ({"kind": "linear", "intercept": [1, 30], "slope": 0.1}, 20),
    ({"kind": "exponential", "scale": 50, "sensitivity": 0.01}, 50 / math.e),
    ({"kind": "logit", "market": 40, "midpoint": 100, "sensitivity": 0.03}, 20),
    ({"kind": "power", "intercept": 40, "choke_price": 200, "exponent": 2}, 30),
    ({"kind": "constant_elasticity", "volume": 10, "price": 200, "elasticity": 2}, 40),
    ({"kind": "constant_elasticity", "volume": 10, "price": 400, "elasticity": 0.5}, 20),
]


@pytest.mark.parametrize(("fields", "volume"), CURVES)
def test_volume_inverse_and_slope(fields, volume):
    curve = TypeAdapter(Curve).validate_python(fields)
    assert curve.volume_at(100, 1) == pytest.approx(volume)
    assert curve.price_for(volume, 1) == pytest.approx(100)
    assert curve.price_for(1e12, 1) == pytest.approx(0, abs=1e-3)
    assert curve.volume_at(curve.price_for(0, 1), 1) == pytest.approx(0)
    difference = (curve.volume_at(100.001, 1) - curve.volume_at(99.999, 1)) / 0.002
    assert curve.slope_at(100, 1) == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize(("fields", "_"), CURVES)
@pytest.mark.parametrize(("low", "high"), [(1, 2000), (120, 130)])
def test_no_price_on_a_fine_grid_beats_the_best(fields, _, low, high):
    curve = TypeAdapter(Curve).validate_python(fields)
    costs, grid = np.array([-900, -20, 0, 60, 250, 900]), np.linspace(low, high, 20_000)[:, None]
    best = curve.best_price(costs, 1, low, high)
    assert ((low <= best) & (best <= high)).all()
    searched = ((grid - costs) * curve.volume_at(grid, 1)).max(axis=0)
    assert ((best - costs) * curve.volume_at(best, 1) >= searched - 1e-7).all()
