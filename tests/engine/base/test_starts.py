import numpy as np
import pytest
from scipy.optimize import linprog

from engine.base import restricted, starts
from engine.base.choices import Choices
from engine.base.grouping import unique_rows
from engine.base.loose_duals import shrink_loose
from engine.base.lp import Program
from engine.base.starts import Start, solve_from

GAP = 1e-6


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(starts, "LEAST_ROWS", 0)


def shipping(seed, day=0, legs=12, markets=60, name="legs"):
    """Markets with three fares and four ways each, over legs that shift by one a day. Some cargo can wait."""
    fixed, daily = np.random.default_rng(seed), np.random.default_rng([seed, day])
    program = Program()
    slots = program.rows(-np.inf, fixed.uniform(20, 120, legs + 9)[day : day + legs])
    program.name_rows(slots, name, day + np.arange(legs))
    sold = program.choice_rows = program.rows(np.zeros(markets), 0)
    volumes = fixed.gamma(1, 4, (markets, 3)) * daily.uniform(0.7, 1.3, (markets, 3))
    program.entries(sold[:, None], program.columns(fixed.uniform(200, 1500, (markets, 3)), volumes), -1)
    most = volumes.sum(axis=1, keepdims=True) * fixed.uniform(0.3, 1.5, (markets, 4))
    ways = program.columns(-fixed.integers(1, 5, (markets, 4)) * 100.0, most, np.arange(4) > 1)
    program.entries(sold[:, None], ways, 1)
    program.entries(slots[(fixed.integers(0, legs, (2, markets, 4)) - day) % legs], ways, 1)
    waiting = program.columns(np.full(10, -7.0))
    program.entries(sold[:10], waiting, 1)
    program.entries(sold[1:11], waiting, -1)
    return program


def optimum(program):
    """By SciPy's interior point method, on the whole program."""
    lower, upper, profit, limit, _, matrix = program.arrays()
    equal, matrix, bounds = lower == upper, matrix.tocsr(), np.column_stack([np.zeros(len(limit)), limit])
    return -linprog(
        -profit, matrix[~equal], upper[~equal], matrix[equal], upper[equal], bounds, "highs-ipm"
    ).fun


def test_a_market_clears_where_the_next_way_costs_more_than_the_next_offer_pays():
    program = Program()
    slots, sold = program.rows(-np.inf, [100]), program.rows([0], 0)
    program.entries(sold, program.columns([900, 500, 200], [4, 4, 4]), -1)
    ways = program.columns([-100, -150, -600], [3, 3, 9])
    program.entries(sold, ways, 1)
    program.entries(slots, ways[0], 1)
    # With its slot at 200 the first way costs 300. Six go, so the second offer is cut, and sets the price.
    duals, x, marginal = Choices(program.arrays(), sold).clear(np.array([200.0, 0.0]))
    assert x.tolist() == [4, 2, 0, 3, 3, 0]
    assert (duals.tolist(), np.flatnonzero(marginal).tolist()) == ([200, -500], [1])


@pytest.mark.parametrize("seed", range(12))
def test_a_chain_of_warm_solves_stays_at_the_optimum_and_its_duals_prove_it(seed, monkeypatch):
    monkeypatch.setattr(restricted, "ITERATIONS_PER_ROW", 50)
    start = solve_from(shipping(seed), None, GAP).start
    for day in range(1, 5):
        program = shipping(seed, day)
        solution, begun, start = solve_from(program, Start.from_bytes(start.to_bytes()), GAP)
        best, (_, upper, profit, limit, _, matrix) = optimum(program), program.arrays()
        assert begun == "warm"
        assert solution.value == pytest.approx(best, rel=GAP)
        gain = profit - matrix.T @ solution.duals
        bound = upper @ solution.duals + gain[gain > 1e-6] @ limit[gain > 1e-6]
        assert bound == pytest.approx(best, rel=2 * GAP)


@pytest.mark.parametrize("seed", range(6))
def test_what_is_unproven_covers_what_a_loose_gap_misses(seed):
    program = shipping(seed, 1)
    solution, begun, _ = solve_from(program, solve_from(shipping(seed), None, GAP).start, 0.05)
    assert begun == "warm"
    assert -1e-6 <= optimum(program) - solution.value <= solution.unproven + 1e-6 <= 0.05 * solution.value


def test_a_depot_with_no_box_is_worth_what_one_more_would_earn():
    program = Program()
    depot, aboard, busy = rows = program.rows([0, 0, 5], [0, 0, 5])
    program.entries(depot, program.columns([300.0]), 1)  # kept to the end
    program.entries(rows[:2], program.columns([-45.0]), 1)  # lifted aboard
    program.entries(aboard, program.columns([500.0]), -1)  # and landed
    program.entries(busy, program.columns([700.0]), 1)
    x, duals = np.array([0, 0, 0, 5.0]), np.array([11_000, -11_045, 700.0])
    assert shrink_loose(program.arrays(), x, duals, np.zeros(3, bool)) == pytest.approx([455, -500, 700])


def test_the_same_program_gets_the_very_same_solution():
    first = solve_from(shipping(0, 1), solve_from(shipping(0), None, GAP).start, GAP)
    again = solve_from(shipping(0, 1), Start.from_bytes(first.start.to_bytes()), GAP)
    assert again.begun == "same"
    assert np.array_equal(again.solution.x, first.solution.x)
    assert np.array_equal(again.solution.duals, first.solution.duals)


@pytest.mark.parametrize("scale", [0, -1e3, 1e3, 1e30])
def test_wrong_prices_never_give_a_wrong_answer(scale):
    start = solve_from(shipping(0), None, GAP).start
    start = start._replace(duals=scale * np.random.default_rng(0).random(len(start.duals)))
    program = shipping(0, 1)
    assert solve_from(program, start, GAP).solution.value == pytest.approx(optimum(program), rel=GAP)


@pytest.mark.parametrize("fault", ["names", "ITERATIONS_PER_ROW", "MOST_ROUNDS"])
def test_a_start_of_another_program_or_one_that_stalls_gives_the_cold_solution(fault, monkeypatch):
    start = solve_from(shipping(0, name="others" if fault == "names" else "legs"), None, GAP).start
    if fault != "names":
        monkeypatch.setattr(restricted, fault, 0)
    solution, begun, _ = solve_from(shipping(0, 1), start, GAP)
    assert begun == "cold"
    assert np.array_equal(solution.duals, shipping(0, 1).solve(GAP).duals)


def test_damaged_bytes_are_no_start():
    stored = solve_from(shipping(0), None, GAP).start.to_bytes()
    middle = len(stored) // 2
    for damaged in (b"", b"junk", stored[:middle], stored[:middle] + bytes(64) + stored[middle + 64 :]):
        assert Start.from_bytes(damaged) is None


@pytest.mark.parametrize("count", [0, 1, 200])
def test_rows_are_grouped_as_numpy_groups_them(count):
    rows = np.random.default_rng(count).integers(-2, 3, (count, 3))
    found, place = unique_rows(*rows.T)
    assert np.array_equal(found, np.unique(rows, axis=0))
    assert np.array_equal(found[place], rows)
