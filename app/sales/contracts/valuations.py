"""The job that values a contract."""

from bisect import bisect_left
from collections.abc import Callable
from math import ceil
from typing import NamedTuple

from app.core.jobs.run import Run
from app.kit.problems import Problem
from app.kit.times import iso
from app.sales.contracts.terms import require_sailings
from app.sales.contracts.valued import booked_teu
from app.sales.orders.answers import Json, itinerary_json
from engine.base.lp import SolverError
from engine.carrier.holds import Hold
from engine.carrier.orders import Line, Order, OrderError
from engine.desk.desk import Desk
from engine.pricing.account import Account
from engine.pricing.commitment import Commitment
from engine.pricing.contracts import FULL, place
from engine.pricing.valuation import Cost, contract_gain, value


class Valuation(NamedTuple):
    shown: Json
    gain: Account  # empty without a rate, or if a week has no room
    taken: list[Hold]  # its slots and boxes
    booked_teu: float


def run_job(run: Run) -> Json:
    asked, view = run.job["parameters"], run.context.ledger.private_view()
    terms = Commitment(**asked["terms"])
    found = appraise(view.desk, terms, asked["rate"], asked["utilisation"], view.now, run.progress)
    basis = {"plan": view.plan_id, "booked_teu": found.booked_teu}
    fits = None if found.shown["feasible"] else _most_that_fits(view.desk, terms, view.now)
    return found.shown | {"most_that_fits": fits, "currency": run.context.settings.currency, **basis}


def _most_that_fits(desk: Desk, terms: Commitment, now: int) -> int:
    """A whole quantity that every week has room for, where one more has not. `terms` must not fit."""

    def is_too_much(quantity: int) -> bool:
        less = terms._replace(teu=quantity) if terms.teu else terms._replace(containers=quantity)
        return any(week.reason in FULL for week in place(desk, less, now))

    most = bisect_left(range(1, ceil(terms.quantity)), True, key=is_too_much)
    return most if terms.most_containers(most, desk.network) else 0


def appraise(
    desk: Desk,
    terms: Commitment,
    rate: float | None,
    utilisation: float,
    now: int,
    progress: Callable[[str, float], None] | None = None,
) -> Valuation:
    """The one account of a contract's gain, whether it is valued alone or in a scenario."""
    lines = [Line(code, 1, weight_t, 0.0) for code, weight_t in terms.types.items()]
    try:  # the tables may have changed while the job waited
        desk.decide_all([Order(*lane, terms.start, lines, terms.cargo_class) for lane in terms.lanes], now)
        weeks = place(desk, terms, now)
        require_sailings(weeks)
        costs = value(desk, terms, weeks, utilisation, now, progress)
    except (OrderError, SolverError) as error:
        raise Problem(409, "valuation_failed", f"The contract cannot be valued: {error}") from error
    shipped = sum(cost.containers for cost in costs.values())
    total = sum(cost.handling + cost.displaced for cost in costs.values())
    feasible = all(week.reason not in FULL for week in weeks)
    priced = feasible and (rate is not None or bool(terms.rates))
    gain = contract_gain(desk.network, terms, costs.values() if priced else (), rate)
    shown = {
        "feasible": feasible,
        "start": iso(terms.start),
        "containers": round(shipped, 2),
        "opportunity_cost": round(total, 2),
        "break_even_rate": round(sum(cost.to_recover for cost in costs.values()) / shipped, 2)
        if feasible
        else None,
        "expected_gain": round(gain.total, 2) if priced else None,
        "weeks": [
            {
                "week": week,
                "itinerary": itinerary_json(sailings[0] if sailings else None),
                "reason": reason,
                **_cost_json(costs.get(week)),
            }
            for week, sailings, reason in weeks
        ],
    }
    taken = [hold for cost in costs.values() for hold in cost.taken]
    return Valuation(shown, gain, taken, booked_teu(desk.position, weeks))


def _cost_json(cost: Cost | None) -> Json:
    if cost is None:
        return dict.fromkeys(("handling_cost", "displaced", "break_even_rate", "basis"))
    return {
        "handling_cost": round(cost.handling, 2),
        "displaced": round(cost.displaced, 2) + 0.0,
        "break_even_rate": round(cost.to_recover / cost.containers, 2),
        "basis": cost.basis,
    }
