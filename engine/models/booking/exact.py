"""The exact dynamic program, over every state (Maragos, sections 5.2, 6.2 and 7.1).

The state is the load of each leg when it does not matter whose containers they are, and otherwise the
number held of each product.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from engine.base.kernels import kernel
from engine.models.booking.market import Market

MAX_LINKS = 10_000_000  # states x (products + legs)
MAX_WORK = 2_000_000_000  # states x products x steps
MAX_STORED = 4_000_000  # states x steps


@dataclass(frozen=True, eq=False)
class ExactTable:
    """Values by step and state. A state's key is `held @ strides`."""

    strides: np.ndarray  # [product]
    keys: np.ndarray  # [state] ascending
    values: np.ndarray  # [step, state]; only the first step's when all would be too many to store

    @staticmethod
    def stored(arrays: dict[str, np.ndarray]) -> ExactTable | None:
        return ExactTable(arrays["strides"], arrays["keys"], arrays["exact"]) if "exact" in arrays else None

    def arrays(self) -> dict[str, np.ndarray]:
        return {"strides": self.strides, "keys": self.keys, "exact": self.values}

    @property
    def complete(self) -> bool:
        return len(self.values) > 1

    def value(self, step: int, held: np.ndarray) -> np.ndarray:
        return self.values[step, np.searchsorted(self.keys, held @ self.strides)]

    def floors(
        self,
        market: Market,
        step: int,
        product: np.ndarray,
        held: np.ndarray,
        load: np.ndarray,
        containers: int,
    ) -> np.ndarray:
        """The lowest rate worth taking for each request, which must fit. `held` has a row for each."""
        key = held @ self.strides
        before, after = np.searchsorted(self.keys, [key, key + containers * self.strides[product]])
        displaced = self.values[step + 1, before] - self.values[step + 1, after]
        return displaced / (containers * market.survival[step + 1, product])

    def roll_losses(self, held: np.ndarray) -> np.ndarray:
        return -self.value(-1, held)


def solve_exact(market: Market) -> ExactTable | None:
    """The optimal values, or None when there are too many states."""
    legs, products = market.uses.shape
    by_load = not market.cancels and not market.may_roll
    uses = np.eye(legs, dtype=np.int64) if by_load else market.uses
    sizes = [int(market.limit[column > 0].min()) + 1 for column in uses.T]
    most = min(MAX_LINKS // (products + legs), MAX_WORK // (products * market.steps))
    states = _enumerate(uses, market.limit, most) if math.prod(sizes) < 2**62 else None
    if states is None:
        return None

    places = np.array([math.prod(sizes[axis + 1 :]) for axis in range(len(sizes))], dtype=np.int64)
    keys, loads = states @ places, states @ uses.T
    strides = places @ market.uses if by_load else places
    held = np.zeros((products, len(keys))) if by_load else np.ascontiguousarray(states.T, dtype=float)
    fits = (loads >= market.limit) @ market.uses == 0
    more = np.where(fits.T, np.searchsorted(keys, keys + strides[:, None]), -1)
    fewer = np.searchsorted(keys, keys - strides[:, None])

    stored = len(keys) * (market.steps + 1) <= MAX_STORED
    values = np.empty((market.steps + 1 if stored else 2, len(keys)))
    values[market.steps % len(values)] = -_roll_losses(market, loads, held, fewer)
    _recurse(values, market.arrival, market.rate * market.survival[1:], market.cancel, held, more, fewer)
    return ExactTable(strides, keys, values if stored else values[:1])


def _enumerate(uses: np.ndarray, limit: np.ndarray, most: int) -> np.ndarray | None:
    """Every whole vector with `uses @ vector <= limit`, in lexicographic order; None if more than `most`."""
    states, room = np.zeros((1, 0), dtype=np.int64), limit[None, :]
    for column in uses.T:
        counts = room[:, column > 0].min(axis=1) + 1
        if counts.sum() > most:
            return None
        parent = np.repeat(np.arange(len(counts)), counts)
        taken = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
        states, room = np.column_stack((states[parent], taken)), room[parent] - np.outer(taken, column)
    return states


def _roll_losses(market: Market, loads: np.ndarray, held: np.ndarray, fewer: np.ndarray) -> np.ndarray:
    """The cheapest way to fit each state: roll one container, and fit what is left in the cheapest way."""
    losses = np.zeros(len(loads))
    over = np.flatnonzero((loads > market.capacity).any(axis=1))
    totals = held[:, over].sum(axis=0)
    order = np.argsort(totals)
    for level in np.split(over[order], np.flatnonzero(np.diff(totals[order])) + 1):
        options = market.roll_loss[:, None] + losses[fewer[:, level]]
        losses[level] = np.where(held[:, level] > 0, options, np.inf).min(axis=0)
    return losses


@kernel
def _recurse(
    values: np.ndarray,
    arrival: np.ndarray,
    reward: np.ndarray,
    cancel: np.ndarray,
    held: np.ndarray,
    more: np.ndarray,
    fewer: np.ndarray,
) -> None:
    """Fill `values` backwards from departure. With two rows only, they take turns."""
    for step in range(len(arrival) - 1, -1, -1):
        now, later = values[step % len(values)], values[(step + 1) % len(values)]
        for state in range(len(now)):
            now[state] = later[state]
        for product in range(len(more)):
            chance, earned, hazard = arrival[step, product], reward[step, product], cancel[step, product]
            for state in range(len(now)):
                if more[product, state] >= 0:
                    now[state] += chance * max(0.0, earned + later[more[product, state]] - later[state])
            if hazard > 0:
                for state in range(len(now)):
                    now[state] += (
                        hazard * held[product, state] * (later[fewer[product, state]] - later[state])
                    )
