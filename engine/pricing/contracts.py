"""Places a contract's allotments on sailings, and books cargo into them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack
from typing import Literal, NamedTuple

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import PLUGS, RELEASE, Network
from engine.carrier.orders import Decision, Itinerary, Order
from engine.carrier.terms import delay_cost
from engine.desk.desk import Desk
from engine.pricing.commitment import Commitment, Lane
from engine.pricing.holding import Room, growth, holds_for, swapped

Gap = Literal["no_space", "closed", "past_cutoff", "no_route", "beyond_schedule"]
FULL: tuple[Gap, ...] = ("no_space", "closed")
_FURTHEST: tuple[Gap, ...] = (*FULL, "past_cutoff", "no_route")


class Placed(NamedTuple):
    """One week of a contract: a sailing for each lane that has one."""

    week: int  # from 1
    sailings: list[Itinerary]
    reason: Gap | None  # why it has none, or that a lane has no room


class Standing(NamedTuple):
    """An allotment that is held already, and may gain sailings for the lanes that it lacks."""

    lanes: Collection[Lane]
    sailings: Sequence[Itinerary]  # those not yet released
    unused: float
    gross_kg: int


def lane_of(sailing: Itinerary) -> Lane:
    return sailing.rides[0].origin, sailing.rides[-1].destination


def place(
    desk: Desk,
    terms: Commitment,
    now: int,
    wanted: Mapping[int, Standing | None] | None = None,
    taken: Collection[str] = (),
) -> list[Placed]:
    """For each week and lane, the sailing with room whose handling, slots and delay cost least.

    One that shares legs with the week's other lanes comes first, and ties go early. `wanted` limits the
    weeks, and `taken` are the itineraries of the contract's other allotments.
    """
    network, position = desk.network, desk.position
    position.advance(now)
    candidates, room, placed = _by_week(network, terms), Room(position), []
    last_week = max((week for week, _ in candidates), default=None)
    whole = Standing((), (), terms.quantity, terms.gross_kg(network))
    with ExitStack() as undo:  # two weeks' itineraries may share a leg
        for week in range(1, terms.weeks + 1) if wanted is None else sorted(wanted):
            lanes, held, unused, gross_kg = (wanted or {}).get(week) or whole
            chosen, gaps = list[Itinerary](), set[Gap]()
            for lane in (lane for lane in terms.lanes if lane not in lanes):
                numbers = [n for n in candidates.get((week, lane), ()) if network.numbered(n).id not in taken]
                so_far = Standing(lanes, [*held, *chosen], unused, gross_kg)
                found = _choose(desk, terms, numbers, so_far, room, now)
                if isinstance(found, Itinerary):
                    before, after = (_holds(terms, so_far, network, now, *more) for more in ((), (found,)))
                    undo.enter_context(swapped(position, [], _gained(before, after, network)))
                    chosen.append(found)
                else:
                    gaps.add(found)
            reason = next((gap for gap in (FULL if chosen else _FURTHEST) if gap in gaps), None)
            if not chosen and last_week is not None and week > last_week:
                reason = "beyond_schedule"
            placed.append(Placed(week, chosen, reason))
    return placed


def _by_week(network: Network, terms: Commitment) -> dict[tuple[int, Lane], list[int]]:
    """Itineraries by week and lane. A vessel's load ports share the week in which it leaves the last."""
    found: dict[tuple[int, Lane], list[int]] = defaultdict(list)
    loads = np.isin(network.location, [network.location_index.get(code, -1) for code in terms.load_ports])
    last_load = np.maximum.accumulate(np.where(loads, np.arange(len(loads)), 0))
    for lane in terms.lanes:
        if all(code in network.locations for code in lane):
            index = network.lane(*lane)
            numbers = np.arange(network.lane_start[index], network.lane_start[index + 1])
            first, landed = network.itineraries[numbers, 0].T
            week_call = last_load[landed - 1] if len(terms.load_ports) > 1 else first
            weeks = (network.departure[week_call] - terms.start) // WEEK + 1
            for number, call, week in zip(numbers.tolist(), first.tolist(), weeks.tolist(), strict=True):
                if terms.service in (None, network.calls[call].service):
                    in_term = network.departure[call] >= terms.start
                    found[week if in_term else min(week, 0), lane].append(number)
    return found


def _holds(terms: Commitment, held: Standing, network: Network, now: int, *more: Itinerary) -> list[Hold]:
    return holds_for(terms, [*held.sailings, *more], held.unused, held.gross_kg, network, now)


def _gained(before: Sequence[Hold], after: Sequence[Hold], network: Network) -> list[Hold]:
    """One hold for each leg that `after` adds."""
    legs = growth(before, after, network)
    names = (network.describe([(leg, leg + 1)]).id for leg in legs)
    return [after[0]._replace(itinerary=name, release_before_s=0) for name in names]


def _choose(
    desk: Desk, terms: Commitment, numbers: list[int], held: Standing, room: Room, now: int
) -> Itinerary | Gap:
    network, types = desk.network, terms.known_types(desk.network)
    if not (numbers and types and terms.cargo_class in network.classes):
        return "no_route"
    before, containers = _holds(terms, held, network, now), terms.most_containers(terms.quantity, network)
    shared = {leg for hold in before for leg in network.legs_of(hold.itinerary)}
    ranks: dict[Itinerary, tuple[bool, float, int, int]] = {}
    gaps: set[Gap] = {"no_route"}
    by_type = [
        network.handling_of(network.itineraries[numbers], network.equipment_index[t.code]) for t in types
    ]
    for number, handling in zip(numbers, np.mean(by_type, axis=0).tolist(), strict=True):
        sailing = network.numbered(number)
        legs = network.legs_of(sailing.id)
        row = network.prices.row((*lane_of(sailing), types[0].code, terms.cargo_class), sailing.departure)
        products = [(*lane_of(sailing), each.code, terms.cargo_class) for each in types]
        most_rides = network.terms.most_rides(products, sailing.departure)
        longest = np.inf if row is None or row.max_transit_days is None else row.max_transit_days * DAY
        if sailing.arrival - sailing.departure > longest or len(sailing.rides) > most_rides:
            continue
        after = _holds(terms, held, network, now, sailing)
        if min(network.cutoff[legs[0]], sailing.departure - terms.release_before_s) <= now:
            gaps.add("past_cutoff")
        elif network.closed[legs].any():
            gaps.add("closed")
        elif not room.has(growth(before, after, network)):
            gaps.add("no_space")
        else:
            cost = handling * containers
            cost += delay_cost(network.classes[terms.cargo_class], containers, sailing.arrival - now)
            for hold in _gained(before, after, network):
                cost += desk.slot_cost(hold.itinerary, network.terms.size(hold), now)
            ranks[sailing] = (shared.isdisjoint(legs), round(cost, 2), sailing.departure, sailing.arrival)
    return min(ranks, key=ranks.__getitem__) if ranks else next(gap for gap in _FURTHEST if gap in gaps)


def draw(
    desk: Desk, order: Order, held: Sequence[Hold], left: Sequence[Hold], returned: Sequence[Hold], now: int
) -> Decision:
    """Judge a pinned order that turns an allotment's `held` into `left`. Lines must have their weights.

    `returned` is cargo that the order replaces, and that the position has given up already.
    """
    network, position = desk.network, desk.position
    position.advance(now)
    order = order._replace(waive_floor=True)
    with swapped(position, held, left):
        decision = desk.decide(order, now)
        if decision.reason not in FULL:
            return decision
        forced = desk.decide_all([order], now, forced=True)[0]
    # The space was sold on signing, so a full or closed leg is no bar unless the load grows.
    cargo = desk.holds(order, forced, now)
    more = growth([*held, *returned], [*left, *cargo], network)
    if any(size[:PLUGS].any() for size in more.values()):
        return decision
    with swapped(position, [], returned):
        if not Room(position).has(more):
            return decision
    boxes = Counter[str]()
    for hold in cargo:
        boxes[hold.equipment] += hold.boxes
    release = int(network.call_times[network.legs_of(order.itinerary or "")[0], RELEASE])
    if any(count > position.available(order.origin, code, release) for code, count in boxes.items()):
        return decision._replace(reason="no_equipment")
    return forced
