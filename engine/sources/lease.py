"""One stored depot's season as a `lease` problem, a period being a week."""

from typing import Annotated

import numpy as np
from pydantic import Field

from engine.desk.live import Live
from engine.models.lease.problem import LeaseProblem
from engine.sources.advice import Advice
from engine.sources.depot_weeks import (
    DEFAULT_SERVICE_LEVEL,
    DepotSource,
    depot_weeks,
    supply_advice,
    supply_before,
    week_now,
    week_starts,
)
from engine.sources.source import Basis, Built, Json, Source

USUAL_WEEKS = 26


class LeaseSource(DepotSource):
    risk: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Of any shortage in the season. Default: 1 less the location's `service_level`, or else 0.05."""


def build(request: LeaseSource, live: Live) -> Built:
    place = request.place(live)
    periods = request.horizon(live, USUAL_WEEKS)
    weeks, starts = depot_weeks(request, live, periods), week_starts(live.now, periods)
    supply = np.diff(supply_before(request, live, starts))
    usual_risk = round(1 - (place.service_level or DEFAULT_SERVICE_LEVEL), 9)
    problem = {
        "periods": periods,
        "unit_cost": place.lease_cost,
        **weeks.costs,
        "risk": usual_risk if request.risk is None else request.risk,
        "stock": _opening_stock(request, live, live.now),
        "demand": weeks.demand(supply),
    }
    if place.lease_limit is not None:
        problem["limit"] = [
            int(live.position.leasable(place.code, request.equipment, start))
            for start in starts[:-1].tolist()
        ]
    return Built(problem, {"supply": supply.tolist()})


def state(basis: Basis[LeaseSource, LeaseProblem], given: Json, live: Live) -> Json:
    request, periods = basis.request, basis.problem.periods
    request.place(live)
    period, starts = week_now(basis.built_at, periods, live), week_starts(basis.built_at, periods)
    ordered = np.diff(supply_before(request, live, starts)) - basis.anchor["supply"]
    return {
        "period": period,
        "stock": _opening_stock(request, live, int(starts[period])),
        "ordered": np.maximum(ordered, 0).tolist(),
    }


def advise(basis: Basis[LeaseSource, LeaseProblem], state: Json, action: Json, live: Live) -> list[Advice]:
    starts = week_starts(basis.built_at, basis.problem.periods)[state["period"] : -1].tolist()
    return [
        advice
        for boxes, start in zip(action["to_order"], starts, strict=True)
        for advice in supply_advice(basis.request, live, "lease", boxes, start)
    ]


def _opening_stock(request: LeaseSource, live: Live, week_start: int) -> int:
    """The stock now, without the week's own supply, which the problem counts apart."""
    before, here = supply_before(request, live, [min(week_start, live.now), live.now + 1])
    return live.position.committed(request.location, request.equipment, live.now) - int(here - before)


SOURCE = Source(LeaseSource, build, state, advise)
