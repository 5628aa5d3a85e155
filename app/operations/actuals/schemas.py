"""What really happened to a booking."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.kit.schemas import Code, Moment, Strict


class ShippedLine(Strict):
    equipment: Code
    containers: Annotated[int, Field(ge=1, le=10**6)]
    weight_t: float | None = Field(default=None, ge=0, le=1000, description="As weighed; else as booked.")
    rate: float | None = Field(default=None, ge=0, description="Only to tell like lines apart.")
    shipper_owned: bool = False


class Actual(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"kind": "no_show"}]})

    kind: Literal["no_show", "short_shipment", "departure", "delivery"]
    at: Moment | None = Field(default=None, description="When it happened. By default, now.")
    cargo: Annotated[list[ShippedLine], Field(min_length=1, max_length=100)] | None = Field(
        default=None, description="For a short shipment: all that did come."
    )
    empty_at: Moment | None = Field(
        default=None, description="For a delivery: when the boxes are back, if not after `turn_days`."
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.cargo is None) == (self.kind == "short_shipment"):
            raise ValueError("a short shipment needs the cargo that was shipped, and no other kind takes it")
        if self.empty_at is not None and self.kind != "delivery":
            raise ValueError("only a delivery takes a time at which the boxes are empty")
        return self


class BarredAction(BaseModel):
    code: str
    detail: str


class BookingActions(BaseModel):
    """An action that the key's role may never take is in neither `allowed` nor `barred`."""

    allowed: list[str] = Field(
        description="amend, relabel (its customer and reference), cancel, and the kinds of actual. "
        "The list is open."
    )
    barred: dict[str, BarredAction] = Field(description="Why each of the others cannot be done now.")
    cancel_fee: float | None = Field(description="What cancelling now would owe, in the booking's currency.")
    waiting_referral: str | None = Field(description="The id of its referral that waits for a planner.")
