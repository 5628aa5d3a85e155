"""The market as callers see it."""

from typing import Annotated, Any

from pydantic import BaseModel, Field

from engine.forecast.market import report

PRODUCT_COLUMNS = ("origin", "destination", "equipment", "class")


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
    pass


class MarketLane(MarketFigures):
    """The figures are means of its products', by their TEU a week."""

    origin: str
    destination: str
    left_behind: int = Field(description="How many of its products are.")
    products: list[MarketProduct] = Field(description="CSV has a row for each of these.")


def show_lane(lane: report.Lane) -> dict[str, Any]:
    return {
        "origin": lane.origin,
        "destination": lane.destination,
        **_show_figures(lane.figures),
        "left_behind": sum(price.left_behind for price, _ in lane.products),
        "products": [show_product(*product) for product in lane.products],
    }


def show_product(price: report.Price, figures: report.Figures) -> dict[str, Any]:
    return show_price(price) | _show_figures(figures)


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
