"""What a booking export says of each booking, in a form that can be kept and compared with the next one's."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection

from app.workbook.codes import NOUNS
from app.workbook.faults import Findings, show
from app.workbook.mapping.targets import BOOKING_EXPORT, STATUSES, TARGETS
from app.workbook.merge import check_against
from app.workbook.parse import Row
from db import workbook
from engine.base.clock import DAY

CARRIED = ("open", "shipped")
_ONE_WAY = ("origin", "destination", "vessel", "voyage", "departure", "itinerary", "class")


class StatedLine(msgspec.Struct, frozen=True):
    containers: int
    rate: float | None
    weight_t: float | None


class Statement(msgspec.Struct, frozen=True, omit_defaults=True):
    status: str
    origin: str | None
    destination: str | None
    lines: dict[str, StatedLine]  # by equipment; none for a booking that came to nothing
    ready: int | None = None
    vessel: str | None = None
    voyage: str | None = None
    departure: int | None = None
    itinerary: str | None = None
    cargo_class: str | None = None
    customer: str | None = None
    account: str | None = None
    cancelled: int | None = None

    @property
    def lane(self) -> tuple[str | None, str | None]:
        return self.origin, self.destination

    @property
    def named_sailing(self) -> tuple[object, ...]:
        """Empty if the export leaves the sailing to be found."""
        parts = (self.vessel, self.voyage, self.departure, self.itinerary)
        return parts if any(parts) else ()


class Stated(NamedTuple):
    statement: Statement
    number: int | None  # its first row


def read_statements(
    connection: Connection, rows: Sequence[Row], now: int, findings: Findings
) -> tuple[dict[str, Stated], int]:
    """By reference, and the time of the newest request."""
    stored = {name: workbook.read_rows(connection, name) for name in (*NOUNS, "groups")}
    target = TARGETS[BOOKING_EXPORT]
    # The past has ports and ships that are gone, so only open bookings must name what is known.
    checked = [
        *check_against(target, [row for row in rows if row.values["status"] == "open"], stored, findings),
        *check_against(target, [row for row in rows if row.values["status"] != "open"], stored, Findings()),
    ]
    by_reference = defaultdict(list)
    for row in sorted(checked, key=lambda row: row.number or 0):
        by_reference[row.values["reference"]].append(row)
    # One slip of the year would make every later export look old.
    times = (row.values["requested"] or 0 for row in checked)
    newest = max((time for time in times if time <= now + DAY), default=0)
    return {reference: _stated(lines, findings) for reference, lines in by_reference.items()}, newest


def _stated(rows: Sequence[Row], findings: Findings) -> Stated:
    """A booking is open while any line is, and its cancelled lines are no part of it."""
    status = min((row.values["status"] for row in rows), key=list(STATUSES).index)
    carried = [row for row in rows if row.values["status"] in CARRIED]
    first = next(row for row in rows if row.values["status"] == status)
    head, by_type = first.values, defaultdict(list)
    for row in carried:
        if row.values["equipment"]:
            by_type[row.values["equipment"]].append(row)
        for name in _ONE_WAY if row.values["status"] == "open" and not (row.bad or first.bad) else ():
            if row.values.get(name) != head.get(name):
                detail = f"Row {first.number} of booking {show(head['reference'])} has a different {name}."
                mend = "Make the lines agree, or give each its own reference."
                findings.fault(BOOKING_EXPORT, row.number, name, "lines_differ", detail, mend)
    lines = {
        code: StatedLine(
            sum(row.values["containers"] for row in its), _mean(its, "rate"), _mean(its, "weight_t")
        )
        for code, its in sorted(by_type.items())
    }
    names = ("ready", "vessel", "voyage", "departure", "itinerary", "customer", "account", "cancelled")
    statement = Statement(
        status,
        head["origin"],
        head["destination"],
        lines,
        cargo_class=head.get("class"),
        **{name: head.get(name) for name in names},
    )
    return Stated(statement, first.number)


def _mean(rows: Sequence[Row], name: str) -> float | None:
    known = [
        (float(row.values[name]), row.values["containers"])
        for row in rows
        if row.values.get(name) is not None
    ]
    boxes = sum(count for _, count in known)
    return round(sum(figure * count for figure, count in known) / boxes, 4) if boxes else None
