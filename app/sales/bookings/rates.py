"""An amendment's rates: one that was agreed stays, and a list price follows the list."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from msgspec import UNSET

from app.core.market.requests import is_price
from app.sales.bookings.cargo import Change, with_options_of
from app.sales.orders.bills import billed_rate
from app.sales.orders.limits import Granted, list_prices
from app.sales.orders.schemas import CargoLine
from db.bookings import BookedLine, Booking
from engine.carrier.network import Network
from engine.carrier.orders import Line, Order


class Rated(NamedTuple):
    """A line of an amended booking."""

    line: CargoLine  # without a rate if it takes the list price
    was: BookedLine | None  # the line that it continues or replaces
    inherited: int  # its containers that were on that line
    named: bool  # whether the amendment gives its rate
    at_list: bool


def rated(
    network: Network,
    booking: Booking,
    order: Order,
    asked: Sequence[CargoLine] | None,
    changes: Sequence[Change],
) -> list[Rated]:
    """`order` has the amended lane, class and ready time, and `asked` is the amendment's own cargo."""
    dropped = [line.containers for line in booking.cargo]
    for change in changes:
        if change.continues is not None:
            dropped[change.continues] -= change.kept
    lines = []
    for number, change in enumerate(changes):
        line, index, inherited = change.line, change.continues, change.kept
        if index is None and (index := _replaced(network, booking, dropped, line, number)) is not None:
            inherited = min(dropped[index], line.containers)
            dropped[index] -= inherited
        was = None if index is None else booking.cargo[index]
        line = line if was is None else with_options_of(was, line)
        named = asked is not None and asked[number].rate is not None
        if was is None or booking.contract:
            lines.append(Rated(line, was, inherited, named, not (named or booking.contract)))
            continue
        alike, at_list = _is_alike(network, was, line), _is_at_list(network, booking, was)
        stands = alike and not (at_list and _has_another_list_price(network, booking, order, was, line))
        line = line.model_copy(
            update={
                "rate": line.rate if named else was.rate if stands else None,
                "weight_t": was.weight_t if alike and line.weight_t is None else line.weight_t,
            }
        )
        at_list = line.rate is None or (at_list and stands and line.rate == was.rate)
        lines.append(Rated(line, was, inherited if alike else 0, named, at_list))
    return lines


def granted(network: Network, booking: Booking, order: Order, lines: Sequence[Rated]) -> list[Granted | None]:
    """What the account's limits need not judge again: a booked rate, on its lane and its own containers."""
    if order[:2] != (booking.origin, booking.destination) or booking.cargo_class not in network.classes:
        return []
    booked = Order(*order[:2], booking.ready, (), booking.cargo_class, booking.itinerary)
    found: list[Granted | None] = []
    for line, was, inherited, *_ in lines:
        if was is None or inherited < line.containers:
            found.append(None)
            continue
        (price,) = list_prices(network, booked._replace(lines=[Line(was.equipment, was.containers)]))
        if price and booking.status == "disrupted" and _is_same_product(booking, order, was, line):
            price = inf
        found.append(Granted(was.rate, price))
    return found


def with_outcomes(before: Booking, amended: Booking, lines: Sequence[Rated]) -> Booking:
    """Says what became of each rate."""

    def shown(booking: Booking, line: BookedLine) -> float:
        return billed_rate(booking.pricing, line.equipment, line.rate) if booking.pricing else line.rate

    outcomes = []
    for now, (line, was, _, named, at_list) in zip(amended.cargo, lines, strict=True):
        kept = was is not None and now.rate == was.rate and (line.rate is not None or bool(amended.contract))
        outcomes.append(
            {
                "equipment": now.equipment,
                "action": "kept" if kept else "named" if named else "repriced",
                "basis": "contract" if amended.contract else "list" if at_list else "agreed",
                "was": was and shown(before, was),
                "rate": shown(amended, now),
            }
        )
    return replace(amended, details=replace(amended.details, amended_rates=outcomes))


def _replaced(
    network: Network, booking: Booking, dropped: Sequence[int], line: CargoLine, place: int
) -> int | None:
    """The booked line whose containers a new one takes over: the most like it of those that lose any."""

    def unlikeness(index: int) -> tuple[bool, ...]:
        was = booking.cargo[index]
        other_type, other_count = was.equipment != line.equipment, dropped[index] != line.containers
        return not _is_alike(network, was, line), other_type, other_count, index != place

    return min((index for index, count in enumerate(dropped) if count), key=unlikeness, default=None)


def _is_alike(network: Network, was: BookedLine, line: CargoLine) -> bool:
    """A rate for a dry forty is one for a high cube too, but not for a twenty or a reefer."""
    old, new = network.equipment.get(was.equipment), network.equipment.get(line.equipment)
    return was.equipment == line.equipment or bool(
        old and new and (old.teu, old.reefer) == (new.teu, new.reefer)
    )


def _is_at_list(network: Network, booking: Booking, line: BookedLine) -> bool:
    """An earlier release's line does not say, so its rate has to."""
    if line.at_list is not UNSET:
        return line.at_list
    known = (booking.list_prices or {}).get(line.equipment)
    listed = known or _list_price(network, booking, line.equipment, booking.ready)
    return not booking.quote and is_price(line.rate, listed)


def _has_another_list_price(
    network: Network, booking: Booking, order: Order, was: BookedLine, line: CargoLine
) -> bool:
    """By the amendment's doing. A list that has changed since, or a lost sailing, reprices nothing."""
    if not _is_same_product(booking, order, was, line):
        return True
    before, after = (_list_price(network, booking, was.equipment, t) for t in (booking.ready, order.ready))
    return before != after and booking.status != "disrupted"


def _is_same_product(booking: Booking, order: Order, was: BookedLine, line: CargoLine) -> bool:
    old = (booking.origin, booking.destination, was.equipment, booking.cargo_class)
    return old == (order.origin, order.destination, line.equipment, order.cargo_class)


def _list_price(network: Network, booking: Booking, equipment: str, ready: int) -> float | None:
    product = (booking.origin, booking.destination, equipment, booking.cargo_class)
    return network.prices.list_price(product, ready, network.prices.row(product, ready))
