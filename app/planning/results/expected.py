"""What a plan expects of each week: booked cargo that will show, and the cargo still to come."""

from collections import defaultdict
from typing import Any

import numpy as np
from sqlalchemy import Connection

import db.earnings
import db.plans
import db.results
from app.core.ledger.txn import Txn
from app.planning.results.totals import empties, zero
from app.sales.contracts.state import running
from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.money import margin, unit_costs
from engine.carrier.network import TEU
from engine.plan.result import Plan
from engine.plan.scenario import Scenario

Weeks = dict[int, np.ndarray]  # containers, freight and margin


def in_ledger(connection: Connection, scenario: Scenario) -> Weeks:
    """From this week on. It must read the snapshot that the plan is made from, or cargo would count twice."""
    position, network, period = (
        scenario.folded,
        scenario.network,
        (week_start(week_of(scenario.now)), None),
    )
    booked, expected = position.booked[:, TEU], position.expected[:, TEU]
    show = np.divide(expected, booked, out=np.ones(len(booked)), where=booked > 0).clip(0, 1)
    weeks: Weeks = defaultdict(lambda: np.zeros(3))
    for (week, call), sums in db.earnings.sums_by_call(connection, period):
        lines = zero() | sums
        cargo = np.array([sums["containers"], sums["freight"], margin(lines) - sums["fees"]], float)
        leg = network.call_index.get(call)
        weeks[week] += cargo * (1.0 if leg is None else show[leg])
        weeks[week][-1] += float(sums["fees"])
    for state in running(connection, network, scenario.now):
        for hold, rate, passed_on in state.promised():
            departure = int(network.departure[network.legs_of(hold.itinerary)[0]])
            handling = unit_costs(network, hold.itinerary, hold.equipment)["handling"]
            weeks[week_of(departure)] += hold.containers * np.array([1, rate, rate - handling - passed_on])
    for keys, line, cost in empties(connection, network, period):
        weeks[keys["week"]][-1] += float(margin(zero() | {line: cost}))
    bills = network.extra.cost(position.expected + position.rollovers.load)
    for leg in np.flatnonzero(bills * (network.departure >= period[0])).tolist():
        weeks[week_of(network.calls[leg].departure)][-1] -= bills[leg]
    return weeks


def of_plan(plan: Plan, held: Weeks) -> list[list[float]]:
    """Each week's number, containers, freight and margin, to store with the plan."""
    return [
        [int(week), *(held[int(week)] + (containers, freight, freight - costs)).round(2).tolist()]
        for week, containers, freight, costs in plan.weekly.tolist()
    ]


def adopt(txn: Txn, plan_id: str) -> None:
    """A week is judged against the plan that served as it began, or else the first that saw it."""
    names = ("week", "containers", "freight", "margin")
    if stored := db.plans.expected_of(txn.connection, plan_id):
        weeks: list[dict[str, Any]] = [dict(zip(names, row, strict=True), plan=plan_id) for row in stored]
        db.results.expect(txn.connection, weeks, week_of(txn.now + WEEK - 1))
