"""The size of the fleet: the boxes that the carrier has, and those that its steady week needs."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.position import Position
from engine.plan.depots import Needs
from engine.plan.steady import SteadyWeek

WAITING_WEEKS = 0.5  # with weekly ships, a box waits this long on average for the one that takes it


class Fleet(NamedTuple):
    """By type in use."""

    usable: Floats  # in stock, under way or on order
    damaged: Floats
    needed: Floats
    repairable: Floats  # the damaged ones at depots with a `repair_cost`

    @property
    def shortfall(self) -> Floats:
        return np.maximum(self.needed - self.usable - self.repairable, 0)

    @property
    def surplus(self) -> Floats:
        return np.maximum(self.usable - self.needed, 0)


def size_fleet(
    position: Position, steady: SteadyWeek, needs: Needs, safety_stock: Floats, kinds: Ints
) -> Fleet:
    """Little's law gives the boxes under way. Each depot adds its safety stock and the boxes that wait."""
    network = position.network
    waiting = np.maximum(needs.exports, needs.imports) * WAITING_WEEKS
    lagging = needs.imports * (network.late_days + network.slow_days)[:, None] / 7
    return count_fleet(
        position, (steady.under_way + (safety_stock + waiting + lagging).sum(axis=0))[kinds], kinds
    )


def count_fleet(position: Position, needed: Floats, kinds: Ints) -> Fleet:
    network, damaged = position.network, np.maximum(position.unrepaired, 0)
    return Fleet(
        usable=np.maximum(position.change.sum(axis=1), 0)[kinds].astype(float),
        damaged=damaged.sum(axis=0)[kinds].astype(float),
        needed=needed,
        repairable=(damaged * np.isfinite(network.repair_cost)).sum(axis=0)[kinds].astype(float),
    )
