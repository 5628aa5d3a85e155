"""The split-merge-balance policy (Jiang, equations 3.10 and 3.23).

It orders what the service level forces, then more until the cost of the extra boxes, in holding and lease
premium, equals the cost of lacking them: shortage now, and whatever is forced next period.
"""

from __future__ import annotations

import numpy as np

from engine.base.kernels import helper, kernel
from engine.models.restock.outlook import OrderCosts


def balanced_levels(
    outlook: OrderCosts, premium: float, position: np.ndarray, damaged: np.ndarray
) -> np.ndarray:
    """The position after ordering, for each pair of position and damaged boxes."""
    tables = outlook.held, outlook.lacking, outlook.forced_leases
    return _levels(outlook.required, *tables, premium, position, damaged)


@helper
def _excess(
    level: int,
    start: int,
    owned: int,
    held: np.ndarray,
    lacking: np.ndarray,
    leases: np.ndarray,
    premium: float,
) -> float:
    """Overage less underage, which rises with the level. `owned` is the position plus damaged boxes."""
    over = held[level] - held[start] + premium * (max(level, owned) - max(start, owned))
    return over - lacking[level] - leases[min(max(level, owned), len(leases) - 1)]


@kernel
def _levels(
    required: int,
    held: np.ndarray,
    lacking: np.ndarray,
    leases: np.ndarray,
    premium: float,
    position: np.ndarray,
    damaged: np.ndarray,
) -> np.ndarray:
    out, last, level = np.empty_like(position), len(held) - 1, 0
    noise = 1e-11 * (lacking[0] + leases[0] + held[last] - held[0])
    for index in range(len(position)):
        start, owned = max(position[index] - required, 0), position[index] + damaged[index] - required
        if start >= last:
            out[index] = required + start
            continue
        # Neighbouring states balance at nearly the same level, so walk from the last answer.
        level = max(level, start)
        while level > start and _excess(level - 1, start, owned, held, lacking, leases, premium) >= -noise:
            level -= 1
        over = _excess(level, start, owned, held, lacking, leases, premium)
        while level < last and over < -noise:
            level += 1
            over = _excess(level, start, owned, held, lacking, leases, premium)
        nearer_below = (
            level > start and -_excess(level - 1, start, owned, held, lacking, leases, premium) < over
        )
        out[index] = required + level - nearer_below
    return out
