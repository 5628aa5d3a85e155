"""The one door to HiGHS, against enumeration and answers worked by hand."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from engine.base.lp import Packed, Solver, SolverError


def ship():
    """10 TEU and 120 t, for heavy cargo (900 a TEU, 20 t) and light cargo (500 a TEU, 10 t)."""
    solver = Solver(maximise=True)
    rows = solver.add_rows(-np.inf, [10, 120])
    return solver, rows, solver.add_columns([900, 500], Packed.of(sparse.csc_array([[1.0, 1], [20, 10]])))


def test_the_optimum_and_its_duals_follow_each_change_of_bounds():
    solver, rows, columns = ship()
    solver.run()
    # Both rows bind, so slot + 20 tonne = 900 and slot + 10 tonne = 500.
    assert (solver.value, *solver.x, *solver.duals) == pytest.approx((5800, 2, 8, 100, 40))
    solver.bound_rows(rows, -np.inf, [10, 300])
    solver.run()
    assert (solver.value, *solver.duals) == pytest.approx((9000, 900, 0))
    solver.bound_columns(columns[:1], 0, 0)
    solver.run()
    assert solver.x == pytest.approx([0, 10])


@pytest.mark.parametrize("maximise", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_whole_columns_match_enumeration(seed, maximise):
    rng = np.random.default_rng(seed)
    objective, uses, room = rng.normal(size=4), rng.uniform(0, 3, (2, 4)), rng.uniform(2, 9, 2)
    solver = Solver(maximise=maximise, mip_rel_gap=0.0)
    solver.add_columns(objective, upper=3, whole=True)
    solver.add_rows(-np.inf, room, Packed.of(sparse.csr_array(uses)))
    x, proven = solver.improve(np.zeros(4), seconds=60)
    values = [objective @ point for point in product(range(4), repeat=4) if (uses @ point <= room).all()]
    assert proven
    assert objective @ x == pytest.approx(max(values) if maximise else min(values), abs=1e-6)


def test_a_program_without_an_optimum_names_its_status():
    solver, _, columns = ship()
    solver.bound_columns(columns, 6, 9)
    with pytest.raises(SolverError, match="Infeasible"):
        solver.run()


def test_what_highs_refuses_is_not_passed_over():
    with pytest.raises(ValueError, match="no option mip_gap"):
        Solver(maximise=True, mip_gap=0.1)
    solver, _, _ = ship()
    with pytest.raises(SolverError, match="refused the columns"):
        solver.add_columns([1], Packed.of(sparse.csc_array([[1e32], [1]])))
