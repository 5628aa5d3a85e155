"""The work list as callers see it."""

from pydantic import BaseModel, Field


class WorkItem(BaseModel):
    subject: dict[str, str] = Field(
        description="What it is about, such as `leg`, or `location` and `equipment`."
    )
    title: str
    detail: str
    count: int = Field(description="The bookings, prices, keys or orders that it stands for.")
    at_stake: float | None = Field(description="Null where no amount can be put on it.")


class WorkGroup(BaseModel):
    kind: str = Field(description="Such as `disrupted` or `moves_due`. The list is open.")
    team: str = Field(description="`sales`, `trade`, `equipment` or `planning`.")
    title: str
    count: int = Field(description="Over all its items, listed or not, like `at_stake`.")
    at_stake: float | None
    basis: str = Field(description="How the money at stake is reckoned.")
    items: list[WorkItem] = Field(description="The 50 with the most at stake.")
    unlisted: int = Field(description="The items beyond those.")


class Work(BaseModel):
    currency: str
    groups: list[WorkGroup] = Field(description="The most at stake first, and those with no amount last.")
