"""Demand curves: expected volume against price. `Curve` is the field type.

Every method takes a number or an array, and the period, counted from 0.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import expit, logit, wrightomega

from engine.models.schema import Amount, Number, PerPeriod, Positive, Strict, at


class _Curve(Strict):
    @abstractmethod
    def volume_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        """The expected volume, never negative."""

    @abstractmethod
    def slope_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        """The derivative of volume in price; at the price that ends demand, that from below."""

    @abstractmethod
    def _inverse(self, volume: np.ndarray, period: int) -> np.ndarray: ...

    @abstractmethod
    def _best(self, cost: np.ndarray, period: int) -> np.ndarray: ...

    def price_for(self, volume: ArrayLike, period: int = 0) -> np.ndarray:
        """The price that sells `volume`: 0 if none sells so much, infinite if none sells so little."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.fmax(self._inverse(np.asarray(volume, dtype=float), period), 0.0)

    def best_price(
        self, cost: ArrayLike, period: int = 0, low: float = 0.0, high: float = np.inf
    ) -> np.ndarray:
        """The price in [low, high] that maximises (price - cost) x volume; infinite if dearer always pays."""
        # The margin has one peak under each of these curves, so clipping its place is exact.
        return np.clip(self._best(np.asarray(cost, dtype=float), period), low, high)


class Linear(_Curve):
    """volume = intercept - slope x price"""

    kind: Literal["linear"]
    intercept: PerPeriod[Amount]
    slope: PerPeriod[Positive]

    def volume_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        return np.maximum(at(self.intercept, period) - at(self.slope, period) * np.asarray(price), 0.0)

    def slope_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        return np.where(np.asarray(price) <= self.price_for(0, period), -at(self.slope, period), 0.0)

    def _inverse(self, volume: np.ndarray, period: int) -> np.ndarray:
        return (at(self.intercept, period) - volume) / at(self.slope, period)

    def _best(self, cost: np.ndarray, period: int) -> np.ndarray:
        choke = self.price_for(0, period)
        return np.minimum((choke + cost) / 2, choke)


class Exponential(_Curve):
    """volume = scale x exp(-sensitivity x price)"""

    kind: Literal["exponential"]
    scale: PerPeriod[Amount]
    sensitivity: PerPeriod[Positive]

    def volume_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        return at(self.scale, period) * np.exp(-at(self.sensitivity, period) * np.asarray(price))

    def slope_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        return -at(self.sensitivity, period) * self.volume_at(price, period)

    def _inverse(self, volume: np.ndarray, period: int) -> np.ndarray:
        return np.log(at(self.scale, period) / volume) / at(self.sensitivity, period)

    def _best(self, cost: np.ndarray, period: int) -> np.ndarray:
        return cost + 1 / at(self.sensitivity, period)


class Logit(_Curve):
    """volume = market / (1 + exp(sensitivity x (price - midpoint)))"""

    kind: Literal["logit"]
    market: PerPeriod[Amount]
    midpoint: PerPeriod[Number]
    """The price at which half the market buys."""
    sensitivity: PerPeriod[Positive]

    def _share(self, price: ArrayLike, period: int) -> np.ndarray:
        return expit(at(self.sensitivity, period) * (at(self.midpoint, period) - np.asarray(price)))

    def volume_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        return at(self.market, period) * self._share(price, period)

    def slope_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        share = self._share(price, period)
        return -at(self.sensitivity, period) * at(self.market, period) * share * (1 - share)

    def _inverse(self, volume: np.ndarray, period: int) -> np.ndarray:
        odds = logit(volume / at(self.market, period))
        return at(self.midpoint, period) - odds / at(self.sensitivity, period)

    def _best(self, cost: np.ndarray, period: int) -> np.ndarray:
        sensitivity = at(self.sensitivity, period)
        # Wright's omega is Lambert's W of an exponential, without the overflow.
        return cost + (1 + wrightomega(sensitivity * (at(self.midpoint, period) - cost) - 1)) / sensitivity


class Power(_Curve):
    """volume = intercept x (1 - (price / choke_price) ^ exponent)"""

    kind: Literal["power"]
    intercept: PerPeriod[Amount]
    choke_price: PerPeriod[Positive]
    """The price that ends demand."""
    exponent: Annotated[float, Field(ge=1, le=20)]

    def _relative(self, price: ArrayLike, period: int) -> np.ndarray:
        return np.clip(np.asarray(price) / at(self.choke_price, period), 0, 1)

    def volume_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        return at(self.intercept, period) * (1 - self._relative(price, period) ** self.exponent)

    def slope_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        choke = at(self.choke_price, period)
        steepest = -at(self.intercept, period) * self.exponent / choke
        return steepest * self._relative(price, period) ** (self.exponent - 1) * (np.asarray(price) <= choke)

    def _inverse(self, volume: np.ndarray, period: int) -> np.ndarray:
        unsold = np.maximum(1 - volume / at(self.intercept, period), 0)
        return at(self.choke_price, period) * unsold ** (1 / self.exponent)

    def _best(self, cost: np.ndarray, period: int) -> np.ndarray:
        low, high = np.zeros_like(cost), np.full_like(cost, at(self.choke_price, period))
        for _ in range(55):  # bisection to the last bit: the first-order condition has no closed form
            price = (low + high) / 2
            rising = self.volume_at(price, period) + (price - cost) * self.slope_at(price, period) > 0
            low, high = np.where(rising, price, low), np.where(rising, high, price)
        return high


class ConstantElasticity(_Curve):
    """volume x (new price / price) ^ -elasticity"""

    kind: Literal["constant_elasticity"]
    volume: PerPeriod[Amount]
    """What `price` sells."""
    price: PerPeriod[Positive]
    elasticity: Annotated[float, Field(gt=0, le=20)]

    def volume_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        # Demand has no limit as the price nears zero; stopping just short keeps it finite.
        relative = np.maximum(np.asarray(price) / at(self.price, period), 1e-12)
        return at(self.volume, period) * relative**-self.elasticity

    def slope_at(self, price: ArrayLike, period: int = 0) -> np.ndarray:
        positive = np.maximum(price, 1e-12 * at(self.price, period))
        return -self.elasticity * self.volume_at(price, period) / positive

    def _inverse(self, volume: np.ndarray, period: int) -> np.ndarray:
        return at(self.price, period) * (at(self.volume, period) / volume) ** (1 / self.elasticity)

    def _best(self, cost: np.ndarray, period: int) -> np.ndarray:
        if self.elasticity > 1:
            return cost * self.elasticity / (self.elasticity - 1)
        return np.full_like(cost, np.inf)

    def best_price(
        self, cost: ArrayLike, period: int = 0, low: float = 0.0, high: float = np.inf
    ) -> np.ndarray:
        best = super().best_price(cost, period, low, high)
        if self.elasticity > 1:
            return best
        # Inelastic demand with a negative cost has a trough, not a peak: either end may be the best.
        if np.isinf(high):
            return best if self.elasticity < 1 else np.where(np.asarray(cost) < 0, low, best)
        at_low, at_high = ((end - np.asarray(cost)) * self.volume_at(end, period) for end in (low, high))
        return np.where(at_low > at_high, low, high)


Curve = Annotated[Linear | Exponential | Logit | Power | ConstantElasticity, Field(discriminator="kind")]
