"""Where the reduced model is tabulated: at every box if that is affordable, else more thinly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.models.shuttle.expectation import RARE, whole_points
from engine.models.shuttle.trade import PORTS, Trade

WORK = 4e7  # table cells over all periods: about two seconds
PERIOD_CELLS = 4e6  # in memory at once
FINEST, COARSEST = 4.0, 0.4
# The most points on each axis, at a fineness of 1.
POSITIONS, DEMANDS, VOLUMES, FLEETS, OUTSIDE_BINS = 300, 45, 33, 25, 13


@dataclass(frozen=True)
class Axes:
    trade: Trade
    fineness: float
    positions: np.ndarray  # of port 0
    fleets: np.ndarray  # [period, point]

    def volumes(self, period: int) -> list[np.ndarray]:
        low, high = self.trade.low[period], self.trade.high[period]
        return [whole_points(low[port], high[port], VOLUMES * self.fineness) for port in PORTS]

    def demands(self, period: int, volumes: list[np.ndarray]) -> list[np.ndarray]:
        """The cargo that those volumes can bring."""
        trade, axes = self.trade, []
        for port, aimed in enumerate(volumes):
            least, most = trade.demand_range(period, port)
            if most - least >= self.noise_bins:
                least, most = trade.demand_range(period, port, RARE)
            least, most = (
                least + aimed[0] - trade.low[period, port],
                most + aimed[-1] - trade.high[period, port],
            )
            axes.append(whole_points(least, most, self.noise_bins))
        return axes

    @property
    def noise_bins(self) -> float:
        return DEMANDS * self.fineness

    @property
    def outside_bins(self) -> float:
        return OUTSIDE_BINS * self.fineness


def choose_axes(trade: Trade, work: float = WORK) -> Axes:
    """The finest axes that `work` pays for."""
    ranges = demand_ranges(trade, RARE)
    centre, reach = _fleet_course(trade)
    widths = (ranges[..., 1] - ranges[..., 0] + 1).max(axis=0)
    choices = (trade.high - trade.low + 1).max()
    fineness = FINEST
    while True:
        offsets = _bunched(reach, FLEETS * fineness / 2)
        fleets = centre[:, None] + np.union1d(-offsets, offsets)
        axes = Axes(trade, fineness, _positions(trade, ranges, fleets, POSITIONS * fineness), fleets)
        demands = np.minimum(widths, axes.noise_bins)
        cells = len(trade.markets) * fleets.shape[1] * len(axes.positions) * demands.prod()
        passes = demands.min() if trade.problem.correlation else 1
        # A cell costs about as much as 400 multiplications in a pass over the noise.
        effort = 1 + passes * min(choices, VOLUMES * fineness) / 400
        effort += 0 if trade.outside_is_certain else axes.outside_bins / 12
        if fineness <= COARSEST or (cells <= PERIOD_CELLS and cells * effort * trade.periods <= work):
            return axes
        fineness *= 0.9


def demand_ranges(trade: Trade, tail: float = 0.0) -> np.ndarray:
    """[period, port, (least, most)]"""
    return np.array([[trade.demand_range(t, port, tail) for port in PORTS] for t in range(trade.periods)])


def _fleet_course(trade: Trade) -> tuple[np.ndarray, float]:
    """The expected fleet at each voyage, and how far the real one may stray from it."""
    gains = trade.expected(trade.outside_mean).sum(axis=1)
    centre = trade.fleet + np.cumsum([0, *gains]).round()
    reach = 0.0
    if not trade.outside_is_certain:
        rng, market, fleet = np.random.default_rng(0), np.full(500, trade.first_market), trade.fleet
        for period, stage in enumerate(trade.outside):
            shock = trade.draw(rng, period, market)
            market, fleet = shock.market, fleet + shock.outside.sum(axis=0)
            rare = max(sum(pmf.quantile(1 - RARE) - pmf.quantile(RARE) for pmf in pair) for pair in stage)
            reach = max(reach, 1, rare, np.abs(fleet - centre[period + 1]).max())
    return centre, reach + trade.problem.fleet_margin


def _bunched(reach: float, most: float) -> np.ndarray:
    """Whole numbers from 0 to `reach`, closer together near 0."""
    if reach <= most:
        return np.arange(reach + 1)
    return np.unique((reach * np.linspace(0, 1, int(most) + 1) ** 1.7).round())


def _positions(trade: Trade, ranges: np.ndarray, fleets: np.ndarray, most: float) -> np.ndarray:
    least_load, most_load = ranges.min(), max(ranges.max(), trade.booked.max())
    # A port runs short somewhere between these two positions of its own, so values bend most there.
    own = [(least_load * lag, most_load * lag) for lag in trade.lags]
    bends = [own[0], (fleets.min() - own[1][1], fleets.max() - own[1][0])]
    marks = [0, trade.positions[0], fleets.min(), fleets.max(), *bends[0], *bends[1]]
    low, high = min(marks), max(marks)
    drift = most_load - min(least_load, trade.booked.min()) + np.abs(trade.outside_mean[..., 0]).max()
    tail = np.ceil(drift * trade.periods) + 1
    if high - low + 2 * tail < most:
        return np.arange(low - tail, high + tail + 1)
    beyond = np.geomspace(max((high - low) / most, 1), max(tail, (high - low) / 10), int(most / 12)).round()
    inner = [whole_points(start, stop, most * 0.28) for start, stop in ((low, high), *bends)]
    return np.unique(np.concatenate([low - beyond, *inner, high + beyond]))
