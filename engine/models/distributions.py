"""Random whole quantities, period by period: demand, supply, returns and noise.

`Independent` is the field type for a model whose periods must be independent; `Distribution` adds the
kinds with memory. Periods are counted from 0.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import gammaln, ndtr, xlog1py, xlogy

from engine.models.errors import ModelError, check_size
from engine.models.pmf import TAIL, Pmf
from engine.models.schema import Chance, Number, PerPeriod, Strict, Whole, at, series

MAX_SPAN = 1_000_000  # values between the least and the greatest draw
_SDS = 8  # a normal's tail beyond this many standard deviations is under TAIL

Mean = Annotated[float, Field(ge=0, le=MAX_SPAN / 2)]
Spread = Annotated[float, Field(ge=0, le=MAX_SPAN / (2 * _SDS))]
Trials = Annotated[int, Field(ge=0, le=MAX_SPAN)]
Wholes = Annotated[list[Whole], Field(min_length=1, max_length=100_000)]


class _Quantity(Strict):
    @abstractmethod
    def pmf(self, period: int = 0) -> Pmf:
        """The distribution in one period, as seen from the start."""

    def sample(self, rng: np.random.Generator, runs: int, periods: int) -> np.ndarray:
        """Whole draws of shape (runs, periods)."""
        return np.stack([self.pmf(period).draw(rng, runs) for period in range(periods)], axis=1)

    def extent(self, periods: int) -> tuple[int, int]:
        """The least and the greatest possible draw in the first `periods`, for sizing a state space."""
        pmfs = map(self.pmf, range(periods))
        lows, highs = zip(*((pmf.low, pmf.high) for pmf in pmfs), strict=True)
        return min(lows), max(highs)


class Constant(_Quantity):
    kind: Literal["constant"]
    value: PerPeriod[Whole]

    def pmf(self, period: int = 0) -> Pmf:
        return Pmf(int(at(self.value, period)), np.ones(1))


class Table(_Quantity):
    kind: Literal["table"]
    values: Wholes
    probabilities: list[Chance]

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_chances(self.probabilities, len(self.values), "probabilities")
        _check_span(max(self.values) - min(self.values))
        return self

    def pmf(self, period: int = 0) -> Pmf:
        return Pmf.of(self.values, self.probabilities)


class Uniform(_Quantity):
    """Whole numbers, both ends included."""

    kind: Literal["uniform"]
    low: PerPeriod[Whole]
    high: PerPeriod[Whole]

    @model_validator(mode="after")
    def _check(self) -> Self:
        periods = max(np.size(self.low), np.size(self.high))
        spans = series(self.high, periods) - series(self.low, periods)
        if spans.min() < 0:
            raise ModelError("is below low", "high")
        _check_span(int(spans.max()))
        return self

    def pmf(self, period: int = 0) -> Pmf:
        low, high = int(at(self.low, period)), int(at(self.high, period))
        return Pmf(low, np.full(high - low + 1, 1 / (high - low + 1)))


class Poisson(_Quantity):
    kind: Literal["poisson"]
    mean: PerPeriod[Mean]
    """The Poisson's own mean, before `zero_share`."""
    zero_share: PerPeriod[Chance] = 0.0
    """An extra chance of none."""

    def pmf(self, period: int = 0) -> Pmf:
        mean, zero_share = at(self.mean, period), at(self.zero_share, period)
        reach = _SDS * math.sqrt(mean) + 30
        values = np.arange(max(0, int(mean - reach)), int(mean + reach))
        chances = np.exp(xlogy(values, mean) - mean - gammaln(values + 1))
        chances[chances < TAIL] = 0
        return Pmf.of(np.append(values, 0), np.append(chances * (1 - zero_share), zero_share))


class Binomial(_Quantity):
    kind: Literal["binomial"]
    trials: PerPeriod[Trials]
    chance: PerPeriod[Chance]

    def pmf(self, period: int = 0) -> Pmf:
        trials, chance = int(at(self.trials, period)), at(self.chance, period)
        hits = np.arange(trials + 1)
        ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(trials - hits + 1)
        return Pmf.of(hits, np.exp(ways + xlogy(hits, chance) + xlog1py(trials - hits, -chance)))


class Normal(_Quantity):
    """Rounded to whole numbers."""

    kind: Literal["normal"]
    mean: PerPeriod[Number]
    sd: PerPeriod[Spread]
    minimum: Whole | None = 0
    """Lower draws are raised to this. Null allows any, as noise needs."""

    def pmf(self, period: int = 0) -> Pmf:
        return _rounded_normal(at(self.mean, period), at(self.sd, period), self.minimum)


class Samples(_Quantity):
    """Recorded figures, each as likely as the next in every period."""

    kind: Literal["samples"]
    values: Wholes

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_span(max(self.values) - min(self.values))
        return self

    def pmf(self, period: int = 0) -> Pmf:
        return Pmf.of(self.values, np.ones(len(self.values)))


_Memoryless = Constant | Table | Uniform | Poisson | Binomial | Normal | Samples
Independent = Annotated[_Memoryless, Field(discriminator="kind")]


class Markov(_Quantity):
    """Markov-modulated: the market moves between states, each with a distribution of its own."""

    kind: Literal["markov"]
    states: Annotated[list[Independent], Field(min_length=1, max_length=50)]
    transitions: list[list[Chance]]
    """Row i holds the chances of the next period's state after state i."""
    start: Annotated[int, Field(ge=0)] = 0
    """The first period's state, counted from 0."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.states)
        if len(self.transitions) != count:
            raise ModelError(f"needs a row for each of the {count} states", "transitions")
        for index, row in enumerate(self.transitions):
            _check_chances(row, count, f"transitions.{index}")
        if self.start >= count:
            raise ModelError(f"must be below {count}, the number of states", "start")
        return self

    def state_chances(self, period: int) -> np.ndarray:
        return np.linalg.matrix_power(np.array(self.transitions, dtype=float), period)[self.start]

    def pmf(self, period: int = 0) -> Pmf:
        parts = [state.pmf(period) for state in self.states]
        _check_span(max(part.high for part in parts) - min(part.low for part in parts))
        weights = [part.chances * w for part, w in zip(parts, self.state_chances(period), strict=True)]
        return Pmf.of(np.concatenate([part.values for part in parts]), np.concatenate(weights))

    def sample_with_states(
        self, rng: np.random.Generator, runs: int, periods: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The draws and the states behind them, both of shape (runs, periods)."""
        edges = np.cumsum(self.transitions, axis=1)[:, :-1]
        states = np.full((runs, periods), self.start)
        draws = np.empty((runs, periods), dtype=np.int64)
        for period in range(periods):
            if period:
                states[:, period] = (rng.random((runs, 1)) >= edges[states[:, period - 1]]).sum(axis=1)
            for index, state in enumerate(self.states):
                here = states[:, period] == index
                draws[here, period] = state.pmf(period).draw(rng, int(here.sum()))
        return draws, states

    def sample(self, rng: np.random.Generator, runs: int, periods: int) -> np.ndarray:
        return self.sample_with_states(rng, runs, periods)[0]


class Autoregressive(_Quantity):
    """The mean, plus a weighted sum of earlier deviations from it, plus a normal shock; then rounded."""

    kind: Literal["autoregressive"]
    mean: PerPeriod[Number]
    coefficients: Annotated[list[Annotated[float, Field(ge=-10, le=10)]], Field(min_length=1, max_length=52)]
    """Weights of the earlier deviations, the latest first. [1] is a random walk."""
    sd: Spread
    """Of each period's shock."""
    deviations: list[Number] = Field(default_factory=list)
    """Deviations before the first period, the latest first; 0 where not given."""
    minimum: Whole | None = 0
    """Lower draws are raised to this; the process goes on from the unraised figure."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.deviations) > len(self.coefficients):
            raise ModelError("has more entries than there are coefficients", "deviations")
        if np.abs(np.roots([1.0, *(-c for c in self.coefficients)])).max() > 1 + 1e-6:
            raise ModelError("make deviations grow without limit", "coefficients")
        return self

    def _filter(self, shocks: np.ndarray, before: list[float]) -> np.ndarray:
        lags, weights = len(self.coefficients), np.array(self.coefficients[::-1])
        path = np.concatenate((np.zeros((len(shocks), lags)), shocks), axis=1)
        path[:, lags - len(before) : lags] = before[::-1]
        for period in range(shocks.shape[1]):
            path[:, lags + period] += path[:, period : lags + period] @ weights
        return path[:, lags:]

    def pmf(self, period: int = 0) -> Pmf:
        drift = self._filter(np.zeros((1, period + 1)), self.deviations)[0, -1]
        response = self._filter(np.eye(1, period + 1), [])
        sd = self.sd * float(np.linalg.norm(response))
        return _rounded_normal(at(self.mean, period) + drift, sd, self.minimum)

    def sample(self, rng: np.random.Generator, runs: int, periods: int) -> np.ndarray:
        deviations = self._filter(rng.normal(0, self.sd, (runs, periods)), self.deviations)
        draws = np.rint(series(self.mean, periods) + deviations).astype(np.int64)
        return draws if self.minimum is None else np.maximum(draws, self.minimum)


class Scenarios(_Quantity):
    """Recorded seasons, each as likely as the next and drawn whole, which keeps their correlation."""

    kind: Literal["scenarios"]
    paths: Annotated[list[Wholes], Field(min_length=1, max_length=100_000)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({len(path) for path in self.paths}) > 1:
            raise ModelError("must all have the same number of periods", "paths")
        _check_span(max(map(max, self.paths)) - min(map(min, self.paths)))
        return self

    def _check_covers(self, periods: int) -> None:
        if periods > len(self.paths[0]):
            raise ModelError(f"the scenarios have {len(self.paths[0])} periods, but {periods} are needed")

    def pmf(self, period: int = 0) -> Pmf:
        self._check_covers(period + 1)
        return Pmf.of([path[period] for path in self.paths], np.ones(len(self.paths)))

    def sample(self, rng: np.random.Generator, runs: int, periods: int) -> np.ndarray:
        self._check_covers(periods)
        return np.array(self.paths)[rng.integers(len(self.paths), size=runs), :periods]


Distribution = Annotated[_Memoryless | Markov | Autoregressive | Scenarios, Field(discriminator="kind")]


def _rounded_normal(mean: float, sd: float, minimum: int | None) -> Pmf:
    _check_span(int(2 * _SDS * sd))
    if sd == 0:
        values, chances = np.array([round(mean)]), np.ones(1)
    else:
        values = np.arange(math.floor(mean - _SDS * sd), math.ceil(mean + _SDS * sd) + 1)
        chances = ndtr((values + 0.5 - mean) / sd) - ndtr((values - 0.5 - mean) / sd)
        chances[chances < TAIL] = 0
    return Pmf.of(values if minimum is None else np.maximum(values, minimum), chances)


def _check_span(span: int) -> None:
    check_size("the range of a distribution", span, MAX_SPAN, "count in larger units")


def _check_chances(chances: list[float], count: int, field: str) -> None:
    if len(chances) != count:
        raise ModelError(f"has {len(chances)} entries, but needs {count}", field)
    if abs(math.fsum(chances) - 1) > 1e-6:
        raise ModelError(f"must add up to 1, not {math.fsum(chances):.7g}", field)
