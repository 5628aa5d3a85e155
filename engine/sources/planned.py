"""What the plan would still order, to build on and to set beside a model's advice."""

from collections import Counter

import numpy as np

from engine.carrier.network import TEU
from engine.desk.lifts import Ordered, PlannedMove, moves_to_order
from engine.desk.live import Live
from engine.desk.supplies import PlannedSupply, supplies_to_order


def _ordered_since_plan(live: Live) -> Ordered:
    """Under a fixed clock a move can share the plan's second. It is newer if its leg has gained empties."""
    network, desk, plan = live.network, live.desk, live.desk.plan
    gained = live.position.empties[:, TEU].copy()
    known = np.flatnonzero(desk.live_calls >= 0)
    gained[desk.live_calls[known]] -= plan.leg_ordered[known, TEU]
    ordered: Counter[tuple[int, int, str]] = Counter()
    for hold in sorted(live.position.moves.elements(), key=lambda hold: -hold.booked_at):
        rides, teu = network.rides(hold.itinerary), hold.containers * network.equipment[hold.equipment].teu
        if not rides or hold.booked_at < plan.made_at:
            continue
        legs = network.legs_of(hold.itinerary)
        if hold.booked_at > plan.made_at or gained[legs].min() > teu - 1e-6:
            gained[legs] -= teu
            for load, discharge in rides:
                ordered[load, discharge, hold.equipment] += hold.containers
    return ordered


def moves_to_come(live: Live) -> list[PlannedMove]:
    """The plan's moves that are not yet ordered. None without a plan."""
    return moves_to_order(live.desk, live.now, _ordered_since_plan(live)) if live.plan else []


def supplies_to_come(live: Live, equipment: str) -> list[PlannedSupply]:
    """The plan's leases, repairs, off-hires and hauls of one type that are not yet ordered."""
    planned = supplies_to_order(live.desk.plan, live.position, live.now)
    return [each for each in planned if each.supply.equipment == equipment]


def one_trip_leases(live: Live, location: str, equipment: str, until: int) -> float:
    """Those that the plan expects bookings to take at a depot, from now until a time."""
    plan = live.desk.plan
    if location not in plan.locations or equipment not in plan.equipment:
        return 0.0
    nodes = plan.locations[plan.node_location] == location
    nodes &= (plan.node_time >= live.now) & (plan.node_time < until)
    return float(plan.node_leases[nodes, plan.equipment.tolist().index(equipment)].sum())
