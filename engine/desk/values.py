"""A plan bound to the live network and ledger: the arrays that a decision reads."""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER
from engine.base.records import Rows, from_columns, record
from engine.carrier.network import TEU, Network, spread
from engine.carrier.position import Position
from engine.carrier.search import Rides
from engine.plan.result import Names, Plan, steady_leg_name

# A port's boxes grow dear only as the last ones go: in replay, starting sooner left slots unsold.
LOW_STOCK_SPREADS = 0.1


class Leg(NamedTuple):
    location: int
    cutoff: int
    cost_before: float  # of all earlier legs, so that a ride's is a difference
    closed: bool
    covered: bool  # by the plan
    offered: float  # this and the next two: as in `ExtraSlots`
    price: float
    per_tonne: float


class Place(NamedTuple):
    """A location's terms for one equipment type."""

    handling_cost: float
    transshipment_cost: float
    lease_cost: float
    lease_limit: float
    lease_pool: int  # its row of `leased`
    damage_share: float
    repair_cost: float


class Depot(NamedTuple):
    low_stock: float  # below this many spare boxes, they grow dearer
    shortage_cost: float
    span: float  # the spare boxes at the last knot of `stock_premium`, or zero if it has none


class Empties(NamedTuple):
    """What one slice of a bid price table assumes about empties, in the units of its resource."""

    held: float  # by the ledger, once the planned moves that load before the slice are ordered
    to_come: float  # planned, and so among the table's demand
    wanted: float  # held and yet to load, and worth planning again
    cargo: float  # the space that the plan keeps for cargo that is still to book


LEG, PLACE, DEPOT, EMPTIES = map(record, (Leg, Place, Depot, Empties))


class Values(NamedTuple):
    itineraries: Rides
    lane_start: Ints
    call_times: Ints
    call_moments: Ints
    legs: Rows[Leg]
    places: Rows[Place]  # [location, equipment]
    capacity: Floats  # [leg, resource], like the next six
    own_space: Floats
    offered_since: Floats  # the space on offer to buy, less that of which the plan knew
    most_booked: Floats
    booked: Floats  # this and the next seven are the position's own arrays, so they are always live
    expected: Floats
    firm: Floats
    empties: Floats
    rollovers: Floats
    rollover_boxes: Floats  # [location, equipment]
    spare: Ints
    leased: Ints
    cancel_curve: Floats
    first_week: int
    horizon_end: int
    table_of: Ints  # [leg, resource], or -1 where `flat_bid` applies
    flat_bid: Floats
    market_move: Floats  # [leg]: since the plan, as a share; `LegMoves` keeps it live
    other_cost: Floats  # [leg]: of its cargo per TEU, apart from slots
    slice_time: Ints
    table_end: Ints
    table_span: Floats
    table_bid: NDArray[np.float32]
    table_empties: Rows[Empties]  # [table, slice]
    box_value: Floats  # [equipment, moment]
    depots: Rows[Depot]  # [location, equipment]
    stock_premium: Floats  # [location, equipment, knot]


def renumber(names: Names, index: dict[str, int]) -> Ints:
    """The live number of each of a plan's names, or -1."""
    return np.array([index.get(name, -1) for name in names.tolist()], dtype=np.int64)


def live_calls(plan: Plan, network: Network) -> Ints:
    return renumber(plan.calls, network.call_index)


def per_depot(figure: Floats, plan: Plan, network: Network) -> Floats:
    """A plan's [location, equipment] figure in the live numbering, with zero for new ones."""
    shape = (len(network.locations) + 1, len(network.equipment) + 1, *figure.shape[2:])
    live = np.zeros(shape)  # the last row and column take the -1s
    places = renumber(plan.locations, network.location_index)
    live[np.ix_(places, renumber(plan.equipment, network.equipment_index))] = figure
    return live[:-1, :-1].copy()


def steady_bids(plan: Plan, network: Network) -> Floats:
    numbers, name = (
        {leg: number for number, leg in enumerate(plan.steady_legs.tolist())},
        cache(steady_leg_name),
    )
    steady = [numbers.get(name(a.service, a.location, b.location), -1) for a, b in pairwise(network.calls)]
    bids = np.zeros((len(network.calls), 3))
    bids[:-1] = np.vstack([plan.steady_dual.reshape(-1, 3), np.zeros(3)])[steady]
    bids[~network.is_leg] = 0
    return bids


def box_values(plan: Plan, network: Network) -> Floats:
    """The worth of one more empty at every moment: that at the next stock node, less the wait for it."""
    place, time = network.moment_location, network.moment_time
    kinds = renumber(plan.equipment, network.equipment_index)
    idle_cost = np.full(len(network.equipment), plan.idle_cost)
    idle_cost[kinds[kinds >= 0]] = plan.idle_costs[kinds >= 0]
    beyond = idle_cost * (time - plan.horizon_end)[:, None] / DAY
    values = per_depot(plan.steady_box_value, plan, network)[place] + beyond
    planned = renumber(
        np.array(list(network.locations)), {c: i for i, c in enumerate(plan.locations.tolist())}
    )
    inside = np.flatnonzero((planned[place] >= 0) & (time <= plan.horizon_end))
    nodes = np.searchsorted(
        plan.node_location * NEVER + plan.node_time, planned[place[inside]] * NEVER + time[inside]
    )
    waiting = network.holding_cost[place[inside]] * (plan.node_time[nodes] - time[inside])[:, None] / DAY
    for column, kind in enumerate(kinds.tolist()):
        if kind >= 0:
            values[inside, kind] = plan.node_value[nodes, column] - waiting[:, kind]
    return np.ascontiguousarray(values.T)


def _yet_to_load(plan: Plan, network: Network, live: Ints, calls: Ints, boxes: Floats) -> Floats:
    """By [table, slice]: the space of those of some moves that load after the slice's time."""
    load, kinds = live[calls[:, 0]], renumber(plan.equipment, network.equipment_index)
    # A table keeps the departure that it was made for, whatever has become of the call since.
    leaves = np.zeros(len(plan.calls), np.int64)
    leaves[calls[:, 0]] = np.where(load >= 0, network.departure[load], 0)
    leaves[plan.table_leg[:, 0]] = plan.table_end
    size = np.vstack([network.empty_size, np.zeros(3)])[kinds[calls[:, 2]]] * boxes[:, None]
    move, leg = spread(calls[:, 0], calls[:, 1])
    space = np.zeros((len(plan.calls), 3, len(plan.slice_time)))
    np.add.at(space, leg, size[move, :, None] * (leaves[calls[move, 0], None, None] > plan.slice_time))
    return np.asarray(space[plan.table_leg[:, 0], plan.table_leg[:, 1]])


def table_empties(plan: Plan, network: Network, live: Ints) -> Rows[Empties]:
    leg, resource = plan.table_leg.T
    to_come = _yet_to_load(plan, network, live, plan.move_calls, plan.move_boxes)
    sold = plan.leg_curve[leg] - plan.leg_curve[leg, :1]
    unsold = np.clip(1 - sold / np.maximum(plan.leg_cargo[leg, TEU, None], 1e-9), 0, 1)
    return from_columns(
        EMPTIES,
        to_come.shape,
        held=plan.leg_ordered[leg, resource, None] + to_come[:, :1] - to_come,
        to_come=to_come,
        wanted=_yet_to_load(plan, network, live, plan.wanted_calls, plan.wanted_boxes),
        cargo=plan.leg_cargo[leg, resource, None] * unsold + plan.leg_later[leg, resource, None],
    )


def bind(plan: Plan, position: Position) -> Values:
    network = position.network
    live = live_calls(plan, network)
    known = np.flatnonzero((live >= 0) & plan.leg_covered)
    covered = np.zeros(len(network.calls), np.int64)
    covered[live[known]] = 1
    flat_bid = steady_bids(plan, network)
    flat_bid[live[known]] = plan.leg_dual[known]
    other_cost = np.zeros(len(network.calls))
    other_cost[live[known]] = plan.leg_other_cost[known]
    offered_since = network.extra.space.copy()
    offered_since[live[known]] -= plan.leg_extra[known]
    table_of = np.full((len(network.calls), 3), -1)
    tables = np.flatnonzero(live[plan.table_leg[:, 0]] >= 0)
    table_of[live[plan.table_leg[tables, 0]], plan.table_leg[tables, 1]] = tables
    return Values(
        itineraries=network.itineraries,
        lane_start=network.lane_start,
        call_times=network.call_times,
        call_moments=network.call_moments,
        legs=from_columns(
            LEG,
            len(network.calls),
            location=network.location,
            cutoff=network.cutoff,
            cost_before=network.cost_before,
            closed=network.closed,
            covered=covered,
            offered=network.extra.offered,
            price=network.extra.price,
            per_tonne=network.extra.per_tonne,
        ),
        places=from_columns(
            PLACE, network.lease_pool.shape, **{n: getattr(network, n) for n in Place._fields}
        ),
        capacity=network.capacity,
        own_space=network.extra.own,
        offered_since=offered_since,
        most_booked=network.most_booked,
        horizon_end=plan.horizon_end,
        table_of=table_of,
        flat_bid=flat_bid,
        other_cost=other_cost,
        slice_time=plan.slice_time,
        table_end=plan.table_end,
        table_span=plan.table_span,
        table_bid=plan.table_bid,
        table_empties=table_empties(plan, network, live),
        box_value=box_values(plan, network),
        depots=from_columns(
            DEPOT,
            (len(network.locations), len(network.equipment)),
            low_stock=per_depot(plan.stock_spread * LOW_STOCK_SPREADS, plan, network),
            shortage_cost=per_depot(plan.shortage_cost, plan, network),
            span=per_depot(plan.stock_span, plan, network),
        ),
        stock_premium=per_depot(plan.stock_premium, plan, network),
        **live_part(position),
    )


def live_part(position: Position) -> dict[str, Any]:
    """The values that differ between two desks of one plan, schedule and costs."""
    return {
        "booked": position.booked,
        "expected": position.expected,
        "firm": position.firm,
        "empties": position.empties,
        "rollovers": position.rollovers.load,
        "rollover_boxes": position.rollovers.boxes,
        "spare": position.spare,
        "leased": position.leased,
        "cancel_curve": position.network.demand.cancel_curve,
        "first_week": position.first_week,
        "market_move": np.zeros(len(position.network.calls)),
    }
