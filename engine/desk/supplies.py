"""The plan's leases, repairs, off-hires and hauls that are still to be ordered."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from engine.carrier.position import Position
from engine.carrier.supplies import SUPPLY_KINDS, Supply
from engine.desk.desk import Desk
from engine.plan.result import Plan


class PlannedSupply(NamedTuple):
    supply: Supply
    time: int  # when it is due; one that is overdue is due now
    containers: int
    saving: float  # per box, after its cost


def supplies_to_order(plan: Plan, position: Position, now: int) -> list[PlannedSupply]:
    """In order of time. What was ordered since the plan was made comes off the earliest of its like."""
    network, found = position.network, []
    places, types = [*plan.locations.tolist(), ""], plan.equipment.tolist()
    planned: dict[Supply, float] = {}
    listed: Counter[Supply] = Counter()
    for row in np.argsort(plan.supply_rows[:, 4], kind="stable").tolist():
        kind, place, destination, equipment, time = plan.supply_rows[row].tolist()
        supply = Supply(SUPPLY_KINDS[kind], places[place], types[equipment], places[destination])
        if (supply.location, supply.equipment) not in network.depots or supply.cost(network) is None:
            continue
        ordered = max(position.supplies.ordered[supply] - plan.supply_held[row], 0)
        # The running sum is rounded, so that a trickle of fractions comes to whole boxes.
        planned[supply] = planned.get(supply, -ordered) + plan.supply_boxes[row]
        if (containers := int(np.floor(planned[supply] + 0.5)) - listed[supply]) > 0:
            listed[supply] += containers
            found.append(PlannedSupply(supply, max(time, now), containers, float(plan.supply_saving[row])))
    return found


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

    Such an order takes effect at the next moment, but cannot have the boxes that come only then.
    """
    network = position.network
    place, kind = network.location_index[location], network.equipment_index[equipment]
    last = int(network.moment_time[network.moment_before(place, time)])
    since = max(last + 1, int(position.counted_at[place, kind]))
    changes = position.supplies.changes[location, equipment]
    level = position.committed(location, equipment, time)
    level += sum(boxes for due, boxes in changes.items() if since <= due <= time)
    until = int(network.moment_time[network.moment_after(place, time)])
    later = sorted(change for change in changes.items() if time < change[0] < until)
    lowest = min(accumulate((boxes for _, boxes in later), initial=level))
    return max(min(lowest, position.available(location, equipment, time)), 0)
