import numpy as np
import pytest

from engine.desk.bulk import rounded
from engine.desk.quoting import _rounded


@pytest.mark.parametrize("digits", [2, 4])
def test_rounding_is_pythons_also_next_to_ties(digits):
    draw = np.random.default_rng(digits)
    ties = (draw.integers(-(10**9), 10**9, 5000) + 0.5) / 10**digits
    wide = draw.normal(size=5000) * 10.0 ** draw.integers(-8, 17, 5000)
    values = np.concatenate([ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf), wide])
    wanted = [round(value, digits) for value in values.tolist()]
    assert rounded(values, digits).tolist() == wanted
    assert np.round(values, digits).tolist() != wanted


@pytest.mark.parametrize("digits", [2, 4])
def test_the_kernel_rounds_as_python_does(digits):
    draw = np.random.default_rng(digits)
    ties = (draw.integers(-(10**9), 10**9, 2000) + 0.5) / 10**digits
    values = np.concatenate([ties, np.nextafter(ties, 0), draw.normal(size=2000) * 1e4]).tolist()
    assert [_rounded(value, 10.0**digits) for value in values] == [round(value, digits) for value in values]
