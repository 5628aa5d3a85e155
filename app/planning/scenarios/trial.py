"""Tries a scenario: two copies of one state go through the same steps, and one of them is changed first."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import db.bookings
import db.ledger
import db.plans
import db.scenarios
from app.core.context import Context
from app.core.jobs.run import Run
from app.core.ledger.txn import Txn
from app.core.market.service import follow
from app.core.snapshot.scenario import read_scenario
from app.core.snapshot.tables import read_own_tables
from app.core.spelling import respelt_body
from app.kit.ids import new_id
from app.kit.parallel import open_mapper, thread_map
from app.kit.problems import Problem
from app.kit.times import iso
from app.operations.rolls import applying, proposing
from app.operations.rolls.schemas import RollRequest
from app.operations.tables import service as tables
from app.planning.forecasts.service import refit
from app.planning.plans.service import activate
from app.planning.scenarios import answers, sandbox
from app.planning.scenarios.edits import blaming, editing
from app.planning.scenarios.schemas import ScenarioRequest
from app.sales.contracts.schemas import ContractRequest
from app.sales.contracts.service import sign
from app.sales.contracts.state import running
from app.sales.contracts.terms import terms_of
from app.sales.contracts.valuations import appraise
from app.sales.orders.answers import Json
from db import workbook
from engine.base.clock import DAY, WEEK
from engine.base.lp import SolverError
from engine.carrier.holds import Hold
from engine.carrier.money import roll_compensation
from engine.plan.make import plan_from
from engine.plan.options import PlanOptions
from engine.plan.result import Plan, PlanError
from engine.plan.scenario import Scenario
from engine.pricing.account import Account
from engine.scenarios.effects import effects
from engine.scenarios.gain import Gain, Rolled, State, gain

Progress = Callable[[str, float], None]


class _Settled(NamedTuple):
    state: State
    plan: Plan
    rolls: Json  # the roll plan that was applied


def run_job(run: Run) -> Json:
    return try_out(run.context, ScenarioRequest.model_validate(run.job["parameters"]), run.progress)


def try_out(live: Context, asked: ScenarioRequest, progress: Progress | None = None) -> Json:
    """Only reads `live`."""
    report = progress or (lambda stage, share: None)
    report("copying", 0.0)
    with sandbox.copy_of(live) as unchanged:
        with unchanged.database.read() as connection:
            seq, tag = db.ledger.read_head(connection).seq, tables.etag(workbook.read_versions(connection))
        # An edit reads in the latest requests, and what they tell of the market is not the edit's doing.
        unchanged.ledger.write_sync(lambda txn: follow(txn, read_own_tables(txn.connection)))
        with sandbox.copy_of(unchanged) as changed:
            try:
                return _compare(unchanged, changed, asked, report) | {"ledger_seq": seq, "tables": tag}
            except (PlanError, SolverError) as error:
                raise Problem(409, "scenario_failed", f"The scenario cannot be planned: {error}") from error


def _compare(unchanged: Context, changed: Context, asked: ScenarioRequest, report: Progress) -> Json:
    now, weeks = unchanged.now(), asked.horizon_weeks or unchanged.settings.horizon_weeks
    changed.ledger.write_sync(editing(changed.ledger, asked, tables.Options(confirm=True)))
    if asked.changes:  # as the next plan would, since a table may tell only through the forecast
        report("forecast", 0.05)
        for copy in (unchanged, changed):
            refit(copy, lambda stage, share: None)
    report("plan as it is", 0.1)
    with unchanged.database.read() as connection:
        start = db.plans.serving_start(connection)  # for every plan here, so that no change shifts nothing
    before = after = _settle(unchanged, weeks, start)
    found = Gain(Account(), 0.0, 0.0)
    if asked.edits_tables:
        report("plan with the changes", 0.3)
        after = _settle(changed, weeks, start)
        report("gain", 0.5)
        found = gain(before.state, after.state, weeks)
    final, plan, contracts = after.state.scenario, after.plan, []
    if asked.contracts:
        report("contracts", 0.7)
        # With nothing else changed they are valued on the plan that serves, as a valuation would be.
        if asked.edits_tables or changed.ledger.private_view().plan is None:
            changed.ledger.write_sync(partial(_serve, plan, weeks))
        contracts = _tender(changed, asked.contracts, found.account)
        final = _snapshot(changed)
        plan = _plan(changed, final, weeks, start)
    report("floors, fills and moves", 0.9)
    return {
        **answers.splits(found.account),
        "currency": unchanged.settings.currency,
        "tolerance": round(found.tolerance, 2),
        "steady_week_gain": round(found.weekly, 2) + 0.0,
        "as_of": iso(now),
        "horizon_end": iso(now + weeks * WEEK),
        **answers.shifts(effects(before.state.scenario, before.plan), effects(final, plan)),
        **{
            name: after.rolls[name] - before.rolls[name]
            for name in ("containers_rolled", "containers_unplaced")
        },
        "contracts": contracts,
        "notes": answers.notes(before.state.scenario, final, now + weeks * WEEK, contracts),
    }


def _settle(copy: Context, weeks: int, start: bytes | None) -> _Settled:
    """Roll the cargo that is in trouble, as a planner would, and then plan."""
    shown, steps = proposing.propose(copy, RollRequest())
    with copy.database.read() as connection:
        troubled = [db.bookings.get(connection, roll["booking"]) for roll in shown["rolls"]]
    if steps["subjects"]:
        copy.ledger.write_sync(lambda txn: applying.apply(txn, proposing.store(txn, shown, steps)["id"]))
    scenario, rolled = _snapshot(copy), []
    for booking, roll in zip(troubled, shown["rolls"], strict=True):
        if booking and (terms := scenario.network.classes.get(booking.cargo_class)):
            penalty = sum(
                part["containers"] * roll_compensation(terms.roll_cost, (part["delay_days"] or 0) * DAY)
                for part in roll["parts"]
                if part["action"] != "stay"
            )
            rolled.append(Rolled(booking.origin, booking.destination, booking.ready, penalty))
    with copy.database.read() as connection:
        sold = [(Hold.stored(hold), rate) for hold, rate in db.scenarios.sold_holds(connection)]
        for state in running(connection, scenario.network, scenario.now):
            sold += ((hold, rate - passed_on) for hold, rate, passed_on in state.promised())
    return _Settled(State(scenario, sold, rolled), _plan(copy, scenario, weeks, start), shown)


def _snapshot(copy: Context) -> Scenario:
    now = copy.now()
    with copy.database.read() as connection:
        return read_scenario(connection, now)


def _plan(copy: Context, scenario: Scenario, weeks: int, start: bytes | None) -> Plan:
    with open_mapper(copy.settings, thread_map) as mapper:
        return plan_from(start, scenario, PlanOptions(horizon_weeks=weeks), mapper=mapper).plan


def _serve(plan: Plan, weeks: int, txn: Txn) -> None:
    row: Json = {"id": new_id("plan"), "made_at": plan.made_at, "ledger_seq": txn.seq, "horizon_weeks": weeks}
    db.plans.add(txn.connection, row | {"summary": plan.summary, "blob": plan.to_bytes()})
    activate(txn, row["id"])


def _tender(copy: Context, contracts: list[ContractRequest], account: Account) -> list[Json]:
    """Value each after those before it, and sign it. One that finds no room is passed over."""
    view, shown = copy.ledger.private_view(), []
    for number, asked in enumerate(contracts):
        contract = respelt_body(view.network, asked, or_group=True)
        with blaming(f"contracts.{number}"):
            terms = terms_of(contract, view.desk, view.now)
            valuation = appraise(view.desk, terms, contract.rate, contract.utilisation, view.now)
            if valuation.shown["feasible"]:
                copy.ledger.write_sync(partial(sign, asked=contract, settings=copy.settings))
                view.swap([], valuation.taken)
                account.add(valuation.gain)
        shown.append(
            contract.model_dump(include={"origin", "destination", "equipment", "reference"}) | valuation.shown
        )
    return shown
