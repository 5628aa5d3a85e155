"""The problem file and the live state of the `listing` model."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from engine.models.curves import Curve
from engine.models.errors import ModelError, check_size
from engine.models.schema import Amount, Chance, Number, Positive, Strict, check_periods, check_unique

MAX_COUNTED_AUDIENCE = 5_000


class Offer(Strict):
    price: Amount
    buy_share: Chance
    """The share of the audience that buys at this price."""


class Fixed(Strict):
    """Exactly the audience comes, and exactly its share buys."""

    kind: Literal["fixed"]


class Counted(Strict):
    """A whole number of shippers come, the audience on average, and each decides alone."""

    kind: Literal["poisson", "binomial"]


class Noisy(Strict):
    """The audience times a normal factor of mean 1, plus a normal term of mean 0; never below 0."""

    kind: Literal["normal"]
    additive_sd: Amount = 0.0
    multiplicative_sd: Annotated[float, Field(ge=0, le=1)] = 0.0


class ListingProblem(Strict):
    periods: Annotated[int, Field(ge=1, le=2000)]
    audience: Amount
    """Shippers who see the listing in the first period."""
    audience_cap: Positive
    growth: Positive
    """The next audience is min(`audience_cap`, `growth` x sales ^ `growth_exponent`)."""
    growth_exponent: Annotated[float, Field(gt=0, le=1)] = 1.0
    cost: Number = 0.0
    """Per sale."""
    prices: Annotated[list[Offer], Field(min_length=1, max_length=100)] | None = None
    demand: Curve | None = None
    """In place of `prices`: the buy share at any price from `min_price` to `max_price`."""
    min_price: Number | None = None
    max_price: Number | None = None
    arrivals: Annotated[Fixed | Counted | Noisy, Field(discriminator="kind")] = Fixed(kind="fixed")

    @property
    def is_deterministic_menu(self) -> bool:
        return self.prices is not None and isinstance(self.arrivals, Fixed)

    def audience_after(self, sales: ArrayLike) -> np.ndarray:
        return np.minimum(self.audience_cap, self.growth * np.asarray(sales) ** self.growth_exponent)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.audience > self.audience_cap:
            raise ModelError("is above audience_cap", "audience")
        if (self.prices is None) == (self.demand is None):
            raise ModelError("give either prices or demand", "prices")
        if self.prices is None:
            self._check_range()
        else:
            self._check_menu(self.prices)
        if isinstance(self.arrivals, Counted):
            mend = "use normal arrivals"
            check_size("the audience", self.audience_cap, MAX_COUNTED_AUDIENCE, mend, "audience_cap")
            if self.arrivals.kind == "binomial" and self.audience_cap % 1:
                raise ModelError("must be whole, as it is the number of binomial trials", "audience_cap")
        return self

    def _check_range(self) -> None:
        if self.max_price is None:
            raise ModelError("is required with demand", "max_price")
        if self.max_price < (self.min_price or 0):
            raise ModelError("is below min_price", "max_price")
        if self.max_price < self.cost:
            raise ModelError("is below cost, so every sale loses", "max_price")
        check_periods(self, self.periods)

    def _check_menu(self, offers: list[Offer]) -> None:
        for field in ("min_price", "max_price"):
            if getattr(self, field) is not None:
                raise ModelError("goes with demand, not with prices", field)
        check_unique((str(offer.price) for offer in offers), "prices")
        for index, offer in enumerate(offers):
            # The exact search relies on a larger audience never being worse.
            if offer.price < self.cost:
                raise ModelError("is below cost", f"prices.{index}.price")


class ListingState(Strict):
    period: Annotated[int, Field(ge=0)] = 0
    audience: Amount | None = None
    sales: Amount | None = None
    """Last period's, in place of `audience`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.audience is None) == (self.sales is None):
            raise ModelError("give either audience or last period's sales", "audience")
        return self
