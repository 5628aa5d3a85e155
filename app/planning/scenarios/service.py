"""Checks a scenario before it is queued, finds a stored one, and applies it."""

from sqlalchemy import Connection

import db.jobs
from app.core.context import Context
from app.core.ledger.idempotency import Idempotency
from app.core.ledger.ledger import Actor
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.problems import Problem, not_found
from app.kit.responses import dumps
from app.kit.times import iso
from app.operations.tables import service as tables
from app.planning.scenarios.edits import editing
from app.planning.scenarios.schemas import ScenarioRequest
from app.sales.orders.answers import Json
from app.workbook.faults import WorkbookError
from db import workbook

KIND = "scenario"


def fault_in(
    connection: Connection, asked: ScenarioRequest, body: Json, now: int, home: str
) -> Problem | None:
    """Faults in the rows are found at once. Those of disruptions and contracts depend on the rows' effect."""
    try:
        if asked.changes:
            tables.check(connection, asked.draft(), now, home)
        dumps(body)
    except WorkbookError as error:
        return tables.invalid_tables(error, "changes")
    except TypeError as error:
        return Problem(
            422, "invalid_request", f"A cell cannot be stored: {error}.", "changes", "Send it as text."
        )
    return None


def stored(connection: Connection, scenario_id: str) -> db.jobs.Job:
    job = db.jobs.get(connection, scenario_id)
    if job is None or job["kind"] != KIND:
        raise not_found("scenario", scenario_id)
    return job


def finished(connection: Connection, scenario_id: str) -> db.jobs.Job:
    job = stored(connection, scenario_id)
    if job["status"] != "succeeded":
        detail = f"The scenario has no result: its status is {job['status']}."
        raise Problem(
            409,
            "scenario_unfinished",
            detail,
            mend="Wait until it has finished, or try it again if it failed.",
        )
    return job


def apply(
    context: Context,
    scenario_id: str,
    options: tables.Options,
    actor: Actor,
    once: Idempotency | None,
    expect: str | None = None,
) -> Json:
    """`expect` is the `harm` of a dry run. Blocks."""
    with context.database.read() as connection:
        job = finished(connection, scenario_id)
    asked = ScenarioRequest.model_validate(job["parameters"])
    if not asked.edits_tables:
        detail = "The scenario has no changes or disruptions."
        raise Problem(
            409,
            "nothing_to_apply",
            detail,
            mend="Sign its contracts one by one.",
            hint="Use POST /v1/contracts.",
        )
    edit = editing(context.ledger, asked, options)

    def write(txn: Txn) -> Json:
        versions, tried = workbook.read_versions(txn.connection), job["result"]
        if tables.etag(versions) != tried["tables"]:
            if done := stored(txn.connection, scenario_id)["result"].get("applied"):
                detail = f"{done['by']} has applied this scenario already."
                raise Problem(409, "tables_changed", detail, mend="Nothing was applied twice.")
            since = [name for name, state in versions.items() if state["version"] > tried["ledger_seq"]]
            detail = f"Since the scenario was tried, these tables have changed: {', '.join(since)}."
            raise Problem(
                409,
                "tables_changed",
                detail,
                mend="Try it again, and apply the new result.",
                hint="Post its `parameters` again.",
            )
        report = edit(txn)
        harm = _harm(report)
        if expect not in (None, harm):
            detail = "It would now harm other bookings or legs than were shown. Nothing was changed."
            raise Problem(409, "harm_changed", detail, "expect", "Look at its effect again.")
        db.jobs.amend_result(txn.connection, job, applied={"by": actor.name, "at": iso(txn.now)})
        return report | {"harm": harm}

    return tables.write_or_rehearse(context.ledger, write, options.dry_run, actor, once)


def _harm(report: Json) -> str:
    """Retimed cargo is left out: on a busy trade, every new booking would change that."""
    steps = [step for step in (report["changes"], *report["disruptions"]) if step]
    harmed = [
        sorted(each["id"] for each in step[name])
        for step in steps
        for name in ("disrupted", "missed_connections", "overfilled_legs", "on_overfilled_legs")
    ]
    return etags.of(harmed).strip('"')
