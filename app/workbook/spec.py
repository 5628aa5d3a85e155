"""The tables of a workbook, column by column. Defaults for blanks are the engine's."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from engine.carrier.costs import OVERRIDES

Kind = Literal[
    "code", "text", "zone", "outcome", "flag", "money", "number", "share", "integer", "time", "until", "week",
    "clock",
]  # fmt: skip
NUMERIC_KINDS = ("money", "number", "share", "integer")
TIME_KINDS = ("time", "until", "week")


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    required: bool = False
    low: float = 0
    high: float = 1e9
    above_low: bool = False  # the bound itself is out of range
    below_high: bool = False
    refers_to: str | None = None  # the table that defines this code
    max_length: int = 200


@dataclass(frozen=True)
class Table:
    name: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]
    required: bool = True
    local_to: str | None = None  # the column whose location gives times without an offset their zone
    is_record: bool = False  # describes the past, so it may name codes that have since gone
    # In these columns a group may stand for a code, and the most specific row wins.
    scope: tuple[str, ...] = ()
    competes_by: tuple[str, ...] = ()  # only rows that agree in these columns can tie
    by_cell: bool = False  # a blank cell leaves its column to a less specific row

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}


def _need(column: Column) -> Column:
    return replace(column, required=True)


def _code(name: str, refers_to: str | None = None) -> Column:
    return Column(name, "code", refers_to=refers_to, max_length=64)


def _money(name: str) -> Column:
    return Column(name, "money")


def _days(name: str) -> Column:
    return Column(name, "number", high=365)


_LANE = (
    _need(_code("origin", "locations")),
    _need(_code("destination", "locations")),
    _need(_code("equipment", "equipment")),
)
_CLASS = _code("class", "classes")
_RATE = Column("rate", "money", required=True, above_low=True)
_CURRENCY = _code("currency")
_ELASTICITY = Column("elasticity", "number", above_low=True, high=50)
_WEIGHT = Column("weight_t", "number", high=100)
_TEU = Column("teu", "number", high=100_000)
_TONNES = Column("tonnes", "number", high=1_000_000)
_PLUGS = Column("plugs", "integer", high=100_000)
_EXTRA_SLOTS = (
    replace(_TEU, name="extra_teu"),
    _money("extra_teu_cost"),
    replace(_TONNES, name="extra_tonnes"),
)
_ORDERED = Column("containers", "integer", required=True, low=1, high=100_000)

_LOCATIONS = Table(
    "locations",
    ("code",),
    (
        _need(_code("code")),
        _need(_money("handling_cost")),
        Column("name", "text"),
        Column("latitude", "number", low=-90, high=90),
        Column("longitude", "number", low=-180, high=180),
        Column("timezone", "zone"),
        _money("transshipment_cost"),
        _money("empty_handling_cost"),
        _money("holding_cost"),
        _money("lease_cost"),
        Column("lease_limit", "integer", high=10_000_000),
        _days("release_days"),
        _days("turn_days"),
        Column("connection_hours", "number", high=720),
        Column("cutoff_hours", "number", high=720),
        Column("service_level", "share", high=1, below_high=True),
        Column("damage_share", "share", high=1),
        _money("repair_cost"),
        _money("off_hire_cost"),
        Column("off_hire_limit", "integer", high=10_000_000),
    ),
)

_TABLES = (
    _LOCATIONS,
    Table(
        "vessels",
        ("vessel",),
        (
            _need(_code("vessel")),
            replace(_TEU, required=True, above_low=True),
            _TONNES,
            _PLUGS,
            _code("mode"),
            *_EXTRA_SLOTS,
        ),
    ),
    Table(
        "schedule",
        ("call",),
        (
            Column("call", "code", max_length=100),
            _need(_code("vessel", "vessels")),
            _need(_code("location", "locations")),
            Column("arrival", "time", required=True),
            Column("departure", "time", required=True),
            _code("service"),
            _code("voyage"),
            _TEU,
            _TONNES,
            _PLUGS,
            _money("cost"),
            Column("max_overbooking", "share", high=1),
            Column("closed", "flag"),
            *_EXTRA_SLOTS,
            Column("reference", "text", max_length=100),
            *map(_code, ("service_name", "service_reference", "voyage_reference")),
            Column("closed_for", "text", max_length=100),
        ),
        local_to="location",
    ),
    Table(
        "rotations",
        ("service", "day", "location"),
        (
            _need(_code("service")),
            Column("day", "integer", required=True, high=365),
            _need(_code("location", "locations")),
            Column("arrival", "clock", required=True),
            Column("departure", "clock", required=True),
            Column("departure_day", "integer", high=365),
            _money("cost"),
            Column("vessels", "text", max_length=2000),
            Column("first_date", "time"),
            Column("last_date", "time"),
            Column("frequency_days", "integer", low=1, high=182),
            replace(_code("first_voyage"), max_length=50),
            Column("weeks_ahead", "integer", low=1, high=104),
            Column("filled_to", "time"),
        ),
        required=False,
    ),
    Table(
        "classes",
        ("class",),
        (
            _need(_code("class")),
            _days("lead_days"),
            Column("cancel_share", "share", high=1, below_high=True),
            Column("order_size", "number", low=1, high=500),
            replace(_days("wait_days"), above_low=True),
            _money("roll_cost"),
            _money("reject_cost"),
            _money("cancel_fee"),
            _ELASTICITY,
            Column("quote_below", "share", high=1),
            Column("quote_above", "share", high=10),
            Column("price_test", "share", high=0.2),
            Column("quoted_share", "share", high=1),
            _money("delay_cost"),
            _money("no_show_fee"),
            _days("no_show_days"),
        ),
    ),
    Table(
        "demand",
        ("origin", "destination", "equipment", "class", "week"),
        (
            *_LANE,
            _need(_CLASS),
            Column("week", "week"),
            Column("containers", "number", required=True, high=1_000_000),
            _RATE,
            _WEIGHT,
            replace(_days("max_transit_days"), above_low=True),
            _ELASTICITY,
            _money("min_rate"),
            _money("max_rate"),
            _CURRENCY,
            Column("max_transshipments", "integer", high=3),
        ),
    ),
    Table(
        "stock",
        ("location", "equipment"),
        (
            _need(_code("location", "locations")),
            _need(_code("equipment", "equipment")),
            Column("empty", "integer", required=True, high=100_000_000),
            Column("damaged", "integer", high=100_000_000),
            Column("counted_at", "time"),
        ),
        local_to="location",
    ),
    Table(
        "tariff",
        ("origin", "destination", "equipment", "class", "valid_from"),
        (
            *_LANE,
            _need(_CLASS),
            Column("valid_from", "time", required=True),
            _RATE,
            Column("valid_to", "until"),
            _CURRENCY,
        ),
        required=False,
        local_to="origin",
    ),
    Table(
        "charges",
        ("charge", "origin", "destination", "equipment", "valid_from"),
        (
            _need(_code("charge")),
            *(replace(column, required=False) for column in _LANE),
            Column("valid_from", "time", required=True),
            _need(_money("amount")),
            _CURRENCY,
            _code("per"),
            Column("valid_to", "until"),
            Column("passed_on", "flag"),
        ),
        required=False,
        local_to="origin",
        scope=("origin", "destination", "equipment"),
        competes_by=("charge",),
    ),
    Table(
        "currencies",
        ("currency", "date"),
        (
            _need(_CURRENCY),
            Column("date", "time", required=True),
            Column("rate", "number", required=True, low=1e-7, high=1e7),
        ),
        required=False,
    ),
    Table(
        "equipment",
        ("code",),
        (
            _need(_code("code")),
            Column("teu", "number", required=True, above_low=True, high=4),
            Column("tare_t", "number", required=True, high=30),
            Column("reefer", "flag"),
            Column("payload_t", "number", above_low=True, high=100),
        ),
        required=False,
    ),
    Table("groups", ("group", "member"), (_need(_code("group")), _need(_code("member"))), required=False),
    Table(
        "costs",
        ("location", "equipment"),
        (
            _code("location", "locations"),
            _code("equipment", "equipment"),
            *(replace(_LOCATIONS.by_name[name], required=False) for name in OVERRIDES),
        ),
        required=False,
        scope=("location", "equipment"),
        by_cell=True,
    ),
    Table(
        "substitutes",
        ("equipment", "substitute", "origin", "destination"),
        (
            _need(_code("equipment", "equipment")),
            _need(_code("substitute", "equipment")),
            _code("origin", "locations"),
            _code("destination", "locations"),
            _money("cost"),
        ),
        required=False,
        scope=("equipment", "substitute", "origin", "destination"),
    ),
    Table(
        "hauls",
        ("origin", "destination"),
        (
            *_LANE[:2],
            _need(_days("days")),
            _need(_money("cost")),
            Column("weekly_limit", "integer", high=10_000_000),
        ),
        required=False,
        scope=("origin", "destination"),
    ),
    Table(
        "market",
        ("date", "origin", "destination", "equipment"),
        (
            Column("date", "time", required=True),
            *(replace(column, required=False) for column in _LANE),
            Column("index", "number", required=True, above_low=True),
        ),
        required=False,
        scope=("origin", "destination", "equipment"),
    ),
    Table(
        "exclusions",
        ("exclusion",),
        (
            _need(_code("exclusion")),
            _code("origin", "locations"),
            _code("destination", "locations"),
            Column("ready_from", "time"),
            Column("ready_to", "until"),
            Column("requested_from", "time"),
            Column("requested_to", "until"),
            _code("reference"),
            Column("customer", "text"),
        ),
        required=False,
        local_to="origin",
    ),
    Table(
        "accounts",
        ("account",),
        (
            _need(_code("account")),
            Column("max_discount", "share", high=1),
            Column("max_share", "share", high=1),
        ),
        required=False,
    ),
    Table(
        "bookings",
        ("reference", "equipment"),
        (
            _need(_code("reference")),
            *_LANE,
            _ORDERED,
            _need(_money("rate")),
            _need(_code("vessel", "vessels")),
            Column("departure", "time", required=True),
            _CLASS,
            _WEIGHT,
            Column("customer", "text"),
            _code("account"),
            Column("itinerary", "text", max_length=2000),
        ),
        required=False,
        local_to="origin",
        is_record=True,
    ),
    Table(
        "empty_moves",
        ("reference", "equipment"),
        (
            _need(_code("reference")),
            *_LANE,
            _ORDERED,
            Column("departure", "time", required=True),
            _code("vessel", "vessels"),
            Column("itinerary", "text", max_length=2000),
        ),
        required=False,
        local_to="origin",
        is_record=True,
    ),
    Table(
        "history",
        (),
        (
            Column("requested", "time", required=True),
            Column("ready", "time", required=True),
            *_LANE,
            _ORDERED,
            Column("outcome", "outcome", required=True),
            _code("reference"),
            _CLASS,
            _money("rate"),
            Column("customer", "text"),
            Column("cancelled", "time"),
            _WEIGHT,
            _money("quoted"),
        ),
        required=False,
        local_to="origin",
        is_record=True,
    ),
)

TABLES = {table.name: table for table in _TABLES}
# What the engine plans and decides on. It knows rotations only by their calls.
LIVE_TABLES = tuple(table.name for table in _TABLES if not table.is_record and table.name != "rotations")
