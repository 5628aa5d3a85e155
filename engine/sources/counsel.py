"""A model's action as pieces that the ledger would take, set beside what the plan would do."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from engine.desk.live import Live
from engine.sources.advice import Book, Haul, Lift, Move, Remit, Supply
from engine.sources.fitting import Piece, bookable, fit_together, itinerary_of
from engine.sources.list_prices import ValuedPrice, value_prices
from engine.sources.planned import moves_to_come, one_trip_leases, supplies_to_come
from engine.sources.source import Basis, Json, Source

SAME_PRICE = 0.01  # the share by which two prices may differ and still agree


class Difference(NamedTuple):
    """`model` and `plan` are containers, or for a price the base freight."""

    kind: str  # `booking`, `move`, `haul`, `lease`, `repair` or `price`
    origin: str  # or the location of a supply order
    destination: str | None
    equipment: str
    cargo_class: str | None
    model: float
    plan: float


class Counsel(NamedTuple):
    pieces: Sequence[Piece] = ()
    prices: Sequence[ValuedPrice] = ()
    differences: Sequence[Difference] = ()
    leaves_out: Sequence[str] = ()


def counsel(
    source: Source[Any, Any],
    basis: Basis[Any, Any],
    state: Json,
    action: Json,
    live: Live,
    ordered: bool = False,
) -> Counsel:
    """`ordered` says that this action's moves and supply orders are in the ledger already."""
    advice = source.advise(basis, state, action, live)
    pieces = fit_together(live, (each for each in advice if not ordered or isinstance(each, Book)))
    prices = value_prices(live, source.prices(basis, state, action, live)) if source.prices else []
    remit = source.remit(basis, state, action, live)
    if not live.plan:
        return Counsel(pieces, prices, (), remit.leaves_out)
    both = [*_bookings(live, remit, pieces), *_moves(live, remit, pieces), *_ashore(live, remit, pieces)]
    differences = [each for each in both if each.model != each.plan]
    for price, _, _, plan_rate, _ in prices:
        if plan_rate is not None and abs(price.rate - plan_rate) > SAME_PRICE * plan_rate:
            differences.append(Difference("price", *price.product, price.rate, plan_rate))
    return Counsel(pieces, prices, differences, remit.leaves_out)


def _bookings(live: Live, remit: Remit, pieces: Sequence[Piece]) -> Iterator[Difference]:
    """The desk judges each product's requests as one order, and as if there were no others."""
    asked: dict[tuple[str, ...], Book] = {}
    for book in remit.requests:
        earlier = asked.get(book[:4])
        asked[book[:4]] = book._replace(containers=book.containers + (earlier.containers if earlier else 0))
    for key, book in asked.items():
        advised = sum(each.containers for each, _ in pieces if isinstance(each, Book) and each[:4] == key)
        product = book.origin, book.destination, book.equipment, book.cargo_class
        yield Difference("booking", *product, advised, bookable(live, book, waive_floor=False))


def _moves(live: Live, remit: Remit, pieces: Sequence[Piece]) -> Iterator[Difference]:
    """By lane. The plan's moves are on one vessel each, so advice that changes vessel counts ride by ride."""
    if not remit.lanes:
        return
    network, until = live.network, dict.fromkeys(remit.lanes, remit.until)
    advised: dict[tuple[str, str], int] = defaultdict(int)
    planned: dict[tuple[str, str], float] = defaultdict(float)
    for advice, _ in pieces:
        if isinstance(advice, Move | Lift):
            for load, discharge in network.rides(itinerary_of(advice)) or ():
                lane = network.calls[load].location, network.calls[discharge].location
                advised[lane] += advice.containers
                until[lane] = max(until.get(lane, remit.until), int(network.departure[load]))
    for move in moves_to_come(live):
        lane = network.calls[move.load].location, network.calls[move.discharge].location
        if move.equipment == remit.equipment and network.departure[move.load] <= until.get(lane, 0):
            planned[lane] += move.boxes
    for lane in sorted({*advised, *planned}):
        yield Difference("move", *lane, remit.equipment, None, advised[lane], round(planned[lane]))


def _ashore(live: Live, remit: Remit, pieces: Sequence[Piece]) -> Iterator[Difference]:
    """Hauls by lane, and supply orders by depot. The plan's leases include those for one trip."""
    subjects = [("haul", *lane) for lane in remit.lanes if lane in live.network.hauls.index]
    subjects += [(kind, location, "") for kind, location in remit.supplies]
    advised: Counter[tuple[str, str, str]] = Counter()
    planned: Counter[tuple[str, str, str]] = Counter()
    for advice, _ in pieces:
        if isinstance(advice, Haul):
            advised["haul", advice.origin, advice.destination] += advice.containers
        elif isinstance(advice, Supply):
            advised[advice.kind, advice.location, ""] += advice.containers
    for supply, time, containers, *_ in supplies_to_come(live, remit.equipment) if subjects else ():
        planned[supply.kind, supply.location, supply.destination] += containers * (time < remit.until)
    for subject in subjects:
        kind, origin, destination = subject
        if kind == "lease":
            planned[subject] += round(one_trip_leases(live, origin, remit.equipment, remit.until))
        yield Difference(
            kind, origin, destination or None, remit.equipment, None, advised[subject], planned[subject]
        )
