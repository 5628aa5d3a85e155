"""Cuts advice to what the ledger would take, each piece on top of those before it, and values it."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from engine.carrier import supplies
from engine.carrier.holds import Hold, itinerary_id
from engine.carrier.network import RELEASE
from engine.carrier.orders import MAX_CONTAINERS, Decision, Line, Order, OrderError
from engine.carrier.position import Position
from engine.desk.lifts import move_hold
from engine.desk.live import Live
from engine.desk.projection import move_saving
from engine.desk.supplies import haul_saving, most_orderable
from engine.sources.advice import Advice, Book, Haul, Lift, Move, Supply


class Piece(NamedTuple):
    advice: Advice
    plan_value: float | None  # what it adds at the plan's values; None without a plan


class _Fit(NamedTuple):
    containers: int
    plan_value: float | None = None
    holds: Iterable[Hold] = ()


def fit_together(live: Live, advice: Iterable[Advice]) -> list[Piece]:
    """Carried out in this order, none is refused for want of space, boxes or leases."""
    pieces = []
    live.position.advance(live.now)
    with _supposing(live.position) as post:
        for wanted in advice:
            fit = _fit(live, wanted)
            if fit.containers > 0:
                pieces.append(Piece(wanted._replace(containers=fit.containers), fit.plan_value))
                for hold in fit.holds:
                    post(hold)
    return pieces


def itinerary_of(move: Move | Lift) -> str:
    return move.itinerary if isinstance(move, Move) else itinerary_id([(move.load_call, move.discharge_call)])


def movable(live: Live, itinerary: str, equipment: str, wanted: int) -> int:
    """How many of so many empties the itinerary has room for and its origin can spare."""
    network, sailing = live.network, live.network.itinerary(itinerary)
    if sailing is None or sailing.departure <= live.now or not network.connects(itinerary):
        return 0
    spare = live.position.available(sailing.rides[0].origin, equipment, sailing.departure)
    return _most(
        min(wanted, spare),
        lambda boxes: live.position.fits(move_hold(network, itinerary, equipment, boxes, live.now)),
    )


def bookable(live: Live, book: Book, waive_floor: bool) -> int:
    """How many of its containers the desk would take."""
    try:
        return _most(book.containers, lambda boxes: _judged(live, book, boxes, waive_floor)[1].accepted)
    except OrderError:  # the tables have lost its class or its lane since the policy was solved
        return 0


def _fit(live: Live, wanted: Advice) -> _Fit:
    match wanted:
        case Book():
            return _booking(live, wanted)
        case Move() | Lift():
            return _move(live, itinerary_of(wanted), wanted.equipment, wanted.containers)
        case Haul():
            haul = supplies.Supply("haul", wanted.origin, wanted.equipment, wanted.destination)
            return _ashore(live, haul, wanted.containers, live.now)
        case Supply():
            order = supplies.Supply(wanted.kind, wanted.location, wanted.equipment)
            return _ashore(live, order, wanted.containers, wanted.available)


def _move(live: Live, itinerary: str, equipment: str, wanted: int) -> _Fit:
    network, boxes = live.network, movable(live, itinerary, equipment, wanted)
    if not boxes:
        return _Fit(0)
    value = None
    if live.plan:
        size = (boxes * network.empty_size[network.equipment_index[equipment]]).tolist()
        value = boxes * move_saving(live.desk, itinerary, equipment)
        value -= live.desk.slot_cost(itinerary, size, live.now)
    return _Fit(boxes, value, [move_hold(network, itinerary, equipment, boxes, live.now)])


def _ashore(live: Live, supply: supplies.Supply, wanted: int, asked: int) -> _Fit:
    network, position = live.network, live.position
    places = [network.location_index[code] for code in (supply.location, supply.destination) if code]
    kind = network.equipment_index[supply.equipment]
    time = max(asked, live.now, int(position.counted_at[places, kind].max()))  # as the order would be dated
    boxes = int(min(wanted, most_orderable(position, supply, time), MAX_CONTAINERS))
    if boxes < 1 or asked > network.call_times.max(initial=live.now):
        return _Fit(0)
    value = None
    if live.plan and supply.kind == "haul":
        value = boxes * haul_saving(live.desk, supply, time)
    elif live.plan:
        worth = live.desk.values.box_value[kind, network.moment_after(places[0], time)]
        value = boxes * (float(worth) - (supply.cost(network) or 0.0))
    return _Fit(boxes, value, supply.holds(network, boxes, time))


def _booking(live: Live, book: Book) -> _Fit:
    if not live.plan:
        return _Fit(book.containers)
    boxes = bookable(live, book, waive_floor=True)
    if not boxes:
        return _Fit(0)
    order, decision = _judged(live, book, boxes, waive_floor=True)
    assert decision.economics
    assert decision.itinerary
    # The shipper may never book, so no later piece counts on its boxes coming free at the far end.
    holds = []
    first = live.network.call_index[decision.itinerary.rides[0].load_call]
    released = max(int(live.network.call_times[first, RELEASE]), live.now)
    for cargo in live.desk.holds(order._replace(firm=True), decision, live.now):  # one for each type given
        taken = Hold("supply", "", cargo.equipment, 0, 0, -cargo.boxes, 0, 0.0, released, book.origin)
        holds += [cargo._replace(boxes=0), taken]
    return _Fit(boxes, decision.freight - decision.economics.floor, holds)


def _judged(live: Live, book: Book, boxes: int, waive_floor: bool) -> tuple[Order, Decision]:
    lines, ready = [Line(book.equipment, boxes, rate=book.rate)], book.ready or live.now
    order = Order(
        book.origin, book.destination, ready, lines, book.cargo_class, book.itinerary, waive_floor=waive_floor
    )
    return order, live.desk.decide(order, live.now)


def _most(wanted: int, fits: Callable[[int], bool]) -> int:
    wanted = min(wanted, MAX_CONTAINERS)
    if wanted < 1 or fits(wanted):
        return max(wanted, 0)
    return bisect_left(range(1, wanted), True, key=lambda boxes: not fits(boxes))


@contextmanager
def _supposing(position: Position) -> Iterator[Callable[[Hold], None]]:
    """Holds that are posted through it are gone afterwards, with no trace of rounding."""
    loads, empties = position.loads.copy(), position.empties.copy()
    posted: list[Hold] = []

    def post(hold: Hold) -> None:
        position.post(hold)
        posted.append(hold)

    try:
        yield post
    finally:
        for hold in reversed(posted):
            position.release(hold)
        position.loads[:], position.empties[:] = loads, empties
        # These are kept by time, so they would otherwise grow with every question.
        times = {hold.booked_at for hold in posted if hold.kind == "supply"}
        for by_time in (*position.supplies.changes.values(), *position.supplies.ordered.values()):
            for time in times:
                if not by_time[time]:
                    del by_time[time]
