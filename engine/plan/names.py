"""What the joint program's rows are named after, in terms that outlast a day and an edit."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Ints
from engine.base.clock import DAY, NEVER
from engine.base.names import Hashes, hashed, joined
from engine.carrier.network import Network
from engine.plan.depots import Nodes


class Subjects(NamedTuple):
    call: Hashes
    location: Hashes
    kind: Hashes  # by type in use
    node: Hashes


def subjects(network: Network, kinds: Ints, nodes: Nodes) -> Subjects:
    """A node goes by its day and its place from the day's end, so it outlasts a short delay."""
    location, day = hashed(network.locations), nodes.time // DAY
    key = nodes.location * NEVER + day + nodes.is_last
    later_that_day = np.searchsorted(key, key, side="right") - np.arange(len(key))
    node = joined("node", location[nodes.location], np.where(nodes.is_last, -1, day), later_that_day)
    return Subjects(hashed(network.call_index), location, hashed(network.equipment)[kinds], node)
