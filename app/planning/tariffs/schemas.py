"""A request for a tariff, and the proposal."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from app.kit.schemas import Moment, Strict
from app.kit.times import iso, iso_or_none


class TariffRequest(Strict):
    valid_from: Moment | None = Field(default=None, description="UTC without an offset. By default, now.")
    weeks: int = Field(default=4, ge=1, le=53)
    max_change: float | None = Field(
        default=None, ge=0, le=10, description="The most that a rate may differ from `demand`'s, as a share."
    )


class ProposedRate(BaseModel):
    """Volumes are containers a week, net of cancellations."""

    origin: str
    destination: str
    equipment: str
    cargo_class: Annotated[str, Field(alias="class")]
    rate: float = Field(description="Base freight, like the next.")
    current_rate: float
    charges: float = Field(
        default=0.0, description="Per container, on top of either; a mean over the period."
    )
    requested: float
    carried: float
    current_carried: float
    market_rate: float | None = Field(default=None, description="The market's level when it was proposed.")


class TariffBrief(BaseModel):
    id: str
    status: str = Field(description="proposed, published or expired. The list is open.")
    valid_from: str
    valid_to: str
    max_change: float | None
    currency: str
    products: int
    ledger_seq: int | None = Field(default=None, description="The last event that it took into account.")
    current_margin_per_week: float
    margin_per_week: float
    expected_gain_per_week: float
    expected_gain: float = Field(description="Over the whole period.")
    made_at: str
    published_at: str | None
    published_by: str | None


class Tariff(TariffBrief):
    rates: list[ProposedRate]


class TariffChanges(BaseModel):
    stale: bool = Field(description="A table has changed, a contract was signed, or the market moved 5%.")
    tables: list[str] = Field(description="Those that have changed, of the ones that prices depend on.")
    contracts_signed: int
    market_move: float = Field(description="A mean share by containers. Rises and falls do not cancel.")


def show_tariff(row: dict[str, Any], now: int) -> dict[str, Any]:
    published = row["published_at"] is not None
    return {
        "id": row["id"],
        "status": "published" if published else "expired" if now >= row["valid_to"] else "proposed",
        **{name: iso(row[name]) for name in ("valid_from", "valid_to", "made_at")},
        **{name: row[name] for name in ("max_change", "currency", "published_by")},
        **row["summary"],
        "published_at": iso_or_none(row["published_at"]),
        **({"rates": row["rates"]} if "rates" in row else {}),
    }
