"""The state of the service and of the trade, in brief."""

import datetime

from pydantic import BaseModel, Field

from app.planning.market.schemas import ListPrice


class Key(BaseModel):
    name: str
    role: str
    account: str | None


class Status(BaseModel):
    key: Key
    now: datetime.datetime = Field(description="The business clock, to the minute.")
    currency: str
    ledger_seq: int = Field(description="The last event.")
    plan: str | None = Field(description="The id of the plan that serves.")


class Tally(BaseModel):
    """Containers. Those accepted include any that were cancelled later."""

    accepted: int
    rejected: int


class Day(Tally):
    date: datetime.date


class Requests(Tally):
    freight: float = Field(description="Of what was accepted.")
    days: list[Day] = Field(description="The last 28 in UTC, today included.")
    classes: dict[str, Tally]
    reasons: dict[str, int] = Field(description="Containers rejected, by reason.")


class Sailing(BaseModel):
    id: str
    vessel: str
    origin: str
    destination: str
    departure: datetime.datetime


class Overbooked(Sailing):
    fill: float
    expected_fill: float = Field(
        description="After expected cancellations. Above 1, cargo is likely to roll."
    )


class Weak(Sailing):
    forecast_fill: float
    usual_fill: float = Field(description="The median forecast of this leg of the service.")


class LeftBehind(ListPrice):
    origin: str
    destination: str


class MarketNews(BaseModel):
    move_since_plan: float = Field(description="Of the market's rates, as a mean by volume; 0.1 is 10% up.")
    move_size: float = Field(description="The same, with moves up and down both counted as positive.")
    moved: bool = Field(description="Whether `move_size` is 10% or more, which queues a new plan.")
    planning: bool = Field(description="Whether a plan is queued or being made.")
    prices_left_behind: int = Field(description="Written prices that the market has moved 10% or more from.")
    left_behind: list[LeftBehind] = Field(description="The 50 with the most money at stake.")


class UnlimitedKey(BaseModel):
    name: str
    account: str


class Overview(BaseModel):
    requests: Requests
    overbooked_legs: int
    overbooked: list[Overbooked] = Field(description="The worst 50.")
    weak_legs: int
    weak: list[Weak] = Field(description="The worst 50.")
    market: MarketNews
    waiting_referrals: int
    unlimited_agent_keys: int = Field(description="Those whose account has no limit in the `accounts` table.")
    unlimited: list[UnlimitedKey] = Field(description="The first 50 by name.")
