"""Fits a forecast to one snapshot of the requests, and puts it in force."""

import logging
from collections.abc import Callable
from typing import Any

import db.forecasts
import db.ledger
from app.core.context import Context
from app.core.jobs.run import Run
from app.core.ledger.txn import Txn
from app.core.snapshot import forecast as stored
from app.core.snapshot.tables import read_own_tables
from app.kit.causes import cause_of
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.planning.forecasts.requests import read_requests
from db.database import outage
from db.forecasts import Row
from engine.forecast.records import LOOK_BACK_S
from engine.forecast.result import Forecast, TooLittleHistory

log = logging.getLogger("headhaul")

FORECASTS_KEPT = 30

Progress = Callable[[str, float], None]


def run_job(run: Run) -> dict[str, Any]:
    try:
        head, forecast = _fit(run.context, run.progress)
    except TooLittleHistory as error:
        mend = "Load past requests into the `history` table, or give figures in `demand`."
        raise Problem(409, "too_little_history", str(error), mend=mend) from error
    result = {"forecast": head["id"]}

    def write(txn: Txn) -> None:
        run.succeed(txn.connection, result)
        _store(txn, {**head, "job": run.job["id"]}, forecast)

    run.context.ledger.write_sync(write)
    return result


def refit(context: Context, progress: Progress) -> dict[str, Any]:
    """Bring the forecast up to date for a plan, and give what the plan's summary should say of it."""
    notes: dict[str, Any] = {}
    try:
        head, forecast = _fit(context, progress)
    except TooLittleHistory:
        pass
    except Exception as error:
        if outage(error):
            raise
        # Last night's forecast makes a better plan than none.
        log.exception("The forecast could not be fitted")
        notes["forecast_error"] = cause_of(error)
    else:
        context.ledger.write_sync(lambda txn: _store(txn, head, forecast))
    with context.database.read() as connection:
        serving = db.forecasts.current(connection)
    return {"forecast": serving["id"], **notes} if serving else notes


def _fit(context: Context, progress: Progress) -> tuple[Row, Forecast]:
    from engine.forecast.fit import fit_forecast  # serving processes never load the solvers

    now = context.settings.now()
    with context.database.read() as connection:
        seq, serving = db.ledger.read_head(connection).seq, db.forecasts.current(connection)
        tables, requests = read_own_tables(connection), read_requests(connection, now - LOOK_BACK_S, now)
    try:
        forecast = fit_forecast(requests, tables, now, progress)
    except TooLittleHistory:
        if serving:
            context.ledger.write_sync(lambda txn: _withdraw(txn, seq))
        raise
    return {"id": new_id("fc"), "made_at": now, "ledger_seq": seq, "job": None}, forecast


def _store(txn: Txn, head: Row, forecast: Forecast) -> None:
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
