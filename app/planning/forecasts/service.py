"""Fits the market and a forecast to one snapshot of the requests, and puts them in force."""

import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import db.archiving
import db.forecasts
from app.core.clock import read_now
from app.core.context import Context
from app.core.jobs.run import Run
from app.core.ledger.txn import Txn
from app.core.market.replan import queue_if_moved
from app.core.market.service import store_fit
from app.core.snapshot import forecast as stored
from app.core.snapshot.contracts import read_contract_cargo
from app.core.snapshot.market import read_market
from app.core.snapshot.tables import read_own_tables
from app.empties.timings import service as timings
from app.kit.causes import cause_of
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.planning.forecasts.requests import cursor_of_fit, read_requests
from db.database import outage
from db.forecasts import Row
from db.market import Cursor
from engine.base.clock import DAY
from engine.carrier.prices import PriceList
from engine.carrier.tables import Tables
from engine.forecast.contracted import spot_requests
from engine.forecast.market.state import Market
from engine.forecast.overlay import fill
from engine.forecast.records import LOOK_BACK_S, Records
from engine.forecast.result import Forecast

log = logging.getLogger("headhaul")

FORECASTS_KEPT = 30

Progress = Callable[[str, float], None]


class _Fit(NamedTuple):
    head: Row
    tables: Tables
    cursor: Cursor
    market: Market
    forecast: Forecast | None
    too_little: Exception | None
    timings: list[Row]


def run_job(run: Run) -> dict[str, Any]:
    fit = _fit(run.context, run.progress)
    result = {"forecast": fit.head["id"]}

    def write(txn: Txn) -> None:
        if fit.forecast:
            run.succeed(txn.connection, result)
        _store(txn, fit._replace(head={**fit.head, "job": run.job["id"]}))
        queue_if_moved(txn, read_market(txn.connection))

    run.context.ledger.write_sync(write)
    if fit.too_little:
        mend = "Load past requests into the `history` table, or give figures in `demand`."
        raise Problem(409, "too_little_history", str(fit.too_little), mend=mend) from fit.too_little
    return result


def refit(context: Context, progress: Progress) -> dict[str, Any]:
    """Fit the market and forecast for a plan, and give what the plan's summary should say of that."""
    notes: dict[str, Any] = {}
    try:
        fit = _fit(context, progress)
    except Exception as error:
        if outage(error):
            raise
        # Last night's forecast makes a better plan than none.
        log.exception("The forecast could not be fitted")
        notes["forecast_error"] = cause_of(error, with_hint=False)
    else:
        context.ledger.write_sync(lambda txn: _store(txn, fit))
    return forecast_note(context) | notes


def forecast_note(context: Context) -> dict[str, Any]:
    with context.database.read() as connection:
        serving = db.forecasts.current(connection)
    return {"forecast": serving["id"]} if serving else {}


def _fit(context: Context, progress: Progress) -> _Fit:
    from engine.forecast.fit import fit_all, screened  # serving processes never load the solvers

    with context.database.read() as connection:
        tables, previous = read_own_tables(connection), read_market(connection)
        now = read_now(connection, context.settings)
        prices = PriceList(fill(tables, stored.in_force(connection)))
        # Bookings without the rejections beside them would understate demand.
        since = max(now - LOOK_BACK_S, db.archiving.requests_kept_since(connection))
        requests, contracts = read_requests(connection, since, now, prices), read_contract_cargo(connection)
        cursor, learnt = cursor_of_fit(connection, now), timings.learn(connection, tables, now)
    # Each form of the requests is let go once the next is made.
    requests = spot_requests(requests, contracts, tables, now)
    records = Records(tables, requests, now)
    del requests
    known = screened(records, tables, now)
    del records
    if previous and previous.time > now + DAY:  # the clock was set back
        previous = None
    head = {"id": new_id("fc"), "made_at": now, "ledger_seq": cursor.fitted_seq, "job": None}
    return _Fit(head, tables, cursor, *fit_all(known, tables, now, previous, progress), learnt)


def _store(txn: Txn, fit: _Fit) -> None:
    seq = txn.seq
    if fit.forecast:
        _store_forecast(txn, fit.head, fit.forecast)
    else:
        _withdraw(txn, fit.head["ledger_seq"])
    store_fit(txn, fit.tables, fit.market, fit.cursor, announced=txn.seq > seq)
    timings.store(txn, fit.timings)


def _store_forecast(txn: Txn, head: Row, forecast: Forecast) -> None:
    serving = db.forecasts.current(txn.connection)
    # Of two fits made side by side, the slower must not replace one that saw later data.
    active = serving is None or serving["ledger_seq"] <= head["ledger_seq"]
    if active:
        db.forecasts.deactivate(txn.connection)
    number = txn.record("forecast.fitted", head["id"], {"id": head["id"], "active": active})
    stored.save(txn.connection, {**head, "number": number, "active": active}, forecast)
    db.forecasts.prune(txn.connection, FORECASTS_KEPT)


def _withdraw(txn: Txn, seq: int) -> None:
    """A forecast goes when the requests behind it have gone."""
    serving = db.forecasts.current(txn.connection)
    if serving and serving["ledger_seq"] <= seq:
        db.forecasts.deactivate(txn.connection)
        txn.record("forecast.withdrawn", serving["id"], {"id": serving["id"]})
