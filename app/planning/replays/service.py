"""Runs a replay on a workbook's rows, from a file or from the database."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from app.core.jobs.run import Run
from app.core.snapshot.contracts import cargo_of
from app.core.snapshot.tables import read_workbook, to_engine
from app.kit import times
from app.kit.parallel import local_map, open_mapper
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.planning.replays.contracts import contract_requests
from app.planning.replays.requests import Rows, as_requests, first_ready, past, recorded
from app.planning.replays.schemas import ReplayRequest
from app.sales.contracts.state import State, running
from app.workbook.parse import Values
from engine.base.lp import SolverError
from engine.carrier.exchange import held_at
from engine.carrier.network import Network
from engine.carrier.orders import OrderError
from engine.forecast.contracted import spot_requests
from engine.plan.result import PlanError
from engine.plan.scenario import Scenario
from engine.replay.compare import compare
from engine.replay.policies import PRICING, USUAL
from engine.replay.setting import ReplayError, Setting


@contextmanager
def as_problem() -> Iterator[None]:
    try:
        yield
    except (ReplayError, PlanError, SolverError, OrderError) as error:
        raise Problem(409, "replay_failed", f"The replay failed: {error}") from error


def run_job(run: Run) -> dict[str, Any]:
    asked = ReplayRequest.model_validate(run.job["parameters"])
    now = run.context.now()
    with run.context.database.read() as connection:
        rows = read_workbook(connection)
        contracts = running(connection, Network(to_engine(rows)), now) if asked.contracts else []
    settings = run.context.settings.model_copy(update={"fixed_now": now})
    return replay(rows, asked, settings, run.progress, contracts=contracts)


def replay(
    rows: Rows,
    request: ReplayRequest,
    settings: Settings,
    progress: Callable[[str, float], None] | None = None,
    processes: int | None = None,
    given: Sequence[Values] | None = None,
    contracts: Sequence[State] = (),
) -> dict[str, Any]:
    """`given` holds the checked rows of a requests file."""
    tables, history = to_engine(rows), rows.get("history", ())
    start = max(settings.now(), min((call.arrival for call in tables.schedule), default=0))
    if request.start:
        start = times.parse(request.start)
    elif request.history:
        start = first_ready(history, start)
    # Every run opens with the counted stock and none of the stored bookings.
    tables = replace(tables, stock=tuple(replace(count, counted_at=start) for count in tables.stock))
    tables = held_at(tables, start)
    chosen = request.model_dump(exclude={"seeds", "start", "policies", "at_sea", "history", "contracts"})
    setting = Setting(
        start, horizon_weeks=settings.horizon_weeks, at_sea=request.opens_at_sea(given is not None), **chosen
    )
    signed = [cargo_of(state.contract) for state in contracts]
    in_demand = (cargo_of(state.contract) for state in contracts if state.contract.clauses.in_demand)
    tables = replace(tables, in_demand=tuple(in_demand))
    requests = None if given is None else as_requests(given, tables)
    if request.history:
        requests = recorded(history, tables)
    usual: Sequence[str] = ("quotes", "headhaul") if request.price_sensitive else USUAL
    if any(row.get("highest_rate") is not None for row in given or ()):
        usual = PRICING
    with as_problem(), open_mapper(settings, partial(local_map, processes=processes)) as mapper:
        result = compare(
            Scenario(tables, start),
            setting,
            range(request.seeds),
            request.policies or usual,
            recorded=requests,
            past=spot_requests(past(history, start), signed, tables, start),
            contracted=[request for state in contracts for request in contract_requests(state, setting)],
            mapper=mapper,
            progress=progress,
        )
    return result | {"start": times.iso(start), "currency": settings.currency}
