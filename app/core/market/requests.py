"""The ledger's bookings and quotes as the engine's requests, for a fit and for following the market."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sqlalchemy import Connection

import db.forecasts
import db.market
from app.core.market.unread import answered_until
from db.bookings import BookedLine, bookings
from db.forecasts import SpotBooking
from db.market import Cursor
from db.quotes import Quote, QuotedLine, quotes
from engine.carrier.prices import PriceList, Product
from engine.carrier.tables import Tables
from engine.forecast.records import Records
from engine.forecast.requests import Request, Shipments, Tries
from engine.forecast.tally import count_once

MOST_READ = 1_000  # of each kind at once; older ones wait for the next fit
NEIGHBOURS = 100  # read on each side, to tell repeated tries
SAME_PRICE = 0.005

# Any other was accepted.
_OUTCOMES = {"rejected": "rejected", "referred": "rejected", "cancelled": "cancelled", "no_show": "no_show"}

Line = BookedLine | QuotedLine
Asked = Quote | SpotBooking


def unbooked_tries(
    given: Iterable[Quote], cited: Container[str | None], answered: int
) -> Iterator[tuple[Asked, Request]]:
    """Each with its quote. Those after the event `answered` tell nothing of price yet."""
    for quote in given:
        if not quote.offers:
            yield from ((quote, line) for line in _lines(quote, quote.quoted_at, "rejected"))
        elif quote.seq <= answered and not quote.booking and quote.id not in cited:
            lowest = _lowest_prices(quote)
            for line in _lines(quote, quote.quoted_at, "lost"):
                yield quote, line._replace(quoted=lowest.get(line.product[2]))


def booked_tries(
    booked: Iterable[SpotBooking], given: Iterable[Quote], answered: int, prices: PriceList | None
) -> Iterator[tuple[Asked, Request]]:
    """Each with the row that began it. `prices` stand in for list prices that a booking did not keep."""
    by_id = {quote.id: quote for quote in given}
    for booking in _unsplit(booked):
        outcome, source = _OUTCOMES.get(booking.status, "accepted"), by_id.get(booking.quote or "")
        won = source and source.booking == booking.id and source.seq <= answered
        lowest = _lowest_prices(source) if source and won else {}
        for line in _lines(booking, source.quoted_at if source else booking.requested_at, outcome):
            own_price = bool(booking.quote) or is_price(line.rate, _list_price(booking, line.product, prices))
            request = line._replace(
                quoted=lowest.get(line.product[2]), own_price=own_price, cancelled_at=booking.cancelled_at
            )
            # Naming such a rate costs an agent nothing, and would talk its own quotes down.
            yield (
                source or booking,
                request._replace(rate=None) if booking.reason == "over_discount" else request,
            )


def unread_shipments(
    connection: Connection, tables: Tables, cursor: Cursor, head: int, now: int
) -> tuple[Shipments, Cursor]:
    """The shipments whose first try lies past the cursor, and the cursor after them."""

    def step(kind: type, seq: int, rows: int) -> int:
        found = db.market.step(connection, quotes if kind is Quote else bookings, seq, rows)
        return found or (head if rows > 0 else 0)

    answered = answered_until(connection, cursor.quotes_read, head, now)
    read = {
        Quote: max(cursor.quotes_read, step(Quote, answered, -MOST_READ)),
        SpotBooking: max(cursor.bookings_read, step(SpotBooking, head, -MOST_READ)),
    }
    given = db.forecasts.quotes_between(
        connection, step(Quote, read[Quote], -NEIGHBOURS), step(Quote, answered, NEIGHBOURS)
    )
    booked = db.forecasts.bookings_after(
        connection,
        step(SpotBooking, read[SpotBooking], -NEIGHBOURS),
        also=[quote.booking for quote in given if quote.booking],
    )
    pairs = [
        *unbooked_tries(given, {booking.quote for booking in booked}, answered),
        *booked_tries(booked, given, answered, PriceList(tables)),
    ]
    pairs.sort(key=lambda pair: pair[0].seq)
    last = {Quote: answered, SpotBooking: head}
    is_unread = np.array([read[type(asked)] < asked.seq <= last[type(asked)] for asked, _ in pairs], bool)
    shipments, first = count_once(Tries.of(request for _, request in pairs))
    unread = shipments.where(is_unread[first])
    return Records(tables, unread).as_of(now), cursor._replace(bookings_read=head, quotes_read=answered)


def is_price(rate: Any, price: Any) -> Any:
    """Of two figures, or two columns."""
    return rate is not None and price is not None and abs(rate - price) <= SAME_PRICE


def _list_price(booking: SpotBooking, product: Product, prices: PriceList | None) -> float | None:
    if booking.list_prices is not None:
        return booking.list_prices.get(product[2])
    return prices.list_price(product, booking.ready, prices.row(product, booking.ready)) if prices else None


def _unsplit(booked: Iterable[SpotBooking]) -> list[SpotBooking]:
    """The parts that a roll plan made of a booking were one request, and are not repeated tries."""
    whole: dict[str, SpotBooking] = {}
    for booking in booked:
        if booking.split_from is None:
            whole[booking.id] = booking
        elif original := whole.get(booking.split_from):
            original.cargo.extend(booking.cargo)
            whole[booking.id] = original
    return [booking for booking_id, booking in whole.items() if booking.id == booking_id]


def _lowest_prices(quote: Quote) -> dict[str, float]:
    """By equipment type, per container, on the cheapest sailing that was offered."""
    offers = [
        [replace(line, rate=rate) for line, rate in zip(quote.cargo, offer.rates, strict=True)]
        for offer in quote.offers
    ]
    cheapest = min(offers, key=lambda lines: sum((line.rate or 0) * line.containers for line in lines))
    return {code: _mean_rate(lines) or 0.0 for code, lines in _by_equipment(cheapest).items()}


def _lines(asked: Asked, time: int, outcome: str) -> Iterator[Request]:
    for code, lines in _by_equipment(asked.cargo).items():
        containers = sum(line.containers for line in lines)
        yield Request(
            time,
            asked.ready,
            (asked.origin, asked.destination, code, asked.cargo_class),
            containers,
            outcome,
            _mean_rate(lines),
            asked.customer,
            asked.reference,
            weight_t=sum(line.weight_t * line.containers for line in lines) / containers,
            account=asked.account,
            live=True,
            cancelled_at=None if isinstance(asked, Quote) else asked.cancelled_at,
            id=asked.id,
            charges=_charges(asked, code),
        )


def _charges(asked: Asked, equipment: str) -> float | None:
    """Those within a container's rate on its day, which an edit of the table since does not change."""
    if (pricing := asked.pricing) is None:
        return None
    within = 0.0 if pricing.on_top else sum(item.at_home for item in pricing.once)
    each = sum(item.at_home for item in pricing.each.get(equipment, ()))
    return each + within / sum(line.containers for line in asked.cargo)


def _by_equipment(cargo: Sequence[Line]) -> dict[str, list[Line]]:
    grouped: dict[str, list[Line]] = {}
    for line in cargo:
        if line.containers:  # a short shipment may leave a line empty
            grouped.setdefault(line.equipment, []).append(line)
    return grouped


def _mean_rate(lines: Sequence[Line]) -> float | None:
    known = [(line.rate, line.containers) for line in lines if line.rate is not None]
    containers = sum(count for _, count in known)
    return sum(rate * count for rate, count in known) / containers if containers else None
