"""The single-leg recursion (Maragos, chapter 3), in one pass over the slots per step.

    v(t, n) = v(t+1, n) + sum_j arrival_j max(0, rate_j - d(n)) + cancel n d(n-1)
    d(n) = v(t+1, n) - v(t+1, n+1)

The value is concave, so d rises with the number held and each class has a booking limit. Between two
limits the same classes are open, and the sum over them is one multiply and add.
"""

from __future__ import annotations

import numpy as np
from numba import uint64

from engine.base.kernels import kernel_with
from engine.models.booking.market import TIE


@kernel_with(fastmath={"contract"})
def sweep(
    terminal: np.ndarray,
    rate: np.ndarray,
    arrival: np.ndarray,
    cancel: np.ndarray,
    survival: np.ndarray,
    out_limits: np.ndarray,
) -> np.ndarray:
    """The values before the first step, from those after the last. Classes come richest first.

    `survival[step]` scales that step's rates. A class is open while fewer than `out_limits[step, class]`
    are held.
    """
    later, now = terminal.copy(), np.empty_like(terminal)
    most, one = len(terminal) - 1, uint64(1)  # unsigned indices need no wrap-around, so the loops vectorise
    for step in range(len(arrival) - 1, -1, -1):
        # Rounding can leave a flat stretch uneven, so each search stays within the richer class's limit.
        limit = most
        for fare in range(len(rate)):
            low, earned = 0, rate[fare] * survival[step] * (1 + TIE)
            while low < limit:
                middle = (low + limit) >> 1
                if later[middle] - later[middle + 1] <= earned:
                    low = middle + 1
                else:
                    limit = middle
            out_limits[step, fare] = limit

        for count in range(uint64(out_limits[step, 0]), uint64(most + 1)):
            now[count] = later[count]
        chance = income = 0.0
        for fare in range(len(rate)):
            chance += arrival[step, fare]
            income += arrival[step, fare] * rate[fare] * survival[step]
            first = out_limits[step, fare + 1] if fare + 1 < len(rate) else 0
            for count in range(uint64(first), uint64(out_limits[step, fare])):
                now[count] = later[count] + (income - chance * (later[count] - later[count + one]))

        hazard = cancel[step]
        if hazard > 0:
            for count in range(one, uint64(most + 1)):
                now[count] += hazard * np.int32(count) * (later[count - one] - later[count])
        later, now = now, later
    return later
