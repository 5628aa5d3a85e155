"""The chance that total demand ever passes a path of cover: exactly, or as a share of scenarios."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from engine.models.distributions import Autoregressive, Distribution, Markov, Scenarios
from engine.models.lease.season import Total
from engine.models.pmf import Pmf

MAX_EXACT_CELLS = 1_500_000
_TAIL = 1e-14
_DIRECT_WORK = 200_000  # beyond this, a convolution is quicker by Fourier transform


class Risk(Protocol):
    @property
    def totals(self) -> list[Total]: ...

    def of(self, cover: np.ndarray) -> float: ...

    def moving(self, cover: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """The risk if one period alone moved to each level of its row."""


class SampleRisk:
    def __init__(self, demand: np.ndarray) -> None:
        self.running = np.cumsum(demand, axis=1)
        self.count = len(demand)

    @property
    def totals(self) -> list[Total]:
        return [Total.of(column) for column in self.running.T]

    def failures(self, cover: np.ndarray) -> int:
        return int((self.running > cover).any(axis=1).sum())

    def of(self, cover: np.ndarray) -> float:
        return self.failures(cover) / self.count

    def moving(self, cover: np.ndarray, levels: np.ndarray) -> np.ndarray:
        near = self.running[(self.running > np.minimum(cover, levels.min(axis=1))).any(axis=1)]
        over = near > cover
        elsewhere = over.sum(axis=1, keepdims=True) > over
        return ((near[:, :, None] > levels) | elsewhere[:, :, None]).sum(axis=0) / self.count


class ExactRisk:
    """For independent or Markov-modulated demand, by a recursion over market state and total demand."""

    def __init__(self, pmfs: list[list[Pmf]], moves: np.ndarray, start: int) -> None:
        self._pmfs, self._moves = pmfs, moves / moves.sum(axis=1, keepdims=True)
        self._start = np.eye(len(moves))[start][:, None]
        self._windows = [np.zeros(1, dtype=np.int64)]  # the totals that can be, before each period
        self.totals: list[Total] = []
        mass = self._start
        for period, row in enumerate(pmfs):
            last = self._windows[-1]
            wide = np.arange(last[0] + min(p.low for p in row), last[-1] + max(p.high for p in row) + 1)
            mass = np.maximum(self._forward(period, mass, wide), 0)
            chances = mass.sum(axis=0)
            kept = (np.cumsum(chances) > _TAIL) & (np.cumsum(chances[::-1])[::-1] > _TAIL)
            self._windows.append(wide[kept])
            self.totals.append(Total(wide[kept], chances[kept] / chances[kept].sum()))
            mass = self._moves.T @ mass[:, kept]

    def _forward(self, period: int, mass: np.ndarray, window: np.ndarray) -> np.ndarray:
        low = self._windows[period][0]
        pairs = zip(mass, self._pmfs[period], strict=True)
        return np.array([_slice(_convolve(part, p.chances), low + p.low, window) for part, p in pairs])

    def _arrivals(self, cover: np.ndarray) -> tuple[list[np.ndarray], float]:
        """By period, the chances of each state and total with no earlier shortage; and the risk."""
        mass, arrivals, risk = self._start, [], 0.0
        for period, window in enumerate(self._windows[1:]):
            arrivals.append(self._forward(period, mass, window))
            risk += arrivals[-1][:, window > cover[period]].sum()
            mass = self._moves.T @ (arrivals[-1] * (window <= cover[period]))
        return arrivals, min(max(float(risk), 0.0), 1.0)

    def of(self, cover: np.ndarray) -> float:
        return self._arrivals(cover)[1]

    def moving(self, cover: np.ndarray, levels: np.ndarray) -> np.ndarray:
        arrivals, risks = self._arrivals(cover)[0], np.empty(levels.shape)
        safe = np.ones_like(arrivals[-1])  # the chance of no later shortage
        for period in reversed(range(len(cover))):
            window = self._windows[period + 1]
            survival = np.concatenate(([0.0], np.cumsum((arrivals[period] * safe).sum(axis=0))))
            risks[period] = 1 - survival[np.searchsorted(window, levels[period], side="right")]
            pairs = zip(safe * (window <= cover[period]), self._pmfs[period], strict=True)
            earlier = self._windows[period]
            safe = self._moves @ [
                _slice(_convolve(s, p.chances[::-1]), window[0] - p.high, earlier) for s, p in pairs
            ]
        return risks


def exact_risk(demand: Distribution, periods: range, market_state: int | None = None) -> ExactRisk | None:
    """None where demand has a longer memory, or too wide a range."""
    if isinstance(demand, Autoregressive | Scenarios):
        return None
    parts, moves, start = [demand], np.ones((1, 1)), 0
    if isinstance(demand, Markov):
        parts, moves = list(demand.states), np.array(demand.transitions, dtype=float)
        start = demand.start if market_state is None else market_state
    pmfs, cells, width = [], 0, 0
    for period in periods:
        pmfs.append([part.pmf(period) for part in parts])
        width += max(pmf.high for pmf in pmfs[-1]) - min(pmf.low for pmf in pmfs[-1])
        cells += width * len(parts)
        if cells > MAX_EXACT_CELLS:
            return None
    return ExactRisk(pmfs, moves, start)


def _convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if len(first) * len(second) <= _DIRECT_WORK:
        return np.convolve(first, second)
    size = len(first) + len(second) - 1
    padded = 1 << size.bit_length()
    return np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded), padded)[:size]


def _slice(chances: np.ndarray, low: int, window: np.ndarray) -> np.ndarray:
    """The entries for `window`, of an array that starts at `low` and is nil beyond its ends."""
    out, offset = np.zeros(len(window)), int(window[0] - low)
    start, stop = max(offset, 0), min(offset + len(window), len(chances))
    if start < stop:
        out[start - offset : stop - offset] = chances[start:stop]
    return out
