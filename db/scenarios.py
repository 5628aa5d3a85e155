"""What a scenario reads of the ledger. The scenario itself is stored as its job."""

import sqlalchemy as sa

from db import copying, folding, plans
from db.bookings import bookings
from db.ledger import HOLD_FIELDS, LIVE, events, holds

# Logs, secrets and proposals, which no edit, roll, contract or plan reads.
_LEFT_OUT: tuple[str, ...] = ("idempotency", "jobs", "api_keys", "policies", "roll_plans", "tariff_proposals")
_LEFT_OUT += tuple(table.name for table in folding.TABLES)  # only lists and reports read these


def copy_state(source: sa.Connection, target: sa.Connection) -> None:
    """Every other table is copied, so one that is added later needs no mention here."""
    serving = plans.plans.c.id.in_(sa.select(plans.active_plan.c.plan))
    some = {"plans": serving, "events": events.c.kind == "timings.fitted"}  # that event is their only store
    copying.copy_rows(source, target, {**dict.fromkeys(_LEFT_OUT, sa.false()), **some})


def sold_holds(connection: sa.Connection) -> list[tuple[tuple[object, ...], float]]:
    """Each live hold of a booking, with its freight per container."""
    fields = [holds.c[name] for name in HOLD_FIELDS]
    booked = sa.select(bookings.c.freight, bookings.c.containers.label("shared_by"), *fields)
    booked = booked.join_from(holds, bookings, bookings.c.id == holds.c.subject).where(LIVE)
    return [
        (tuple(hold), float(freight) / max(containers, 1))
        for freight, containers, *hold in connection.execute(booked)
    ]
