"""One stored depot as a `restock` problem, a period being a week."""

from typing import Annotated

from pydantic import Field

from engine.desk.live import Live
from engine.models.restock.problem import RestockProblem
from engine.models.schema import Chance
from engine.sources.advice import Advice, Remit, Supply
from engine.sources.depot_weeks import (
    DEFAULT_SERVICE_LEVEL,
    LEAVES_OUT,
    DepotSource,
    depot_weeks,
    supply_before,
    week_now,
    week_starts,
)
from engine.sources.source import Basis, Built, Json, Source

USUAL_WEEKS = 8


class RestockSource(DepotSource):
    lead_weeks: Annotated[int, Field(ge=0, le=12)] = 1
    """Until a repaired or leased box is ready."""
    service_level: Chance | None = None
    """Default: the location's, or else 0.95."""


def build(request: RestockSource, live: Live) -> Built:
    place, lead = request.place(live), request.lead_weeks
    periods = request.horizon(live, USUAL_WEEKS, lead)
    weeks = depot_weeks(request, live, periods + lead)
    levels = request.service_level, place.service_level, DEFAULT_SERVICE_LEVEL
    problem = {
        "periods": periods,
        "lead": lead,
        "service_level": next(level for level in levels if level is not None),
        **weeks.costs,
        "lease_cost": place.lease_cost,
        "repair_cost": place.repair_cost,
        **_boxes(request, live, live.now, 0),
        "demand": weeks.demand(),
        "returns": {"kind": "poisson", "mean": weeks.damaged.round(2).tolist()},
    }
    return Built(problem, {})


def state(basis: Basis[RestockSource, RestockProblem], given: Json, live: Live) -> Json:
    basis.request.place(live)
    period = week_now(basis.built_at, basis.problem.periods, live)
    return {"period": period, **_boxes(basis.request, live, basis.built_at, period)}


def advise(
    basis: Basis[RestockSource, RestockProblem], state: Json, action: Json, live: Live
) -> list[Advice]:
    request, due = basis.request, state["period"] + basis.problem.lead
    depot, available = (
        (request.location, request.equipment),
        max(int(week_starts(basis.built_at, due)[due]), live.now),
    )
    return [
        Supply("repair", *depot, action["repair"], available),
        Supply("lease", *depot, action["lease"], available),
    ]


def remit(basis: Basis[RestockSource, RestockProblem], state: Json, action: Json, live: Live) -> Remit:
    request = basis.request
    until = int(week_starts(basis.built_at, state["period"] + basis.problem.lead + 1)[-1])
    supplies = [(kind, request.location) for kind in ("repair", "lease")]
    return Remit((*LEAVES_OUT, "the lease limit"), (), request.equipment, until, supplies=supplies)


def _boxes(request: RestockSource, live: Live, built_at: int, period: int) -> Json:
    """The position counts the supply that is due by the end of the week that this order serves."""
    served_until = int(week_starts(built_at, period + request.lead_weeks + 1)[-1])
    here, due = supply_before(request, live, [live.now + 1, served_until])
    depot = request.location, request.equipment
    position = live.position.committed(*depot, live.now) + int(due - here)
    return {"position": position, "damaged": live.position.damaged(*depot)}


SOURCE = Source(RestockSource, build, state, advise, remit)
