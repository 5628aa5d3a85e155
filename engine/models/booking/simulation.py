"""Booking seasons, many at once. One seed gives every control the same requests."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from engine.models.booking.market import Market

# (step, product[request], held[request, product], load[request, leg]) -> accepted[request].
# A control is asked only about requests that fit.
Control = Callable[[int, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
# held[run, product] at departure -> what rolling loses in each run.
Rolling = Callable[[np.ndarray], np.ndarray]

_BATCH_CELLS = 2_000_000


def first_come(step: int, product: np.ndarray, held: np.ndarray, load: np.ndarray) -> np.ndarray:
    return np.ones(len(product), dtype=bool)


def revenues(
    market: Market, control: Control, runs: int, seed: int, rolling: Rolling | None = None
) -> np.ndarray:
    """Each run's freight, less refunds and what rolling loses."""
    rng = np.random.default_rng(seed)
    batch = max(1, _BATCH_CELLS // sum(market.uses.shape))
    earned = []
    for first in range(0, runs, batch):
        held = _held_at_departure(market, control, min(batch, runs - first), rng)
        lost = rolling(held) if rolling else greedy_roll_losses(market, held)
        earned.append((held - market.booked) @ market.rate - lost)
    return np.concatenate(earned)


def greedy_roll_losses(market: Market, held: np.ndarray) -> np.ndarray:
    """Roll the container that loses least per overfull leg that it frees. On one leg that is optimal."""
    held, losses = held.copy(), np.zeros(len(held))
    uses = market.uses.astype(float)
    while market.may_roll and (over := held @ uses.T > market.capacity).any():
        runs = np.flatnonzero(over.any(axis=1))
        freed = (over[runs] @ uses) * (held[runs] > 0)
        product = np.where(freed > 0, market.roll_loss / np.maximum(freed, 1), np.inf).argmin(axis=1)
        held[runs, product] -= 1
        losses[runs] += market.roll_loss[product]
    return losses


def _held_at_departure(market: Market, control: Control, runs: int, rng: np.random.Generator) -> np.ndarray:
    held = np.tile(market.booked, (runs, 1))
    load = np.tile(market.uses @ market.booked, (runs, 1))
    needs = np.ascontiguousarray(market.uses.T)
    for step, edges in enumerate(np.cumsum(market.arrival, axis=1)):
        draw = rng.random(runs)
        if market.cancels:
            # Requests take the low end of a draw and cancellations the high end, so they never meet.
            run = np.flatnonzero(1 - draw < held @ market.cancel[step])
            passed = np.cumsum(held[run] * market.cancel[step], axis=1)
            product = (1 - draw[run, None] <= passed).argmax(axis=1)
            held[run, product] -= 1
            load[run] -= needs[product]

        run = np.flatnonzero(draw < edges[-1])
        product = np.searchsorted(edges, draw[run], side="right")
        fits = (load.take(run, axis=0) + needs.take(product, axis=0) <= market.limit).all(axis=1)
        run, product = run[fits], product[fits]
        if len(run):
            taken = control(step, product, held.take(run, axis=0), load.take(run, axis=0))
            run, product = run[taken], product[taken]
            held[run, product] += 1
            load[run] += needs.take(product, axis=0)
    return held
