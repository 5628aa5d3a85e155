"""The job that values a contract."""

from collections.abc import Callable
from typing import NamedTuple

from app.core.jobs.run import Run
from app.kit.problems import Problem
from app.kit.times import iso
from app.sales.contracts.service import require_schedule
from app.sales.orders.answers import Json, itinerary_json
from engine.base.lp import SolverError
from engine.carrier.holds import Hold
from engine.carrier.orders import Line, Order, OrderError
from engine.desk.desk import Desk
from engine.pricing.account import Account
from engine.pricing.contracts import Commitment, place
from engine.pricing.valuation import Cost, contract_gain, value


class Valuation(NamedTuple):
    shown: Json
    gain: Account  # empty without a rate, or if a week has no room
    taken: list[Hold]  # its slots and boxes


def run_job(run: Run) -> Json:
    asked, view = run.job["parameters"], run.context.ledger.private_view()
    terms = Commitment(**asked["terms"])
    shown = appraise(view.desk, terms, asked["rate"], asked["utilisation"], view.now, run.progress).shown
    return shown | {"currency": run.context.settings.currency, "plan": view.plan_id}


def appraise(
    desk: Desk,
    terms: Commitment,
    rate: float | None,
    utilisation: float,
    now: int,
    progress: Callable[[str, float], None] | None = None,
) -> Valuation:
    """The one account of a contract's gain, whether it is valued alone or in a scenario."""
    line = Line(terms.equipment, terms.containers, terms.weight_t, 0.0)
    try:  # the tables may have changed while the job waited
        desk.decide(Order(terms.origin, terms.destination, terms.start, [line], terms.cargo_class), now)
        weeks = place(desk, terms, now)
        require_schedule(weeks)
        costs = value(desk, terms, weeks, utilisation, now, progress)
    except (OrderError, SolverError) as error:
        raise Problem(409, "valuation_failed", f"The contract cannot be valued: {error}") from error
    each = terms.containers * utilisation
    shipped, total = each * len(costs), sum(cost.handling + cost.displaced for cost in costs.values())
    feasible = all(week.reason not in ("no_space", "closed") for week in weeks)
    priced = feasible and rate is not None
    gain = contract_gain(desk.network, costs.values() if priced else (), (rate or 0.0) * each)
    shown = {
        "feasible": feasible,
        "start": iso(terms.start),
        "containers": round(shipped, 2),
        "opportunity_cost": round(total, 2),
        "break_even_rate": round(total / shipped, 2) if feasible else None,
        "expected_gain": round(gain.total, 2) if priced else None,
        "weeks": [
            {
                "week": week,
                "itinerary": itinerary_json(sailing),
                "reason": reason,
                **_cost_json(costs.get(week), each),
            }
            for week, sailing, reason in weeks
        ],
    }
    return Valuation(shown, gain, [cost.taken for cost in costs.values()])


def _cost_json(cost: Cost | None, containers: float) -> Json:
    if cost is None:
        return dict.fromkeys(("handling_cost", "displaced", "break_even_rate", "basis"))
    return {
        "handling_cost": round(cost.handling, 2),
        "displaced": round(cost.displaced, 2) + 0.0,
        "break_even_rate": round((cost.handling + cost.displaced) / containers, 2),
        "basis": cost.basis,
    }
