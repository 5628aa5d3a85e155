import numpy as np
import pytest
from scipy import stats

from engine import ModelError
from engine.models.distributions import Distribution, Independent
from engine.models.pmf import Pmf
from engine.models.schema import Strict, check_periods, parse, series


class Holder(Strict):
    demand: Distribution


def made(**fields):
    return parse(Holder, {"demand": fields}).demand


STATES = [{"kind": "constant", "value": 0}, {"kind": "poisson", "mean": 10}]
# Each with its mean and variance in the third period.
KINDS = [
    ({"kind": "constant", "value": [1, 2, 3]}, 3, 0),
    ({"kind": "table", "values": [10, 4, 99], "probabilities": [0.5, 0.5, 0]}, 7, 9),
    ({"kind": "uniform", "low": -2, "high": 2}, 0, 2),
    ({"kind": "poisson", "mean": [1, 1, 8], "zero_share": 0.25}, 6, 0.75 * 72 - 36),
    ({"kind": "poisson", "mean": 0}, 0, 0),
    ({"kind": "poisson", "mean": 40_000}, 40_000, 40_000),
    ({"kind": "binomial", "trials": 20, "chance": 0.3}, 6, 4.2),
    ({"kind": "binomial", "trials": 20, "chance": 1}, 20, 0),
    ({"kind": "normal", "mean": -1, "sd": 3, "minimum": None}, -1, 9 + 1 / 12),  # rounding adds 1/12
    ({"kind": "normal", "mean": -50, "sd": 3}, 0, 0),
    ({"kind": "samples", "values": [1, 1, 4]}, 2, 2),
    # The second state has the chance 0.5 x 0.5 + 0.5 x 0.9 = 0.7 by then.
    ({"kind": "markov", "states": STATES, "transitions": [[0.5, 0.5], [0.1, 0.9]]}, 7, 0.7 * 110 - 49),
    # The deviation of 8 decays to 4, 4, 3; a shock's weights are 1, 0.5, 0.5.
    (
        {"kind": "autoregressive", "mean": 50, "coefficients": [0.5, 0.25], "sd": 2, "deviations": [8]},
        53,
        4 * 1.5 + 1 / 12,
    ),
    ({"kind": "scenarios", "paths": [[0, 0, 2], [5, 5, 6]]}, 4, 4),
]


@pytest.mark.parametrize(("fields", "mean", "variance"), KINDS)
def test_exact_and_sampled_moments(fields, mean, variance):
    demand = made(**fields)
    pmf = demand.pmf(2)
    assert (pmf.chances.sum(), pmf.mean, pmf.variance) == pytest.approx(
        (1, mean, variance), rel=1e-8, abs=1e-6
    )
    draws = demand.sample(np.random.default_rng(0), 20_000, 3)
    assert draws.shape == (20_000, 3) and draws.dtype.kind == "i"
    assert abs(draws[:, 2].mean() - mean) <= 4 * (variance / 20_000) ** 0.5
    assert draws[:, 2].var() == pytest.approx(variance, rel=0.05)
    low, high = demand.extent(3)
    assert low <= draws.min() and draws.max() <= high


def test_scenarios_are_drawn_whole():
    demand = made(kind="scenarios", paths=[[0, 1], [5, 6]])
    assert set(map(tuple, demand.sample(np.random.default_rng(0), 50, 2).tolist())) == {(0, 1), (5, 6)}
    with pytest.raises(ModelError, match="have 2 periods, but 3 are needed"):
        demand.pmf(2)


def test_sums_and_quantiles():
    total = made(kind="poisson", mean=10).pmf().plus(made(kind="poisson", mean=20).pmf())
    assert total.cdf([-1, 25, 500]) == pytest.approx(stats.poisson.cdf([-1, 25, 500], 30))
    assert total.quantile(0.99) == stats.poisson.ppf(0.99, 30)
    assert [Pmf.of([1, 2, 5], [0.7, 0.1, 0.2]).quantile(share) for share in (0, 0.8, 0.81, 1)] == [1, 2, 5, 5]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kind": "gamma"}, "demand: .*'poisson'"),
        ({"kind": "poisson"}, "demand.mean: is required"),
        ({"kind": "poisson", "mean": [1, -1]}, "demand.mean.1: "),
        (
            {"kind": "table", "values": [1, 2], "probabilities": [0.5, 0.6]},
            "demand.probabilities: .* not 1.1",
        ),
        ({"kind": "table", "values": [1, 2], "probabilities": [1]}, "has 1 entries, but needs 2"),
        ({"kind": "samples", "values": [0, 10**9]}, "too large"),
        ({"kind": "uniform", "low": 2, "high": 1}, "demand.high: is below low"),
        ({"kind": "markov", "states": STATES, "transitions": [[1, 0], [1, 1]]}, "demand.transitions.1: "),
        ({"kind": "autoregressive", "mean": 1, "coefficients": [1.1], "sd": 1}, "grow without limit"),
        ({"kind": "scenarios", "paths": [[1], [1, 2]]}, "same number of periods"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(ModelError, match=message):
        made(**fields)


def test_independent_fields_refuse_memory():
    class Depot(Strict):
        supply: Independent

    with pytest.raises(ModelError, match=r"supply: .*'scenarios'"):
        parse(Depot, {"supply": {"kind": "scenarios", "paths": [[1]]}})


def test_per_period_lists_are_checked_at_any_depth():
    states = [{"kind": "poisson", "mean": [1, 2, 3]}]
    holder = parse(Holder, {"demand": {"kind": "markov", "states": states, "transitions": [[1]]}})
    check_periods(holder, 3)
    check_periods(holder, 2, beyond=1)
    with pytest.raises(ModelError, match=r"demand\.states\.0\.mean: has 3 entries"):
        check_periods(holder, 2)
    assert series([1, 2], 4).tolist() == [1, 2, 2, 2]
