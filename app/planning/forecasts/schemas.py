"""A forecast as callers see it."""

from datetime import date, datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from app.kit.times import iso
from db.forecasts import Row
from engine.base.clock import week_start


class ClassForecast(BaseModel):
    cargo_class: str = Field(alias="class")
    requests: int
    lead_days: float
    cancel_share: float | None = Field(description="Null until 30 bookings have sailed.")
    order_size: float
    elasticity: float | None = Field(description="Null unless the quotes show it clearly.")
    quotes: int = Field(description="Won or lost.")
    booking_curve: list[float] = Field(description="The share requested at least 0, 1, ... 12 weeks ahead.")
    lead_curve: list[float] = Field([], description="The share requested 0, 1, 2... days ahead.")
    size_spread: float | None = Field(
        None, description="A random container is in an order of 1 + this x (`order_size` - 1), on average."
    )
    quoted_share: float | None = Field(None, description="Of its recent volume, which asked for a quote.")


class Backtest(BaseModel):
    """Errors are absolute, by lane, type, class and week, as a share of the containers requested."""

    weeks: int
    error: float
    naive_error: float = Field(description="Of the mean of the last four weeks.")
    pickup_error: float = Field(description="Of the requests in hand, plus the unseen share of that mean.")
    bias: float


class Forecast(BaseModel):
    id: str
    active: bool = Field(description="Whether it fills the blanks of the `demand` and `classes` tables.")
    made_at: datetime
    ledger_seq: int = Field(description="The last event that it took into account.")
    job: str | None = Field(description="The job that fitted it; null if a plan did.")
    first_week: date
    requests: int = Field(description="The shipments that volumes were fitted to, refused ones included.")
    repeated_tries: int
    lost_quotes: int
    left_out: int = Field(description="Strays, `exclusions`, unknown codes, and dates outside the records.")
    strays: int = Field(0, description="Requests whose size, lead or age is far from all others.")
    days_on_record: int
    products: int = Field(description="Combinations of lane, equipment and class.")
    products_without_rate: int = Field(description="These are planned only if the tables give a price.")
    trend_per_year: float = Field(description="Of the whole network; 0.1 is 10% growth.")
    season: list[float] = Field(description="The network's factor for each week from `first_week`.")
    volume_error: list[float] = Field(
        [], description="The standard error of a typical lane's log pace, for each week from `first_week`."
    )
    pickup_weight: float = Field(0, description="The share of the volumes that comes from pickup.")
    cancel_curve: list[float] | None = Field(
        None,
        description="Of the containers that do not sail, the share cancelled by each twentieth of the time "
        "from booking to departure. What the last lacks of 1 are no-shows.",
    )
    backtest: Backtest | None = Field(description="Null while the records are too short.")
    classes: list[ClassForecast]


class WeeklyDemand(BaseModel):
    origin: str
    destination: str
    equipment: str
    cargo_class: str = Field(alias="class")
    week: date = Field(description="The Monday of the week in which the cargo is ready.")
    containers: float = Field(description="The fitted weekly pace, as in the `demand` table.")
    rate: float | None
    weight_t: float | None
    requested: int = Field(description="Containers requested so far.")
    remaining: float = Field(description="Containers still expected.")
    source: Literal["planner", "forecast"] = Field(description="Whose figure plans use for this week.")
    planner_containers: float | None


class CustomerCancellations(BaseModel):
    customer: str
    cargo_class: str = Field(alias="class")
    bookings: int = Field(description="Those whose sailing has left.")
    cancelled: int
    cancel_share: float = Field(description="Drawn toward the class's where bookings are few.")


def columns_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def monday(week: int) -> str:
    return iso(week_start(week))[:10]


def show_forecast(row: Row) -> dict[str, Any]:
    return {
        "id": row["id"],
        "active": bool(row["active"]),
        "made_at": iso(row["made_at"]),
        "ledger_seq": row["ledger_seq"],
        "job": row["job"],
        "first_week": monday(row["first_week"]),
        **row["summary"],
        "classes": [
            {"class" if name == "name" else name: value for name, value in fit.items()}
            for fit in row["classes"]
        ],
    }
