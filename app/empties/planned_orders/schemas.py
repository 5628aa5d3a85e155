"""Many of the plan's moves and supply orders, ordered in one step."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from app.empties.moves.schemas import Move
from app.empties.supply.schemas import SupplyOrder
from app.kit.schemas import Code, Label, Moment, Strict

PlannedKind = Literal["sailing", "haul", "lease", "repair", "off_hire"]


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

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.planned and (self.until or self.kinds):
            raise ValueError("give either `planned`, or `until` and `kinds`")
        return self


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


class PlannedOrders(BaseModel):
    moves: list[Move]
    supply_orders: list[SupplyOrder]
    cut: list[PlannedOrderCut]
    plan: str
