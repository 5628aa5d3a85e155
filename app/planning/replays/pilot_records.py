"""A pilot as the ledger recorded it: its requests, its opening state, and all else that was held."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from sqlalchemy import Connection

import db.bookings
import db.earnings
import db.ledger
from app.core.market.requests import is_price
from app.core.snapshot.contracts import read_contract_cargo
from app.core.snapshot.past import holds_since, tables_within
from app.core.snapshot.tables import read_own_tables
from app.planning.forecasts.requests import read_requests
from app.sales.bookings.cargo import as_asked
from app.sales.orders.requests import lines_of
from db.bookings import Booking
from engine.base import fingerprints
from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Order
from engine.forecast.contracted import spot_requests
from engine.forecast.records import LOOK_BACK_S
from engine.forecast.tally import count_once
from engine.plan.scenario import Scenario
from engine.replay.pilot import Change, Pilot, Recorded, wound_back

_CHANGES_CARGO = ("booking.amended", "booking.short_shipped")


def read_pilot(
    connection: Connection, first: int | None, ends: int, now: int
) -> tuple[Pilot | None, Counter[str]]:
    """Of the cargo that is ready from `first` and before `ends`. The counts are of requests left out."""
    tables = tables_within(connection, read_own_tables(connection), 0)
    network, left_out = Network(tables), Counter[str]()
    requests, subjects, seq = dict[str, Recorded](), set[str](), NEVER
    for booking in db.earnings.recorded(connection, (first, ends)):
        if booking.details.split_from:
            if booking.details.split_from in subjects:  # each replay rolls the whole booking for itself
                subjects.add(booking.id)
            continue
        events = db.ledger.events_of(connection, booking.id) if booking.version > 1 else []
        asked = db.bookings.CODEC.read_named(events[0]["data"]) if events else booking
        if cause := _unfit(asked, events, network, ends):
            left_out[cause] += 1
        else:
            requests[booking.id], seq = _recorded(asked, booking), min(seq, booking.seq)
            subjects.add(booking.id)
    if not requests:
        return None, left_out
    start = min(request.time for request in requests.values())
    seen = read_requests(connection, start - LOOK_BACK_S, now)
    # Headhaul must not earn twice from a shipper who was refused and asked again.
    ids = fingerprints.of_texts(requests)
    counted = np.isin(ids, count_once(seen, np.isin(seen.id, ids))[0].id)
    kept = [
        request for request, once in zip(requests.values(), counted, strict=True) if request.sailing or once
    ]
    left_out["repeated"] = len(requests) - len(kept)
    others = seen.where(
        ~np.isin(seen.id, fingerprints.of_texts(subjects)) & (seen.live | (seen.requested < start))
    )
    others = spot_requests(others, read_contract_cargo(connection), tables, start)
    held = holds_since(connection, 0)
    opening, background = _rewound(connection, held, seq, subjects)
    scenario = Scenario(wound_back(tables, held, start), start, opening)
    return Pilot(scenario, ends, sorted(kept, key=lambda r: r.time), background, others), +left_out


def _unfit(asked: Booking, events: Sequence[dict[str, Any]], network: Network, ends: int) -> str | None:
    if asked.contract:
        return "contract"
    if any(event["kind"] in _CHANGES_CARGO and event["posted"] != event["released"] for event in events):
        return "amended"
    if asked.requested_at >= ends:
        return "late"
    known = (
        {asked.origin, asked.destination} <= network.locations.keys()
        and asked.cargo_class in network.classes
        and all(line.equipment in network.equipment for line in asked.cargo)
    )
    sails = asked.status == "confirmed" and network.rides(asked.itinerary or "")
    return None if known and (sails or asked.reason == "refused") else "unplaced"


def _recorded(asked: Booking, latest: Booking) -> Recorded:
    on_top = (float(asked.freight) - sum(c.rate * c.containers for c in asked.cargo)) / asked.containers
    lines = [
        line._replace(rate=round((line.rate or 0.0) + on_top, 4))
        for line in lines_of([as_asked(c) for c in asked.cargo])
    ]
    order = Order(asked.origin, asked.destination, asked.ready, lines, asked.cargo_class)
    # A customer who gave up after a roll or a disruption would otherwise have shipped.
    gave_up = latest.details.disruption or latest.details.rolled
    cancelled_at = {"cancelled": latest.cancelled_at, "no_show": NEVER}.get(latest.status)
    return Recorded(
        asked.requested_at,
        order._replace(arrive_by=asked.arrive_by, customer=asked.customer),
        asked.itinerary if asked.status == "confirmed" else None,
        asked.pinned,
        None if gave_up else cancelled_at,
        all(is_price(c.rate, (asked.list_prices or {}).get(c.equipment)) for c in asked.cargo),
    )


def _is_replanned(hold: Hold) -> bool:
    return hold.kind == "move" or (hold.kind == "supply" and bool(hold.containers or hold.sent))


def _rewound(
    connection: Connection, held: Sequence[Hold], seq: int, subjects: Collection[str]
) -> tuple[list[Hold], list[Change]]:
    """The holds before the event `seq`, and what all but `subjects` did to them since."""
    opening, background, is_new = Counter(held), [], dict[str, bool]()
    for time, subject, *lists in db.ledger.changes_from(connection, seq):
        posted, released = ([Hold.stored(fields) for fields in each] for each in lists)
        if not (posted or released):
            continue
        opening.subtract(posted)
        opening.update(released)
        # Each replay moves, repairs and hands back its own empties, so only earlier such orders stay.
        replanned = is_new.setdefault(subject, not released) and any(map(_is_replanned, posted or released))
        if subject not in subjects and not replanned:
            background.append(Change(time, posted, released))
    return list(opening.elements()), background
