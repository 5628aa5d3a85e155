"""A dynamic program per leg. A request's floor is the sum of what it displaces on each of its legs.

The programs differ in what a leg is credited for a product that also sails others:

- `duals`: the rate less the linear program's duals of those legs;
- `lagrangian`: the leg's share of the rate in the Lagrangian bound;
- `iterated`: the rate less those legs' own floors, which are random because their loads are. Each round
  takes their distribution, step by step, from the rounds before.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.models.booking.fluid import Fluid
from engine.models.booking.lagrangian import Relaxation
from engine.models.booking.legwise import leg_loads, leg_values
from engine.models.booking.market import Market
from engine.models.booking.pooling import Pool, pool, pooled_counts

_ROUNDS, _QUANTILES = 12, 12
_WORK = 4_000_000_000  # rounds x quantiles x steps x slots x products, over all legs
_MAX_SPREAD = 10_000_000  # quantiles x steps x products


@dataclass(frozen=True, eq=False)
class LegValues:
    values: np.ndarray  # [step, count of each leg in turn]
    survival: np.ndarray  # [step, leg] of the pooled containers

    def arrays(self) -> dict[str, np.ndarray]:
        return dict(vars(self))

    def leg_floors(self, market: Market, step: int, counts: np.ndarray, containers: int = 1) -> np.ndarray:
        """What a container that shows displaces on each leg, at `counts[..., leg]`."""
        first = np.cumsum(market.limit + 1) - (market.limit + 1)
        later, after = self.values[step + 1], np.minimum(counts + containers, market.limit)
        return (later.take(first + counts) - later.take(first + after)) / (
            containers * self.survival[step + 1]
        )

    def floors(
        self,
        market: Market,
        step: int,
        product: np.ndarray,
        held: np.ndarray,
        load: np.ndarray,
        containers: int,
    ) -> np.ndarray:
        counts = pooled_counts(market, self.survival, step, held, load, containers)
        return np.einsum(
            "rl,lr->r", self.leg_floors(market, step, counts, containers), market.uses[:, product]
        )


def decompositions(market: Market, fluid: Fluid, relaxation: Relaxation) -> Iterator[tuple[str, LegValues]]:
    """Each decomposition in turn, by name."""
    pools = [pool(market, fluid, leg) for leg in range(len(market.limit))]
    survival = np.column_stack([own.survival for own in pools])

    def joined(credits: list[np.ndarray]) -> LegValues:
        pairs = zip(pools, credits, strict=True)
        return LegValues(
            np.hstack([leg_values(*_inputs(*pair), pair[0].terminal) for pair in pairs]), survival
        )

    margin = market.rate - fluid.bid_prices @ market.uses
    duals = [
        (margin[own.products] + bid)[None, :, None] for own, bid in zip(pools, fluid.bid_prices, strict=True)
    ]
    yield "duals", joined(duals)

    shares = [
        (s * market.rate[own.products])[:, :, None] for own, s in zip(pools, relaxation.shares, strict=True)
    ]
    yield "lagrangian", joined(shares)

    work = _QUANTILES * market.steps * int((market.limit + 20) @ market.uses.sum(axis=1))
    rounds = min(_ROUNDS, _WORK // work)
    if rounds >= 2 and _QUANTILES * market.steps * max(market.uses.sum(), len(pools)) <= _MAX_SPREAD:
        yield "iterated", joined(_iterate(market, pools, shares, rounds))


def _inputs(own: Pool, credit: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Arrivals, credits and hazards, where `credit[step, product]` lists equally likely credits."""
    outcomes = credit.shape[2]
    arrival = np.repeat(own.arrival / outcomes, outcomes, axis=1)
    earned = (credit * own.survival[1:, None, None]).reshape(arrival.shape)
    return arrival, np.ascontiguousarray(earned), own.cancel


def _iterate(market: Market, pools: list[Pool], credits: list[np.ndarray], rounds: int) -> list[np.ndarray]:
    floors = None  # [leg, step, quantile]
    for _ in range(rounds):
        latest = np.array([_floor_quantiles(market, leg, own, credits[leg]) for leg, own in enumerate(pools)])
        floors = latest if floors is None else (floors + latest) / 2  # undamped, the legs overshoot in turn
        margin = market.rate[:, None] - np.tensordot(market.uses, floors, (0, 0)).transpose(1, 0, 2)
        credits = [margin[:, own.products] + floors[leg][:, None] for leg, own in enumerate(pools)]
    return credits


def _floor_quantiles(market: Market, leg: int, own: Pool, credit: np.ndarray) -> np.ndarray:
    """[step, quantile]: the leg's floor, at evenly spaced quantiles of its load."""
    inputs = _inputs(own, credit)
    values = leg_values(*inputs, own.terminal)
    below = np.cumsum(leg_loads(values, *inputs, market.uses[leg] @ market.booked)[0][:-1, :-1], axis=1)
    counts = np.column_stack([(below < (k + 0.5) / _QUANTILES).sum(axis=1) for k in range(_QUANTILES)])
    # A full leg refuses everything, as a floor at its richest rate would.
    richest = market.rate[own.products].max(initial=0)
    floors = np.column_stack((-np.diff(values[1:]) / own.survival[1:, None], np.full(market.steps, richest)))
    return np.take_along_axis(floors, counts, axis=1)
