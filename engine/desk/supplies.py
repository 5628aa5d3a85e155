"""The plan's leases, repairs, off-hires and hauls that are still to be ordered."""

import math
from collections import Counter, defaultdict
from itertools import groupby
from typing import NamedTuple

from engine.base.clock import WEEK
from engine.carrier.position import Position
from engine.carrier.supplies import SUPPLY_KINDS, Supply
from engine.desk.desk import Desk
from engine.plan.result import Plan

LOOK_BACK_S = WEEK  # an order that fell due longer before a plan was made no longer bears on it


class PlannedSupply(NamedTuple):
    supply: Supply
    time: int  # when it is due; one that is overdue is due now
    containers: int
    saving: float  # per box, after its cost


def supplies_to_order(plan: Plan, position: Position, now: int) -> list[PlannedSupply]:
    """In order of time, less what was ordered since the plan was made."""
    return [item for _, item in dated_supplies(plan, position, now)]


def dated_supplies(plan: Plan, position: Position, now: int) -> list[tuple[int, PlannedSupply]]:
    """Each after the time that it was planned for. Those of one like that are overdue are one."""
    network, places, types = position.network, [*plan.locations.tolist(), ""], plan.equipment.tolist()
    rows = [
        (time, Supply(SUPPLY_KINDS[kind], places[place], types[equipment], places[destination]))
        for kind, place, destination, equipment, time in plan.supply_rows.tolist()
    ]
    planned: dict[Supply, Counter[int]] = defaultdict(Counter)
    running: dict[Supply, float] = defaultdict(float)
    saving: dict[tuple[int, Supply], float] = {}
    for row in sorted(range(len(rows)), key=rows.__getitem__):
        time, supply = rows[row]
        # The running sum is rounded, so that a trickle of fractions comes to whole boxes.
        before = math.floor(running[supply] + 0.5)
        running[supply] += plan.supply_boxes[row]
        planned[supply][time] += math.floor(running[supply] + 0.5) - before
        saving[time, supply] = float(plan.supply_saving[row])
    seen: dict[Supply, Counter[int]] = defaultdict(Counter)
    for row, time, containers in plan.supply_held.tolist():
        seen[rows[row][1]][time] = containers
    found = []
    for supply, left in planned.items():
        if (supply.location, supply.equipment) not in network.depots or supply.cost(network) is None:
            continue
        standing, known = (
            Counter({time: boxes for time, boxes in orders.items() if time >= plan.made_at - LOOK_BACK_S})
            for orders in (position.supplies.ordered[supply], seen[supply])
        )
        new = standing - known
        _take_off(new, known - standing)  # one that replaces a cancelled order adds nothing
        _take_off(left, new)
        for due, group in groupby(sorted(+left), key=lambda time: max(time, now)):
            times = list(group)
            containers = sum(left[time] for time in times)
            saved = sum(left[time] * saving[time, supply] for time in times)
            found.append((times[0], PlannedSupply(supply, due, containers, saved / containers)))
    return sorted(found)


def _take_off(left: Counter[int], taken: Counter[int]) -> None:
    """Both are boxes by time. They come off the latest that is not after them, and then off the next."""
    for time, boxes in sorted(taken.items()):
        for _, _, other in sorted((other > time, abs(other - time), other) for other in +left):
            part = min(boxes, left[other])
            left[other] -= part
            boxes -= part


def haul_saving(desk: Desk, haul: Supply, departure: int) -> float:
    """Per box, at the plan's values and after its cost."""
    network = desk.network
    worth = desk.values.box_value[network.equipment_index[haul.equipment]]
    at_origin, at_destination = (
        worth[network.moment_after(network.location_index[hold.location], hold.booked_at)]
        for hold in haul.holds(network, 1, departure)
    )
    return float(at_destination - at_origin) - (haul.cost(network) or 0.0)


def most_orderable(position: Position, supply: Supply, time: int) -> float:
    """The containers that the ledger allows at a time. Infinite if nothing limits them."""
    depot = supply.location, supply.equipment
    if supply.kind == "lease":
        return position.leasable(*depot, time)
    if supply.kind == "repair":
        return position.damaged(*depot)
    if supply.kind == "off_hire":
        left = position.supplies.off_hires_left(*depot, time)
    else:
        left = position.supplies.hauls_left(supply.location, supply.destination, time)
    return min(left, spare_boxes(position, *depot, time))


def spare_boxes(position: Position, location: str, equipment: str, time: int) -> int:
    """How many can leave at a time that need not be one of the depot's moments.

    The position books such orders at the next moment, which hides how low stock falls until then.
    """
    network = position.network
    place, kind = network.location_index[location], network.equipment_index[equipment]
    changes, counted_at = (
        position.supplies.changes[location, equipment],
        int(position.counted_at[place, kind]),
    )

    def level(at: int) -> int:
        since = max(int(network.moment_time[network.moment_before(place, at)]) + 1, counted_at)
        unbooked = sum(boxes for due, boxes in changes.items() if since <= due <= at)
        return position.committed(location, equipment, at) + unbooked

    falls = (due for due, boxes in changes.items() if due > time and boxes < 0)
    return max(min(position.available(location, equipment, time), *map(level, (time, *falls))), 0)
