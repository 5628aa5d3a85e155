"""The slots that an order takes: whether they are there, and what they displace or cost to buy."""

import numpy as np

from engine.base.kernels import helper, inlined, kernel
from engine.base.records import Rows
from engine.carrier.extra_slots import slots_needed
from engine.carrier.network import PLUGS, TEU, TONNES
from engine.carrier.search import MAX_RIDES, Rides
from engine.desk.rows import FEASIBLE, IS_CLOSED, NO_SPACE, Load
from engine.desk.values import Empties, Values

SLACK = 1e-6
NO_LOAD = 1e12  # taken off a resource, so that only the other one counts
PRICE_TIE = 0.01  # a bid within this share of a slot's price stands for that price, and not for scarcity
HALF_SURE = 0.15  # a leg whose bid price is this share of its other costs has an even chance to fill
MOST_SAMPLES = 16  # of a bid price table, over one order's range of space
DISPLACING_SHARE = 0.25  # of a leg's ordered empties: once they displace this much cargo, all of them count


@helper
def _size(load: Load, resource: int) -> float:
    return load.teu if resource == TEU else load.tonnes if resource == TONNES else load.plugs


@helper
def _counted_twice(assumed: Empties, held: float, displaced: float) -> float:
    """The space of empties that the ledger holds and a table also expects. Negative if neither has them.

    Unlike planned ones they cannot give way, so the more cargo they displace, the less is handed back.
    """
    ordered = held - assumed.held
    if ordered <= 0:
        return max(ordered, -assumed.wanted)
    return max(min(ordered, assumed.to_come) - displaced / DISPLACING_SHARE, 0.0)


@inlined
def _table_bid(v: Values, table: int, held: float, now: int, low: float, high: float) -> float:
    """Interpolated between the two slices around now, and between nodes, which lie at span x (k / last)^2."""
    early, last = 0, v.table_bid.shape[2] - 1
    while early + 2 < len(v.slice_time) and v.slice_time[early + 1] <= now:
        early += 1
    start = v.slice_time[early]
    length = min(v.slice_time[early + 1], v.table_end[table]) - start
    late = min(max((now - start) / max(length, 1), 0.0), 1.0)
    span = v.table_span[table]
    samples = 1 + int(min(last * (high - low) / np.sqrt(span * max(high, SLACK)), MOST_SAMPLES - 1))
    before, after = v.table_empties[table, early], v.table_empties[table, early + 1]
    displaced = max(before.cargo + late * (after.cargo - before.cargo) - high, 0.0)
    early_low = low + _counted_twice(before, held, displaced)
    late_low = low + _counted_twice(after, held, displaced)
    total = 0.0
    for sample in range(samples):
        above = (high - low) * (sample + 0.5) / samples
        place = last * np.sqrt(min(max(early_low + above, 0.0) / span, 1.0))
        total += (1 - late) * _between_nodes(v, table, early, place)
        if late_low != early_low:
            place = last * np.sqrt(min(max(late_low + above, 0.0) / span, 1.0))
        total += late * _between_nodes(v, table, early + 1, place)
    return total / samples


@inlined
def _between_nodes(v: Values, table: int, row: int, place: float) -> float:
    node = min(int(place), v.table_bid.shape[2] - 2)
    left, right = v.table_bid[table, row, node], v.table_bid[table, row, node + 1]
    return float(left + (place - node) * (right - left))


@inlined
def _bought(v: Values, leg: int, teu: float, tonnes: float) -> float:
    """The slots that a leg buys with so much beside what it expects."""
    teu += v.expected[leg, TEU] + v.rollovers[leg, TEU] - v.own_space[leg, TEU]
    tonnes += v.expected[leg, TONNES] + v.rollovers[leg, TONNES] - v.own_space[leg, TONNES]
    return float(slots_needed(teu, tonnes, v.legs[leg].per_tonne, v.legs[leg].offered))


@inlined
def slots_to_buy(v: Values, leg: int, show: float, teu: float, tonnes: float) -> float:
    """The extra slots that cargo adds to a leg's purchase if it shows up."""
    return (_bought(v, leg, show * teu, show * tonnes) - _bought(v, leg, 0.0, 0.0)) / max(show, SLACK)


@inlined
def _brought_by_other(v: Values, leg: int, resource: int) -> float:
    """The TEU that come with the slots that a leg's tonnes need, or the tonnes with those of its TEU."""
    if resource == TEU:
        return _bought(v, leg, -NO_LOAD, 0.0)
    return _bought(v, leg, 0.0, -NO_LOAD) / v.legs[leg].per_tonne


@inlined
def _unit_price(v: Values, leg: int, resource: int) -> float:
    """Of a TEU or a tonne that is bought alone. Infinite where none is on offer."""
    offer = v.legs[leg]
    if offer.offered and resource == TEU:
        return offer.price
    return offer.price * offer.per_tonne if offer.per_tonne and resource == TONNES else np.inf


@inlined
def _planned_bid(v: Values, leg: int, resource: int, now: int, low: float, high: float) -> float:
    """Slots on offer that the plan left out are not free space: they lower a bid only to their price."""
    table, since = v.table_of[leg, resource], v.offered_since[leg, resource]
    if table < 0:
        return float(v.flat_bid[leg, resource])
    held = v.empties[leg, resource]
    coming = v.rollovers[leg, resource]  # which has yet to take its space from the ledger
    bid = _table_bid(v, table, held, now, low - coming - since, high - coming - since)
    price = _unit_price(v, leg, resource)
    if price == np.inf:
        return bid
    paid_for = _brought_by_other(v, leg, resource)  # as good as own space, which one table cannot see
    if paid_for > 0 and bid <= price * (1 + PRICE_TIE):
        more = paid_for - coming - since
        bid = _table_bid(v, table, held, now, low + more, high + more)
    if since > 0:
        bid = max(_table_bid(v, table, held, now, low - coming, high - coming), min(bid, price))
    return bid


@helper
def _moved(bid: float, other: float, move: float) -> float:
    """On a leg that will fill, the bid price and the other costs add up to the fare of the last cargo to
    fit, so all that this fare has moved is the bid price's. On one that may not, less is.
    """
    return max(bid + move * (bid + other * bid / (bid + HALF_SURE * other)), 0.0)


@inlined
def _bid(v: Values, leg: int, resource: int, now: int, low: float, high: float) -> float:
    """In today's market, which does not move the price of an extra slot."""
    bid, move = _planned_bid(v, leg, resource, now, low, high), v.market_move[leg]
    if not (move and bid > 0):
        return bid
    other, price = v.other_cost[leg] if resource == TEU else 0.0, _unit_price(v, leg, resource)
    if bid > price:
        return price + _moved(bid - price, other + price, move)
    moved = _moved(bid, other, move)
    return min(moved + (bid - moved) * bid / price, price)


@kernel
def mean_bid(v: Values, leg: int, resource: int, now: int, low: float, high: float) -> float:
    """The mean bid price over a range of remaining space. Space that has to be bought costs its price."""
    bid, price = _bid(v, leg, resource, now, low, high), _unit_price(v, leg, resource)
    if price == np.inf:
        return bid
    # Only the resource that needs the more slots is paid for.
    limit = v.capacity[leg, resource] - v.own_space[leg, resource] - _brought_by_other(v, leg, resource)
    return max(bid, price * min(max((limit + v.rollovers[leg, resource] - low) / (high - low), 0.0), 1.0))


@inlined
def fits(v: Values, rides: Rides, show: float, loads: Rows[Load]) -> int:
    """Expected cargo stays within capacity, and so would this order beside cargo that never cancels."""
    outcome = FEASIBLE
    for resource in range(3):
        size = 0.0
        for line in range(len(loads)):
            size += _size(loads[line], resource)
        for ride in range(MAX_RIDES if size else 0):
            for leg in range(rides[ride, 0], rides[ride, 1]):
                if v.legs[leg].closed:
                    return IS_CLOSED
                shown = max(v.expected[leg, resource] + show * size, v.firm[leg, resource] + size)
                booked = v.booked[leg, resource] + size
                if shown > v.capacity[leg, resource] + SLACK or booked > v.most_booked[leg, resource] + SLACK:
                    outcome = NO_SPACE
    return outcome


@helper
def most_size(v: Values, rides: Rides, show: float, resource: int) -> float:
    """The most of a resource that `fits`."""
    most = np.inf
    for ride in range(MAX_RIDES):
        for leg in range(rides[ride, 0], rides[ride, 1]):
            capacity = v.capacity[leg, resource] + SLACK
            most = min(most, (capacity - v.expected[leg, resource]) / show, capacity - v.firm[leg, resource])
            most = min(most, v.most_booked[leg, resource] + SLACK - v.booked[leg, resource])
    return float(most)


@inlined
def _leg_cost(v: Values, leg: int, show: float, loads: Rows[Load], now: int) -> float:
    """Whatever the plan says, TEU and tonnes cost no less than the extra slots that they need."""
    total = teu = tonnes = 0.0
    for resource in range(3):
        if resource == PLUGS and v.legs[leg].offered:
            for line in range(len(loads)):
                teu, tonnes = teu + loads[line].teu, tonnes + loads[line].tonnes
            short = max(v.legs[leg].price * slots_to_buy(v, leg, show, teu, tonnes) - total, 0.0)
            for line in range(len(loads) if teu else 0):
                loads[line].trial_cost += short * loads[line].teu / teu
            total += short
        if v.table_of[leg, resource] < 0 and v.flat_bid[leg, resource] == 0:
            continue
        left = v.capacity[leg, resource] - v.expected[leg, resource]
        for line in range(len(loads)):
            size = _size(loads[line], resource)
            if size and left < np.inf:
                cost = size * _bid(v, leg, resource, now, left - show * size, left)
                loads[line].trial_cost += cost
                total += cost
                left -= show * size
    return total


@inlined
def slot_cost(v: Values, rides: Rides, show: float, loads: Rows[Load], now: int) -> float:
    """What the order displaces or buys if it shows up. Each line's part is added to its trial cost."""
    total = 0.0
    for ride in range(MAX_RIDES):
        for leg in range(rides[ride, 0], rides[ride, 1]):
            total += _leg_cost(v, leg, show, loads, now)
    return total


@kernel
def firm_slot_cost(v: Values, rides: Rides, loads: Rows[Load], now: int) -> float:
    return slot_cost(v, rides, 1.0, loads, now)
