"""The tables as a whole. For the engine, blanks become its defaults and money becomes floats."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

import db.history
import db.retirement
from app.core.snapshot.contracts import read_in_demand
from app.core.snapshot.forecast import in_force
from app.core.snapshot.timings import read_timings
from app.workbook.edits import draft_of_sheets
from app.workbook.faults import Findings
from app.workbook.files import read_path
from app.workbook.frames import History
from app.workbook.merge import merge
from app.workbook.parse import Values
from app.workbook.spec import LIVE_TABLES, TABLES
from db import workbook
from db.database import aside
from db.retirement import Horizon
from engine.base.clock import week_of
from engine.carrier import tables as carrier
from engine.carrier.balances import Depots
from engine.forecast.overlay import fill

PAST_CALLS_CACHED = 20_000

_ROW_TYPES: dict[str, Callable[..., Any]] = {
    "locations": carrier.Location,
    "vessels": carrier.Vessel,
    "schedule": carrier.Call,
    "classes": carrier.CargoClass,
    "demand": carrier.Demand,
    "stock": carrier.Stock,
    "tariff": carrier.Tariff,
    "charges": carrier.Charge,
    "currencies": carrier.ExchangeRate,
    "equipment": carrier.Equipment,
    "groups": carrier.Member,
    "costs": carrier.CostRow,
    "substitutes": carrier.Substitute,
    "hauls": carrier.Haul,
    "market": carrier.IndexRow,
    "exclusions": carrier.Exclusion,
    "accounts": carrier.Account,
}


def read_tables(connection: Connection) -> carrier.Tables:
    """What the carrier plans and decides on: its own tables, and the forecast where they are blank."""
    return fill(read_own_tables(connection), in_force(connection))


def read_own_tables(connection: Connection) -> carrier.Tables:
    """Without the retired calls."""
    horizon = db.retirement.read_horizon(connection)
    rows = {name: workbook.read_rows(connection, name) for name in LIVE_TABLES if name != "schedule"}
    return replace(
        to_engine(rows | {"schedule": db.retirement.live_calls(connection, horizon)}),
        in_demand=read_in_demand(connection),
        timings=read_timings(connection),
        past=past_of(connection, horizon),
    )


def past_of(connection: Connection, horizon: Horizon) -> carrier.Past | None:
    """A retired call is recalled before it is edited, so any snapshot has the same row."""
    if not horizon.calls_before:
        return None
    connect, kept = aside(connection), set(horizon.kept_calls)

    @lru_cache(PAST_CALLS_CACHED)
    def call(name: str) -> carrier.Call | None:
        if name in kept:
            return None
        with connect() as connection:
            row = db.retirement.call_named(connection, name)
        return calls_of([row])[0] if row and row["departure"] < horizon.calls_before else None

    return carrier.Past(horizon.calls_before, call)


def read_depots(connection: Connection) -> Depots:
    rows = {name: workbook.read_rows(connection, name) for name in ("locations", "stock")}
    return Depots(replace(to_engine(rows), timings=read_timings(connection)))


def calls_of(rows: Sequence[Values]) -> tuple[carrier.Call, ...]:
    return engine_rows("schedule", rows)


def read_workbook(connection: Connection) -> dict[str, Sequence[Values]]:
    return {
        name: read_history(connection) if name == "history" else list(rows)
        for name, rows in stream_workbook(connection).items()
    }


def read_history(connection: Connection) -> Sequence[Values]:
    parts = list(db.history.frames(connection))
    return History.joined(parts) if parts else []


def stream_workbook(connection: Connection) -> dict[str, Iterator[Values]]:
    """The tables to export. Those of go-live are left out: the ledger has moved on from their rows."""
    return {
        name: workbook.each_row(connection, name)
        for name in TABLES
        if name not in ("bookings", "empty_moves")
    }


def from_path(path: str | Path, now: int) -> carrier.Tables:
    """Read and check a workbook without a database. Raises WorkbookError."""
    return to_engine(rows_from_path(path, now))


def rows_from_path(
    path: str | Path, now: int, home: str | None = None, encoding: str | None = None
) -> Mapping[str, Sequence[Values]]:
    findings = Findings()
    return merge(draft_of_sheets(read_path(Path(path), findings, encoding), findings), {}, now, home)[0]


def to_engine(tables: Mapping[str, Sequence[Values]]) -> carrier.Tables:
    rows: dict[str, Any] = {name: engine_rows(name, tables.get(name, ())) for name in LIVE_TABLES}
    return carrier.Tables(**rows, blanks=blanks_of(tables.get("classes", ())))


def blanks_of(classes: Sequence[Values]) -> frozenset[tuple[str, str]]:
    return frozenset((row["class"], name) for row in classes for name in row if row[name] is None)


def engine_rows(name: str, rows: Sequence[Values]) -> tuple[Any, ...]:
    converters: dict[str, Callable[[Any], object]] = {"money": float, "week": week_of}
    renamed = {"class": "name" if name == "classes" else "cargo_class"}
    fields = [
        (column.name, renamed.get(column.name, column.name), converters.get(column.kind))
        for column in TABLES[name].columns
    ]
    return tuple(
        _ROW_TYPES[name](
            **{
                field: convert(value) if convert else value
                for column, field, convert in fields
                if (value := row[column]) is not None
            }
        )
        for row in rows
    )
