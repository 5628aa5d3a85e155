"""When boxes are expected to be usable, given that ships run late and consignees keep them."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY
from engine.carrier.network import Network


def lag_seconds(network: Network, now: int, laden: bool) -> Ints:
    """By moment: how long after it the boxes that the tables have back then are expected.

    A ship that is in is late no more. Empties are usable on arrival, so no consignee delays them.
    """
    place = network.moment_location
    turn_s = np.array([row.turn_days * DAY * laden for row in network.locations.values()], np.int64)[place]
    days = network.late_days[place] * (network.moment_time - turn_s > now) + network.slow_days[place] * laden
    return np.maximum(np.rint(days * DAY).astype(np.int64), -turn_s)


def delayed(network: Network, boxes: Floats, lag_s: Ints | int, counted_at: Ints) -> Floats:
    """By [equipment, moment]: boxes that come so much later, less those that the last count then holds.

    Boxes that were due before a count and come after it are still to come, though the ledger has them in it.
    """
    kind, moment = np.nonzero(boxes)
    place, time = network.moment_location[moment], np.add(network.moment_time, lag_s)[moment]
    later = np.zeros(boxes.shape)
    coming = boxes[kind, moment] * (time > counted_at[place, kind])
    np.add.at(later, (kind, network.moment_after(place, time)), coming)
    return later
