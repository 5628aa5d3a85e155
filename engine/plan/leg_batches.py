"""Leg programs in batches that each hold all that they need, so that they can be solved anywhere."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats
from engine.base.mapper import Mapper
from engine.plan.leg_program import CELLS, LegPrograms, solve_legs

BATCH_TABLES = 256


def solve_in_batches(programs: LegPrograms, mapper: Mapper) -> tuple[Floats, NDArray[np.float32]]:
    """Each table's span and bid prices, as `solve_legs` fills them. Batching changes neither."""
    tables = len(programs.steps)
    edges = [0, *range(BATCH_TABLES, tables, BATCH_TABLES), tables]
    spans, bids = zip(*mapper(_solve, [_batch(programs, *part) for part in pairwise(edges)]), strict=True)
    return np.concatenate(spans), np.concatenate(bids)


def _batch(programs: LegPrograms, start: int, stop: int) -> LegPrograms:
    """The tables from `start` up to `stop`, with only the curves that they use."""
    first = programs.first_product[start : stop + 1]
    products = slice(first[0], first[-1])
    used, curve = np.unique(programs.curve[products], return_inverse=True)
    return LegPrograms(
        first_product=first - first[0],
        fare=programs.fare[products],
        volume=programs.volume[products],
        dispersion=programs.dispersion[products],
        cancel_variance=programs.cancel_variance[products],
        curve=curve,
        requested=programs.requested[used],
        settled=programs.settled[used],
        held_variance=programs.held_variance[start:stop],
        steps=programs.steps[start:stop],
        capacity=programs.capacity[start:stop],
        roll_cost=programs.roll_cost[start:stop],
        offered=programs.offered[start:stop],
        price=programs.price[start:stop],
        slice_of=programs.slice_of,
    )


def _solve(batch: LegPrograms) -> tuple[Floats, NDArray[np.float32]]:
    tables = len(batch.steps)
    span, bid = np.empty(tables), np.zeros((tables, batch.slice_of.max() + 1, CELLS + 1), np.float32)
    solve_legs(batch, span, bid)
    return span, bid
