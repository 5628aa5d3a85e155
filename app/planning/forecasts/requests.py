"""Past requests from the `history` table, the ledger's bookings and its quotes, in the engine's form."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

import db.forecasts
import db.history
import db.ledger
from app.core.market.requests import Asked, booked_tries, is_price, unbooked_tries
from app.core.market.unread import answered_until
from app.workbook.frames import codes_of, prints_of
from db.forecasts import SpotBooking
from db.history import Frame
from db.market import Cursor
from engine.base.arrays import Floats
from engine.base.fingerprints import BLANK
from engine.carrier.prices import PriceList
from engine.forecast.requests import ACCEPTED, CANCELLED, LOST, NOBODY, OUTCOMES, Request, Tries, same


def cursor_of_fit(connection: Connection, now: int) -> Cursor:
    """How far `read_requests` reads."""
    head = db.ledger.read_head(connection).seq
    return Cursor(fitted_seq=head, bookings_read=head, quotes_read=answered_until(connection, 0, head, now))


def read_requests(connection: Connection, since: int, now: int, prices: PriceList | None = None) -> Tries:
    return from_history(db.history.frames(connection, since), _from_ledger(connection, since, now, prices))


def _from_ledger(connection: Connection, since: int, now: int, prices: PriceList | None) -> Tries:
    """In the order of the events that began them. Only a page of bookings is held at a time."""
    answered, cited, seqs = cursor_of_fit(connection, now).quotes_read, set[str | None](), [np.zeros(0, int)]

    def pages() -> Iterator[Iterable[tuple[Asked, Request]]]:
        parts: list[SpotBooking] = []  # split off bookings on pages that are yet to come
        for booked in db.forecasts.bookings_since(connection, since):
            booked, parts = _with_parts(booked, parts)
            given = db.forecasts.quotes_named(connection, [b.quote for b in booked if b.quote], since)
            cited.update(quote.id for quote in given if not quote.booking)
            yield reversed(list(booked_tries(booked, given, answered, prices)))
        for given in db.forecasts.quotes_since(connection, since):
            yield reversed(list(unbooked_tries(given, cited, answered)))

    def columns() -> Iterator[Tries]:
        for page in map(list, pages()):
            seqs.append(np.array([asked.seq for asked, _ in page], int))
            yield Tries.of(request for _, request in page)

    tries = Tries.joined(columns())
    # The tries of one event were read backwards.
    return tries.where(np.argsort(-np.concatenate(seqs), kind="stable")[::-1])


def _with_parts(
    booked: list[SpotBooking], parts: list[SpotBooking]
) -> tuple[list[SpotBooking], list[SpotBooking]]:
    """The bookings whose originals are among these, and the parts that must wait for an older page."""
    whole: dict[str | None, SpotBooking] = {}
    waiting = []
    for booking in (*booked, *parts):
        if booking.split_from is None or booking.split_from in whole:
            whole[booking.id] = booking
        else:
            waiting.append(booking)
    return list(whole.values()), waiting


def from_history(frames: Iterable[Frame], *later: Tries) -> Tries:
    """The rows of these frames, followed by any `later` tries."""
    tries = Tries.joined(part for parts in (map(_tries, frames), later) for part in parts)
    own = slice(len(tries) - sum(map(len, later)))
    rate, quoted, lost = tries.rate[own], tries.quoted[own], tries.outcome[own] == LOST
    # A table that records lost business, and no quotes, gives the carrier's own prices as its rates.
    unquoted = ~(quoted > 0)
    np.copyto(quoted, rate, where=(lost.any() and unquoted.all()) | (lost & unquoted))
    tries.own_price[own] = is_price(rate, quoted)
    return tries


def as_at(tries: Tries, start: int) -> Tries:
    """Without the cancellations that came later."""
    later = (tries.cancelled_at >= start) & (tries.outcome >= ACCEPTED)
    outcome = np.where(later, np.int8(ACCEPTED), tries.outcome)
    return replace(tries, outcome=outcome, cancelled_at=np.where(later, np.nan, tries.cancelled_at))


def _tries(frame: Frame) -> Tries:
    def figures(name: str) -> Floats:
        return np.asarray(frame[name].to_numpy(), float)

    rows = len(frame)
    names, codes = zip(
        *(codes_of(frame[name]) for name in ("origin", "destination", "equipment", "class")), strict=True
    )
    shape = tuple(map(len, names))
    cells, product = np.unique(np.ravel_multi_index(codes, shape), return_inverse=True)
    parts = (
        np.array([name or "" for name in own], object)[at]
        for own, at in zip(names, np.unravel_index(cells, shape), strict=True)
    )
    (customers, customer), (words, word) = codes_of(frame["customer"]), codes_of(frame["outcome"])
    outcome, cancelled_at = np.array([*map(OUTCOMES.index, words[:-1])], np.int8)[word], figures("cancelled")
    return Tries(
        list(zip(*parts, strict=True)),
        customers[:-1],
        product=product.astype(np.int32),
        customer=np.where(customer < len(customers) - 1, customer, NOBODY),
        account=same(NOBODY, rows),
        reference=prints_of(frame["reference"]),
        id=same(BLANK, rows),
        requested=frame["requested"].to_numpy(),
        ready=frame["ready"].to_numpy(),
        outcome=np.where((outcome == ACCEPTED) & (cancelled_at > 0), np.int8(CANCELLED), outcome),
        containers=figures("containers"),
        rate=figures("rate") / db.history.MONEY_UNITS,
        quoted=figures("quoted") / db.history.MONEY_UNITS,
        weight_t=figures("weight_t"),
        cancelled_at=cancelled_at,
        charges=same(np.nan, rows),
        live=same(False, rows),
        own_price=same(False, rows),
    )
