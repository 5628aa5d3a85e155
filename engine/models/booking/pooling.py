"""One count per leg in place of one per product.

A leg's program treats its containers as if all cancelled at the mean hazard of the mix that the linear
program expects there. A container that is likelier to show than that mix counts as more than one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.models.booking.fluid import Fluid
from engine.models.booking.market import Market, survival_of


@dataclass(frozen=True, eq=False)
class Pool:
    products: np.ndarray  # those that use the leg
    arrival: np.ndarray  # [step, product of the leg], in pooled containers
    cancel: np.ndarray  # [step]
    survival: np.ndarray  # [step + 1]
    terminal: np.ndarray  # [count] the value at departure


def pool(market: Market, fluid: Fluid, leg: int) -> Pool:
    products, limit = np.flatnonzero(market.uses[leg]), int(market.limit[leg])
    arrival, cancel, survival = (
        part[:, products] for part in (market.arrival, market.cancel, market.survival)
    )
    share = fluid.accepted[products] / np.maximum(market.demand[0, products], 1e-300)
    shows = market.booked[products] * survival[0] + np.cumsum(share * arrival * survival[1:], axis=0)
    mix = shows / survival[1:] + 1e-9
    hazard = (mix * cancel).sum(axis=1) / np.maximum(mix.sum(axis=1), 1e-300)
    pooled = survival_of(hazard)

    weighted = arrival * survival[1:] / pooled[1:, None]
    # The weights must not push a step past one event.
    spare = np.maximum(1 - hazard * limit, arrival.sum(axis=1))
    weighted *= np.minimum(1, spare / np.maximum(weighted.sum(axis=1), 1e-300))[:, None]

    terminal = np.zeros(limit + 1)
    if len(products):
        # The k-th excess container is the k-th cheapest to roll of those expected on board.
        order = np.argsort(market.roll_loss[products])
        excess = np.arange(limit - market.capacity[leg]) + 0.5
        rolled = order[np.searchsorted(np.cumsum(shows[-1, order])[:-1], excess)]
        terminal[market.capacity[leg] + 1 :] = -np.cumsum(market.roll_loss[products][rolled])
    return Pool(products, np.ascontiguousarray(weighted), hazard, pooled, terminal)


def pooled_counts(
    market: Market, survival: np.ndarray, step: int, held: np.ndarray, load: np.ndarray, containers: int = 1
) -> np.ndarray:
    """[request, leg]: the pooled count with the same expected show, leaving room for the request."""
    if not market.cancels_alike:
        shows = (held * market.survival[step + 1]) @ market.uses.T
        load = np.rint(np.minimum(shows / survival[step + 1], market.limit)).astype(np.int64)
    return np.minimum(load, np.maximum(market.limit - containers, 0))
