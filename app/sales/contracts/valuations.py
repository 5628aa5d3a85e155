"""The job that values a contract."""

from app.core.jobs.run import Run
from app.kit.problems import Problem
from app.kit.times import iso
from app.sales.contracts.service import require_schedule
from app.sales.orders.answers import Json, itinerary_json
from engine.base.lp import SolverError
from engine.carrier.orders import Line, Order, OrderError
from engine.pricing.contracts import Commitment, place
from engine.pricing.valuation import Cost, value


def run_job(run: Run) -> Json:
    asked, view = run.job["parameters"], run.context.ledger.private_view()
    terms, utilisation = Commitment(**asked["terms"]), asked["utilisation"]
    line = Line(terms.equipment, terms.containers, terms.weight_t, 0.0)
    try:  # the tables may have changed while the job waited
        view.desk.decide(
            Order(terms.origin, terms.destination, terms.start, [line], terms.cargo_class), view.now
        )
        weeks = place(view.desk, terms, view.now)
        require_schedule(weeks)
        costs = value(view.desk, terms, weeks, utilisation, view.now, run.progress)
    except (OrderError, SolverError) as error:
        raise Problem(409, "valuation_failed", f"The contract cannot be valued: {error}") from error
    each = terms.containers * utilisation
    shipped, total = each * len(costs), sum(cost.handling + cost.displaced for cost in costs.values())
    feasible = all(week.reason not in ("no_space", "closed") for week in weeks)
    return {
        "feasible": feasible,
        "currency": run.context.settings.currency,
        "start": iso(terms.start),
        "containers": round(shipped, 2),
        "opportunity_cost": round(total, 2),
        "break_even_rate": round(total / shipped, 2) if feasible else None,
        "expected_gain": round(asked["rate"] * shipped - total, 2)
        if feasible and asked["rate"] is not None
        else None,
        "plan": view.plan_id,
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


def _cost_json(cost: Cost | None, containers: float) -> Json:
    if cost is None:
        return dict.fromkeys(("handling_cost", "displaced", "break_even_rate", "basis"))
    return {
        "handling_cost": round(cost.handling, 2),
        "displaced": round(cost.displaced, 2) + 0.0,
        "break_even_rate": round((cost.handling + cost.displaced) / containers, 2),
        "basis": cost.basis,
    }
