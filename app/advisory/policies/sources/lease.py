"""One stored depot's season as a `lease` problem, a period being a week."""

from typing import Annotated

import numpy as np
from pydantic import Field

from app.advisory.policies.depot_weeks import (
    DEFAULT_SERVICE_LEVEL,
    DepotSource,
    depot_weeks,
    supply_advice,
    supply_before,
    week_now,
    week_starts,
)
from app.advisory.policies.sources import Advice, Basis, Built, Json, Source
from app.core.ledger.ledger import View
from engine.models.lease.problem import LeaseProblem

USUAL_WEEKS = 26


class LeaseSource(DepotSource):
    risk: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Of any shortage in the season. Default: 1 less the location's `service_level`, or else 0.05."""


def build(request: LeaseSource, view: View) -> Built:
    place = request.place(view)
    periods = request.horizon(view, USUAL_WEEKS)
    weeks, starts = depot_weeks(request, view, periods), week_starts(view.now, periods)
    supply = np.diff(supply_before(request, view, starts))
    usual_risk = round(1 - (place.service_level or DEFAULT_SERVICE_LEVEL), 9)
    problem = {
        "periods": periods,
        "unit_cost": place.lease_cost,
        **weeks.costs,
        "risk": usual_risk if request.risk is None else request.risk,
        "stock": _opening_stock(request, view, view.now),
        "demand": weeks.demand(supply),
    }
    if place.lease_limit is not None:
        problem["limit"] = [int(view.position.leasable(place.code, start)) for start in starts[:-1].tolist()]
    return Built(problem, {"supply": supply.tolist()})


def state(basis: Basis[LeaseSource, LeaseProblem], given: Json, view: View) -> Json:
    request, periods = basis.request, basis.problem.periods
    request.place(view)
    period, starts = week_now(basis.built_at, periods, view), week_starts(basis.built_at, periods)
    ordered = np.diff(supply_before(request, view, starts)) - basis.anchor["supply"]
    return {
        "period": period,
        "stock": _opening_stock(request, view, int(starts[period])),
        "ordered": np.maximum(ordered, 0).tolist(),
    }


def advise(basis: Basis[LeaseSource, LeaseProblem], state: Json, action: Json, view: View) -> list[Advice]:
    starts = week_starts(basis.built_at, basis.problem.periods)[state["period"] : -1].tolist()
    return [
        advice
        for boxes, start in zip(action["to_order"], starts, strict=True)
        for advice in supply_advice(basis.request, view, "lease", boxes, start)
    ]


def _opening_stock(request: LeaseSource, view: View, week_start: int) -> int:
    """The stock now, without the week's own supply, which the problem counts apart."""
    before, here = supply_before(request, view, [min(week_start, view.now), view.now + 1])
    return view.position.committed(request.location, request.equipment, view.now) - int(here - before)


SOURCE = Source(LeaseSource, build, state, advise)
