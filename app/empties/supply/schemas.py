"""Leases, repairs and off-hires as callers send and see them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from app.empties.moves.schemas import Cited, Handle, ShownTerms
from app.kit.schemas import MAX_CONTAINERS, Code, Label, Moment, Strict


class SupplyRequest(Strict):
    kind: Literal["lease", "repair", "off_hire"]
    location: Code
    equipment: Code
    containers: int = Field(ge=1, le=MAX_CONTAINERS)
    available: Moment | None = Field(
        None,
        description="When the boxes can be used, or are handed back; local to the location without an "
        "offset. By default, now.",
    )
    reference: Label = Field(None, description="The caller's own number.")
    planned: Cited = None
    shown: ShownTerms | None = None

    def fingerprint(self) -> dict[str, Any]:
        """Without the later fields that are unused, so that a retry from before an upgrade matches."""
        return self.model_dump(exclude={name for name in ("planned", "shown") if getattr(self, name) is None})


class SupplyOrder(BaseModel):
    id: str = Field(description="Of a planned order, its handle.")
    status: str = Field(description="`planned`, `ordered`, `cancelled` or `disrupted`. The list is open.")
    kind: str
    location: str
    equipment: str
    containers: int
    available: datetime
    cost: float | None = Field(description="For all the boxes. Null if the location has no `repair_cost`.")
    saving: float | None = Field(None, description="What the plan gains by a planned order, after `cost`.")
    planned: Handle = None
    reference: str | None
    created_at: datetime
