"""The dynamic program of one resource of one leg, over expected-show space and time.

A step has two halves. Selling: the best use of the step's mean demand, found by merging its sorted fares
with the slopes of the value function. Chance: the variance of the accepted orders and of cancellations,
applied as an implicit diffusion. Together they are the one-request recursion to second order in the order
size, at a cost that does not grow with the ship. Nodes are closest where space runs out.
"""

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.kernels import helper, kernel

CELLS = 96  # on the side where space remains
OVER = 16  # on the side where too few have cancelled
NODES = OVER + CELLS + 1

FARE, VOLUME, LUMP, DOUBT = range(4)  # columns of a leg's products, per unit of the resource


@helper
def _sell(space: Floats, value: Floats, fares: Floats, volumes: Floats, count: int, out: Floats) -> None:
    """out(x) = the most of sales(q) + value(x - q), for q up to x. Both are concave, so merge slopes."""
    at, worth, cell, fare, node = 0.0, value[OVER], OVER, 0, OVER + 1
    for below in range(OVER + 1):
        out[below] = value[below]
    while node < NODES:
        width = space[cell + 1] - space[cell]
        slope = (value[cell + 1] - value[cell]) / width
        if fare < count and fares[fare] > slope:
            width, slope = volumes[fare], fares[fare]
            fare += 1
        elif cell == NODES - 2:
            width = np.inf
        else:
            cell += 1
        while node < NODES and space[node] <= at + width:
            out[node] = worth + slope * (space[node] - at)
            node += 1
        at += width
        worth += slope * width


@helper
def _diffuse(space: Floats, variance: Floats, value: Floats, work: Floats, out: Floats) -> None:
    """Solve out - variance / 2 x out'' = value, with both ends held."""
    work[0], out[0] = 0.0, value[0]
    for node in range(1, NODES - 1):
        below, above = space[node] - space[node - 1], space[node + 1] - space[node]
        pull = variance[node] / (below + above)
        pivot = 1 + pull / above + pull / below * (1 - work[node - 1])
        work[node] = pull / above / pivot
        out[node] = (value[node] + pull / below * out[node - 1]) / pivot
    out[NODES - 1] = value[NODES - 1]
    for node in range(NODES - 2, 0, -1):
        out[node] += work[node] * out[node + 1]


@helper
def _store(space: Floats, value: Floats, out: NDArray[np.float32]) -> None:
    """Store slopes. Where a fare beats the cost of rolling they dip at the limit, which is levelled."""
    bid = 0.0
    for node in range(NODES - 1, OVER - 1, -1):
        above, below = min(node + 1, NODES - 1), max(node - 1, OVER)
        bid = max((value[above] - value[below]) / (space[above] - space[below]), bid)
        out[node - OVER] = bid


@kernel
def solve_legs(
    first_product: Ints,
    products: Floats,
    product_curve: Ints,
    curves: Floats,
    held_doubt: Floats,
    steps: Ints,
    capacity: Floats,
    roll_cost: Floats,
    slice_of: Ints,
    out_span: Floats,
    out_bid: NDArray[np.float32],
) -> None:
    """Solve one program for each leg resource.

    Its products are rows from `first_product`, dearest first. `curves[0, c, step]` is the share of a
    product's volume that is requested in a step, and `curves[1]` the share of its cancellation variance
    that is settled then. `held_doubt` is that variance for bookings already held. `slice_of` maps the
    start of a step to a row of `out_bid`, or to -1.
    """
    most = 1
    for table in range(len(steps)):
        most = max(most, first_product[table + 1] - first_product[table])
    fares, volumes, noise = np.empty(most), np.empty(most), np.empty(most + 1)
    space, value, sold = np.empty(NODES), np.empty(NODES), np.empty(NODES)
    variance, work = np.empty(NODES), np.empty(NODES)
    for table in range(len(steps)):
        first, last = first_product[table], first_product[table + 1]
        demand, lumpy, doubt = 0.0, 0.0, max(held_doubt[table].sum(), 0.0)
        for product in range(first, last):
            demand += products[product, VOLUME]
            lumpy += products[product, VOLUME] * products[product, LUMP]
            doubt += products[product, DOUBT]
        out_span[table] = max(min(demand + 6 * np.sqrt(lumpy + doubt) + 2, capacity[table]), 1.0)
        for node in range(NODES):
            side = -(5 * np.sqrt(doubt) + 1) / OVER**2 if node < OVER else out_span[table] / CELLS**2
            space[node] = side * (node - OVER) ** 2
            value[node] = roll_cost[table] * min(space[node], 0.0)
        for step in range(steps[table] - 1, -1, -1):
            count, cancelling, noise[0] = 0, held_doubt[table, step], 0.0
            for product in range(first, last):
                cancelling += products[product, DOUBT] * curves[1, product_curve[product], step]
                volume = products[product, VOLUME] * curves[0, product_curve[product], step]
                if volume > 1e-9 and products[product, FARE] > 0:
                    fares[count], volumes[count] = products[product, FARE], volume
                    noise[count + 1] = noise[count] + volume * products[product, LUMP]
                    count += 1
            _sell(space, value, fares, volumes, count, sold)
            open_fares = 0
            for node in range(1, NODES - 1):
                bid = (sold[node + 1] - sold[node - 1]) / (space[node + 1] - space[node - 1])
                while node > OVER and open_fares < count and fares[open_fares] >= bid - 1e-6:
                    open_fares += 1
                # Sales stop at the limit, so they cannot stray by more than the space left.
                straying = min(noise[open_fares], 2 * space[node] ** 2)
                variance[node] = max(cancelling, 0.0) + straying
            _diffuse(space, variance, sold, work, value)
            if slice_of[step] >= 0:
                _store(space, value, out_bid[table, slice_of[step]])
