"""How far the market of each leg has moved since the plan valued it."""

from collections.abc import Mapping
from copy import copy

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.prices import Product
from engine.carrier.tables import MarketRates
from engine.plan.result import Plan

MOST_MOVE = 2.0  # as a factor; beyond it only a new plan can tell what a slot is worth


class LegMoves:
    def __init__(self, plan: Plan, live_calls: Ints, out_move: Floats) -> None:
        known = np.flatnonzero((live_calls >= 0) & (plan.leg_market_rate > 0))
        self._legs, self._planned, self._out = live_calls[known], plan.leg_market_rate[known], out_move
        self._products: list[Product] = [tuple(product) for product in plan.leg_product[known].tolist()]
        self._numbered_by: Mapping[Product, int] | None = None

    def into(self, out_move: Floats) -> "LegMoves":
        """The same, for another desk."""
        twin = copy(self)
        twin._out = out_move
        return twin

    def follow(self, rates: MarketRates | None) -> None:
        if rates is None:
            self._out[:] = 0
            return
        if rates.slots is not self._numbered_by:
            self._slots = np.array([rates.slots.get(product, -1) for product in self._products], np.int64)
            self._numbered_by = rates.slots
        factor = np.clip(
            np.append(rates.rates, np.nan)[self._slots] / self._planned, 1 / MOST_MOVE, MOST_MOVE
        )
        self._out[self._legs] = np.nan_to_num(factor - 1)
