"""Keep the ledger in step with a booking export.

Only what changed since the last export is carried over, so that a roll or an amendment made here stands.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence, Set
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
from sqlalchemy import Connection

import db.mappings
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.core.retirement.edits import recall_sailings
from app.kit.problems import Problem
from app.operations.actuals import service as actuals
from app.operations.actuals.schemas import Actual
from app.operations.mappings.revisions import amend, enter
from app.operations.mappings.sailings import Sailings
from app.operations.mappings.staleness import Age, Change, digest, doubt_age
from app.operations.mappings.statements import CARRIED, Statement, read_statements
from app.operations.tables.golive import warn_of_overbooking
from app.operations.tables.service import Options
from app.sales.bookings.service import OPEN, revise_for_customer, sailing_of, with_fee
from app.workbook.faults import CellError, Findings, show
from app.workbook.mapping.targets import BOOKING_EXPORT
from app.workbook.parse import Row
from db.bookings import Booking
from engine.base.clock import DAY
from engine.base.words import counted
from engine.carrier.orders import Itinerary
from engine.carrier.search import LONGEST_TRANSIT

_LIVE = (*OPEN, "shipped", "delivered")
_CARRIER = Principal("export", "planner")
_EARLIER_KEPT = 20
_FEW_SHARE = 0.25  # an export that lacks more of the open bookings is taken for a part, or a list of changes


@dataclass
class Followed:
    entered: int = 0
    changes: list[dict[str, Any]] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)


def closed_in_history(connection: Connection, rows: Sequence[Row]) -> set[str]:
    """Call it before the tables are stored. A booking that came as cancelled is not in the ledger."""
    references = {row.values["reference"] for row in rows if row.values.get("status") in CARRIED}
    return db.mappings.called_off(connection, references - {None})


def follow(txn: Txn, rows: Sequence[Row], closed: Set[str], currency: str, options: Options) -> Followed:
    """Call it once the tables are stored. What cannot be followed warns, and is tried again next time."""
    done = Followed()
    if not rows:
        return done
    stated, as_of = read_statements(txn.connection, rows, txn.now, done.findings)
    done.findings.raise_faults()
    last = db.mappings.last_exported(txn.connection, stated)
    before = {reference: msgspec.convert(row["stated"], Statement) for reference, row in last.items()}
    news = {reference: each for reference, each in stated.items() if each.statement != before.get(reference)}
    _warn_of_left_out(txn, stated.keys(), done.findings)
    twins = defaultdict(list)
    for booking in db.mappings.taken_bookings(txn.connection, news):
        twins[booking.reference].append(booking)
    _reach_back(
        txn, [each.statement for name, each in news.items() if _is_unplaced(each.statement, before.get(name))]
    )
    follower, noted = _Follower(txn, currency, done), []
    changes, reopened = {}, []
    for reference, (statement, number) in news.items():
        was = before.get(reference)
        try:
            if follower.take(reference, statement, was, twins[reference]):
                earlier = [digest(was), *last[reference]["earlier"]][:_EARLIER_KEPT] if was else []
                said = msgspec.to_builtins(statement)
                noted.append({"reference": reference, "stated": said, "as_of": as_of, "earlier": earlier})
                if was:
                    changes[reference] = Change(
                        was, statement, last[reference]["earlier"], last[reference]["as_of"]
                    )
                if reference in closed and not twins[reference]:
                    reopened.append(reference)
        except (CellError, Problem) as error:
            detail = f"Booking {show(reference)} is not in step with the ledger. {error.detail}"
            done.findings.warn(BOOKING_EXPORT, number, "reference", error.code, detail, error.mend or "")
    reopened += [change["reference"] for change in done.changes if change["change"] == "reopened"]
    age = Age(as_of, db.mappings.newest_exported(txn.connection), bool(last.keys() - news.keys()))
    doubt_age(changes, reopened, age, options, done.findings)
    db.mappings.note_exported(txn.connection, noted)
    warn_of_overbooking(txn, follower.legs, "bookings", done.findings)
    return done


def _is_unplaced(now: Statement, was: Statement | None) -> bool:
    return now.status in CARRIED and (was is None or was.named_sailing != now.named_sailing)


def _reach_back(txn: Txn, stated: Sequence[Statement]) -> None:
    """Cargo that is still at sea may have left from a call that is retired. Older cargo is only history."""
    if stated:
        oldest = txn.now - LONGEST_TRANSIT
        times = [max(time, oldest) for each in stated if (time := each.departure or each.ready)]
        recall_sailings(txn, times, [each.itinerary for each in stated])


def _warn_of_left_out(txn: Txn, exported: Set[str], findings: Findings) -> None:
    """Some systems drop a cancelled booking from their exports, and it would hold its slots for nothing."""
    booked = db.mappings.still_open(txn.connection)
    sailings = map(txn.network.itinerary, {itinerary for _, itinerary in booked})
    ahead = {sailing.id for sailing in sailings if sailing and sailing.departure > txn.now}
    waiting = {reference for reference, itinerary in booked if itinerary in ahead}
    if 0 < len(left_out := sorted(waiting - exported)) <= _FEW_SHARE * len(waiting):
        detail = f"The export lacks {counted(len(left_out), 'open booking')}, which the ledger keeps"
        mend = "If they are cancelled, export them with that status, or cancel them here."
        findings.warn(
            "bookings", None, None, "left_out", f"{detail}: {', '.join(map(show, left_out[:20]))}.", mend
        )


class _Follower:
    def __init__(self, txn: Txn, currency: str, done: Followed) -> None:
        self.txn, self.currency, self.done = txn, currency, done
        self.sailings = Sailings(txn.network, txn.now)
        self.legs: set[int] = set()

    def take(self, reference: str, now: Statement, was: Statement | None, named: Sequence[Booking]) -> bool:
        """Whether the ledger has the booking, and is in step."""
        named = [
            booking
            for booking in named
            if None in (now.account, booking.account) or now.account == booking.account
        ]
        twins = [b for b in named if (b.origin, b.destination) in (now.lane, was and was.lane)]
        live = [booking for booking in twins if booking.status in _LIVE]
        if not twins and (other := next((b for b in named if b.status in OPEN), None)):
            detail = f"{other.id} has that reference, from {other.origin} to {other.destination}."
            raise CellError("already_booked", detail, "Amend its lane, or give it another reference.")
        if not twins:
            return self._enter(reference, now)
        if now.status not in CARRIED:
            for booking in live:
                self._close(booking, now)
            return True
        if not live and (was is None or was.status in CARRIED):
            detail = f"The export has it as {now.status}, but {twins[-1].id} is {twins[-1].status} here."
            raise CellError("closed_here", detail, "Close it in the booking system too, or book it again.")
        if len(live) > 1:
            _require_same_cargo(live, now, was)
        else:
            live = [self._amend((live or twins)[-1], now, was)]
        for booking in live:
            if now.status == "shipped" and booking.status in OPEN:
                self._record(booking, "departure")
        return True

    def _enter(self, reference: str, now: Statement) -> bool:
        if now.status == "shipped" and now.named_sailing and now.lines:
            return self._enter_at_sea(reference, now)
        if now.status == "open":
            self._book(reference, now, self.sailings.of(now))
        return now.status == "open"

    def _enter_at_sea(self, reference: str, now: Statement) -> bool:
        """It still fills slots, or its boxes are yet to come back. Older cargo is only history."""
        try:
            sailing = self.sailings.of(now)
        except CellError:
            return False
        back = sailing.arrival + self.txn.network.locations[sailing.rides[-1].destination].turn_days * DAY
        if is_under_way := sailing.departure - actuals.MAX_EARLY_S <= self.txn.now < back:
            booking = self._book(reference, now, sailing)
            actuals.record(self.txn, booking.id, Actual(kind="departure"), _CARRIER, None)
        return is_under_way

    def _book(self, reference: str, now: Statement, sailing: Itinerary) -> Booking:
        booking = enter(self.txn, reference, now, sailing, self.currency)
        self.done.entered += 1
        self.legs.update(self.txn.network.legs_of(sailing.id))
        return booking

    def _close(self, booking: Booking, now: Statement) -> None:
        txn = self.txn
        if booking.status not in OPEN or booking.details.afloat:
            detail = f"The export has it as {now.status}, but {booking.id} has sailed."
            raise CellError("already_sailed", detail, "Check its status in the booking system.")
        if now.status == "no_show":
            return self._record(booking, "no_show")
        at = min(now.cancelled or txn.now, txn.now)
        # Only the customer's own cancellation owes a fee.
        owing = with_fee(booking, txn.network, at) if now.status == "cancelled" else booking
        revise_for_customer(txn, replace(owing, status="cancelled", cancelled_at=at), "booking.cancelled", [])
        self._note(booking, "cancelled")

    def _amend(self, booking: Booking, now: Statement, was: Statement | None) -> Booking:
        if booking.status not in OPEN and was and (was.status, now.status) == ("shipped", "open"):
            detail = f"The export has it as open again, but {booking.id} is {booking.status}."
            raise CellError("already_sailed", detail, "Check its status in the booking system.")
        amended = amend(self.txn, booking, now, was, self._new_sailing(booking, now, was))
        if amended is not booking:
            self._note(booking, "amended" if booking.status in _LIVE else "reopened")
            self.legs.update(self.txn.network.legs_of(amended.itinerary or ""))
        return amended

    def _new_sailing(self, booking: Booking, now: Statement, was: Statement | None) -> Itinerary | None:
        """None if it stays where it is."""
        own = sailing_of(booking, self.txn.network)
        if booking.details.afloat or booking.status in ("shipped", "delivered"):
            return None
        if booking.status not in OPEN or (booking.origin, booking.destination) != now.lane:
            return self.sailings.of(now)
        if now.named_sailing:
            is_news = was is None or was.named_sailing != now.named_sailing
        elif now.status == "shipped":  # it may have left on an earlier ship than was found for it
            is_news = (
                own is None
                or booking.status == "disrupted"
                or own.departure > self.txn.now + actuals.MAX_EARLY_S
            )
        else:
            is_news = was is not None and was.ready != now.ready
        found = self.sailings.of(now) if is_news else None
        # An export names the first ship alone, and the way on from it may have been chosen here.
        if found and own and booking.status == "confirmed":
            is_same = found.id == own.id or (
                not now.itinerary and found.rides[0].load_call == own.rides[0].load_call
            )
            return None if is_same else found
        return found

    def _record(self, booking: Booking, kind: Any) -> None:
        self._note(booking, actuals.record(self.txn, booking.id, Actual(kind=kind), _CARRIER, None).status)

    def _note(self, booking: Booking, change: str) -> None:
        self.done.changes.append({"id": booking.id, "reference": booking.reference, "change": change})


def _require_same_cargo(parts: Sequence[Booking], now: Statement, was: Statement | None) -> None:
    """Of a booking that a roll plan split, the export does not tell which part has changed."""
    booked = Counter[str]()
    for line in (line for part in parts for line in part.cargo):
        booked[line.equipment] += line.containers
    counts = {code: line.containers for code, line in now.lines.items()}
    is_news = was is None or counts != {code: line.containers for code, line in was.lines.items()}
    has_moved = was is not None and (was.lane, was.named_sailing) != (now.lane, now.named_sailing)
    if (is_news and counts != booked) or (has_moved and now.status == "open"):
        detail = f"It is in {counted(len(parts), 'part')} here: {', '.join(part.id for part in parts)}."
        raise CellError("split_booking", detail, "Amend the parts, so that they agree with the export.")
