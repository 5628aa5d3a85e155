"""The tables as a whole. For the engine, blanks become its defaults and money becomes floats."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

import db.ledger
from app.core.snapshot.contracts import read_in_demand
from app.core.snapshot.forecast import in_force
from app.core.snapshot.market import as_of, read_market
from app.core.snapshot.timings import read_timings
from app.core.snapshot.unplaced import read_unplaced
from app.workbook.edits import draft_of_sheets
from app.workbook.faults import Findings
from app.workbook.files import read_path
from app.workbook.merge import merge
from app.workbook.parse import Values
from app.workbook.spec import LIVE_TABLES, TABLES
from db import workbook
from engine.base.clock import week_of
from engine.carrier import tables as carrier
from engine.carrier.holds import Hold
from engine.forecast.overlay import fill
from engine.plan.scenario import Scenario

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


def read_scenario(connection: Connection, now: int) -> Scenario:
    holds = [Hold.stored(row) for row in db.ledger.all_holds(connection)]
    tables = read_own_tables(connection)
    market = as_of(read_market(connection), tables, now)
    return Scenario(tables, now, holds, in_force(connection), market, unplaced=read_unplaced(connection))


def read_own_tables(connection: Connection) -> carrier.Tables:
    tables = to_engine({name: workbook.read_rows(connection, name) for name in LIVE_TABLES})
    return replace(tables, in_demand=read_in_demand(connection), timings=read_timings(connection))


def read_workbook(connection: Connection) -> dict[str, list[Values]]:
    return {name: list(rows) for name, rows in stream_workbook(connection).items()}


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
    rows: dict[str, Any] = {name: _engine_rows(name, tables.get(name, ())) for name in LIVE_TABLES}
    blanks = ((row["class"], name) for row in tables.get("classes", ()) for name in row if row[name] is None)
    return carrier.Tables(**rows, blanks=frozenset(blanks))


def _engine_rows(name: str, rows: Sequence[Values]) -> tuple[Any, ...]:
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
