"""Places a contract's allotments on sailings, and books cargo into them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, Network
from engine.carrier.orders import Decision, Itinerary, Order, Reason
from engine.carrier.position import Position
from engine.carrier.terms import delay_cost
from engine.desk.desk import Desk


class Commitment(NamedTuple):
    """So many containers on one sailing in each week from `start`."""

    origin: str
    destination: str
    equipment: str
    cargo_class: str
    containers: int
    weight_t: float
    start: int
    weeks: int
    release_before_s: int
    service: str | None = None  # of the first vessel


class Placed(NamedTuple):
    """One week of a contract: its sailing, or the reason that it has none."""

    week: int  # from 1
    itinerary: Itinerary | None
    reason: Reason | None


def gross_kg(network: Network, equipment: str, containers: int, weight_t: float) -> int:
    return containers * round(1000 * (weight_t + network.equipment[equipment].tare_t))


def size_of(hold: Hold, network: Network) -> tuple[float, float, float]:
    """The TEU, tonnes and plugs of laden containers."""
    equipment = network.equipment[hold.equipment]
    return hold.containers * equipment.teu, hold.gross_kg / 1000, hold.containers * equipment.reefer


def allotment(terms: Commitment, itinerary: str, network: Network, now: int) -> Hold:
    weight = gross_kg(network, terms.equipment, terms.containers, terms.weight_t)
    hold = Hold("allotment", itinerary, terms.equipment, terms.containers, weight, 0, 0, 0.0, now)
    return hold._replace(release_before_s=terms.release_before_s)


@contextmanager
def swapped(position: Position, released: Sequence[Hold], posted: Sequence[Hold]) -> Iterator[None]:
    with ExitStack() as undo:
        for hold in released:
            position.release(hold)
            undo.callback(position.post, hold)
        for hold in posted:
            position.post(hold)
            undo.callback(position.release, hold)
        yield


def place(desk: Desk, terms: Commitment, now: int) -> list[Placed]:
    """In each week, the sailing with room whose handling, slots and delay cost least; ties go early."""
    network, position = desk.network, desk.position
    position.advance(now)
    lane = (
        network.location_index[terms.origin] * len(network.locations)
        + network.location_index[terms.destination]
    )
    numbers = np.arange(network.lane_start[lane], network.lane_start[lane + 1])
    weeks = (network.departure[network.itineraries[numbers, 0, 0]] - terms.start) // WEEK
    placed = []
    with ExitStack() as taken:  # two weeks' itineraries may share a leg
        for week in range(terms.weeks):
            chosen = _choose(desk, terms, numbers[weeks == week].tolist(), now)
            if isinstance(chosen, Itinerary):
                taken.enter_context(swapped(position, [], [allotment(terms, chosen.id, network, now)]))
                placed.append(Placed(week + 1, chosen, None))
            else:
                placed.append(Placed(week + 1, None, chosen))
    return placed


def _choose(desk: Desk, terms: Commitment, numbers: list[int], now: int) -> Itinerary | Reason:
    network = desk.network
    product = (terms.origin, terms.destination, terms.equipment, terms.cargo_class)
    costs: dict[Itinerary, float] = {}
    reasons: set[Reason] = set()
    kind = network.equipment_index[terms.equipment]
    for number, handling in zip(
        numbers, network.handling_of(network.itineraries[numbers], kind).tolist(), strict=True
    ):
        sailing, first = network.numbered(number), network.itineraries[number, 0, 0]
        row = network.prices.row(product, sailing.departure)
        longest = np.inf if row is None or row.max_transit_days is None else row.max_transit_days * DAY
        if sailing.arrival - sailing.departure > longest or terms.service not in (
            None,
            network.calls[first].service,
        ):
            continue
        hold = allotment(terms, sailing.id, network, now)
        if network.cutoff[first] <= now or not desk.position.allotments.is_live(hold):
            reasons.add("past_cutoff")
        elif network.closed[network.legs_of(sailing.id)].any():
            reasons.add("closed")
        elif not desk.position.fits(hold):
            reasons.add("no_space")
        else:
            costs[sailing] = handling * terms.containers + desk.slot_cost(
                sailing.id, size_of(hold, network), now
            )
            costs[sailing] += delay_cost(
                network.classes[terms.cargo_class], terms.containers, sailing.arrival - now
            )
    if costs:
        return min(costs, key=lambda sailing: (round(costs[sailing], 2), sailing.departure, sailing.arrival))
    furthest: tuple[Reason, ...] = ("no_space", "closed", "past_cutoff")
    return next((reason for reason in furthest if reason in reasons), "no_route")


def draw(desk: Desk, order: Order, held: Hold | None, returned: Sequence[Hold], now: int) -> Decision | None:
    """Judge a pinned order of one equipment type against an allotment. None if there is too little left.

    `returned` is cargo on the same sailing that the order replaces. Lines must have their weights.
    """
    network, position = desk.network, desk.position
    position.advance(now)
    live = [held] if held and position.allotments.is_live(held) else []
    left = sum(hold.containers for hold in (*live, *returned)) - sum(line.containers for line in order.lines)
    if left < 0:
        return None
    left_kg = sum(hold.gross_kg for hold in (*live, *returned))
    left_kg -= sum(
        gross_kg(network, line.equipment, line.containers, line.weight_t or 0) for line in order.lines
    )
    order = order._replace(waive_floor=True)
    with swapped(position, live, [hold._replace(containers=left, gross_kg=max(left_kg, 0)) for hold in live]):
        decision = desk.decide(order, now)
        if decision.reason not in ("no_space", "closed") or left_kg < 0:
            return decision
        # The space was sold on signing, and the load does not grow, so a full or closed leg is no bar.
        forced = desk.decide_all([order], now, forced=True)[0]
    first = network.legs_of(order.itinerary or "")[0]
    spare = position.available(
        order.origin, order.lines[0].equipment, int(network.call_times[first, RELEASE])
    )
    if sum(hold.boxes for hold in desk.holds(order, forced, now)) > spare:
        return decision._replace(reason="no_equipment")
    return forced
