"""The workbook's tables as stored. Blanks are NULL, so that a default can change without a reload."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import sqlalchemy as sa

from db import history
from db.base import Money, metadata
from db.bookings import UNTAKEN, bookings
from db.ledger import LIVE, NOT_CARGO, events, holds
from db.moves import moves
from db.records import streamed_dicts

_CHUNK = 500  # values in one IN list
MAX_NOTED_IDS = 2_000  # of a table's rows, in the event that changes them
# A hold that only notes an allotment's expected boxes has nothing that a change could take away.
_HOLDS_SOMETHING = sa.or_(holds.c.expected_boxes == 0, holds.c.containers > 0, holds.c.gross_kg > 0)

_TYPES: dict[str, Any] = {
    "text": sa.Text,
    "money": Money,
    "number": sa.Double,
    "whole": sa.BigInteger,
    "flag": sa.Boolean,
}


def _table(name: str, **columns: str) -> sa.Table:
    """Declare columns by type. Keys and references are checked on loading, under the ledger's lock."""
    return sa.Table(
        f"workbook_{name}",
        metadata,
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),  # keeps the rows in order
        *(sa.Column(column, _TYPES[kind]) for kind, names in columns.items() for column in names.split()),
    )


tables = {
    table.name.removeprefix("workbook_"): table
    for table in (
        _table(
            "locations",
            text="code name timezone",
            money="handling_cost transshipment_cost empty_handling_cost holding_cost lease_cost repair_cost "
            "off_hire_cost",
            number="latitude longitude release_days turn_days connection_hours cutoff_hours "
            "service_level damage_share",
            whole="lease_limit off_hire_limit",
        ),
        _table(
            "vessels",
            text="vessel mode",
            number="teu tonnes extra_teu extra_tonnes",
            whole="plugs",
            money="extra_teu_cost",
        ),
        _table(
            "schedule",
            text="call vessel location service voyage "
            "reference service_name service_reference voyage_reference closed_for",
            whole="arrival departure plugs",
            number="teu tonnes max_overbooking extra_teu extra_tonnes",
            money="cost extra_teu_cost",
            flag="closed",
        ),
        _table(
            "rotations",
            text="service location arrival departure vessels first_voyage",
            whole="day departure_day first_date last_date frequency_days weeks_ahead filled_to",
            money="cost",
        ),
        _table(
            "classes",
            text="class",
            number="lead_days cancel_share order_size wait_days elasticity "
            "quote_below quote_above price_test quoted_share no_show_days",
            money="roll_cost reject_cost cancel_fee delay_cost no_show_fee",
        ),
        _table(
            "demand",
            text="origin destination equipment class currency",
            whole="week max_transshipments",  # a week is its Monday, at midnight in UTC
            number="containers weight_t max_transit_days elasticity",
            money="rate min_rate max_rate",
        ),
        _table("stock", text="location equipment", whole="empty damaged counted_at"),
        _table(
            "tariff",
            text="origin destination equipment class currency",
            whole="valid_from valid_to",
            money="rate",
        ),
        _table(
            "charges",
            text="charge origin destination equipment currency per",
            whole="valid_from valid_to",
            money="amount",
            flag="passed_on",
        ),
        _table("currencies", text="currency", whole="date", number="rate"),
        _table("equipment", text="code", number="teu tare_t payload_t", flag="reefer"),
        _table("groups", text="group member"),
        _table(
            "costs",
            text="location equipment",
            money="handling_cost transshipment_cost empty_handling_cost holding_cost lease_cost repair_cost "
            "off_hire_cost",
            number="service_level damage_share",
            whole="lease_limit off_hire_limit",
        ),
        _table("substitutes", text="equipment substitute origin destination", money="cost"),
        _table("hauls", text="origin destination", number="days", money="cost", whole="weekly_limit"),
        _table("market", text="origin destination equipment", whole="date", number="index"),
        _table(
            "exclusions",
            text="exclusion origin destination reference customer",
            whole="ready_from ready_to requested_from requested_to",
        ),
        _table("accounts", text="account", number="max_discount max_share"),
        _table(
            "bookings",
            text="reference equipment origin destination vessel class customer account itinerary",
            whole="containers departure",
            money="rate",
            number="weight_t",
        ),
        _table(
            "empty_moves",
            text="reference equipment origin destination vessel itinerary",
            whole="containers departure",
        ),
    )
}

sa.Index("ix_workbook_schedule_call", tables["schedule"].c.call)
sa.Index("ix_workbook_schedule_departure", tables["schedule"].c.departure)
sa.Index("ix_workbook_schedule_reference", tables["schedule"].c.reference)
sa.Index("ix_workbook_tariff_lane", tables["tariff"].c.origin, tables["tariff"].c.destination)
sa.Index("ix_workbook_demand_lane", tables["demand"].c.origin, tables["demand"].c.destination)

versions = sa.Table(
    "workbook_versions",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("version", sa.BigInteger, nullable=False),  # the event that last changed the table
    sa.Column("row_count", sa.Integer, nullable=False),
    sa.Column("changed_at", sa.BigInteger, nullable=False),
)


def read_rows(
    connection: sa.Connection,
    name: str,
    equal: Mapping[str, str] | None = None,
    after: int = 0,
    limit: int | None = None,
) -> list[dict[str, Any]]:
    """Rows in order, each with its `id`."""
    if name == "history":
        return list(each_row(connection, name, equal, after, limit))
    result = connection.execute(_in_order(name, equal, after, limit))
    names = [str(column) for column in result.keys()]  # noqa: SIM118
    return [dict(zip(names, row, strict=True)) for row in result.all()]


def each_row(
    connection: sa.Connection,
    name: str,
    equal: Mapping[str, str] | None = None,
    after: int = 0,
    limit: int | None = None,
) -> Iterator[dict[str, Any]]:
    """As `read_rows`, a few at a time."""
    if name == "history":
        return islice(history.each_row(connection, equal or {}, after), limit)
    return streamed_dicts(connection, _in_order(name, equal, after, limit))


def _in_order(name: str, equal: Mapping[str, str] | None, after: int, limit: int | None) -> sa.Select[Any]:
    table = tables[name]
    query = sa.select(table).where(table.c.id > sa.literal(after, sa.BigInteger)).filter_by(**equal or {})
    return query.order_by(table.c.id).limit(limit)


def count_rows(connection: sa.Connection, name: str) -> int:
    if name == "history":
        return history.count_rows(connection)
    return connection.execute(sa.select(sa.func.count()).select_from(tables[name])).scalar_one()


def rows_among(
    connection: sa.Connection,
    name: str,
    among: Mapping[str, Collection[Any]],
    leaving_from: int | None = None,
) -> list[dict[str, Any]]:
    """In order, the rows in which each column has one of its values. Only the first may have many."""
    table, ((first, values), *others) = tables[name], among.items()
    query = sa.select(table).where(*(table.c[column].in_(sorted(few)) for column, few in others))
    if leaving_from is not None:
        query = query.where(table.c.departure >= leaving_from)
    return sorted(_where_in(connection, query, table.c[first], values), key=lambda row: row["id"])


def last_id(connection: sa.Connection, name: str) -> int:
    return connection.scalar(sa.select(sa.func.max(tables[name].c.id))) or 0


def noted_ids(dropped_ids: Sequence[int], rows: Sequence[Mapping[str, Any]]) -> dict[str, list[int]]:
    """What an event says of a change to a table, for `changed_ids`."""
    ids = {*dropped_ids, *(row["id"] for row in rows)}
    return {"ids": sorted(ids)} if 0 < len(ids) <= MAX_NOTED_IDS else {}


def changed_ids(connection: sa.Connection, name: str, after: int, version: int) -> set[int]:
    """The rows written or removed between two versions of a table. Empty if the events do not list them."""
    query = sa.select(events.c.data).where(
        events.c.subject == "tables", events.c.seq.between(after + 1, version)
    )
    notes = [data[name] for data in connection.scalars(query) if name in data]
    listed = notes and all("ids" in note for note in notes)
    return {row for note in notes for row in note["ids"]} if listed else set()


def write_rows(
    connection: sa.Connection, name: str, dropped_ids: Sequence[int], rows: Sequence[Mapping[str, Any]]
) -> None:
    table = tables[name]
    for start in range(0, len(dropped_ids), _CHUNK):
        connection.execute(table.delete().where(table.c.id.in_(dropped_ids[start : start + _CHUNK])))
    if rows:
        connection.execute(table.insert(), rows)


def read_versions(connection: sa.Connection) -> dict[str, dict[str, Any]]:
    """The state of every table; one that was never loaded has version 0."""
    found = {row["name"]: dict(row) for row in connection.execute(sa.select(versions)).mappings()}
    never = {"version": 0, "row_count": 0, "changed_at": None}
    return {name: found.get(name, {"name": name, **never}) for name in (*tables, "history")}


def set_version(connection: sa.Connection, name: str, version: int, row_count: int, now: int) -> None:
    connection.execute(versions.delete().where(versions.c.name == name))
    row = {"name": name, "version": version, "row_count": row_count, "changed_at": now}
    connection.execute(versions.insert(), row)


def held_things(connection: sa.Connection) -> list[tuple[str, str]]:
    """Each itinerary and equipment type that some live hold names."""
    query = sa.select(holds.c.itinerary, holds.c.equipment).where(LIVE, holds.c.itinerary != "").distinct()
    return [
        (itinerary, equipment) for itinerary, equipment in connection.execute(query.where(_HOLDS_SOMETHING))
    ]


def holders(connection: sa.Connection, itineraries: Collection[str]) -> list[dict[str, Any]]:
    """The subject, kind, itinerary and equipment of the live holds on some itineraries, and a status."""
    held = holds.c.subject, holds.c.kind, holds.c.itinerary, holds.c.equipment
    live = (holds.c.ended_at + 0).is_(None)  # so that no planner starts from the index of all the live holds
    cargo = sa.select(*held, bookings.c.status).join_from(bookings, holds, holds.c.subject == bookings.c.id)
    cargo = cargo.where(live, holds.c.kind == "cargo").distinct()
    others: Any = sa.select(*held, sa.null().label("status"))
    others = others.where(live, sa.text(NOT_CARGO), _HOLDS_SOMETHING).distinct()
    return [
        *_where_in(connection, cargo, bookings.c.itinerary, itineraries),
        *_where_in(connection, others, holds.c.itinerary, itineraries),
    ]


def bookings_by_id(connection: sa.Connection, ids: Collection[str]) -> dict[str, dict[str, Any]]:
    """The reference and account of those ids that are bookings."""
    query = sa.select(bookings.c.id, bookings.c.reference, bookings.c.account)
    return {row["id"]: row for row in _where_in(connection, query, bookings.c.id, ids)}


def bookings_by_reference(connection: sa.Connection, references: Collection[str]) -> list[dict[str, Any]]:
    """The ledger's bookings with these references, oldest first, refusals aside."""
    names = ("id", "reference", "account", "origin", "destination", "containers")
    query = sa.select(*(bookings.c[name] for name in names)).where(bookings.c.status.not_in(UNTAKEN))
    return _where_in(connection, query.order_by(bookings.c.seq), bookings.c.reference, references)


def supplies_due(connection: sa.Connection, after: int) -> list[dict[str, Any]]:
    """The subject, kind, location and equipment of the holds at depots that take effect after a time."""
    kind = sa.case((holds.c.subject.in_(sa.select(moves.c.id)), "move"), else_=holds.c.kind)  # a haul
    query = sa.select(holds.c.subject, kind.label("kind"), holds.c.location, holds.c.equipment)
    query = query.where(LIVE, holds.c.itinerary == "", holds.c.booked_at > after)
    return [dict(row) for row in connection.execute(query).mappings()]


def _where_in(
    connection: sa.Connection, query: sa.Select[Any], column: sa.Column[str], values: Collection[Any]
) -> list[dict[str, Any]]:
    ordered = sorted(values)
    chunks = (ordered[start : start + _CHUNK] for start in range(0, len(ordered), _CHUNK))
    names = [str(name) for name in query.selected_columns.keys()]  # noqa: SIM118
    found = (connection.execute(query.where(column.in_(chunk))).all() for chunk in chunks)
    return [dict(zip(names, row, strict=True)) for rows in found for row in rows]
