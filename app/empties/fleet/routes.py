"""/v1/fleet."""

from operator import itemgetter
from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from app.core.keys.auth import Staff
from app.core.ledger.ledger import View
from app.core.preview import Previewed, view_under
from app.kit.lists import ALSO_CSV, Page, Paging
from engine.plan.fleet import count_fleet

router = APIRouter(prefix="/v1/fleet", tags=["Empties"])


class FleetSize(BaseModel):
    equipment: str
    usable: int = Field(description="In stock, under way or on order, less those to be handed back.")
    damaged: int
    needed: int | None = Field(description="Null, as are the next two, if no plan has sized this type.")
    surplus: int | None = Field(description="Usable boxes beyond those needed.")
    shortfall: int | None = Field(description="Still lacking once all that can be repaired are.")


@router.get("", response_model=Page[FleetSize], responses=ALSO_CSV)
async def list_fleet(request: Request, principal: Staff, page: Paging, plan: Previewed = None) -> Response:
    """By type: the boxes that the ledger has now, and those that the plan's usual week needs."""
    after = page.after(str) or ""
    rows = [row for row in _sizes(await view_under(request, principal, plan)) if row["equipment"] > after]
    key = itemgetter("equipment")
    return page.respond(sorted(rows, key=key), key, None, list(FleetSize.model_fields))


def _sizes(view: View) -> list[dict[str, Any]]:
    plan, types = view.plan, list(view.network.equipment)
    needs = dict(zip(plan.equipment.tolist(), plan.fleet[:, 2].round(), strict=False)) if plan else {}
    fleet = count_fleet(
        view.position, np.array([needs.get(code, 0.0) for code in types]), np.arange(len(types))
    )
    sized = {"needed": fleet.needed, "surplus": fleet.surplus, "shortfall": fleet.shortfall}
    return [
        {
            "equipment": code,
            "usable": int(fleet.usable[kind]),
            "damaged": int(fleet.damaged[kind]),
            **{name: int(boxes[kind]) if code in needs else None for name, boxes in sized.items()},
        }
        for kind, code in enumerate(types)
        if fleet.usable[kind] or fleet.damaged[kind] or fleet.needed[kind]
    ]
