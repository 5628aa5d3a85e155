"""The joint program's flows of empties, as moves from one call to a later one of the same vessel."""

from collections import deque
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.network import ARRIVAL, RELEASE
from engine.plan.joint import JointProgram


class Moves(NamedTuple):
    calls: Ints  # [move, (load call, discharge call, place in the types in use)]
    boxes: Floats
    saving: Floats  # per box, before the price of space


def planned_moves(joint: JointProgram) -> Moves:
    """First aboard, first ashore."""
    found: list[tuple[int, int, int, float]] = []
    for kind in range(len(joint.kinds)):
        loaded, discharged = joint.loaded[:, kind], joint.discharged[:, kind]
        aboard: deque[tuple[int, float]] = deque()
        for call in np.flatnonzero(loaded + discharged > 1e-4).tolist():
            landing = discharged[call]
            while aboard and landing > 1e-4:
                load, boxes = aboard.popleft()
                found.append((load, call, kind, min(boxes, landing)))
                if boxes > landing + 1e-4:
                    aboard.appendleft((load, boxes - landing))
                landing -= boxes
            if loaded[call] > 1e-4:
                aboard.append((call, loaded[call]))
    network = joint.network
    rows = np.array([row for row in found if row[1] <= network.last_call[row[0]]], dtype=float).reshape(-1, 4)
    load, discharge, kinds = rows[:, :3].T.astype(np.int64)
    origin, destination = network.location[load], network.location[discharge]
    node, worth = joint.landing(destination, network.call_times[discharge, ARRIVAL], kinds)
    saving = worth + np.where(node >= 0, joint.node_value[node, kinds], 0)
    saving -= joint.node_value[joint.nodes.after(origin, network.call_times[load, RELEASE]), kinds]
    saving -= network.empty_handling_cost[origin] + network.empty_handling_cost[destination]
    saving -= network.cost_before[discharge] - network.cost_before[load]
    return Moves(np.stack([load, discharge, kinds], axis=1), rows[:, 3], saving)
