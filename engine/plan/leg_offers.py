"""The extra slots of a leg, as the program of one resource sees them."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.network import TEU, TONNES, legs_sailed
from engine.plan.joint import JointProgram
from engine.plan.leg_program import SPAN_DEVIATIONS, SPAN_UNITS, LegPrograms
from engine.plan.leg_streams import Streams


def unit_prices(joint: JointProgram, streams: Streams) -> Floats:
    """By [leg, resource]: the price of a slot, shared between its TEU and its tonnes as the duals are.

    Where neither has a dual, it all goes to the one whose own space the plan leaves less of.
    """
    extra, (stream, leg) = joint.network.extra, legs_sailed(streams.rides)
    stream, leg = stream[extra.offered[leg] > 0], leg[extra.offered[leg] > 0]
    worth, left = joint.leg_dual * extra.size, joint.own_space.copy()
    np.subtract.at(left, leg, streams.accepted[stream, None] * streams.size[stream])
    left = np.divide(left, extra.size, out=np.full(left.shape, np.inf), where=extra.size > 0)
    slack = np.flatnonzero(worth.sum(axis=1) <= 0)
    worth[slack, np.where(left[slack, TONNES] < left[slack, TEU], TONNES, TEU)] = 1
    shares = extra.price[:, None] * worth / worth.sum(axis=1, keepdims=True)
    return np.asarray(np.divide(shares, extra.size, out=np.zeros(shares.shape), where=extra.size > 0))


def within_reach(programs: LegPrograms, table: Ints, own_space: Floats) -> LegPrograms:
    """Leave out the part of an offer that demand cannot reach, or it would take most of the nodes.

    `table` is by product, and `own_space` by table.
    """
    variance = np.bincount(table, programs.volume * programs.dispersion + programs.cancel_variance)
    variance = variance + np.maximum(programs.held_variance.sum(axis=1), 0)
    reach = np.bincount(table, programs.volume) + SPAN_DEVIATIONS * np.sqrt(variance)
    offered = np.minimum(programs.offered, np.maximum(reach - own_space, 0) + SPAN_UNITS)
    return programs._replace(offered=offered, capacity=programs.capacity - (programs.offered - offered))
