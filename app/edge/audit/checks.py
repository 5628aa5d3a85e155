"""Rebuild the ledger from its events alone, and compare it with what is stored."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain
from typing import Any

from sqlalchemy import Connection

import db.archiving
import db.audit
import db.contracts
import db.earnings
import db.folding
import db.keys
import db.ledger
import db.market
import db.plans
from app.core.earnings.rows import figures_of
from app.core.snapshot.market import read_market
from app.edge.audit.retirement import retirement
from app.kit.times import iso, parse
from app.sales.contracts.answers import clauses_json
from db import workbook
from db.base import full_metadata
from db.ledger import RELOADS, Head
from engine.carrier.exchange import exact
from engine.carrier.holds import Hold

# A family of events, and the table whose rows are their subjects. Each event has the row's new state.
RECORDS = {
    "booking": "bookings",
    "referral": "referrals",
    "quote": "quotes",
    "contract": "contracts",
    "allotment": "allotments",
    "move": "moves",
    "supply": "supply_orders",
    "roll_plan": "roll_plans",
    "slot_bill": "slot_bills",
}
_CARRYING = ("confirmed", "shipped", "delivered")
_MALFORMED = (TypeError, ValueError, LookupError, AttributeError)


@dataclass(frozen=True)
class Finding:
    check: str
    subject: str
    detail: str


@dataclass
class Audit:
    events: int = 0
    holds: int = 0
    records: int = 0
    findings: list[Finding] = field(default_factory=list)


def audit(connection: Connection) -> Audit:
    """Needs one snapshot, and no lock. It keeps nothing for each booking, so its memory is bounded."""
    result, emptied = Audit(), Counter[int]()
    for name, check in {
        "events": chain(_numbers(connection, result), _releases(connection)),
        "holds": _holds(connection, result),
        **{table: _records(connection, family, result, emptied) for family, table in RECORDS.items()},
        "retirement": retirement(connection),
        "archive": _archive(connection, emptied),
        "clauses": _clauses(connection),
        "earnings": _earnings(connection),
        "totals": db.folding.faults(connection),
        "plan": _plan(connection),
        "keys": _keys(connection),
        "tables": _tables(connection),
        "market": _market(connection),
    }.items():
        try:
            result.findings.extend(Finding(name, *found) for found in check)
        except _MALFORMED as error:
            result.findings.append(Finding(name, name, f"a row or event is malformed ({error!r})"))
    return result


Found = Iterator[tuple[str, str]]


def _numbers(connection: Connection, result: Audit) -> Found:
    head = Head()._asdict()
    for seq, kind in db.audit.trail(connection):
        if seq != head["seq"] + 1:
            yield "events", f"event {seq} follows event {head['seq']}"
        head["seq"] = head[RELOADS.get(kind, "seq")] = seq
        result.events += 1
    for _, data in db.audit.data_of_kind(connection, "clock.moved"):
        head["clock"] = parse(data["now"])
    for name, stored in db.ledger.read_head(connection)._asdict().items():
        if stored != head[name]:
            yield "ledger_head", _differs(name, stored, head[name])


def _releases(connection: Connection) -> Found:
    for seq, subject, released, before in db.audit.releases(connection):
        if list(map(_hold, released)) != list(map(_hold, before or ())):
            yield subject, f"event {seq} releases other holds than the events before it posted"


def _hold(fields: Any) -> Any:
    """A malformed hold is left for the later checks, so that this one reaches the last event."""
    try:
        return Hold.stored(fields)
    except TypeError:
        return fields


def _holds(connection: Connection, result: Audit) -> Found:
    for subject, posted, stored in db.audit.posted_beside_stored(connection):
        result.holds += len(stored)
        wanted = [Hold.stored(fields) for fields in posted]
        if len(stored) != len(wanted):
            yield subject, _differs("the number of holds", len(stored), len(wanted))
        for hold, due in zip(stored, wanted, strict=False):
            for name, ours, theirs in (
                zip(db.ledger.HOLD_FIELDS, hold, due, strict=True) if hold != due else ()
            ):
                if ours != theirs:
                    yield subject, _differs(f"a hold's {name}", ours, theirs)


def _records(connection: Connection, family: str, result: Audit, emptied: Counter[int]) -> Found:
    table = full_metadata().tables[RECORDS[family]]
    for row, state, posted in db.audit.rows_with_last_event(connection, table):
        result.records += 1
        if state is None or "archived" in state:
            yield row["id"], f"it is in {table.name}, but has no event"
            continue
        for name, stored in row.items():
            if name not in state or stored == state[name]:
                continue
            # Only a booking's event has its nested fields in the form in which they are stored.
            comparable = family == "booking" or not isinstance(stored, dict | list)
            if comparable and not _same(stored, state[name]):
                yield row["id"], _differs(name, stored, state[name])
        if family == "booking":
            holds = [_hold(fields) for fields in posted or ()]
            held = sum(hold.containers for hold in holds if hold.kind == "cargo")
            carried = row["status"] in _CARRYING or (row["status"] == "disrupted" and held)
            if held != (row["containers"] if carried else 0):
                yield row["id"], f"it is {row['status']} for {row['containers']} containers, and holds {held}"
            elif held and (found := _other_boxes(row["cargo"], holds)):
                yield row["id"], found
    lost = set()
    for subject, data in db.audit.events_without_row(connection, family, table):
        if isinstance(data, dict) and "archived" in data:
            emptied[data["archived"]] += 1
        else:
            lost.add(subject)
    for subject in sorted(lost):
        yield subject, f"it has events, but is not in {table.name}"


def _other_boxes(cargo: Any, holds: list[Hold]) -> str | None:
    """How the substitutes that a booking names differ from those that it holds."""
    named, held = Counter[str](), Counter[str]()
    for line in cargo:
        for boxes in line.get("substitutes", ()):
            named[f"{boxes['equipment']} for {line['equipment']}"] += boxes["containers"]
    for hold in holds:
        if hold.in_place_of:
            held[f"{hold.equipment} for {hold.in_place_of}"] += hold.containers
    return None if named == held else f"it names the substitutes {dict(named)}, and holds {dict(held)}"


def _same(stored: Any, stated: Any) -> bool:
    """Events may give money as text or a number, and times as text."""
    if isinstance(stored, Decimal) and stated is not None:
        return float(stored) == round(float(stated), 4)
    if isinstance(stored, int) and isinstance(stated, str):
        return iso(stored) == stated
    return bool(stored == stated)


def _archive(connection: Connection, emptied: Counter[int]) -> Found:
    """`emptied` has the events without a row, by the archiving that they name."""
    stated = {seq: data["events"] for seq, data in db.audit.data_of_kind(connection, db.archiving.EVENT)}
    for seq in sorted(stated.keys() | emptied.keys()):
        if emptied.get(seq, 0) != stated.get(seq, 0):
            what = f"the number of events archived by event {seq}"
            yield db.archiving.SUBJECT, _differs(what, emptied.get(seq, 0), stated.get(seq, 0))


def _clauses(connection: Connection) -> Found:
    shown = {contract.id: clauses_json(contract) for contract in db.contracts.headers(connection, {})}
    for row, state, _ in db.audit.rows_with_last_event(connection, db.contracts.contracts):
        for name, stored in shown[row["id"]].items():
            if stored != (state or {}).get(name, stored):  # an earlier release's events have none
                yield row["id"], _differs(name, stored, state[name])


def _earnings(connection: Connection) -> Found:
    for booking, row in db.earnings.beside_bookings(connection):
        lines = sum(exact(line.rate) * line.containers for line in booking.cargo)
        if booking.pricing and booking.freight != (total := lines + exact(booking.pricing.added)):
            yield booking.id, f"its freight is {booking.freight}, but its rates and charges come to {total}"
        if booking.costs is None:  # an earlier release's, restored and not yet opened
            continue
        for name, due in figures_of(booking).items():
            stored = row[name]
            if stored == due:
                continue
            if not (
                isinstance(stored, Decimal) and abs(stored - Decimal(str(due or 0))) <= Decimal("0.0001")
            ):
                yield booking.id, _differs(f"its {name} in results", stored, due)
                break


def _plan(connection: Connection) -> Found:
    activated = [None, *(data["id"] for _, data in db.audit.data_of_kind(connection, "plan.activated"))]
    if (active := db.plans.active_id(connection)) != activated[-1]:
        yield "plan", _differs("the active plan", active, activated[-1])


def _keys(connection: Connection) -> Found:
    latest = {data["name"]: data for _, data in db.audit.data_of_kind(connection, "keys.changed")}
    granted = {name: (key["role"], key["account"]) for name, key in latest.items() if not key["revoked"]}
    live = {key["name"]: (key["role"], key["account"]) for key in db.keys.live(connection).values()}
    for name in sorted(granted.keys() | live.keys()):
        if live.get(name) != granted.get(name):
            yield f"key:{name}", _differs("the role and account", live.get(name), granted.get(name))


def _tables(connection: Connection) -> Found:
    changes = db.audit.data_of_kind(connection, "tables.changed")
    latest = {name: (seq, counts["rows"]) for seq, data in changes for name, counts in data.items()}
    for name, state in workbook.read_versions(connection).items():
        stored = state["version"], workbook.count_rows(connection, name)
        if stored != (wanted := latest.get(name, (0, 0))):
            yield f"table:{name}", _differs("the version and number of rows", stored, wanted)


def _market(connection: Connection) -> Found:
    cursor, head = db.market.read_cursor(connection), db.ledger.read_head(connection)
    # An event that changed the tables since may have brought a later market.
    if not head.market_seq <= cursor.seq <= head.market_version:
        yield "market", _differs("the market's event", cursor.seq, head.market_seq)
    if (read := max(cursor.bookings_read, cursor.quotes_read)) > head.seq:
        yield "market", f"it has read to event {read}, but the last is {head.seq}"
    if cursor.seq and read_market(connection) is None:
        yield "market", "it cannot be read; the next plan replaces it"


def _differs(what: str, stored: Any, stated: Any) -> str:
    return f"{what} is stored as {stored!r:.200}, but the events give {stated!r:.200}"
