"""A planner's answer to a referral."""

from pydantic import Field

from app.kit.schemas import Note, Strict
from app.sales.orders.schemas import Override


class Closing(Strict):
    note: Note = Field(default=None, description="The agent reads this.")


class Approval(Closing):
    override: Override | None = Field(default=None, description="Needed to pass the floor as well.")
