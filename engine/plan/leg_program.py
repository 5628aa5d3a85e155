"""The dynamic program of one resource of one leg, over expected-show space and time.

V(x) is the margin still to be earned with x units of space left, each booking counted by its chance of
showing up. The last `offered` units have to be bought, so at departure V(x) = price * min(x, offered) where
x is positive, and roll_cost * x where it is not. Each step back in time has two halves:

    selling   W(x) = max over 0 <= q <= x of sales(q) + V_next(x - q)
    chance    V - variance / 2 * V'' = W

where sales(q) is what the dearest q units of the step's mean demand pay, and the variance is that of the
accepted orders and of cancellations. Together they are the one-request recursion to second order in the
order size, at a cost that does not grow with the ship. The bid price is V'. Nodes are closest where space
runs out: node k above the limit is at span * (k / CELLS)^2.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.kernels import helper, kernel

CELLS = 96  # on the side where space remains
OVER = 16  # on the side where too few have cancelled
NODES = OVER + CELLS + 1

# The grid reaches this many standard deviations, and this many units, beyond the mean on each side.
SPAN_DEVIATIONS, SPAN_UNITS = 6, 2
OVER_DEVIATIONS, OVER_UNITS = 5, 1
NO_VOLUME = 1e-9
FARE_TIE = 1e-6  # a fare that sets the bid price is still open


class LegPrograms(NamedTuple):
    """One program for each table, which is one resource of one leg. Units are those of that resource."""

    first_product: Ints  # [table + 1]: a table's products are adjacent, dearest first
    fare: Floats  # [product]: money per unit that shows up
    volume: Floats  # [product]: units still to be requested, net of cancellations
    dispersion: Floats  # [product]: the variance of that volume over its mean
    cancel_variance: Floats  # [product]: of the units that will be accepted and then cancel
    curve: Ints  # [product]: its row of the next two
    requested: Floats  # [curve, step]: the share of the volume that is requested in the step
    settled: Floats  # [curve, step]: the share of `cancel_variance` that is settled in the step
    held_variance: Floats  # [table, step]: the same variance, for bookings already held
    steps: Ints  # [table]: until departure
    capacity: Floats  # [table]
    roll_cost: Floats  # [table]: money per unit in excess at departure
    offered: Floats  # [table]: the part of the capacity that has to be bought
    price: Floats  # [table]: money per unit of it, no more than `roll_cost`
    slice_of: Ints  # [step]: the slice of bid prices that is stored at its start, or -1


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
def _store(space: Floats, value: Floats, own_limit: int, out: NDArray[np.float32]) -> None:
    """Store slopes. Where a fare beats the cost of rolling they dip at the limit, which is levelled."""
    bid = 0.0
    for node in range(NODES - 1, OVER - 1, -1):
        above, below = min(node + 1, NODES - 1), max(node - 1, own_limit if node >= own_limit else OVER)
        bid = max((value[above] - value[below]) / (space[above] - space[below]), bid)
        out[node - OVER] = bid


@kernel
def solve_legs(programs: LegPrograms, out_span: Floats, out_bid: NDArray[np.float32]) -> None:
    """Fill each table's span, in units, and its bid prices by [table, slice, node], in money per unit."""
    first_product, curve, held_variance = programs.first_product, programs.curve, programs.held_variance
    fare, volume, dispersion = programs.fare, programs.volume, programs.dispersion
    cancel_variance, requested, settled = programs.cancel_variance, programs.requested, programs.settled
    most = 1
    for table in range(len(programs.steps)):
        most = max(most, first_product[table + 1] - first_product[table])
    # A step's products, dearest first, and the variance of the sales of the first so many.
    fares, volumes, sales_variance = np.empty(most), np.empty(most), np.empty(most + 1)
    space, value, sold = np.empty(NODES), np.empty(NODES), np.empty(NODES)
    variance, work = np.empty(NODES), np.empty(NODES)
    for table in range(len(programs.steps)):
        first, last = first_product[table], first_product[table + 1]
        demand, of_orders, of_cancellations = 0.0, 0.0, max(held_variance[table].sum(), 0.0)
        for product in range(first, last):
            demand += volume[product]
            of_orders += volume[product] * dispersion[product]
            of_cancellations += cancel_variance[product]
        reach = demand + SPAN_DEVIATIONS * np.sqrt(of_orders + of_cancellations) + SPAN_UNITS
        offered, price = programs.offered[table], programs.price[table]
        out_span[table], own_limit = max(min(reach + offered, programs.capacity[table]), 1.0), OVER
        if offered > 0:  # the value has a corner where buying starts, so a node must lie on it
            below = min(int(CELLS * np.sqrt(offered / out_span[table])), CELLS - 1)
            if below:
                out_span[table], own_limit = offered * (CELLS / below) ** 2, OVER + below
        excess = OVER_DEVIATIONS * np.sqrt(of_cancellations) + OVER_UNITS
        for node in range(NODES):
            side = -excess / OVER**2 if node < OVER else out_span[table] / CELLS**2
            space[node] = side * (node - OVER) ** 2
            value[node] = programs.roll_cost[table] * min(space[node], 0.0)
            value[node] += price * min(max(space[node], 0.0), offered)
        for step in range(programs.steps[table] - 1, -1, -1):
            count, worth_buying, cancelling, sales_variance[0] = 0, 0, held_variance[table, step], 0.0
            for product in range(first, last):
                cancelling += cancel_variance[product] * settled[curve[product], step]
                asked = volume[product] * requested[curve[product], step]
                if asked > NO_VOLUME and fare[product] > 0:
                    fares[count], volumes[count] = fare[product], asked
                    sales_variance[count + 1] = sales_variance[count] + asked * dispersion[product]
                    count += 1
                    worth_buying += fare[product] >= price
            _sell(space, value, fares, volumes, count, sold)
            open_fares = 0
            for node in range(1, NODES - 1):
                bid = (sold[node + 1] - sold[node - 1]) / (space[node + 1] - space[node - 1])
                while node > OVER and open_fares < count and fares[open_fares] >= bid - FARE_TIE:
                    open_fares += 1
                # Sales stop at the limit, so they cannot vary by much more than the space left.
                # A fare below the price of a slot stops sooner, where the own space ends.
                dear = sales_variance[min(open_fares, worth_buying)]
                cheap = min(sales_variance[open_fares] - dear, 2 * max(space[node] - offered, 0.0) ** 2)
                selling = min(dear + cheap, 2 * space[node] ** 2)
                variance[node] = max(cancelling, 0.0) + selling
            _diffuse(space, variance, sold, work, value)
            if programs.slice_of[step] >= 0:
                _store(space, value, own_limit, out_bid[table, programs.slice_of[step]])
