"""The steady week: one average week of the schedule, repeated for ever with boxes balanced.

Its duals value what lies beyond the horizon, and whatever the plan did not cover.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.base.lp import Program
from engine.carrier.network import RELEASE, RETURN, Network, last_calls, legs_sailed, sum_over_legs
from engine.carrier.search import Rides
from engine.plan.markets import Markets
from engine.plan.result import steady_leg_name
from engine.plan.swaps import box_choices

WINDOW = 4 * WEEK  # long enough to average fortnightly and monthly services
RUN_OFF = 10 * WEEK  # the schedule should go on this long after the window, for its cargo to arrive
NO_SCHEDULE = 52 * WEEK  # stands for the wait until the first departure, where there is none
# Money per lift, day or deferral: it only breaks ties, so that nothing moves or waits for no gain.
TOKEN_COST = 1e-3
# Boxes a week at every depot, which make each dual the worth of one more box and not of one fewer.
TRICKLE = 1e-3
NO_LIMIT = 1e12  # stands for an infinite bound, so that the row keeps a finite one
NO_FLOW = 1e-6  # containers; less is the solver's rounding


class SteadyCargo(NamedTuple):
    """What a steady week may carry, over the departures in [start, stop)."""

    network: Network
    start: int
    stop: int
    kinds: Ints  # the equipment types in use
    origin: Ints  # this and the next three: by market
    destination: Ints
    equipment: Ints
    size: Floats  # TEU, tonnes and plugs of one container
    product_market: Ints
    weekly: Floats  # [product, week]: containers, net of cancellations
    fare: Floats  # [product, week]: money per container
    day_week: Ints  # by day of the window: its column of those two
    market: Ints  # this and the next: the dated itineraries
    rides: Rides


@dataclass(frozen=True)
class SteadyWeek:
    """The solved week. Flows are containers a week, and prices are money per unit or per box."""

    names: list[str]  # by steady leg
    leg_of: Ints  # each dated leg's steady leg, or -1
    dual: Floats  # [steady leg, resource]
    box_value: Floats  # [location, equipment], zero where boxes are most plentiful
    idle_cost: Floats  # [equipment]: per box and day, at the cheapest depot
    dearest_box: float  # no box is worth more
    market: Ints  # this and the next four: the routes that carry cargo in the carrier's own boxes or leased
    rides: Rides
    equipment: Ints  # the type given
    carried: Floats
    leased: Floats
    accepted: Floats  # by product
    under_way: Floats  # [equipment]: own boxes outside depots at any one time, laden or empty
    value: float  # the week's margin
    solver_seconds: float

    def dated_duals(self) -> Floats:
        """By [dated leg, resource]: the dual of its steady leg, or zero without one."""
        return np.vstack([self.dual, np.zeros(3)])[self.leg_of]


def steady_window(network: Network, now: int, horizon_end: int) -> tuple[int, int]:
    """The weeks that stand for the future: those after the horizon, if the schedule reaches that far."""
    departures = network.departure[network.is_leg]
    first, last = int(departures.min(initial=now + NO_SCHEDULE)), int(departures.max(initial=now))
    start = max(min(horizon_end, last - WINDOW - RUN_OFF), min(max(now, first), last))
    return start, start + min(WINDOW, ((last - start) // WEEK + 1) * WEEK)


def steady_cargo(markets: Markets, start: int, stop: int) -> SteadyCargo:
    """The forecast's demand within a window."""
    market, rides = markets.sailings(start, stop - 1)
    return SteadyCargo(
        network=markets.network,
        start=start,
        stop=stop,
        kinds=markets.kinds,
        origin=markets.origin,
        destination=markets.destination,
        equipment=markets.equipment,
        size=markets.size,
        product_market=markets.product_market,
        weekly=markets.weekly,
        fare=markets.fare,
        day_week=markets.column(np.arange(start + DAY // 2, stop, DAY)),
        market=market,
        rides=rides,
    )


def solve_steady_week(cargo: SteadyCargo) -> SteadyWeek:
    """Maximise a week's fares, less handling, leases, empty moves and extra slots, subject to:

        by market               accepted = carried in own boxes + carried in leased ones
        by steady leg           cargo + empties <= mean weekly own space + slots bought, in each resource
        by location and type    own boxes out <= own boxes in, laden or empty
        by lease pool           leases <= `lease_limit`
        by haul                 empties <= `weekly_limit`

    A steady leg is all the window's legs of one service between the same two locations. An own box is
    credited with the idle cost of the days that it is in use, and charged for its repairs.
    """
    network, kinds, start, stop = cargo.network, cargo.kinds, cargo.start, cargo.stop
    places, weeks = len(network.locations), (stop - start) / WEEK
    legs = np.flatnonzero(network.is_leg)
    key = (network.service[legs] * places + network.location[legs]) * places + network.location[legs + 1]
    inside = (network.departure[legs] >= start) & (network.departure[legs] < stop)
    keys, sample = np.unique(key[inside], return_index=True)
    sample = legs[inside][sample]
    leg_of = np.full(len(network.calls), -1)
    leg_of[legs] = np.where(np.isin(key, keys), np.searchsorted(keys, key), -1)
    capacity = np.zeros((len(keys), 3))
    np.add.at(capacity, leg_of[legs[inside]], network.extra.own[legs[inside]] / weeks)

    market, rides = _routes(cargo.market, cargo.rides, leg_of)
    given = box_choices(cargo, market)
    market, rides = market[given.route], rides[given.route]
    volume, fare = cargo.weekly[:, cargo.day_week].mean(axis=1), cargo.fare[:, cargo.day_week].mean(axis=1)
    idle_cost = network.holding_cost.min(axis=0) if places else np.zeros(len(network.equipment))
    leases = network.lease_cost[np.isfinite(network.lease_cost)]
    # A missing box can be had at this price, which no fare or lease repays: it only bounds the duals.
    dearest = 2 * max(float(fare.max(initial=1)), float(leases.max(initial=0)))

    program = Program()
    slots = np.where(np.isfinite(capacity), program.rows(-np.inf, np.minimum(capacity, NO_LIMIT)), -1)
    sold = program.rows(np.zeros(len(cargo.origin)), 0)
    accepted = program.columns(fare, volume)
    program.entries(sold[cargo.product_market], accepted, -1)
    boxes = program.rows(np.full((places, len(kinds)), TRICKLE), TRICKLE)
    program.entries(boxes, program.columns(np.zeros(boxes.shape)), 1)
    program.entries(boxes, program.columns(np.full(boxes.shape, -dearest)), -1)
    lease_limit = program.rows(-np.inf, np.minimum(network.pool_limit, NO_LIMIT))

    origin, kind = cargo.origin[market], np.searchsorted(kinds, given.equipment)
    depot, handling = (origin, kinds[kind]), network.handling_of(rides, kinds[kind]) + given.cost
    busy = network.call_times[last_calls(rides), RETURN] - network.call_times[rides[:, 0, 0], RELEASE]
    # Twice the demand never binds, so a route's bound takes none of the duals.
    most = 2 * np.bincount(cargo.product_market, volume, len(sold))[market]
    leasable = network.lease_limit[depot] > 0
    end = cargo.destination[market], kinds[kind]
    repairs = network.damage_share[end] * np.nan_to_num(network.repair_cost[end], posinf=0)
    own = program.columns(idle_cost[kinds[kind]] * busy / DAY - handling - repairs, most, given.swapped)
    hired = program.columns(
        -handling - np.where(leasable, network.lease_cost[depot], 0), most * leasable, True
    )
    route, leg = legs_sailed(rides)
    for columns in (own, hired):
        program.entries(sold[market], columns, 1)
        program.entries(slots[leg_of[leg]], columns[route, None], given.size[route])
    program.entries(boxes[origin, kind], own, 1)
    program.entries(boxes[cargo.destination[market], kind], own, -1)
    program.entries(lease_limit[network.lease_pool[depot]], hired, 1)
    aboard = _add_empties(program, network, sample, slots, boxes, kinds)
    hauled = _add_hauls(program, network, boxes)
    offers = np.intersect1d(legs[inside], network.extra.legs)
    network.extra.add_purchases(program, offers, slots[leg_of[offers]], network.extra.offered[offers] / weeks)

    solution = program.solve()
    box_value = np.zeros((places, len(network.equipment)))
    box_value[:, kinds] = solution.duals[boxes]
    used = solution.x[own] + solution.x[hired] > NO_FLOW
    calls = network.calls
    under_way = np.bincount(given.equipment, solution.x[own] * busy, len(network.equipment)).astype(float)
    under_way[kinds] += (network.departure[sample + 1] - network.departure[sample]) @ solution.x[aboard]
    under_way[kinds] += network.hauls.seconds @ solution.x[hauled]
    return SteadyWeek(
        names=[steady_leg_name(calls[i].service, calls[i].location, calls[i + 1].location) for i in sample],
        leg_of=leg_of,
        dual=np.where(slots >= 0, np.maximum(solution.duals[slots], 0), 0),
        box_value=box_value,
        idle_cost=idle_cost,
        dearest_box=dearest,
        market=market[used],
        rides=rides[used],
        equipment=given.equipment[used],
        carried=solution.x[own][used],
        leased=solution.x[hired][used],
        accepted=solution.x[accepted],
        under_way=under_way / WEEK,
        value=solution.value,
        solver_seconds=solution.solver_seconds,
    )


def _routes(market: Ints, rides: Rides, leg_of: Ints) -> tuple[Ints, Rides]:
    """One dated itinerary for each different way over the steady legs."""
    # A way is named by the sum of its legs' random tags, with its count of rides in the low three bits.
    tags = np.random.default_rng(0).integers(1, 2**36, leg_of.max(initial=0) + 2)[leg_of]
    name = sum_over_legs(rides, tags) * 8 + (rides[:, :, 0] >= 0).sum(axis=1)
    whole = np.flatnonzero(sum_over_legs(rides, (leg_of < 0).astype(np.int64)) == 0)
    _, first = np.unique(np.stack([market[whole], name[whole]], axis=1), axis=0, return_index=True)
    return market[whole[first]], rides[whole[first]]


def _add_empties(
    program: Program, network: Network, sample: Ints, slots: Ints, boxes: Ints, kinds: Ints
) -> Ints:
    """Columns by [steady leg, type in use]. Empties pay a lift to come aboard, and one to leave."""
    places = len(network.locations)
    ends = network.service[sample] * places + network.location[[sample, sample + 1]]
    berths, (leaves, reaches) = np.unique(ends), np.searchsorted(np.unique(ends), ends)
    each = np.zeros(len(kinds))
    on_board = program.rows(np.zeros((len(berths), len(kinds))), 0)
    for sign in (1, -1):
        lifts = program.columns(-network.empty_handling_cost[berths % places][:, kinds] - TOKEN_COST)
        program.entries(on_board, lifts, sign)
        program.entries(boxes[berths % places], lifts, sign)
    days = (network.arrival[sample + 1] - network.departure[sample]) / DAY
    aboard = program.columns(each - (network.leg_cost[sample] + TOKEN_COST * days)[:, None])
    program.entries(on_board[leaves], aboard, -1)
    program.entries(on_board[reaches], aboard, 1)
    program.entries(slots[:, None, :], aboard[:, :, None], network.empty_size[kinds])
    return aboard


def _add_hauls(program: Program, network: Network, boxes: Ints) -> Ints:
    """Columns by [haul, type in use]."""
    hauls = network.hauls
    hauled = program.columns(np.zeros(boxes.shape[1]) - hauls.cost[:, None] - TOKEN_COST)
    program.entries(boxes[hauls.origin], hauled, 1)
    program.entries(boxes[hauls.destination], hauled, -1)
    program.entries(program.rows(-np.inf, np.minimum(hauls.weekly_limit, NO_LIMIT))[:, None], hauled, 1)
    return hauled
