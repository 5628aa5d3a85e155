"""A source's advice, as the request that would carry it out."""

from typing import Any

from app.kit.times import iso, iso_or_none
from engine.sources.advice import Advice, Book, Lift, Move, Supply


def show_advice(advice: Advice) -> dict[str, Any]:
    match advice:
        case Book():
            return {"path": "/v1/bookings", "body": _booking(advice)}
        case Move() | Lift():
            return {"path": "/v1/moves", "body": advice._asdict()}
        case Supply():
            body = advice._asdict() | {"available": iso(advice.available)}
            return {"path": "/v1/supply-orders", "body": body}


def _booking(book: Book) -> dict[str, Any]:
    line = _given({"equipment": book.equipment, "containers": book.containers, "rate": book.rate})
    return _given(
        {
            "origin": book.origin,
            "destination": book.destination,
            "class": book.cargo_class,
            "itinerary": book.itinerary,
            "ready": iso_or_none(book.ready),
            "cargo": [line],
        }
    )


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
