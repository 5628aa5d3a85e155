"""Leg programs in batches that each hold all that they need, so that they can be solved anywhere."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.mapper import Mapper
from engine.plan.leg_program import CELLS, solve_legs

BATCH_TABLES = 256


class LegPrograms(NamedTuple):
    """The inputs of `solve_legs`, in its order."""

    first_product: Ints
    products: Floats
    product_curve: Ints
    curves: Floats
    held_doubt: Floats
    steps: Ints
    capacity: Floats
    roll_cost: Floats
    slice_of: Ints


def solve_in_batches(programs: LegPrograms, mapper: Mapper) -> tuple[Floats, NDArray[np.float32]]:
    """Each table's span and bid prices. Tables share nothing, so the batches do not affect them."""
    tables = len(programs.steps)
    edges = [0, *range(BATCH_TABLES, tables, BATCH_TABLES), tables]
    spans, bids = zip(*mapper(_solve, [_batch(programs, *part) for part in pairwise(edges)]), strict=True)
    return np.concatenate(spans), np.concatenate(bids)


def _batch(programs: LegPrograms, start: int, stop: int) -> LegPrograms:
    first = programs.first_product[start : stop + 1]
    used, curve = np.unique(programs.product_curve[first[0] : first[-1]], return_inverse=True)
    return LegPrograms(
        first_product=first - first[0],
        products=programs.products[first[0] : first[-1]],
        product_curve=curve,
        curves=programs.curves.take(used, axis=1),
        held_doubt=programs.held_doubt[start:stop],
        steps=programs.steps[start:stop],
        capacity=programs.capacity[start:stop],
        roll_cost=programs.roll_cost[start:stop],
        slice_of=programs.slice_of,
    )


def _solve(batch: LegPrograms) -> tuple[Floats, NDArray[np.float32]]:
    tables = len(batch.steps)
    span, bid = np.empty(tables), np.zeros((tables, batch.slice_of.max() + 1, CELLS + 1), np.float32)
    solve_legs(*batch, span, bid)
    return span, bid
