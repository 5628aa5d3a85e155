"""Runs a replay on a workbook's rows, from a file or from the database."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from app.core.jobs.run import Run
from app.core.snapshot.tables import read_workbook, to_engine
from app.kit import times
from app.kit.parallel import local_map, open_mapper
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.planning.replays.schemas import ReplayRequest
from app.workbook.parse import Values
from engine.base.clock import NEVER
from engine.base.lp import SolverError
from engine.carrier.orders import Line, Order, OrderError
from engine.carrier.tables import Tables
from engine.carrier.terms import Terms
from engine.plan.result import PlanError
from engine.plan.scenario import Scenario
from engine.replay.compare import compare
from engine.replay.policies import USUAL
from engine.replay.requests import Request
from engine.replay.setting import ReplayError, Setting

Rows = Mapping[str, Sequence[Values]]


def run_job(run: Run) -> dict[str, Any]:
    with run.context.database.read() as connection:
        rows = read_workbook(connection)
    return replay(
        rows, ReplayRequest.model_validate(run.job["parameters"]), run.context.settings, run.progress
    )


def replay(
    rows: Rows,
    request: ReplayRequest,
    settings: Settings,
    progress: Callable[[str, float], None] | None = None,
    processes: int | None = None,
) -> dict[str, Any]:
    tables = to_engine(rows)
    start = max(settings.now(), min((call.arrival for call in tables.schedule), default=0))
    if request.start:
        start = times.parse(request.start)
    elif request.history:
        start = min((row["ready"] for row in rows.get("history", ())), default=start)
    # Every run opens with the counted stock and an empty ledger.
    tables = replace(tables, stock=tuple(replace(count, counted_at=start) for count in tables.stock))
    chosen = request.model_dump(
        include={"weeks", "replan_days", "demand_level", "lane_error", "price_sensitive"}
    )
    setting = Setting(start, horizon_weeks=settings.horizon_weeks, **chosen)
    try:
        with open_mapper(settings, partial(local_map, processes=processes)) as mapper:
            result = compare(
                Scenario(tables, start),
                setting,
                range(request.seeds),
                request.policies or (("quotes", "headhaul") if request.price_sensitive else USUAL),
                recorded=_recorded(rows.get("history", ()), tables) if request.history else None,
                mapper=mapper,
                progress=progress,
            )
    except (ReplayError, PlanError, SolverError, OrderError) as error:
        raise Problem(409, "replay_failed", f"The replay failed: {error}") from error
    return result | {"start": times.iso(start), "currency": settings.currency}


def _recorded(history: Sequence[Values], tables: Tables) -> list[Request]:
    """A row without a rate takes the list price. One that the tables cannot price or place is left out."""
    terms = Terms(tables)
    prices, classes, usual = terms.prices, terms.classes, terms.default_class or ""
    known = {row.code for row in tables.locations}
    requests = []
    for row in history:
        product = (row["origin"], row["destination"], row["equipment"], row["class"] or usual)
        rate = row["rate"]
        if rate is None:
            rate = prices.list_price(product, row["ready"], prices.row(product, row["ready"]))
        if rate is None or product[3] not in classes or not known.issuperset(product[:2]):
            continue
        line = Line(row["equipment"], row["containers"], None, float(rate))
        order = Order(row["origin"], row["destination"], row["ready"], (line,), product[3])
        cancels = row["outcome"] in ("cancelled", "no_show") or row["cancelled"] is not None
        requests.append(Request(row["requested"], order, cancels, 1.0, row["cancelled"] or NEVER))
    return requests
