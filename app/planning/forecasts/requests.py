"""Past requests from the `history` table, the ledger's bookings and its quotes, in the engine's form."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Connection

import db.forecasts
from db.forecasts import Row
from engine.forecast.requests import Request

_OUTCOMES = {"rejected": "rejected", "cancelled": "cancelled", "no_show": "no_show"}  # else it was accepted


def read_requests(connection: Connection, since: int, now: int) -> list[Request]:
    requests = _history(list(db.forecasts.history_since(connection, since)))
    taken = {}
    for quote in db.forecasts.quotes_since(connection, since):
        if quote["booking"]:
            taken[quote["booking"]] = _lowest_prices(quote)
        elif not quote["offers"]:
            requests += _lines(quote, quote["quoted_at"], "rejected", {})
        elif quote["expires_at"] <= now:
            requests += _lines(quote, quote["quoted_at"], "lost", _lowest_prices(quote))
    for booking in _unsplit(db.forecasts.bookings_since(connection, since)):
        outcome = _OUTCOMES.get(booking["status"], "accepted")
        requests += _lines(booking, booking["requested_at"], outcome, taken.get(booking["id"], {}))
    return requests


def _unsplit(bookings: Iterator[Row]) -> list[Row]:
    """The parts that a roll plan made of a booking were one request, and are not repeated tries."""
    whole: dict[str, Row] = {}
    for booking in bookings:
        if original := whole.get(booking["split_from"]):
            original["cargo"] += booking["cargo"]
        whole[booking["id"]] = original or booking
    return [booking for booking_id, booking in whole.items() if booking["id"] == booking_id]


def _history(rows: Sequence[Row]) -> list[Request]:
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
        )
        for row in rows
    ]


def _lowest_prices(quote: Row) -> dict[str, float]:
    """By equipment type, per container, on the cheapest sailing that was offered."""
    offers = [
        [{**line, "rate": rate} for line, rate in zip(quote["cargo"], offer["rates"], strict=True)]
        for offer in quote["offers"]
    ]
    cheapest = min(offers, key=lambda lines: sum(line["rate"] * line["containers"] for line in lines))
    return {code: _mean(lines, "rate") or 0.0 for code, lines in _by_equipment(cheapest).items()}


def _lines(row: Row, time: int, outcome: str, quoted: dict[str, float]) -> Iterator[Request]:
    for code, lines in _by_equipment(row["cargo"]).items():
        yield Request(
            time,
            row["ready"],
            (row["origin"], row["destination"], code, row["class"]),
            sum(line["containers"] for line in lines),
            outcome,
            _mean(lines, "rate"),
            row["customer"],
            row["reference"],
            quoted.get(code),
            _mean(lines, "weight_t"),
            row["account"],
            live=True,
        )


def _by_equipment(cargo: Sequence[Row]) -> dict[str, list[Row]]:
    grouped: dict[str, list[Row]] = {}
    for line in cargo:
        if line["containers"]:  # a short shipment may leave a line empty
            grouped.setdefault(line["equipment"], []).append(line)
    return grouped


def _mean(lines: Sequence[Row], name: str) -> float | None:
    known = [line for line in lines if line.get(name) is not None]
    containers = sum(line["containers"] for line in known)
    return sum(line[name] * line["containers"] for line in known) / containers if containers else None
