"""The market as callers see it."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from app.kit.schemas import MAX_AMOUNT, Amount, Code, Strict
from engine.base.clock import NEVER
from engine.carrier.prices import Product
from engine.carrier.terms import Terms
from engine.forecast.market import report

PRODUCT_COLUMNS = ("origin", "destination", "equipment", "class")
MAX_PRICES = 2_000


class MarketFigures(BaseModel):
    market_rate: float = Field(description="The market's level today, per container.")
    rate_error: float | None = Field(description="Its standard error, as a share.")
    move_week: float | None = Field(
        description="0.1 is 10% up. A shorter record gives the move since its start."
    )
    move_4_weeks: float | None
    move_since_plan: float | None = Field(description="From the rate that the serving plan assumed.")
    index_move_week: float | None = Field(description="Of the `market` table's series, if one covers it.")
    quotes: float = Field(description="Won or lost. Each counts half as much for every fortnight of its age.")
    won_share: float | None
    elasticity: float = Field(description="The price response that quotes use, at the market's rate.")
    fitted_elasticity: float | None = Field(
        description="What won and lost quotes show. Null under 30 of them."
    )
    fitted_elasticity_error: float | None = Field(description="Its standard error.")


class ListPrice(BaseModel):
    equipment: str
    cargo_class: Annotated[str, Field(alias="class")]
    market_rate: float
    list_price: float | None = Field(description="For cargo that is ready now.")
    gap: float | None = Field(description="How far the market is above the list price, as a share of it.")
    written: bool = Field(description="Whether a planner wrote the list price, so that it never moves.")
    left_behind: bool = Field(description="Whether the market has moved 10% or more from a written price.")


class MarketProduct(MarketFigures, ListPrice):
    containers: float = Field(description="Requested in a week.")
    written_in: str | None = Field(description="The table of a written price: tariff or demand.")
    price_beneath: float | None = Field(description="Of a tariff row: the list price if it were removed.")


class MarketLane(MarketFigures):
    """The figures are means of its products', by their TEU a week."""

    origin: str
    destination: str
    left_behind: int = Field(description="How many of its products are.")
    products: list[MarketProduct] = Field(description="CSV has a row for each of these.")


class NewPrice(Strict):
    origin: Code
    destination: Code
    equipment: Code
    cargo_class: Code = Field(alias="class")
    rate: float | None = Field(
        ge=0.01, le=MAX_AMOUNT, description="Base freight in the home currency. Null ends the tariff row."
    )
    list_price: Amount | None = Field(default=None, description="Write only if it still lists at this.")

    @property
    def product(self) -> Product:
        return self.origin, self.destination, self.equipment, self.cargo_class


class NewPrices(Strict):
    prices: list[NewPrice] = Field(min_length=1, max_length=MAX_PRICES)


class PricesWritten(BaseModel):
    written: int
    removed: int


def show_lane(terms: Terms, now: int, lane: report.Lane) -> dict[str, Any]:
    return {
        "origin": lane.origin,
        "destination": lane.destination,
        **_show_figures(lane.figures),
        "left_behind": sum(price.left_behind for price, _ in lane.products),
        "products": [show_product(terms, now, *product) for product in lane.products],
    }


def show_product(terms: Terms, now: int, price: report.Price, figures: report.Figures) -> dict[str, Any]:
    rules, row = terms.prices.tariffs.get(price.product, ()), terms.prices.row(price.product, now)
    in_force = [rule.rate for rule in rules if rule.valid_from <= now < (rule.valid_to or NEVER)]
    return {
        **show_price(price),
        **_show_figures(figures),
        "containers": round(price.teu / terms.equipment[price.product[2]].teu, 2),
        "written_in": "tariff" if in_force else "demand" if price.written else None,
        "price_beneath": [*in_force, row.rate if row else None][1] if in_force else None,
    }


def show_price(price: report.Price) -> dict[str, Any]:
    return {
        "equipment": price.product[2],
        "class": price.product[3],
        "market_rate": round(price.market_rate, 2),
        "list_price": price.list_price,
        "gap": share(price.gap),
        "written": price.written,
        "left_behind": price.left_behind,
    }


def share(figure: float | None) -> float | None:
    return None if figure is None else round(figure, 4) + 0.0


def _show_figures(figures: report.Figures) -> dict[str, Any]:
    shown = {name: share(figure) for name, figure in figures._asdict().items()}
    return shown | {"market_rate": round(figures.market_rate, 2), "quotes": round(figures.quotes, 1)}
