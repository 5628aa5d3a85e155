"""The joint program's flows of empties, as moves from one call to a later one of the same vessel."""

from collections import deque
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.network import ARRIVAL
from engine.plan.joint import JointProgram
from engine.plan.supplies import NO_BOXES

NEAR_COST = 0.1  # a planned move only just pays for its space, so once ordered it may miss by this share


class Moves(NamedTuple):
    calls: Ints  # [move, (load call, discharge call, place in the types in use)]
    boxes: Floats
    saving: Floats  # per box, before the price of space


class _Flow(NamedTuple):
    load: int
    discharge: int
    kind: int
    boxes: float


def planned_moves(joint: JointProgram) -> Moves:
    last_call = joint.network.last_call
    return _valued(joint, [flow for flow in _pair_lifts(joint) if flow.discharge <= last_call[flow.load]])


def wanted_moves(joint: JointProgram) -> Moves:
    """The ordered moves, on one vessel and yet to leave, that pay for their lifts and their space."""
    network, kinds, found = joint.network, joint.kinds.tolist(), []
    for hold in sorted(joint.position.moves.elements()):
        (load, discharge), *onward = network.rides(hold.itinerary) or ()
        kind = network.equipment_index[hold.equipment]
        if not onward and kind in kinds and joint.now < network.departure[load] < joint.horizon_end:
            found.append(_Flow(load, discharge, kinds.index(kind), hold.containers))
    moves = _valued(joint, found)
    load, discharge, kind = moves.calls.T
    before = np.cumsum(joint.leg_dual, axis=0) - joint.leg_dual
    space = ((before[discharge] - before[load]) * network.empty_size[joint.kinds[kind]]).sum(axis=1)
    lifts = network.empty_handling_cost[network.location[moves.calls[:, :2]], joint.kinds[kind, None]].sum(
        axis=1
    )
    pays = moves.saving >= space - NEAR_COST * (space + lifts)
    return Moves(moves.calls[pays], moves.boxes[pays], moves.saving[pays])


def _valued(joint: JointProgram, found: list[_Flow]) -> Moves:
    """Each move, with saving = a box's value where it lands - that where it is loaded - lifts - leg costs."""
    network = joint.network
    calls = np.array([(flow.load, flow.discharge, flow.kind) for flow in found], np.int64).reshape(-1, 3)
    load, discharge, kinds = calls.T
    origin, destination = network.location[load], network.location[discharge]
    node, worth = joint.landing(destination, joint.usable_at(ARRIVAL)[discharge], kinds)
    saving = worth + np.where(node >= 0, joint.node_value[node, kinds], 0)
    saving -= joint.node_value[joint.nodes.after(origin, network.departure[load]), kinds]
    saving -= network.empty_handling_cost[[origin, destination], joint.kinds[kinds]].sum(axis=0)
    saving -= network.cost_before[discharge] - network.cost_before[load]
    return Moves(calls, np.array([flow.boxes for flow in found], float), saving)


def _pair_lifts(joint: JointProgram) -> list[_Flow]:
    """Match the boxes loaded with those discharged: first aboard, first ashore."""
    found = []
    for kind in range(len(joint.kinds)):
        loaded, discharged = joint.loaded[:, kind], joint.discharged[:, kind]
        aboard: deque[tuple[int, float]] = deque()
        for call in np.flatnonzero(loaded + discharged > NO_BOXES).tolist():
            landing = discharged[call]
            while aboard and landing > NO_BOXES:
                load, boxes = aboard.popleft()
                found.append(_Flow(load, call, kind, min(boxes, landing)))
                if boxes > landing + NO_BOXES:
                    aboard.appendleft((load, boxes - landing))
                landing -= boxes
            if loaded[call] > NO_BOXES:
                aboard.append((call, loaded[call]))
    return found
