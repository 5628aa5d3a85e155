"""A shuttle problem as arrays: costs, margins and chances, by period, market state and port.

Period t lifts the empties of voyage t and prices voyage t + 1. Port 0 is the one whose position is tracked.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from engine.models.distributions import Markov
from engine.models.errors import ModelError, check_size
from engine.models.pmf import Pmf
from engine.models.schema import series
from engine.models.shuttle.inputs import Draw, ShuttleInputs

PORTS = (0, 1)
MAX_STAGES = 1000  # periods x market states
MAX_CHANCES = 10_000_000  # over all the distributions of all stages
NEGLIGIBLE = 1e-3  # the chance of a negative volume that is mended rather than refused


class Shock(NamedTuple):
    """What is learnt after a period's decisions. The first two are [port, run]."""

    noise: np.ndarray
    outside: np.ndarray
    market: np.ndarray


class Trade:
    def __init__(self, problem: ShuttleInputs) -> None:
        ports, periods = problem.ports, problem.periods
        self.problem, self.periods, self.discount = problem, periods, problem.discount
        self.lags = [problem.transit + port.inland for port in ports]
        self.on_hand = np.array([port.on_hand for port in ports])
        self.booked = np.array([port.booked for port in ports])
        self.positions = self.on_hand + [sum(port.inbound) for port in ports]
        self.fleet = int(self.positions.sum())

        # All [period, port]; the last voyage has a row of its own.
        leg_cost = np.stack([series(port.leg_cost, periods + 1) for port in ports], axis=1)
        self.laden_cost = series(problem.laden_cost, periods)[:, None] + leg_cost[1:]
        self.empty_cost = series(problem.empty_cost, periods)[:, None] + leg_cost[:-1]
        self.holding_cost = np.stack([series(port.holding_cost, periods + 1) for port in ports], axis=1)
        self.lease_cost = np.stack([series(port.lease_cost, periods + 1) for port in ports], axis=1)
        self.low, self.high = np.stack([self._volume_range(port) for port in PORTS], axis=2)

        self.transitions, self.first_market = self._chain()
        self.markets = range(len(self.transitions))
        check_size("periods x market states", periods * len(self.markets), MAX_STAGES, "use fewer of either")
        self._chances = 0
        # Both [period][market][port].
        self.noise = [
            [[self._noise(period, market, port) for port in PORTS] for market in self.markets]
            for period in range(periods)
        ]
        self.outside = [
            [[self._pmf(port.outside, period, market) for port in ports] for market in self.markets]
            for period in range(periods)
        ]
        self.noise_mean, self.outside_mean = (
            np.array([[[pmf.mean for pmf in pair] for pair in stage] for stage in pmfs])
            for pmfs in (self.noise, self.outside)
        )
        chances = [np.eye(len(self.markets))[self.first_market]]
        for _ in range(periods - 1):
            chances.append(chances[-1] @ self.transitions)
        self.market_chances = np.array(chances)

    def _volume_range(self, port: int) -> np.ndarray:
        given, field = np.array(self.problem.ports[port].volume_range), f"ports.{port}.volume_range"
        if given.ndim == 2 and len(given) != self.periods:
            raise ModelError(f"has {len(given)} pairs; give one pair or a list of {self.periods}", field)
        if (np.diff(given) < 0).any():
            raise ModelError("must give the least volume first", field)
        return np.broadcast_to(given, (self.periods, 2)).T

    def _chain(self) -> tuple[np.ndarray, int]:
        chains = [
            (f"ports.{index}.{name}", draw)
            for index, port in enumerate(self.problem.ports)
            for name, given in (("noise", port.noise), ("outside", port.outside))
            for draw in (given if isinstance(given, list) else [given])
            if isinstance(draw, Markov)
        ]
        if not chains:
            return np.ones((1, 1)), 0
        (first_field, first), *others = chains
        for field, chain in others:
            if (chain.transitions, chain.start) != (first.transitions, first.start):
                raise ModelError(f"must have the transitions and start of {first_field}: one market", field)
        transitions = np.array(first.transitions, dtype=float)
        return transitions / transitions.sum(axis=1, keepdims=True), first.start

    def _pmf(self, given: Draw | list[Draw], period: int, market: int) -> Pmf:
        draw = given[period] if isinstance(given, list) else given
        pmf = (draw.states[market] if isinstance(draw, Markov) else draw).pmf(period)
        self._chances += len(pmf.chances)
        check_size("the sum of the distributions' ranges", self._chances, MAX_CHANCES, "use fewer periods")
        return pmf

    def _noise(self, period: int, market: int, port: int) -> Pmf:
        pmf, least = self._pmf(self.problem.ports[port].noise, period, market), int(self.low[period, port])
        if pmf.low >= -least:
            return pmf
        if pmf.cdf(-least - 1) > NEGLIGIBLE:
            raise ModelError(
                f"can take the least volume, {least}, below zero in period {period}; "
                "raise volume_range or narrow the noise",
                f"ports.{port}.noise",
            )
        return Pmf.of(np.maximum(pmf.values, -least), pmf.chances)

    def check(self) -> None:
        """Refuse what breaks the paper's assumptions 1 to 3, on which the targets and the bound rest."""
        for period, port in np.argwhere(self.empty_cost < self.holding_cost[:-1])[:1]:
            raise ModelError(
                f"is above the cost of shipping an empty in period {period}, so ships would serve as depots",
                f"ports.{port}.holding_cost",
            )
        for period, port in np.ndindex(self.periods, 2):
            curve, field = self.problem.ports[port].demand, f"ports.{port}.volume_range"
            low, high = self.low[period, port], self.high[period, port]
            if high > curve.volume_at(0.0, period) * (1 + 1e-9):
                raise ModelError(f"no rate sells {high} in period {period}", field)
            if not self.rate(period, port, low) <= 1e12:
                raise ModelError(f"no finite rate sells as few as {low} in period {period}", field)
            for market in self.markets:
                margins = self.margin(period, port, np.linspace(low, high, 50), market)
                if np.diff(margins, 2).max() > 1e-9 * np.abs(margins).max():
                    raise ModelError(
                        f"revenue must be concave over volume_range, and is not in period {period}",
                        f"ports.{port}.demand",
                    )

    @property
    def outside_is_certain(self) -> bool:
        certain = all(pmf.low == pmf.high for stage in self.outside for pair in stage for pmf in pair)
        return certain and not np.ptp(self.outside_mean, axis=1).any()

    def expected(self, figure: np.ndarray) -> np.ndarray:
        """A [period, market, port] figure averaged over the market, as seen from the start."""
        return np.einsum("tk,tkp->tp", self.market_chances, figure)

    def demand_range(self, period: int, port: int, tail: float = 0.0) -> tuple[int, int]:
        """The least and most cargo of the voyage priced in `period`, but for a chance `tail` each side."""
        pmfs = [pair[port] for pair in self.noise[period]]
        least = min(pmf.quantile(tail) if tail else pmf.low for pmf in pmfs)
        most = max(pmf.quantile(1 - tail) if tail else pmf.high for pmf in pmfs)
        return int(self.low[period, port] + least), int(self.high[period, port] + most)

    def rate(self, period: int, port: int, volume: ArrayLike) -> np.ndarray:
        return self.problem.ports[port].demand.price_for(volume, period)

    def margin(self, period: int, port: int, volume: np.ndarray, market: int | np.ndarray) -> np.ndarray:
        """Expected freight less laden cost of the voyage priced in `period`."""
        carried = volume + self.noise_mean[period, market, port]
        return (self.rate(period, port, volume) - self.laden_cost[period, port]) * carried

    def stock_cost(self, period: int, port: int, stock: np.ndarray) -> np.ndarray:
        """Holding on the boxes left behind, or lease on those lacking."""
        return np.maximum(self.holding_cost[period, port] * stock, -self.lease_cost[period, port] * stock)

    def draw(self, rng: np.random.Generator, period: int, market: np.ndarray) -> Shock:
        """One shock for each run. The draws do not depend on any decision, so policies can share them."""
        rho, normal = self.problem.correlation, rng.standard_normal((2, len(market)))
        normal[1] = rho * normal[0] + np.sqrt(1 - rho**2) * normal[1]
        shares = np.stack([ndtr(normal), rng.random(normal.shape)])
        drawn = np.empty(shares.shape, dtype=np.int64)
        for state in self.markets:
            here = market == state
            for kind, pmfs in enumerate((self.noise, self.outside)):
                for port, pmf in enumerate(pmfs[period][state]):
                    edges = np.cumsum(pmf.chances)[:-1]
                    drawn[kind, port, here] = pmf.low + edges.searchsorted(shares[kind, port, here], "right")
        edges = np.cumsum(self.transitions, axis=1)[:, :-1]
        return Shock(drawn[0], drawn[1], (rng.random((len(market), 1)) >= edges[market]).sum(axis=1))
