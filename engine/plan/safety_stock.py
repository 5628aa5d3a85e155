"""Soft safety stock: layers of boxes that the joint program is rewarded for keeping at a depot."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.carrier.network import Network
from engine.plan.depots import Needs, Nodes

# What a day short of each layer costs, as a share of the cost of a missing box.
DAILY_WORTH = (1 / 60, 1 / 150, 1 / 600)
SERVICE_LEVEL_WORTH = 1 / 7  # of the first layer, under a service level: a week short costs a missing box
SERVICE_LEVELS = (0.5, 1 - 1e-6)  # the range in which the normal quantile is finite and not negative
MOST_REWARDED_DAYS = 14  # at one node, so that rare calls do not make a box in stock worth more than its use
FADES_OVER = 3 * WEEK  # before demand ends, when there is ever less left to protect


class SafetyStock(NamedTuple):
    boxes: Floats  # [layer, node, type in use]
    reward: Floats  # the same: money per box that is kept until the next node
    target: Floats  # [location, equipment]: the first two layers, which the plan reports


def safety_stock(network: Network, nodes: Nodes, needs: Needs, kinds: Ints, demand_ends: int) -> SafetyStock:
    """Three layers at falling worth, with s the standard deviation of a week's net flow.

    The first is the boxes booked ahead plus z * s, where z is the normal quantile of the depot's
    `service_level`, or zero. The others are s each. A box in a layer earns the layer's daily worth, times
    the days to the next node, times the cost of a missing box: a lease, or the margin lost if that is less.
    """
    levels = network.service_level
    first = needs.booked_ahead + ndtri(np.clip(levels, *SERVICE_LEVELS)) * needs.spread
    missing = np.minimum(network.lease_cost, np.maximum(needs.shortage_cost, 0))
    worth = (np.where(levels > 0, SERVICE_LEVEL_WORTH, DAILY_WORTH[0]), *DAILY_WORTH[1:])
    days = np.where(nodes.is_last, 0, np.minimum(nodes.idle_days, MOST_REWARDED_DAYS))[:, None]
    reward = np.stack([missing * share for share in worth])[:, nodes.location][:, :, kinds] * days
    layers = np.stack([first, needs.spread, needs.spread])[:, nodes.location][:, :, kinds]
    fading = np.clip((demand_ends - nodes.time) / FADES_OVER, 0, 1)[:, None]
    return SafetyStock(layers * fading * (reward > 0), reward, first + needs.spread)
