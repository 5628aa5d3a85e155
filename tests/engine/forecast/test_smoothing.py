import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from engine.forecast.pooling import pooled
from engine.forecast.smoothing import patterns, smooth


@pytest.mark.parametrize(("mean", "shock"), [(200, 0.0), (200, 0.09), (3, 0.25)])
def test_the_weekly_shock_and_the_levels_are_recovered(mean, shock):
    random = np.random.default_rng(1)
    factors = random.gamma(1 / shock, shock, (250, 40)) if shock else np.ones((250, 40))
    terms = patterns(40, 39, seasonal=False)
    fitted = smooth(random.poisson(mean * factors).astype(float), np.ones((250, 40)), terms)
    assert fitted.shock == pytest.approx(shock, rel=0.15, abs=1e-3)
    assert np.exp(fitted.shape).mean() == pytest.approx(mean, rel=0.03)


def test_pooling_is_as_good_as_the_best_credibility_found_by_search():
    random = np.random.default_rng(2)
    true, weight = random.gamma(10, 0.1, 3000), random.uniform(0.5, 30, 3000)
    total = random.poisson(true * weight).astype(float)
    best = minimize_scalar(lambda k: np.mean(((total + k) / (weight + k) - true) ** 2), bounds=(0, 100)).fun
    assert np.mean((pooled(total, weight, 1.0, 1.0) - true) ** 2) < 1.01 * best
