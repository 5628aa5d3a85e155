"""A request for a quote, and the quote."""

from typing import Annotated

from pydantic import ConfigDict, Field

from app.kit.schemas import AccountName, Code
from app.sales.orders.schemas import (
    EXAMPLE,
    Alternative,
    Billed,
    Cargo,
    CargoLine,
    Economics,
    Enquiry,
    Exchange,
    Explained,
    PlanUsed,
    Shipment,
    Worded,
)


class QuoteRequest(Enquiry):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{**EXAMPLE, "cargo": [{"equipment": "42G1", "containers": 3}]}]}
    )

    origin: Code
    destination: Code
    cargo: Cargo = Field(description="A line's `rate` is kept as what was asked for. It moves no price.")
    account: AccountName | None = Field(default=None, description="By default, the key's account.")

    def as_shipment(self) -> Shipment:
        return Shipment.model_construct(**self.__dict__)


class Offer(Billed, Alternative):
    freight: float
    floors: list[float] | None = Field(default=None, description="Per container. Never sent to an agent.")
    economics: Economics | None = Field(default=None, description="With `explain`: the floors of all lines.")


class Quote(Worded, Explained):
    id: str
    status: str = Field(description="live, used or expired. The list is open.")
    account: str | None
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    cargo_class: Annotated[str, Field(alias="class")]
    ready: str
    arrive_by: str | None
    cargo: list[CargoLine]
    currency: str
    exchange: Exchange | None = Field(default=None, description="Only in another currency.")
    offers: list[Offer] = Field(description="One for each departure, at its times when quoted.")
    reason: str | None = Field(description="Why there are no offers: as for a decision, or no_price.")
    plan: PlanUsed
    quoted_at: str
    expires_at: str
    booking: str | None = Field(description="The booking that used it.")
