"""A source's counsel as callers see it. Each piece of advice is the request that would carry it out."""

import json
from hashlib import sha256
from typing import Any

from app.kit.times import iso, iso_or_none
from app.operations.tables.list_prices import PRODUCT_KEY
from engine.sources.advice import Advice, Book, Haul, Lift, Move, Supply
from engine.sources.counsel import Counsel, Difference
from engine.sources.fitting import Piece
from engine.sources.list_prices import ValuedPrice
from engine.sources.source import Json


def show_counsel(counsel: Counsel) -> Json:
    return {
        "advice": [*map(show_piece, counsel.pieces)],
        "prices": [*map(show_price, counsel.prices)],
        "differences": [*map(_difference, counsel.differences)],
        "leaves_out": list(counsel.leaves_out),
    }


def show_piece(piece: Piece) -> Json:
    return {**_request(piece.advice), "plan_value": _money(piece.plan_value)}


def show_price(valued: ValuedPrice) -> Json:
    price = valued.price
    return {
        **dict(zip(PRODUCT_KEY, price.product, strict=True)),
        "rate": price.rate,
        "valid_from": iso(price.valid_from),
        "valid_to": iso(price.valid_to),
        **{name: _money(getattr(valued, name)) for name in ValuedPrice._fields[1:]},
    }


def orders_of(counsel: Counsel) -> list[Piece]:
    """The pieces that adopting carries out. A booking is its shipper's to make."""
    return [piece for piece in counsel.pieces if not isinstance(piece.advice, Book)]


def token_of(counsel: Counsel, now: int, *context: Any) -> str:
    """Names what adopting would do. What takes effect at once is the same advice a minute later."""

    def ahead(time: int) -> int:
        return time if time > now else 0

    orders = [
        list(each._replace(available=ahead(each.available)) if isinstance(each, Supply) else each)
        for each, _ in orders_of(counsel)
    ]
    prices = [list(each.price._replace(valid_from=ahead(each.price.valid_from))) for each in counsel.prices]
    return digest([orders, prices, *context])


def digest(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def _request(advice: Advice) -> Json:
    match advice:
        case Book():
            return {"path": "/v1/bookings", "body": _booking(advice)}
        case Move() | Lift() | Haul():
            return {"path": "/v1/moves", "body": advice._asdict()}
        case Supply():
            body = advice._asdict() | {"available": iso(advice.available)}
            return {"path": "/v1/supply-orders", "body": body}


def _booking(book: Book) -> Json:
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


def _difference(difference: Difference) -> Json:
    return {"class" if name == "cargo_class" else name: value for name, value in difference._asdict().items()}


def _money(amount: float | None) -> float | None:
    return None if amount is None else round(amount, 2) + 0.0


def _given(fields: Json) -> Json:
    return {name: value for name, value in fields.items() if value is not None}
