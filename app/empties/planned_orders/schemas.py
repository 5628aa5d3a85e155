"""Many of the plan's moves and supply orders, ordered in one step."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from app.empties.moves.schemas import Move
from app.empties.supply.schemas import SupplyOrder
from app.kit.schemas import Code, Label, Moment, Strict

PlannedKind = Literal["sailing", "haul", "lease", "repair", "off_hire"]


class ShownOrders(Strict):
    """As a preview gives it. The step is refused with `not_as_shown` if it would now order anything else."""

    ledger_seq: int = Field(ge=0, le=2**62)
    digest: Code


class PlannedOrdersRequest(Strict):
    until: Moment | None = Field(
        None, description="Order all that is due before then; UTC without an offset. By default, in 7 days."
    )
    kinds: list[PlannedKind] | None = Field(None, min_length=1, max_length=5, description="By default, all.")
    planned: list[Code] | None = Field(
        None, min_length=1, max_length=10_000, description="In place of those two: the items' handles."
    )
    all_or_nothing: bool = Field(False, description="Refuse the whole, rather than cut any item.")
    reference: Label = Field(None, description="The caller's own number, for every order.")
    location: Code | None = Field(None, description="Only what brings boxes there, or takes them away.")
    equipment: Code | None = None
    shown: ShownOrders | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.planned and (self.until or self.kinds):
            raise ValueError("choose either planned items, or a last date and kinds of order")
        return self

    def fingerprint(self) -> dict[str, Any]:
        """Without the later fields that are unused, so that a retry from before an upgrade matches."""
        later = ("location", "equipment", "shown")
        return self.model_dump(exclude={name for name in later if getattr(self, name) is None})


class PlannedOrderCut(BaseModel):
    planned: str = Field(description="The item's handle, before this step.")
    kind: str
    location: str = Field(description="Of a move, its origin.")
    destination: str | None
    equipment: str
    due: datetime
    containers: int = Field(description="As planned.")
    ordered: int
    code: str = Field(description="The refusal that the rest would meet if ordered alone.")
    detail: str


class PlannedOrderDue(BaseModel):
    planned: str
    kind: str
    location: str = Field(description="Of a move, its origin.")
    destination: str | None
    equipment: str
    due: datetime
    containers: int = Field(description="As planned.")
    ordered: int = Field(description="Those that would be ordered.")
    vessel: str | None
    cost: float = Field(description="Of those that would be ordered.")
    detail: str | None = Field(description="Why the rest would not.")


class PlannedOrdersPreview(BaseModel):
    items: list[PlannedOrderDue]
    shown: ShownOrders = Field(description="Send it with the same request, to order exactly these.")


class PlannedOrders(BaseModel):
    moves: list[Move]
    supply_orders: list[SupplyOrder]
    cut: list[PlannedOrderCut]
    plan: str
