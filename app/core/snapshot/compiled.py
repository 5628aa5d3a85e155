"""The stored tables as a network, kept level with the database by reading only what has changed."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection

import db.contracts
import db.forecasts
import db.retirement
from app.core.snapshot.contracts import read_in_demand
from app.core.snapshot.forecast import in_force
from app.core.snapshot.itineraries import read_or_find
from app.core.snapshot.tables import blanks_of, engine_rows, past_of
from app.core.snapshot.timings import read_timings
from app.workbook.parse import Values
from app.workbook.spec import LIVE_TABLES
from db import workbook
from db.retirement import Horizon
from engine.carrier.network import Network, differing
from engine.carrier.tables import Tables
from engine.forecast.overlay import fill, passed_over
from engine.forecast.result import Forecast

RowsById = Mapping[int, Any]


class Written(NamedTuple):
    """A change to one table."""

    dropped_ids: Collection[int]
    rows: Sequence[Values]


@dataclass(frozen=True)
class Compiled:
    """Immutable. Each shares with the one before it every table and row that is the same."""

    seq: int  # `Head.tables_seq`
    versions: Mapping[str, int]
    horizon_seq: int  # `Horizon.seq`, as of which the retired calls are left out
    rows: Mapping[str, RowsById]  # in the engine's form
    own: Tables  # before the forecast fills them
    forecast_id: str | None
    forecast: Forecast | None
    matching: set[str]  # the accounts whose requests may find a contract without its id
    network: Network

    def network_after(self, changes: Mapping[str, Written]) -> Network:
        """What `read_compiled` would give if these were stored."""
        live = {name: change for name, change in changes.items() if name in LIVE_TABLES}
        rows = {name: _patched(name, self.rows[name], change) for name, change in live.items()}
        own = _shared(replace(self.own, **_as_tables(rows)), self.own)
        return self.network.with_tables(_shared(self.filled(own, self.forecast), self.network.tables))

    def filled(self, own: Tables, forecast: Forecast | None) -> Tables:
        changed = differing(own, self.own)
        if forecast is self.forecast and changed <= passed_over(forecast):
            return replace(self.network.tables, **{name: getattr(own, name) for name in changed})
        return fill(own, forecast)


def read_compiled(
    connection: Connection, seq: int, previous: Compiled | None = None, like: Network | None = None
) -> Compiled:
    """`previous` is any other state of this database. `like` may be nearer to this one than its network."""
    states, horizon = workbook.read_versions(connection), db.retirement.read_horizon(connection)
    versions = {name: states[name]["version"] for name in LIVE_TABLES}
    stale = [name for name in versions if previous is None or previous.versions[name] != versions[name]]
    parts: dict[str, Any] = {}
    rows: dict[str, RowsById] = {}
    if previous is None or previous.horizon_seq != horizon.seq:
        parts["past"] = past_of(connection, horizon)
        rows["schedule"] = _read_whole(connection, "schedule", horizon)
    for name in (name for name in stale if name not in rows):
        rows[name] = _read_changed(connection, name, versions[name], horizon, previous)
    parts |= _as_tables(rows)
    parts["in_demand"], parts["timings"] = read_in_demand(connection), read_timings(connection)
    if "classes" in stale:
        parts["blanks"] = blanks_of(workbook.read_rows(connection, "classes"))
    forecast_id, matching = db.forecasts.current_id(connection), db.contracts.matching_accounts(connection)
    if previous is None:
        own, forecast = Tables(**parts), in_force(connection)
        network = Network(fill(own, forecast), like)
    else:
        own, like = _shared(replace(previous.own, **parts), previous.own), like or previous.network
        forecast = previous.forecast if forecast_id == previous.forecast_id else in_force(connection)
        tables = _shared(previous.filled(own, forecast), like.tables)
        network = like.with_tables(tables, partial(read_or_find, connection))
        rows = {**previous.rows, **rows}
    return Compiled(seq, versions, horizon.seq, rows, own, forecast_id, forecast, matching, network)


def _read_whole(connection: Connection, name: str, horizon: Horizon) -> RowsById:
    is_schedule = name == "schedule"
    rows = (
        db.retirement.live_calls(connection, horizon) if is_schedule else workbook.read_rows(connection, name)
    )
    return _patched(name, {}, Written((), rows))


def _read_changed(
    connection: Connection, name: str, version: int, horizon: Horizon, previous: Compiled | None
) -> RowsById:
    ids = workbook.changed_ids(connection, name, previous.versions[name], version) if previous else None
    if previous is None or not ids:
        return _read_whole(connection, name, horizon)
    rows = workbook.rows_among(connection, name, {"id": ids})
    if name == "schedule" and horizon.calls_before:
        kept = set(horizon.kept_calls)
        rows = [row for row in rows if row["departure"] >= horizon.calls_before or row["call"] in kept]
    return _patched(name, previous.rows[name], Written(ids, rows))


def _patched(name: str, stored: RowsById, change: Written) -> RowsById:
    rows = dict(stored)
    written = dict(zip((row["id"] for row in change.rows), engine_rows(name, change.rows), strict=True))
    for dropped in set(change.dropped_ids) - written.keys():
        rows.pop(dropped, None)
    rows |= written
    return rows if written.keys() <= stored.keys() else {key: rows[key] for key in sorted(rows)}


def _as_tables(rows: Mapping[str, RowsById]) -> dict[str, Any]:
    return {name: tuple(by_id.values()) for name, by_id in rows.items()}


def _shared(tables: Tables, other: Tables) -> Tables:
    """With the other's own table in place of each that equals it, so that `differing` finds none."""
    names = differing(tables, other) - {"past"}  # two that are equal may find different calls
    equal = (name for name in names if getattr(tables, name) == getattr(other, name))
    return replace(tables, **{name: getattr(other, name) for name in equal})
