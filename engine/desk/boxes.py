"""The boxes that an order takes: from stock or leased, and what that costs."""

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.base.kernels import inlined, kernel
from engine.base.records import Rows
from engine.carrier.network import RELEASE, RETURN
from engine.desk.rows import Load
from engine.desk.slots import SLACK
from engine.desk.values import Values

LEASE_SAVES = 0.01  # at least, or the carrier's own box is taken


@inlined
def _own_box(v: Values, origin: int, kind: int, spare: float, usual: float, lease: float) -> float:
    """The cost of a box from stock, from the usual up to that of having none. `lease` may be infinite."""
    depot = v.depots[origin, kind]
    spare -= v.rollover_boxes[origin, kind]
    if depot.span > 0:
        last = v.stock_premium.shape[2] - 1
        place = last * np.sqrt(min(max(spare - 1, 0.0) / depot.span, 1.0))
        knot = min(int(place), last - 1)
        left, right = v.stock_premium[origin, kind, knot], v.stock_premium[origin, kind, knot + 1]
        return float(min(usual + left + (place - knot) * (right - left), max(lease, usual)))
    dearest = max(lease if lease < np.inf else depot.shortage_cost, usual)
    scarcity = 1 - (spare - 0.5) / max(depot.low_stock, SLACK)
    return float(usual + (dearest - usual) * min(max(scarcity, 0.0), 1.0))


@kernel
def box_value(v: Values, place: int, kind: int, moment: int) -> float:
    """What taking one more empty from a depot would cost."""
    lease = v.places[place, kind].lease_cost if v.places[place, kind].lease_limit > 0 else np.inf
    return _own_box(v, place, kind, float(v.spare[kind, moment]), v.box_value[kind, moment], lease)


@inlined
def end_values(v: Values, first: int, last: int, kind: int) -> tuple[float, float]:
    """An empty's planned value at the origin on release, and at the destination when it is empty again.

    A share comes back damaged, and loses the cost of its repair or, if that is more, all its value.
    """
    back, place = v.box_value[kind, v.call_moments[last, RETURN]], v.places[v.legs[last].location, kind]
    back -= place.damage_share * min(place.repair_cost, max(back, 0.0))
    return v.box_value[kind, v.call_moments[first, RELEASE]], back


@inlined
def _leases_left(v: Values, origin: int, kind: int, week: int, others: Rows[Load]) -> float:
    """Of a type's limit, after the ledger and those of the order's lines that share it."""
    place = v.places[origin, kind]
    leases = max(place.lease_limit - v.leased[place.lease_pool, week], 0.0)
    for line in range(len(others)):
        if v.places[origin, others[line].kind].lease_pool == place.lease_pool:
            leases -= others[line].trial_leased
    return float(leases)


@inlined
def _lease_week(v: Values, first: int) -> int:
    return int((v.call_times[first, RELEASE] + 3 * DAY) // WEEK - v.first_week)


@inlined
def lease_shortfall(v: Values, first: int, loads: Rows[Load]) -> float:
    """Lease the boxes that stock cannot supply, and give how many are still missing.

    A substitute counts twice, so that an order which must go short goes short of the type asked.
    """
    origin, taken, week = v.legs[first].location, v.call_moments[first, RELEASE], _lease_week(v, first)
    missing = 0.0
    for line in range(len(loads)):
        load = loads[line]
        load.trial_leased = 0
        if not load.boxes:
            continue
        spare = float(max(v.spare[load.kind, taken], 0))
        for earlier in range(line):
            if loads[earlier].kind == load.kind:
                spare = max(spare - loads[earlier].boxes, 0.0)
        short = max(load.boxes - spare, 0.0)
        if not short:
            continue
        load.trial_leased = int(min(short, _leases_left(v, origin, load.kind, week, loads[:line])))
        missing += (short - load.trial_leased) * (1 + load.substitute)
    return missing


@inlined
def box_cost(v: Values, first: int, last: int, forced: bool, loads: Rows[Load]) -> float:
    """Take each box from stock or lease it, whichever is cheaper. Infinite if neither can be done."""
    if lease_shortfall(v, first, loads) and not forced:
        return np.inf
    origin, taken, week = v.legs[first].location, v.call_moments[first, RELEASE], _lease_week(v, first)
    total = 0.0
    for line in range(len(loads)):
        load = loads[line]
        if not load.boxes:
            continue
        spare = float(v.spare[load.kind, taken])
        for earlier in range(line):
            if loads[earlier].kind == load.kind:
                spare -= loads[earlier].boxes - loads[earlier].trial_leased
        at_origin, at_destination = end_values(v, first, last, load.kind)
        usual = at_origin - at_destination
        lease, leases = (
            v.places[origin, load.kind].lease_cost,
            _leases_left(v, origin, load.kind, week, loads),
        )
        cost = 0.0
        for _ in range(load.boxes - load.trial_leased):
            own = _own_box(v, origin, load.kind, spare, usual, lease if leases > 0 else np.inf)
            if own > lease + LEASE_SAVES and leases >= 1:
                load.trial_leased += 1
                leases -= 1
            else:
                cost += own
                spare -= 1
        if load.trial_leased:
            cost += load.trial_leased * lease
        load.trial_cost += cost
        total += cost
    return total
