"""What the plan expects and the ledger does not hold yet, as boxes by [equipment, moment]."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import WEEK
from engine.carrier.network import ARRIVAL, DEPARTURE
from engine.desk.desk import Desk
from engine.desk.supplies import supplies_to_order
from engine.desk.values import renumber


class PlannedMove(NamedTuple):
    load: int  # this and the next are live call numbers
    discharge: int
    equipment: str
    boxes: float
    saving: float  # per box, before the price of space


def cargo_to_come(desk: Desk, now: int, places: Collection[int] | None = None) -> tuple[Floats, Floats]:
    """The net boxes and the one-trip leases of cargo that is not yet booked, everywhere or at some places.

    Bookings made since the plan are in the ledger. So that they count once, the plan's running total is
    read as far ahead of its making as each node is ahead of now. Boxes go in weekly lumps, so it is read
    between whole weeks, which is exact under steady demand.
    """
    plan, network = desk.plan, desk.network
    flows = np.zeros((2, len(network.equipment), len(network.moment_time)))
    kinds = renumber(plan.equipment, network.equipment_index).tolist()
    edges = np.searchsorted(plan.node_location, np.arange(len(plan.locations) + 1))
    weeks, part = divmod(max(now - plan.made_at, 0) / WEEK, 1)
    for index, place in enumerate(renumber(plan.locations, network.location_index).tolist()):
        nodes = slice(edges[index], edges[index + 1])
        times = plan.node_time[nodes]
        if place < 0 or not len(times) or (places is not None and place not in places):
            continue
        moments = network.moment_after(place, np.maximum(times, now))
        read = [np.searchsorted(times, times - back * WEEK, side="right") for back in (weeks, weeks + 1)]
        for out, figure in zip(flows, (plan.node_flow, plan.node_leases), strict=True):
            for column, kind in enumerate(kinds):
                if kind >= 0 and figure[nodes, column].any():
                    total = np.dot([1 - part, part], np.append(0, np.cumsum(figure[nodes, column]))[read])
                    np.add.at(out[kind], moments, np.diff(total, prepend=0))
    return flows[0], flows[1]


def moves_to_come(desk: Desk, moves: Iterable[PlannedMove]) -> tuple[Floats, Floats]:
    """The boxes that arrive, as late as ships usually are, and those that leave."""
    network = desk.network
    arriving, leaving = np.zeros((2, len(network.equipment), len(network.moment_time)))
    for move in moves:
        kind = network.equipment_index[move.equipment]
        arriving[kind, network.call_moments[move.discharge, ARRIVAL]] += move.boxes
        leaving[kind, network.call_moments[move.load, DEPARTURE]] += move.boxes
    return desk.position.when_usable(arriving, laden=False) if network.tables.timings else arriving, leaving


def supplies_to_come(desk: Desk, now: int) -> Floats:
    """Three changes in stock: by hauls in, by hauls out, and by leases, repairs and off-hires together."""
    network = desk.network
    flows = np.zeros((3, len(network.equipment), len(network.moment_time)))
    for supply, time, containers, *_ in supplies_to_order(desk.plan, desk.position, now):
        for hold in supply.holds(network, containers, time):
            moment = network.moment_after(network.location_index[hold.location], hold.booked_at)
            flow = int(hold.boxes < 0) if supply.kind == "haul" else 2
            flows[flow, network.equipment_index[hold.equipment], moment] += hold.boxes
    return flows
