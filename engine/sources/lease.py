"""One stored depot's season as a `lease` problem, a period being a week."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from engine.base.arrays import Floats, Ints
from engine.base.words import counted
from engine.desk.live import Live
from engine.models.lease.problem import LeaseProblem
from engine.models.lease.risk import exact_risk
from engine.models.schema import parse
from engine.sources.advice import Advice, Remit, Supply
from engine.sources.depot_weeks import (
    DEFAULT_SERVICE_LEVEL,
    LEAVES_OUT,
    DepotSource,
    Weeks,
    depot_weeks,
    supply_before,
    week_now,
    week_starts,
)
from engine.sources.source import Basis, Built, Json, Source

USUAL_WEEKS = 26
RISK_MARGIN = 0.9  # the whole limit must run no more than this share of the risk, to leave the search room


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
    anchor = {"supply": supply.tolist()}
    if "limit" in problem and request.risk is None and (lost := _turned_away(problem, weeks, supply)).any():
        problem["demand"], anchor["turned_away"] = weeks.demand(supply + lost), lost.tolist()
    return Built(problem, anchor)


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
    depot = basis.request.location, basis.request.equipment
    return [
        Supply("lease", *depot, boxes, max(start, live.now))
        for boxes, start in zip(action["to_order"], starts, strict=True)
    ]


def remit(basis: Basis[LeaseSource, LeaseProblem], state: Json, action: Json, live: Live) -> Remit:
    request, until = basis.request, int(week_starts(basis.built_at, basis.problem.periods)[-1])
    leaves_out = [*LEAVES_OUT, "the chance to change an order as the season unfolds"]
    if live.plan and until > live.plan.horizon_end:
        leaves_out.append("that the plan, and so its count of leases, ends before the season does")
    if lost := sum(basis.anchor.get("turned_away", ())):
        leaves_out.append(
            f"cargo for {counted(lost, 'box')}, which the lease limit cannot cover at this risk"
        )
    return Remit(leaves_out, (), request.equipment, until, supplies=[("lease", request.location)])


def _turned_away(problem: Json, weeks: Weeks, supply: Ints) -> Ints:
    """By week, the cargo to refuse so that leasing the whole limit keeps the risk. Usually there is none.

    Cover is raised to the same number of standard deviations in each week that the limit leaves below it.
    """
    checked = parse(LeaseProblem, problem)
    ceiling = checked.stock + np.cumsum(checked.limit)
    mean, sd = np.cumsum(weeks.draw - supply), np.sqrt(np.cumsum(weeks.sd**2))

    def lacking(deviations: float) -> Floats:
        return np.maximum.accumulate(np.ceil(mean + deviations * sd - ceiling).clip(0))

    # Enough by the union bound, with a deviation in hand for the rounding to whole boxes.
    low, high = 0.0, 1 - float(ndtri(max(checked.risk, 1e-12) / checked.periods))
    if risk := exact_risk(checked.demand, range(checked.periods)):
        if risk.of(ceiling) <= checked.risk:
            return np.zeros(checked.periods, np.int64)
        for _ in range(10):
            middle = (low + high) / 2
            enough = risk.of(ceiling + lacking(middle).astype(np.int64)) <= RISK_MARGIN * checked.risk
            low, high = (low, middle) if enough else (middle, high)
    return np.diff(lacking(high), prepend=0).astype(np.int64)


def _opening_stock(request: LeaseSource, live: Live, week_start: int) -> int:
    """The stock now, without the week's own supply, which the problem counts apart."""
    before, here = supply_before(request, live, [min(week_start, live.now), live.now + 1])
    return live.position.committed(request.location, request.equipment, live.now) - int(here - before)


SOURCE = Source(LeaseSource, build, state, advise, remit)
