"""/v1/plans/{id}/changes: where two plans value slots and boxes most differently."""

from collections.abc import Mapping
from heapq import nlargest
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.context import Ctx
from app.core.keys.auth import Reader, view_of
from app.core.preview import load_plan
from app.kit import etags
from app.kit.problems import declared, no_plan
from app.kit.schemas import Code
from app.kit.times import iso
from engine.base.clock import DAY
from engine.carrier.network import TEU, Network
from engine.desk.values import box_values
from engine.plan.result import Plan

router = APIRouter(prefix="/v1/plans", tags=["plans"])

LISTED = 20


class Change(BaseModel):
    before: float
    after: float


class LegChange(Change):
    id: str
    origin: str
    destination: str
    departure: str


class BoxChange(Change):
    location: str
    equipment: str


class Changes(BaseModel):
    legs: list[LegChange] = Field(description="The planned value of a TEU, on coming legs in both horizons.")
    boxes: list[BoxChange] = Field(
        description="The planned value of an empty: its median over the coming days in both horizons."
    )


@router.get("/{id}/changes", response_model=Changes, responses=declared(404, 409))
async def compare_plans(
    _: Reader, context: Ctx, request: Request, id: str, since: Code | None = None
) -> Response:
    """The 20 slot values and 20 box values that differ most from `since`, or from the serving plan."""
    view = view_of(request)
    network, now, since = view.network, view.now, since or view.plan_id
    if since is None:
        raise no_plan()

    def compare(connection: Connection) -> dict[str, Any]:
        return changes(load_plan(connection, since), load_plan(connection, id), network, now)

    return etags.respond(request, await context.query(compare))


def changes(before: Plan, after: Plan, network: Network, now: int) -> dict[str, Any]:
    """Both plans are read over the same stretch of time: what is still to come of both horizons."""
    calls, index = network.calls, network.call_index
    start, end = max(now, before.made_at, after.made_at), min(before.horizon_end, after.horizon_end)
    # Past its horizon a plan sees only part of a leg's cargo, so its dual there is no price.
    coming = np.flatnonzero(network.is_leg & (network.departure > start) & (network.departure < end))
    ends = {(calls[leg].call, calls[leg + 1].call) for leg in coming.tolist()}
    legs = [
        {
            "id": name,
            "origin": calls[index[name]].location,
            "destination": calls[index[name] + 1].location,
            "departure": iso(calls[index[name]].departure),
            **change,
        }
        for name, change in _largest(_slot_values(before, ends), _slot_values(after, ends))
    ]
    values = (_box_values(plan, network, start, end) for plan in (before, after))
    boxes = [
        {"location": location, "equipment": equipment, **change}
        for (location, equipment), change in _largest(*values)
    ]
    return {"legs": legs, "boxes": boxes}


def _slot_values(plan: Plan, wanted: set[tuple[str, str]]) -> dict[str, float]:
    """A leg is known by both its calls, since one that has lost its next call is another leg."""
    legs = zip(pairwise(plan.calls.tolist()), plan.leg_covered, plan.leg_dual[:, TEU].tolist(), strict=False)
    return {ends[0]: value for ends, covered, value in legs if covered and ends in wanted}


def _box_values(plan: Plan, network: Network, start: int, end: int) -> dict[tuple[str, str], float]:
    """The median over the days, of the values that floors use.

    Where and while a depot neither holds nor uses a type, a wide range of duals is equally right, and two
    plans made a minute apart pick different ones. So no single day will do, and idle depots are left out.
    """
    values, days, found = box_values(plan, network), np.arange(start + 1, end, DAY), {}
    handled = np.zeros(plan.safety_stock.shape)
    np.add.at(handled, plan.node_location, abs(plan.node_flow) + plan.node_leases + plan.node_stock)
    for place, kind in np.argwhere(handled >= 1).tolist():
        location, equipment = str(plan.locations[place]), str(plan.equipment[kind])
        if location in network.locations and equipment in network.equipment:
            moments = network.moment_after(network.location_index[location], days)
            daily = values[network.equipment_index[equipment], moments[network.moment_time[moments] < end]]
            if len(daily):
                found[location, equipment] = median(daily.tolist())
    return found


def _largest(before: Mapping[Any, float], after: Mapping[Any, float]) -> list[tuple[Any, dict[str, float]]]:
    gaps = {key: abs(after[key] - value) for key, value in before.items() if key in after}
    return [
        (key, {"before": round(before[key], 2) + 0.0, "after": round(after[key], 2) + 0.0})
        for key in nlargest(LISTED, gaps, key=gaps.__getitem__)
        if gaps[key] >= 0.01
    ]
