"""What a file can be mapped to: any table, or one of two layouts that feed two tables each."""

from dataclasses import replace

from app.workbook.currencies import CURRENCY
from app.workbook.spec import TABLES, Column, Table

BOOKING_EXPORT, RATE_SHEET = "booking_export", "rate_sheet"

# What a booking's status can mean, each with its outcome in `history`.
STATUSES = {
    "open": "accepted",
    "shipped": "accepted",
    "cancelled": "cancelled",
    "no_show": "no_show",
    "rejected": "rejected",
    "lost": "lost",
}
# Every code in these fields needs a confirmed meaning, since a new one could mean anything.
CLOSED_FIELDS = {BOOKING_EXPORT: "status", "history": "outcome", RATE_SHEET: "charge"}
# Their figures hold for one box, so a row can stand for several equipment types.
PER_TYPE = (RATE_SHEET, "tariff", "charges", "costs", "market")
# A line's total can be shared among its containers.
WITH_LINES = (BOOKING_EXPORT, "history", "bookings")


def _optional(table: str, *names: str) -> tuple[Column, ...]:
    return tuple(replace(TABLES[table].by_name[name], required=False) for name in names)


def _with_currency(table: Table) -> Table:
    """Money that the table keeps in the home currency may come in another."""
    if CURRENCY in table.by_name or not any(column.kind == "money" for column in table.columns):
        return table
    return replace(table, columns=(*table.columns, TABLES["tariff"].by_name[CURRENCY]))


_HISTORY = TABLES["history"].by_name
_LAYOUTS = (
    Table(
        BOOKING_EXPORT,
        (),
        (
            TABLES["bookings"].by_name["reference"],
            *(_HISTORY[name] for name in ("requested", "origin", "destination", "equipment", "containers")),
            Column("status", "code", required=True),
            *_optional("history", "ready", "class", "rate", "customer", "cancelled", "weight_t", "quoted"),
            *_optional("bookings", "vessel", "departure", "account", "itinerary"),
            *_optional("schedule", "voyage"),
        ),
        local_to="origin",
    ),
    Table(
        RATE_SHEET,
        (),
        (*_optional("charges", "charge"), *TABLES["charges"].columns[1:], *_optional("tariff", "class")),
    ),
)

TARGETS = {table.name: _with_currency(table) for table in (*_LAYOUTS, *TABLES.values())}
