"""Refits the forecast, makes a plan from a snapshot of the ledger, and stores it to serve or as a draft."""

from collections.abc import Callable
from typing import Any

import db.ledger
import db.market
import db.plans
from app.core.clock import read_now
from app.core.context import Context
from app.core.jobs.run import Run
from app.core.ledger.txn import Txn
from app.core.market.replan import queue_if_moved, to_rows
from app.core.preview import require_readable
from app.core.snapshot.market import read_market
from app.core.snapshot.scenario import read_scenario
from app.kit.ids import new_id
from app.kit.parallel import open_mapper, thread_map
from app.kit.problems import Problem, not_found
from app.operations.tables.service import fill_schedule
from app.planning.forecasts.service import forecast_note, refit
from app.planning.plans.schemas import show_plan
from app.planning.results import expected
from app.sales.contracts import allotments
from engine.base.garbage import seldom_collected
from engine.forecast.market.report import assumed_rates
from engine.plan.options import PlanOptions
from engine.plan.result import PlanError

Progress = Callable[[str, float], None]


def make_and_activate(
    context: Context, progress: Progress | None = None, cold: bool = False
) -> dict[str, Any]:
    """Plan in this process. If that fails, no plan is stored and the one in force goes on serving."""
    return _make_here(context, progress, draft=False, cold=cold)


def make_draft(context: Context, progress: Progress | None = None, cold: bool = False) -> dict[str, Any]:
    return _make_here(context, progress, draft=True, cold=cold)


def _make_here(context: Context, progress: Progress | None, draft: bool, cold: bool) -> dict[str, Any]:
    with context.database.read() as connection:
        began_seq = db.ledger.read_head(connection).seq
    row = _make(context, context.settings.horizon_weeks, progress, draft, cold)
    return context.ledger.write_sync(
        lambda txn: show_plan(context.settings, txn.now, _store(txn, row, began_seq))
    )


def run_job(run: Run) -> dict[str, Any]:
    asked = run.job["parameters"]
    weeks = asked.get("horizon_weeks", run.context.settings.horizon_weeks)
    draft, cold = asked.get("draft", False), asked.get("cold", False)
    row = {**_make(run.context, weeks, run.progress, draft, cold), "job": run.job["id"]}
    result = {"plan": row["id"]}

    def write(txn: Txn) -> None:
        run.succeed(txn.connection, result)
        _store(txn, row, run.job["began_seq"])

    run.context.ledger.write_sync(write)
    return result


def activate(txn: Txn, plan_id: str, chosen: bool = True) -> dict[str, Any]:
    """Switch to a stored plan. Every process follows before its next answer. A person has `chosen` it."""
    plan = db.plans.get(txn.connection, plan_id)
    if plan is None:
        raise not_found("plan", plan_id)
    if not plan["active"]:
        previous = db.plans.active_id(txn.connection)
        db.plans.activate(txn.connection, plan_id)
        expected.adopt(txn, plan_id)
        txn.record("plan.activated", plan_id, {"id": plan_id, "previous": previous, "chosen": chosen})
    return {**plan, "active": True, "draft": False}


@seldom_collected()
def _make(
    context: Context, horizon_weeks: int, progress: Progress | None, draft: bool, cold: bool
) -> dict[str, Any]:
    from engine.plan.make import plan_from  # serving processes never load the solvers

    report = progress or (lambda stage, share: None)
    if not draft:
        context.ledger.write_sync(fill_schedule)
    with context.database.read() as connection:
        # A fit goes into force at once, and a draft must change no answer.
        fits = not draft or db.plans.active_id(connection) is None
    notes = refit(context, lambda stage, share: report("forecast", 0.0)) if fits else forecast_note(context)
    if not draft:
        context.ledger.write_sync(allotments.review)
    with context.database.read() as connection:
        seq = db.ledger.read_head(connection).seq
        scenario = read_scenario(connection, read_now(connection, context.settings))
        held = expected.in_ledger(connection, scenario) if scenario.tables.schedule else {}
        last = None if cold else db.plans.serving_start(connection)
        serving = db.plans.active_id(connection)
    if not scenario.tables.schedule:
        mend = "Import a workbook that has one."
        hint = "Run `headhaul load PATH`, or POST /v1/imports."
        raise Problem(409, "no_schedule", "There is no schedule to plan.", mend=mend, hint=hint)
    options = PlanOptions(horizon_weeks=horizon_weeks)
    try:
        with open_mapper(context.settings, thread_map) as mapper:
            plan, start = plan_from(last, scenario, options, progress, mapper)
    except PlanError as error:
        raise Problem(409, "plan_failed", f"The plan failed: {error}") from error
    blob = plan.to_bytes()
    require_readable(blob)
    if plan.summary["start"] != "cold":
        notes["started_from"] = serving
    tables = scenario.network.tables
    return {
        "id": new_id("plan"),
        "made_at": plan.made_at,
        "ledger_seq": seq,
        "horizon_weeks": horizon_weeks,
        "summary": plan.summary | notes,
        "blob": blob,
        "start": start,
        "expected": expected.of_plan(plan, held),
        "draft": draft,
        "market": to_rows(assumed_rates(tables, tables.market_rates, scenario.now)),
    }


def _gives_way(txn: Txn, serving: dict[str, Any], seq: int, began_seq: int) -> bool:
    """To a plan that saw the events up to `seq`. Not if it saw more, or was chosen since that one began."""
    switch = db.ledger.latest_data(txn.connection, serving["id"], "plan.activated") or {}
    chosen_since = switch.get("chosen") and db.ledger.read_head(txn.connection).plan_seq > began_seq
    return serving["ledger_seq"] <= seq and not chosen_since


def _store(txn: Txn, row: dict[str, Any], began_seq: int) -> dict[str, Any]:
    db.plans.add(txn.connection, row)
    serving = db.plans.current(txn.connection)
    if not row["draft"] and (serving is None or _gives_way(txn, serving, row["ledger_seq"], began_seq)):
        activate(txn, row["id"], chosen=False)
        if db.market.read_cursor(txn.connection).seq > row["ledger_seq"]:  # it moved while the plan was made
            queue_if_moved(txn, read_market(txn.connection))
    stored = db.plans.get(txn.connection, row["id"])
    assert stored is not None
    return stored
