"""The fleet model's kernels against linear programs, reruns and closed forms."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import poisson

from engine.models.fleet import MODEL
from engine.models.fleet.demand import Arrivals
from engine.models.fleet.derivatives import LOAD_MARGINS, price_derivatives
from engine.models.fleet.dispatch import follow
from engine.models.fleet.margins import vehicle_margins
from engine.models.fleet.network import network_of
from engine.models.fleet.search import profits_of
from engine.models.fleet.values import Values


def sample(seed, periods=1, longest=3, whole=False):
    """A random network, with profits, loads and concave values. Whole figures make many ties."""
    rng = np.random.default_rng(seed)
    names = list("ABCDE"[: rng.integers(2, 6)])
    lanes = [
        {
            "origin": origin,
            "destination": destination,
            "transit": int(rng.integers(1, longest + 1)),
            "empty_cost": float(rng.uniform(0, 3)) if rng.random() < 0.7 else None,
            "demand": {"kind": "linear", "intercept": 1, "slope": 1},
        }
        for origin in names
        for destination in names
    ]
    locations = [
        {"name": name, "vehicles": int(rng.integers(name == "A", 6)), "inbound": [1] * (longest - 1)}
        for name in names
    ]
    network = network_of(MODEL.parse({"periods": periods, "locations": locations, "lanes": lanes}))
    profits = network.profits(rng.uniform(0, 8, (periods, len(lanes))))
    slopes = -np.sort(-rng.uniform(0, 10, (periods + 1, len(network.start), 6)))
    if whole:
        profits, slopes = profits.round(), slopes.round()
    return network, profits, rng.poisson(0.7, (periods, len(lanes))), slopes


def best_by_lp(network, profit, loads, slope, vehicles):
    arcs, places, nodes = network.arcs, len(network.names), len(vehicles)
    steps = slope.shape[1]
    leaving = np.hstack((arcs.tail == np.arange(places)[:, None], np.zeros((places, slope.size))))
    valued = np.hstack(
        (-1.0 * (arcs.head == np.arange(nodes)[:, None]), np.kron(np.eye(nodes), np.ones(steps)))
    )
    upper = [*loads, *[None] * (len(profit) - len(loads)), *([1] * (steps - 1) + [None]) * nodes]
    found = linprog(
        -np.append(profit, slope),
        A_eq=np.vstack((leaving, valued)),
        b_eq=np.append(vehicles, np.zeros(places)),
        bounds=[(0, limit) for limit in upper],
    )
    return -found.fun


def first_objective(network, profits, loads, slopes, vehicles):
    path = follow(network.arcs, profits, loads, slopes, vehicles)
    held = (slopes[1, node, min(k, 5)] for node, count in enumerate(path.vehicles[1]) for k in range(count))
    return path.earned[0] + sum(held)


@pytest.mark.parametrize("whole", [False, True])
def test_dispatch_is_feasible_and_earns_what_the_linear_program_does(whole):
    for seed in range(40):
        network, profits, loads, slopes = sample(seed, whole=whole)
        path = follow(network.arcs, profits, loads, slopes, network.start)
        assert (path.flows >= 0).all() and (path.flows[:, : loads.shape[1]] <= loads).all()
        assert (np.bincount(network.arcs.tail, path.flows[0]) == network.start[: len(network.names)]).all()
        best = best_by_lp(network, profits[0], loads[0], slopes[1], network.start)
        assert first_objective(network, profits, loads, slopes, network.start) == pytest.approx(best)


@pytest.mark.parametrize("whole", [False, True])
def test_vehicle_margins_equal_dispatching_again(whole):
    for seed in range(40):
        network, *figures = sample(seed, whole=whole)
        more, fewer = vehicle_margins(network.arcs, *figures, follow(network.arcs, *figures, network.start))
        base = first_objective(network, *figures, network.start)
        for node, one in enumerate(np.eye(len(network.start), dtype=np.int64)):
            assert more[0, node] == pytest.approx(
                first_objective(network, *figures, network.start + one) - base
            )
            less = first_objective(network, *figures, network.start - one) if network.start[node] else -np.inf
            assert fewer[0, node] == pytest.approx(less - base)


def load_margins(method, seed, periods, longest):
    network, *figures = sample(seed, periods, longest)
    return LOAD_MARGINS[method](network.arcs, *figures, follow(network.arcs, *figures, network.start))


@pytest.mark.parametrize("longest", [1, 3])
def test_perturbation_is_exact_in_the_last_period_and_close_before(longest):
    traced, exact = (
        [np.hstack(parts) for parts in zip(*(load_margins(m, s, 4, longest) for s in range(25)), strict=True)]
        for m in ("perturbation", "difference")
    )
    assert (traced[1] == exact[1]).all()
    for ours, theirs in zip(traced[::2], exact[::2], strict=True):
        assert ours[-1] == pytest.approx(theirs[-1])
        # It errs only where the two vehicles that a load shifts later meet.
        changed = theirs[:-1] != 0
        assert np.isclose(ours[:-1], theirs[:-1])[changed].mean() > 0.6


def test_loads_are_the_poisson_quantiles_of_the_random_numbers():
    means = np.tile([0, 1e-9, 0.06, 1, 7.5, 900, 2e5], (500, 1))
    draws = np.random.default_rng(3).random(means.shape)
    assert (Arrivals(means).draw(np.random.default_rng(3)) == poisson.ppf(draws, means)).all()


def one_lane(periods, vehicles):
    lane = {
        "origin": "A",
        "destination": "B",
        "cost": 2,
        "demand": {"kind": "linear", "intercept": 8, "slope": 0.5},
    }
    locations = [{"name": "A", "vehicles": vehicles}, {"name": "B"}]
    return network_of(MODEL.parse({"periods": periods, "locations": locations, "lanes": [lane]}))


@pytest.mark.parametrize("method", LOAD_MARGINS)
def test_both_derivatives_match_the_closed_form(method):
    """Profit is (p - 2) E min(D, 3), and the mean of D, 3 at p = 10, falls by 0.5 for each unit of price."""
    expected = poisson.sf([0, 1, 2], 3).sum() - 8 * 0.5 * poisson.cdf(2, 3)
    sampled = method, 3000, np.random.default_rng(1)
    found = price_derivatives(one_lane(1, 3), np.array([[10.0]]), np.zeros((2, 2, 4)), *sampled)
    assert [found.left.item(), found.right.item()] == pytest.approx([expected] * 2, abs=0.12)


@pytest.mark.parametrize("method", LOAD_MARGINS)
def test_a_uniform_price_has_the_sum_of_the_derivatives(method):
    """Over three periods the lane sells min(D, 9) for a D of mean 9."""
    network, prices, rng = one_lane(3, 9), np.full((3, 1), 10.0), np.random.default_rng(2)
    values = Values.flat(network, np.zeros((4, 2)))
    values.learn(network, prices, 1000, rng)
    found = price_derivatives(network, prices, 0.999 * values.slopes, method, 1500, rng)
    expected = poisson.sf(np.arange(9), 9).sum() - 8 * 1.5 * poisson.cdf(8, 9)
    assert [found.left.sum(), found.right.sum()] == pytest.approx([expected] * 2, abs=0.5)


def test_learnt_slopes_are_concave_and_near_the_true_ones():
    """In the last period, vehicle k earns the margin of 8 if there are at least k loads."""
    network, prices = one_lane(2, 6), np.full((2, 1), 10.0)
    values = Values.flat(network, np.array([[5.0, 5], [5, 5], [0, 0]]))
    values.learn(network, prices, 4000, np.random.default_rng(0))
    assert (np.diff(values.slopes) <= 0).all()
    assert values.slopes[1, 0, :6] == pytest.approx(8 * poisson.sf(np.arange(6), 3), abs=0.6)
    mean = profits_of(network, prices, values.slopes, 2000, 0).mean()
    assert mean == pytest.approx(8 * poisson.sf(np.arange(6), 6).sum(), rel=0.02)
