"""What can be ordered, cancelled and completed, as callers see it."""

from datetime import datetime

from pydantic import BaseModel, Field

from app.empties.moves.schemas import Move
from app.empties.supply.schemas import SupplyOrder

_LIMITED_BY_DOC = "What holds `orderable` down: `stock`, `space`, `damaged`, `weekly_limit` or `not_offered`."
_SEQ_DOC = "The last event that this includes, for an order's `shown`."


class _Actions(BaseModel):
    orderable: int = Field(description="Of a planned item's boxes, those that fit if it is ordered alone.")
    limited_by: str | None = Field(description=_LIMITED_BY_DOC)
    cancellable: bool
    ordered_by: str | None = Field(description="The name of the key that placed it.")


class OrderBookMove(Move, _Actions):
    completable: bool
    etag: str | None = Field(description="For `If-Match`.")


class OrderBookSupply(SupplyOrder, _Actions):
    pass


class OrderBook(BaseModel):
    ledger_seq: int = Field(description=_SEQ_DOC)
    moves: list[OrderBookMove] = Field(description="By departure.")
    supply_orders: list[OrderBookSupply] = Field(description="By when they are due.")


class OrderOption(BaseModel):
    kind: str = Field(description="`sailing`, `haul`, `lease`, `repair` or `off_hire`.")
    itinerary: str | None
    vessels: list[str]
    departure: datetime = Field(description="Of a supply order, when it would be due, like `arrival`.")
    arrival: datetime
    box_cost: float | None
    orderable: int | None = Field(description="The most boxes that fit. Null if nothing limits them.")
    limited_by: str | None = Field(description=_LIMITED_BY_DOC)


class OrderOptions(BaseModel):
    ledger_seq: int = Field(description=_SEQ_DOC)
    options: list[OrderOption]
