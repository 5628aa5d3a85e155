"""What some loads cost on one itinerary: handling, slots and boxes."""

from typing import NamedTuple

import numpy as np

from engine.base.kernels import helper, inlined
from engine.base.records import Rows
from engine.carrier.search import MAX_RIDES, Rides
from engine.desk.boxes import box_cost
from engine.desk.rows import FEASIBLE, NO_EQUIPMENT, Load
from engine.desk.slots import fits, slot_cost
from engine.desk.values import Values


class Trial(NamedTuple):
    """An order on one itinerary."""

    outcome: int
    handling_cost: float
    slot_cost: float
    box_cost: float
    late_credit: float  # for what the `no_show_fee` is expected to add to the `cancel_fee`


@helper
def last_call(rides: Rides) -> int:
    ride = MAX_RIDES - 1
    while rides[ride, 0] < 0:
        ride -= 1
    return int(rides[ride, 1])


@inlined
def handling(v: Values, rides: Rides, kind: int) -> tuple[float, float, float, float]:
    """Per container: the lifts at the origin and the destination, the transshipments, and the legs' costs."""
    transshipment = carriage = 0.0
    for ride in range(MAX_RIDES):
        load, discharge = rides[ride, 0], rides[ride, 1]
        if load >= 0:
            carriage += v.legs[discharge].cost_before - v.legs[load].cost_before
            transshipment += v.places[v.legs[load].location, kind].transshipment_cost if ride else 0.0
    origin, destination = v.legs[rides[0, 0]].location, v.legs[last_call(rides)].location
    return (
        v.places[origin, kind].handling_cost,
        v.places[destination, kind].handling_cost,
        transshipment,
        carriage,
    )


@helper
def costed(
    v: Values, rides: Rides, forced: bool, show: float, late_credit: float, loads: Rows[Load], now: int
) -> Trial:
    """Each load's share is left in its trial cost. `late_credit` is per container."""
    outcome = FEASIBLE if forced else fits(v, rides, show, loads)
    if outcome != FEASIBLE:
        return Trial(outcome, 0.0, 0.0, 0.0, 0.0)
    handling_cost, containers = 0.0, 0
    for line in range(len(loads)):
        load = loads[line]
        lift_on, lift_off, transshipment, carriage = handling(v, rides, load.kind)
        each, besides = lift_on + lift_off + transshipment + carriage, load.passed_on + load.swap_cost
        handling_cost += each * load.containers + besides
        load.trial_cost = (each - late_credit) * load.containers + besides
        containers += load.containers
    box = box_cost(v, int(rides[0, 0]), last_call(rides), forced, loads)
    if box == np.inf:
        return Trial(NO_EQUIPMENT, 0.0, 0.0, 0.0, 0.0)
    return Trial(
        FEASIBLE, handling_cost, slot_cost(v, rides, show, loads, now), box, late_credit * containers
    )
