"""The steady week: one average week of the schedule, repeated for ever with boxes balanced.

Its duals value what lies beyond the horizon, and whatever the plan did not cover.
"""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.base.lp import Program
from engine.carrier.network import RELEASE, RETURN, Network, last_calls, legs_sailed, sum_over_legs
from engine.carrier.search import Rides
from engine.plan.markets import Markets
from engine.plan.result import steady_leg_name

WINDOW = 4 * WEEK  # long enough to average fortnightly and monthly services
RUN_OFF = 10 * WEEK  # the schedule should go on this long after the window, for its cargo to arrive


@dataclass(frozen=True)
class SteadyWeek:
    names: list[str]
    leg_of: Ints  # each dated leg's steady leg, or -1
    dual: Floats  # [steady leg, resource]
    box_value: Floats  # [location, equipment], zero where boxes are most plentiful
    idle_cost: float
    dearest_box: float  # no box is worth more
    market: Ints  # this and the next three: the routes that carry cargo in the carrier's own boxes or leased
    rides: Rides
    carried: Floats
    leased: Floats
    accepted: Floats  # by product
    value: float
    solver_seconds: float

    def dated_duals(self) -> Floats:
        return np.vstack([self.dual, np.zeros(3)])[self.leg_of]


def steady_window(network: Network, now: int, horizon_end: int) -> tuple[int, int]:
    """The weeks that stand for the future: those after the horizon, if the schedule reaches that far."""
    departures = network.departure[network.is_leg]
    first, last = int(departures.min(initial=now + 52 * WEEK)), int(departures.max(initial=now))
    start = max(min(horizon_end, last - WINDOW - RUN_OFF), min(max(now, first), last))
    return start, start + min(WINDOW, ((last - start) // WEEK + 1) * WEEK)


def solve_steady_week(markets: Markets, start: int, stop: int) -> SteadyWeek:
    network, kinds = markets.network, markets.kinds
    places, weeks = len(network.locations), (stop - start) / WEEK
    legs = np.flatnonzero(network.is_leg)
    key = (network.service[legs] * places + network.location[legs]) * places + network.location[legs + 1]
    inside = (network.departure[legs] >= start) & (network.departure[legs] < stop)
    keys, sample = np.unique(key[inside], return_index=True)
    sample = legs[inside][sample]
    leg_of = np.full(len(network.calls), -1)
    leg_of[legs] = np.where(np.isin(key, keys), np.searchsorted(keys, key), -1)
    capacity = np.zeros((len(keys), 3))
    np.add.at(capacity, leg_of[legs[inside]], network.capacity[legs[inside]] / weeks)

    market, rides = _routes(markets, leg_of, start, stop)
    window = markets.column(np.arange(start + DAY // 2, stop, DAY))
    volume, fare = markets.weekly[:, window].mean(axis=1), markets.fare[:, window].mean(axis=1)
    idle_cost = float(network.holding_cost.min()) if places else 0.0
    leases = network.lease_cost[np.isfinite(network.lease_cost)]
    dearest = 2 * max(float(fare.max(initial=1)), float(leases.max(initial=0)))

    program = Program()
    slots = np.where(np.isfinite(capacity), program.rows(-np.inf, np.minimum(capacity, 1e12)), -1)
    sold = program.rows(np.zeros(len(markets.origin)), 0)
    accepted = program.columns(fare, volume)
    program.entries(sold[markets.product_market], accepted, -1)
    # A trickle of boxes at every depot makes each dual the worth of one more box, not of one fewer.
    boxes = program.rows(np.full((places, len(kinds)), 1e-3), 1e-3)
    program.entries(boxes, program.columns(np.zeros(boxes.shape)), 1)
    program.entries(boxes, program.columns(np.full(boxes.shape, -dearest)), -1)
    lease_limit = program.rows(-np.inf, np.minimum(network.lease_limit, 1e12))

    origin, kind = markets.origin[market], np.searchsorted(kinds, markets.equipment[market])
    handling = network.handling_of(rides)
    busy = network.call_times[last_calls(rides), RETURN] - network.call_times[rides[:, 0, 0], RELEASE]
    most = np.bincount(markets.product_market, volume, len(sold))[market]
    leasable = network.lease_limit[origin] > 0
    own = program.columns(idle_cost * busy / DAY - handling, 2 * most)
    hired = program.columns(
        -handling - np.where(leasable, network.lease_cost[origin], 0), 2 * most * leasable, True
    )
    route, leg = legs_sailed(rides)
    for columns in (own, hired):
        program.entries(sold[market], columns, 1)
        program.entries(slots[leg_of[leg]], columns[route, None], markets.size[market[route]])
    program.entries(boxes[origin, kind], own, 1)
    program.entries(boxes[markets.destination[market], kind], own, -1)
    program.entries(lease_limit[origin], hired, 1)
    _add_empties(program, network, sample, slots, boxes, kinds)

    solution = program.solve()
    box_value = np.zeros((places, len(network.equipment)))
    box_value[:, kinds] = solution.duals[boxes]
    used = solution.x[own] + solution.x[hired] > 1e-6
    calls = network.calls
    return SteadyWeek(
        names=[steady_leg_name(calls[i].service, calls[i].location, calls[i + 1].location) for i in sample],
        leg_of=leg_of,
        dual=np.where(slots >= 0, np.maximum(solution.duals[slots], 0), 0),
        box_value=box_value,
        idle_cost=idle_cost,
        dearest_box=dearest,
        market=market[used],
        rides=rides[used],
        carried=solution.x[own][used],
        leased=solution.x[hired][used],
        accepted=solution.x[accepted],
        value=solution.value,
        solver_seconds=solution.solver_seconds,
    )


def _routes(markets: Markets, leg_of: Ints, start: int, stop: int) -> tuple[Ints, Rides]:
    """One dated itinerary for each different way over the steady legs."""
    market, rides = markets.sailings(start, stop - 1)
    tags = np.random.default_rng(0).integers(1, 2**36, leg_of.max(initial=0) + 2)[leg_of]
    name = sum_over_legs(rides, tags) * 8 + (rides[:, :, 0] >= 0).sum(axis=1)
    whole = np.flatnonzero(sum_over_legs(rides, (leg_of < 0).astype(np.int64)) == 0)
    _, first = np.unique(np.stack([market[whole], name[whole]], axis=1), axis=0, return_index=True)
    return market[whole[first]], rides[whole[first]]


def _add_empties(
    program: Program, network: Network, sample: Ints, slots: Ints, boxes: Ints, kinds: Ints
) -> None:
    """Empties flow along each service, paying a lift where they come aboard and where they leave."""
    places = len(network.locations)
    ends = network.service[sample] * places + network.location[[sample, sample + 1]]
    berths, (leaves, reaches) = np.unique(ends), np.searchsorted(np.unique(ends), ends)
    each = np.zeros(len(kinds))
    on_board = program.rows(np.zeros((len(berths), len(kinds))), 0)
    for sign in (1, -1):
        lifts = program.columns(each - network.empty_handling_cost[berths % places, None] - 1e-3)
        program.entries(on_board, lifts, sign)
        program.entries(boxes[berths % places], lifts, sign)
    days = (network.arrival[sample + 1] - network.departure[sample]) / DAY
    # The token cost of a day keeps empties from riding round a loop.
    aboard = program.columns(each - (network.leg_cost[sample] + 1e-3 * days)[:, None])
    program.entries(on_board[leaves], aboard, -1)
    program.entries(on_board[reaches], aboard, 1)
    program.entries(slots[:, None, :], aboard[:, :, None], network.empty_size[kinds])
