"""A planner's answer to a referral."""

from pydantic import BaseModel, Field

from app.kit.schemas import Note, Strict
from app.sales.bookings.schemas import Booking
from app.sales.orders.schemas import Economics, Override


class Closing(Strict):
    note: Note = Field(default=None, description="The agent reads this.")


class Approval(Closing):
    override: Override | None = Field(default=None, description="Needed to pass the floor as well.")


class ApprovalOutlook(BaseModel):
    """What approving a referral now would do. The last four are null unless it is `possible`."""

    possible: bool
    needs_override: bool
    reason: str | None = Field(description="Why it is not possible, or needs an override. The list is open.")
    detail: str | None = Field(description="The same in words.")
    booking: Booking | None = Field(description="As it would be.")
    freight: float | None = Field(description="In the home currency. Of an increase, the added containers'.")
    economics: Economics | None = Field(description="Today's floor for the same containers.")
    preview: str | None = Field(description="Send it as `as_previewed`.")
