"""/v1/plans/{id}/changes: where two plans value slots and boxes most differently."""

from collections.abc import Mapping
from heapq import nlargest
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
from engine.carrier.network import TEU, Network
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
    legs: list[LegChange] = Field(description="The planned value of a TEU, on coming legs that both cover.")
    boxes: list[BoxChange] = Field(description="The planned value of an empty, when the later plan was made.")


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
    calls, index, time = network.calls, network.call_index, max(before.made_at, after.made_at)
    coming = {calls[leg].call for leg in np.flatnonzero(network.is_leg & (network.departure > now))}
    legs = [
        {
            "id": name,
            "origin": calls[index[name]].location,
            "destination": calls[index[name] + 1].location,
            "departure": iso(calls[index[name]].departure),
            **change,
        }
        for name, change in _largest(_slot_values(before, coming), _slot_values(after, coming))
    ]
    boxes = [
        {"location": location, "equipment": equipment, **change}
        for (location, equipment), change in _largest(_box_values(before, time), _box_values(after, time))
    ]
    return {"legs": legs, "boxes": boxes}


def _slot_values(plan: Plan, wanted: set[str]) -> dict[str, float]:
    covered = plan.leg_covered
    values = zip(plan.calls[covered].tolist(), plan.leg_dual[covered, TEU].tolist(), strict=True)
    return {name: value for name, value in values if name in wanted}


def _box_values(plan: Plan, time: int) -> dict[tuple[str, str], float]:
    """At each location's first stock node from `time` on."""
    later = np.flatnonzero(plan.node_time >= time)
    places, first = np.unique(plan.node_location[later], return_index=True)
    return {
        (location, equipment): value
        for location, node in zip(plan.locations[places].tolist(), later[first], strict=True)
        for equipment, value in zip(plan.equipment.tolist(), plan.node_value[node].tolist(), strict=True)
    }


def _largest(before: Mapping[Any, float], after: Mapping[Any, float]) -> list[tuple[Any, dict[str, float]]]:
    gaps = {key: abs(after[key] - value) for key, value in before.items() if key in after}
    return [
        (key, {"before": round(before[key], 2) + 0.0, "after": round(after[key], 2) + 0.0})
        for key in nlargest(LISTED, gaps, key=gaps.__getitem__)
        if gaps[key] >= 0.01
    ]
