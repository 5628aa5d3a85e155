"""The deterministic linear program, and the controls that solve it again at each request.

Maragos, sections 5.4, 7.3 and 8.1. Its columns are the new containers that show and, where rolling is
possible, the held ones that are loaded.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.models.booking.market import Market
from engine.models.booking.simplex import solve_many
from engine.models.booking.simulation import Control


@dataclass(frozen=True, eq=False)
class Fluid:
    bound: float  # no policy expects more
    accepted: np.ndarray  # [product] new containers that show
    bid_prices: np.ndarray  # [leg]


def solve_fluid(market: Market) -> Fluid:
    """The program at the start."""
    from engine.base.lp import Program  # deciding never needs HiGHS

    legs, products = market.uses.shape
    matrix, profit = _columns(market)
    room, upper = _bounds(market, 0, market.booked[None, :])
    program = Program()
    rows, columns = program.rows(-np.inf, room[0]), program.columns(profit, upper[0])
    row, column = np.nonzero(matrix)
    program.entries(rows[row], columns[column], 1.0)
    found = program.solve()
    all_rolled = float(market.roll_loss @ upper[0, products:]) if market.may_roll else 0.0
    bid_prices = np.maximum(found.duals, 0).reshape(-1, legs).sum(axis=0)
    return Fluid(found.value - all_rolled - market.refunds, found.x[:products], bid_prices)


def lp_control(market: Market, improved: bool) -> Control:
    """Accept a product when the program at the live state gives it any space.

    That protects only the expected demand of richer cargo. The `improved` cut-off lies halfway between
    the two changes of basis, where the product first gets space and where it gets all it wants.
    """
    matrix, profit = _columns(market)
    share = np.where(outranked(market), 0.5, 0.0) if improved else np.zeros(len(market.rate))

    def accepts(step: int, product: np.ndarray, held: np.ndarray, load: np.ndarray) -> np.ndarray:
        given = solve_many(matrix, profit, *_bounds(market, step, held))[np.arange(len(product)), product]
        return given > (share[product] + 1e-9) * market.demand[step, product]

    return accepts


def outranked(market: Market) -> np.ndarray:
    """Which products share a leg with a richer one. The others have nothing to make room for."""
    richest = (market.uses * market.rate).max(axis=1)
    return (market.uses * richest[:, None]).max(axis=0) > market.rate


def program_size(market: Market) -> int:
    legs, products = market.uses.shape
    return legs * (legs + products) * (4 if market.may_roll else 1)


def _columns(market: Market) -> tuple[np.ndarray, np.ndarray]:
    uses = market.uses.astype(float)
    if not market.may_roll:
        return uses, market.rate
    return np.block([[uses, uses], [uses, 0 * uses]]), np.concatenate((market.rate, market.roll_loss))


def _bounds(market: Market, step: int, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Row and column bounds, for each row of `held`."""
    shows = held * market.survival[step]
    room = np.maximum(market.limit - shows @ market.uses.T, 0)
    demand = np.tile(market.demand[step], (len(held), 1))
    if not market.may_roll:
        return room, demand
    return np.hstack((np.tile(market.capacity, (len(held), 1)), room)), np.hstack((demand, shows))
