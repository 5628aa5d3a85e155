"""Slots that can be bought on a leg beyond the carrier's own, as on a partner's ship.

A slot is one TEU and its share of `extra_tonnes`. A leg that sails pays for as many as its load needs, by TEU
or by weight, whichever needs more. Loads are by [leg, (TEU, tonnes, plugs)].
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.kernels import shared
from engine.base.lp import Program
from engine.carrier.tables import Call, Vessel


@shared
def slots_needed(teu_over: Any, tonnes_over: Any, per_tonne: Any, offered: Any) -> Any:
    """For a load that is so far over the carrier's own space. It takes numbers or arrays."""
    return np.minimum(np.maximum(teu_over, np.maximum(tonnes_over, 0.0) * per_tonne), offered)


class ExtraSlots:
    def __init__(
        self, calls: Sequence[Call], vessels: Mapping[str, Vessel], own: Floats, is_leg: Flags
    ) -> None:
        self.own = own  # [leg, resource]: what the carrier has without buying
        self.offered, self.price = np.zeros((2, len(calls)))  # slots, and money for each
        self.size = np.zeros(own.shape)  # what one slot brings
        for leg, call in enumerate(calls):
            offer = vessels[call.vessel] if call.extra_teu is None else call
            if offer.extra_teu and offer.extra_teu_cost is not None and is_leg[leg]:
                self.offered[leg], self.price[leg] = offer.extra_teu, offer.extra_teu_cost
                self.size[leg, :2] = 1, _slot_tonnes(offer, vessels[call.vessel], own[leg, 1])
        self.legs: Ints = np.flatnonzero(self.offered)
        self.space: Floats = self.size * self.offered[:, None]
        self.per_tonne = np.divide(1, self.size[:, 1], out=np.zeros(len(calls)), where=self.size[:, 1] > 0)

    def bought(self, load: Floats, legs: Any = slice(None)) -> Floats:
        """The slots that each leg buys to carry a load. With `legs`, the load is of those alone."""
        over = load - self.own[legs]
        return np.asarray(slots_needed(over[..., 0], over[..., 1], self.per_tonne[legs], self.offered[legs]))

    def cost(self, load: Floats, legs: Any = slice(None)) -> Floats:
        return np.asarray(self.price[legs] * self.bought(load, legs))

    def add_purchases(self, program: Program, legs: Ints, rows: Ints, most: Floats) -> Ints:
        """Columns of slots bought on `legs`. `rows` are their [leg, resource] limits of the own space."""
        bought = program.columns(-self.price[legs], most)
        program.entries(rows, bought[:, None], -self.size[legs])
        return bought


def _slot_tonnes(offer: Call | Vessel, vessel: Vessel, own_tonnes: float) -> float:
    """Where weight has no limit, a slot need bring none."""
    if own_tonnes == np.inf:
        return 0.0
    if offer.extra_tonnes is not None:
        return offer.extra_tonnes / (offer.extra_teu or 1)
    return (own_tonnes if vessel.tonnes is None else vessel.tonnes) / vessel.teu
