"""`?plan=ID`: answers as they would be if a stored plan served, such as a draft."""

from typing import Annotated

from fastapi import Query, Request
from sqlalchemy import Connection

import db.plans
from app.core.context import Context
from app.core.keys.auth import Principal, require_role, view_of
from app.core.ledger.ledger import View
from app.kit.problems import Problem, not_found
from app.kit.schemas import Code
from engine.plan.result import Plan

Previewed = Annotated[
    Code | None,
    Query(description="A stored plan's id: answer as if it served. For planners and viewers."),
]


async def view_under(request: Request, principal: Principal, plan_id: str | None) -> View:
    """The request's own view, or a private one with another plan."""
    if plan_id is None:
        return view_of(request)
    require_role(principal, ("viewer", "planner"))
    context: Context = request.app.state.context
    return await context.query(lambda connection: preview(context, connection, plan_id))


def preview(context: Context, connection: Connection, plan_id: str) -> View:
    return context.ledger.view_with(connection, plan_id, load_plan(connection, plan_id))


def load_plan(connection: Connection, plan_id: str) -> Plan:
    if db.plans.get(connection, plan_id) is None:
        raise not_found("plan", plan_id)
    return require_readable(db.plans.load_blob(connection, plan_id))


def require_readable(blob: bytes) -> Plan:
    """Switching to a plan that cannot be loaded would stop all bookings."""
    try:
        return Plan.from_bytes(blob)
    except Exception as error:
        detail = f"The plan cannot be read: {error}"
        raise Problem(409, "plan_unreadable", detail, mend="Make a new plan.") from error
