"""Past requests from the `history` table, the ledger's bookings and its quotes, in the engine's form."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import Connection

import db.forecasts
from db.bookings import BookedLine
from db.forecasts import Row, SpotBooking
from db.quotes import Quote, QuotedLine
from engine.forecast.requests import Request

_OUTCOMES = {"rejected": "rejected", "cancelled": "cancelled", "no_show": "no_show"}  # else it was accepted

Line = BookedLine | QuotedLine


def read_requests(connection: Connection, since: int, now: int) -> list[Request]:
    requests = from_history(list(db.forecasts.history_since(connection, since)))
    taken = {}
    for quote in db.forecasts.quotes_since(connection, since):
        if quote.booking:
            taken[quote.booking] = _lowest_prices(quote)
        elif not quote.offers:
            requests += _lines(quote, quote.quoted_at, "rejected", {})
        elif quote.expires_at <= now:
            requests += _lines(quote, quote.quoted_at, "lost", _lowest_prices(quote))
    for booking in _unsplit(db.forecasts.bookings_since(connection, since)):
        outcome = _OUTCOMES.get(booking.status, "accepted")
        requests += _lines(booking, booking.requested_at, outcome, taken.get(booking.id, {}))
    return requests


def _unsplit(bookings: Iterable[SpotBooking]) -> list[SpotBooking]:
    """The parts that a roll plan made of a booking were one request, and are not repeated tries."""
    whole: dict[str | None, SpotBooking] = {}
    for booking in bookings:
        if original := whole.get(booking.split_from):
            original.cargo.extend(booking.cargo)
        whole[booking.id] = original or booking
    return [booking for booking_id, booking in whole.items() if booking.id == booking_id]


def from_history(rows: Sequence[Row]) -> list[Request]:
    # Only a table that records lost business shows what shippers do with a price.
    quoted = any(row["outcome"] == "lost" for row in rows)
    return [
        Request(
            row["requested"],
            row["ready"],
            (row["origin"], row["destination"], row["equipment"], row["class"] or ""),
            row["containers"],
            "cancelled" if row["cancelled"] and row["outcome"] == "accepted" else row["outcome"],
            rate := None if row["rate"] is None else float(row["rate"]),
            row["customer"],
            row["reference"],
            rate if quoted else None,
            cancelled_at=row["cancelled"],
        )
        for row in rows
    ]


def _lowest_prices(quote: Quote) -> dict[str, float]:
    """By equipment type, per container, on the cheapest sailing that was offered."""
    offers = [
        [replace(line, rate=rate) for line, rate in zip(quote.cargo, offer.rates, strict=True)]
        for offer in quote.offers
    ]
    cheapest = min(offers, key=lambda lines: sum((line.rate or 0) * line.containers for line in lines))
    return {code: _mean_rate(lines) or 0.0 for code, lines in _by_equipment(cheapest).items()}


def _lines(
    asked: Quote | SpotBooking, time: int, outcome: str, quoted: dict[str, float]
) -> Iterator[Request]:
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
            quoted.get(code),
            sum(line.weight_t * line.containers for line in lines) / containers,
            asked.account,
            live=True,
            cancelled_at=None if isinstance(asked, Quote) else asked.cancelled_at,
        )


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
