"""Which quotes a list holds."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Literal

from sqlalchemy import Connection

import db.quotes
from db.quotes import Quote
from engine.base.clock import DAY
from engine.carrier.network import Network

Status = Literal["live", "used", "expired"]

MAX_DAYS = 90
SHORTEST_PART_OF_ID = 6
CSV_COLUMNS = (
    *("id", "status", "account", "customer", "reference", "origin", "destination", "class", "cargo"),
    *("ready", "currency", "reason", "quoted_at", "expires_at", "booking"),
)


def found(
    connection: Connection,
    status: Status,
    days: int,
    now: int,
    equal: Mapping[str, str | None],
    before: tuple[int, int] | None,
) -> Iterator[Quote]:
    start = now + 1 if status == "live" else now - days * DAY
    end = now + 1 if status == "expired" else None
    return db.quotes.by_expiry(connection, status == "used", (start, end), equal, before)


def fold(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def mentioning(network: Network, text: str) -> Callable[[Quote], bool]:
    part = fold(text.strip())
    ports = {code for code, row in network.locations.items() if part in fold(f"{code} {row.name or ''}")}

    def mentions(quote: Quote) -> bool:
        return (
            any(part in fold(name or "") for name in (quote.customer, quote.reference))
            or (len(part) >= SHORTEST_PART_OF_ID and part in quote.id)
            or not ports.isdisjoint((quote.origin, quote.destination))
        )

    return mentions
