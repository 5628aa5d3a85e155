"""The compiled core of a decision: the floor of each itinerary that an order could take.

Orders and their lines are rows of numbers. The columns from REASON and LEASED on are outputs.
"""

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.base.kernels import helper, kernel
from engine.carrier.network import ARRIVAL, DEPARTURE, RELEASE, RETURN
from engine.carrier.search import MAX_RIDES, Rides
from engine.desk.values import (
    CLOSED,
    COVERED,
    CUTOFF,
    HANDLING,
    LEASE_COST,
    LEASE_LIMIT,
    LOCATION,
    LOW_STOCK,
    PREMIUM,
    SHORTAGE_COST,
    SPAN,
    TRANSSHIPMENT,
    Values,
)

OFFERS = 3
LATER_OFFERS = 2 * WEEK  # how far past its window a refused order is offered sailings
SLACK = 1e-6

# Ordered by how far an itinerary got; a refusal gives the furthest.
NO_ROUTE, PAST_CUTOFF, IS_CLOSED, NO_SPACE, NO_EQUIPMENT, FEASIBLE = range(6)

LANE, READY, WAIT, ARRIVE_BY, TRANSIT, SHOW, LINES, PINNED, FORCED, ENOUGH = range(10)
REASON, CHOSEN, HANDLING_COST, SLOT_COST, BOX_COST, PLANNED, OFFER = range(10, 17)
ORDER_COLUMNS = OFFER + OFFERS

TYPE, CONTAINERS, BOXES, TEU, TONNES, PLUGS = range(6)
LEASED, OFFER_COST = 6, 7
TRIAL_LEASED, TRIAL_COST = OFFER_COST + OFFERS, OFFER_COST + OFFERS + 1
LINE_COLUMNS = TRIAL_COST + 1


@helper
def _bid(v: Values, table: int, now: int, low: float, high: float) -> float:
    """The mean bid price over a range of remaining space."""
    early, last = 0, v.table_bid.shape[2] - 1
    while early + 2 < len(v.slice_time) and v.slice_time[early + 1] <= now:
        early += 1
    start = v.slice_time[early]
    length = min(v.slice_time[early + 1], v.table_end[table]) - start
    late = min(max((now - start) / max(length, 1), 0.0), 1.0)
    span = v.table_span[table]
    samples = 1 + int(min(last * (high - low) / np.sqrt(span * max(high, SLACK)), 15))
    total = 0.0
    for sample in range(samples):
        place = last * np.sqrt(min(max(low + (high - low) * (sample + 0.5) / samples, 0.0) / span, 1.0))
        node = min(int(place), last - 1)
        for row, weight in ((early, 1 - late), (early + 1, late)):
            left, right = v.table_bid[table, row, node], v.table_bid[table, row, node + 1]
            total += weight * (left + (place - node) * (right - left))
    return total / samples


@helper
def _leg_bid(v: Values, leg: int, resource: int, now: int, low: float, high: float) -> float:
    table = v.table_of[leg, resource]
    return float(v.flat_bid[leg, resource]) if table < 0 else _bid(v, table, now, low, high)


@helper
def _fits(v: Values, rides: Rides, order: Floats, lines: Floats) -> int:
    """Expected cargo stays within capacity, and so would this order beside cargo that never cancels."""
    verdict = FEASIBLE
    for resource in range(3):
        size = 0.0
        for line in range(len(lines)):
            size += lines[line, CONTAINERS] * lines[line, TEU + resource]
        for ride in range(MAX_RIDES if size else 0):
            for leg in range(rides[ride, 0], rides[ride, 1]):
                if v.legs[CLOSED, leg]:
                    return IS_CLOSED
                shown = max(v.loads[1, leg, resource] + order[SHOW] * size, v.loads[2, leg, resource] + size)
                booked = v.loads[0, leg, resource] + size
                if shown > v.limits[0, leg, resource] + SLACK or booked > v.limits[1, leg, resource] + SLACK:
                    verdict = NO_SPACE
    return verdict


@helper
def _slot_cost(v: Values, rides: Rides, order: Floats, lines: Floats, now: int) -> float:
    total = 0.0
    for ride in range(MAX_RIDES):
        for leg in range(rides[ride, 0], rides[ride, 1]):
            for resource in range(3):
                if v.table_of[leg, resource] < 0 and v.flat_bid[leg, resource] == 0:
                    continue
                left = v.limits[0, leg, resource] - v.loads[1, leg, resource]
                for line in range(len(lines)):
                    size = lines[line, CONTAINERS] * lines[line, TEU + resource]
                    if size and left < np.inf:
                        cost = size * _leg_bid(v, leg, resource, now, left - order[SHOW] * size, left)
                        lines[line, TRIAL_COST] += cost
                        total += cost
                        left -= order[SHOW] * size
    return total


@helper
def _own_box(v: Values, origin: int, kind: int, spare: float, usual: float, lease: float) -> float:
    """The cost of a box from stock, from the usual up to that of having none. `lease` may be infinite."""
    span = v.depots[origin, kind, SPAN]
    if span > 0:
        last = v.depots.shape[2] - PREMIUM - 1
        place = last * np.sqrt(min(max(spare - 1, 0.0) / span, 1.0))
        knot = min(int(place), last - 1)
        left, right = v.depots[origin, kind, PREMIUM + knot], v.depots[origin, kind, PREMIUM + knot + 1]
        return float(min(usual + left + (place - knot) * (right - left), max(lease, usual)))
    dearest = max(lease if lease < np.inf else v.depots[origin, kind, SHORTAGE_COST], usual)
    scarcity = 1 - (spare - 0.5) / max(v.depots[origin, kind, LOW_STOCK], SLACK)
    return float(usual + (dearest - usual) * min(max(scarcity, 0.0), 1.0))


@helper
def _box_cost(v: Values, first: int, last: int, order: Floats, lines: Floats) -> float:
    """Take each box from stock or lease it, whichever is cheaper. Infinite if neither can be done."""
    origin, taken, back = (
        v.legs[LOCATION, first],
        v.call_moments[first, RELEASE],
        v.call_moments[last, RETURN],
    )
    lease = v.places[origin, LEASE_COST]
    week = (v.call_times[first, RELEASE] + 3 * DAY) // WEEK - v.first_week
    leases = max(v.places[origin, LEASE_LIMIT] - v.leased[origin, week], 0.0)
    for line in range(len(lines)):  # leases go first to the boxes that stock cannot supply
        spare = float(max(v.spare[int(lines[line, TYPE]), taken], 0))
        for earlier in range(line):
            if lines[earlier, TYPE] == lines[line, TYPE]:
                spare = max(spare - lines[earlier, BOXES], 0.0)
        short = max(lines[line, BOXES] - spare, 0.0)
        if short > leases and not order[FORCED]:
            return np.inf
        lines[line, TRIAL_LEASED] = min(short, leases)
        leases -= lines[line, TRIAL_LEASED]
    total = 0.0
    for line in range(len(lines)):
        kind = int(lines[line, TYPE])
        spare = float(v.spare[kind, taken])
        for earlier in range(line):
            if lines[earlier, TYPE] == kind:
                spare -= lines[earlier, BOXES] - lines[earlier, TRIAL_LEASED]
        usual = v.box_value[kind, taken] - v.box_value[kind, back]
        cost = 0.0
        for _ in range(int(lines[line, BOXES] - lines[line, TRIAL_LEASED])):
            own = _own_box(v, origin, kind, spare, usual, lease if leases > 0 else np.inf)
            if own > lease + 0.01 and leases >= 1:
                lines[line, TRIAL_LEASED] += 1
                leases -= 1
            else:
                cost += own
                spare -= 1
        if lines[line, TRIAL_LEASED]:
            cost += lines[line, TRIAL_LEASED] * lease
        lines[line, TRIAL_COST] += cost
        total += cost
    return total


@helper
def _last_call(rides: Rides) -> int:
    ride = MAX_RIDES - 1
    while rides[ride, 0] < 0:
        ride -= 1
    return int(rides[ride, 1])


@helper
def _try(v: Values, rides: Rides, order: Floats, lines: Floats, now: int) -> tuple[int, float, float, float]:
    """One itinerary's verdict, and its handling, slot and box costs."""
    first, last = int(rides[0, 0]), _last_call(rides)
    if not order[FORCED]:
        arrival = v.call_times[last, ARRIVAL]
        if arrival > min(order[ARRIVE_BY], v.call_times[first, DEPARTURE] + order[TRANSIT]):
            return NO_ROUTE, 0.0, 0.0, 0.0
        if now >= v.legs[CUTOFF, first]:
            return PAST_CUTOFF, 0.0, 0.0, 0.0
        verdict = _fits(v, rides, order, lines)
        if verdict != FEASIBLE:
            return verdict, 0.0, 0.0, 0.0
    each = v.places[v.legs[LOCATION, first], HANDLING] + v.places[v.legs[LOCATION, last], HANDLING]
    for ride in range(MAX_RIDES):
        if rides[ride, 0] >= 0:
            each += v.cost_before[rides[ride, 1]] - v.cost_before[rides[ride, 0]]
            each += v.places[v.legs[LOCATION, rides[ride, 0]], TRANSSHIPMENT] if ride else 0.0
    handling = 0.0
    for line in range(len(lines)):
        lines[line, TRIAL_COST] = each * lines[line, CONTAINERS]
        handling += lines[line, TRIAL_COST]
    box = _box_cost(v, first, last, order, lines)
    if box == np.inf:
        return NO_EQUIPMENT, 0.0, 0.0, 0.0
    return FEASIBLE, handling, _slot_cost(v, rides, order, lines, now), box


@helper
def _choose(
    v: Values, rides: Rides, number: int, order: Floats, lines: Floats, costs: tuple[float, ...]
) -> None:
    order[CHOSEN] = number
    order[HANDLING_COST], order[SLOT_COST], order[BOX_COST] = costs[0], costs[1], costs[2]
    order[PLANNED] = v.call_times[rides[0, 0], DEPARTURE] <= v.horizon_end
    for ride in range(MAX_RIDES):
        for leg in range(rides[ride, 0], rides[ride, 1]):
            order[PLANNED] *= v.legs[COVERED, leg]
    for line in range(len(lines)):
        lines[line, LEASED] = lines[line, TRIAL_LEASED]


@helper
def _offer(v: Values, number: int, cost: float, order: Floats, lines: Floats) -> None:
    """Keep the cheapest itinerary of each of the earliest departures."""
    for offer in range(OFFERS):
        held = int(order[OFFER + offer])
        if held >= 0 and v.itineraries[held, 0, 0] != v.itineraries[number, 0, 0]:
            continue
        rival = 0.0
        for line in range(len(lines)):
            rival += lines[line, OFFER_COST + offer]
        if held < 0 or cost < rival - SLACK:
            order[OFFER + offer] = number
            for line in range(len(lines)):
                lines[line, OFFER_COST + offer] = lines[line, TRIAL_COST]
        return


@helper
def _judge(v: Values, order: Floats, lines: Floats, pinned: Rides, now: int) -> None:
    order[REASON], order[CHOSEN] = NO_ROUTE, -1
    for offer in range(OFFERS):
        order[OFFER + offer] = -1
    lowest, chosen_times = np.inf, (0, 0)
    if order[PINNED] > 0:
        rides = pinned[int(order[PINNED]) - 1]
        order[REASON], handling, slot, box = _try(v, rides, order, lines, now)
        if order[REASON] == FEASIBLE:
            lowest = handling + slot + box
            _choose(v, rides, -1, order, lines, (handling, slot, box))
    low, stop = v.lane_start[int(order[LANE])], v.lane_start[int(order[LANE]) + 1]
    high = stop
    while low < high:
        middle = (low + high) // 2
        if v.call_times[v.itineraries[middle, 0, 0], DEPARTURE] < order[READY]:
            low = middle + 1
        else:
            high = middle
    for number in range(low, stop):
        rides = v.itineraries[number]
        departure = v.call_times[rides[0, 0], DEPARTURE]
        late = departure - order[READY] - order[WAIT]
        if late >= 0 and (lowest <= order[ENOUGH] or late >= LATER_OFFERS or order[OFFER + OFFERS - 1] >= 0):
            break
        verdict, handling, slot, box = _try(v, rides, order, lines, now)
        cost = handling + slot + box
        if verdict == FEASIBLE:
            _offer(v, number, cost, order, lines)
        if late < 0 and not order[PINNED]:
            order[REASON] = max(order[REASON], verdict)
            times = (departure, v.call_times[_last_call(rides), ARRIVAL])
            if verdict == FEASIBLE and (
                cost < lowest - 0.005 or (cost < lowest + 0.005 and times < chosen_times)
            ):
                lowest, chosen_times = cost, times
                _choose(v, rides, number, order, lines, (handling, slot, box))


@kernel
def judge(v: Values, orders: Floats, lines: Floats, pinned: Rides, now: int) -> None:
    """Judge each order on its own. PINNED counts from 1 into `pinned`; -1 asks for offers alone."""
    start = 0
    for number in range(len(orders)):
        stop = start + int(orders[number, LINES])
        _judge(v, orders[number], lines[start:stop], pinned, now)
        start = stop


@kernel
def mean_bid(v: Values, leg: int, resource: int, now: int, low: float, high: float) -> float:
    return _leg_bid(v, leg, resource, now, low, high)


@kernel
def box_value(v: Values, place: int, kind: int, moment: int) -> float:
    lease = v.places[place, LEASE_COST] if v.places[place, LEASE_LIMIT] > 0 else np.inf
    return _own_box(v, place, kind, float(v.spare[kind, moment]), v.box_value[kind, moment], lease)
