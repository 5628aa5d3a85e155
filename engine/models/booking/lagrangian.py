"""An upper bound from letting each leg accept a request on its own.

Split a product's rate among its legs, differently in each step if need be. Each leg could copy the optimal
policy's decisions, so the legs' optimal values add up to at least the optimum, whatever the split. The
split is improved by subgradient steps: credit moves to the legs that accept the product least often.

With cancellations, a leg loses containers at the highest hazard among its products and rolls them at the
lowest share of a loss. Both only flatter it, so the bound stays valid.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.models.booking.legwise import leg_loads, leg_values
from engine.models.booking.market import Market

_ROUNDS = 300
_WORK = 3_000_000_000  # rounds x steps x slots x products, over all legs
_FIRST_STEP, _LAST_STEP, _MOMENTUM = 0.15, 0.004, 0.7


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float
    shares: list[np.ndarray]  # by leg, [step, product of the leg]: its part of the rate


def relax(market: Market, bid_prices: np.ndarray) -> Relaxation:
    """The lowest bound found, starting from a split in proportion to `bid_prices`."""
    leg_counts, start = market.uses.sum(axis=0), market.uses @ market.booked
    reward = market.rate * market.survival[1:]
    weights = bid_prices + 0.2 * bid_prices.mean() + 1e-9
    whole = weights @ market.uses
    members = [np.flatnonzero(row) for row in market.uses]
    arrivals, rewards = ([part.take(own, axis=1) for own in members] for part in (market.arrival, reward))
    hazards = [market.cancel[:, own].max(axis=1, initial=0) for own in members]
    terminals = [
        -np.maximum(np.arange(limit + 1) - capacity, 0)
        * min((market.roll_loss / leg_counts)[own], default=0.0)
        for own, capacity, limit in zip(members, market.capacity, market.limit, strict=True)
    ]
    shares = [np.tile(w / whole[own], (market.steps, 1)) for w, own in zip(weights, members, strict=True)]
    drifts = [np.zeros_like(share) for share in shares]

    work = market.steps * int((market.limit + 20) @ market.uses.sum(axis=1))
    rounds = int(np.clip(_WORK // work, 1, _ROUNDS)) if leg_counts.max() > 1 else 1
    best = Relaxation(np.inf, shares)
    for size in np.geomspace(_FIRST_STEP, _LAST_STEP, rounds):
        bound, accepted, total = -market.refunds, [], np.zeros(reward.shape)
        for leg, own in enumerate(members):
            credit = shares[leg] * rewards[leg]
            values = leg_values(arrivals[leg], credit, hazards[leg], terminals[leg])
            bound += values[0, start[leg]]
            accepted.append(leg_loads(values, arrivals[leg], credit, hazards[leg], start[leg])[1])
            total[:, own] += accepted[leg]
        if bound < best.bound:
            best = Relaxation(float(bound), shares)
        # Each product's moves add up to nothing, so its shares still add up to 1.
        mean = total / leg_counts
        drifts = [
            _MOMENTUM * d + mean[:, own] - a for d, own, a in zip(drifts, members, accepted, strict=True)
        ]
        shares = [share + size * drift for share, drift in zip(shares, drifts, strict=True)]
    return best
