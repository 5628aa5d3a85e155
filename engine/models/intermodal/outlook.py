"""One depot's days ahead: its supply, the worth of its boxes, and where its stock is likely to be."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.kernels import kernel
from engine.models.depot.problem import advance_limits
from engine.models.depot.program import recurse
from engine.models.intermodal.tables import Tables, Yards

_UNLIKELY = 1e-7
_SPARE_LEVELS = 10


@dataclass(frozen=True)
class Forecast:
    """By [day from today, stream]."""

    margin: np.ndarray
    certain: np.ndarray  # the boxes asked for, or -1 where that is random
    sent: np.ndarray  # expected


@dataclass(frozen=True)
class EndValue:
    """By depot, the worth of a box after the last day: `short` below the target, `over` from there on."""

    target: np.ndarray
    short: np.ndarray
    over: np.ndarray


@dataclass(frozen=True, eq=False)
class DepotDaysAhead:
    """Days count from today, and stock from `-owed`. The streams are those that leave the depot."""

    owed: int
    stock: int
    holding_cost: float
    advance: np.ndarray  # [day, stream]
    worth: np.ndarray  # [day, stock], before the day's supply
    kept: np.ndarray  # [day, stream]
    terms: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # the first arguments of `_project`

    def box_cost(self, stock: int) -> float:
        """What is lost by giving up the last of `stock` boxes today."""
        level = min(stock - 1 + self.owed, self.worth.shape[1] - 1)
        return float(self.worth[1, level]) - self.holding_cost * (stock > 0)

    @cached_property
    def projection(self) -> tuple[np.ndarray, np.ndarray]:
        """The chances of each stock by day, and the expected boxes sent by [day, stream]."""
        chances, sent = np.zeros(self.worth[:-1].shape), np.zeros(self.kept.shape)
        chances[0, self.stock + self.owed] = 1
        _project(*self.terms, self.kept, chances, sent)
        return chances, sent

    def scarcity_prices(self) -> np.ndarray:
        """The expected worth of one more box, by the day on which it comes."""
        return (self.projection[0] * self.worth[:-1]).sum(axis=1)

    def scarcity_price(self, day: int, more: int) -> float:
        """The same on one day, if so many more boxes than forecast have come by then."""
        levels = np.arange(more, more + self.worth.shape[1])
        return float(self.projection[0][day] @ self.worth[day].take(levels, mode="clip"))


def look_ahead(tables: Tables, yards: Yards, forecast: Forecast, end: EndValue) -> list[DepotDaysAhead]:
    days = len(forecast.margin)
    window = slice(yards.day, yards.day + days)
    mean, variance = _random_supply(tables, yards, forecast.sent)
    wanted = np.where(forecast.certain < 0, tables.volume[window], forecast.certain).sum(axis=0)
    outlooks = []
    for depot, streams in enumerate(tables.leaving):
        sure, stock = yards.empties_due[depot, window], int(yards.stock[depot])
        advance = advance_limits(sure, tables.lead[streams])
        owed = max(int(advance.max(initial=0)), -stock)
        supply = _supply_chances(sure, mean[depot], variance[depot])
        reach = max(sure.sum() + mean[depot].sum(), wanted[streams].sum(), end.target[depot])
        levels = np.arange(-owed, max(stock, 0) + int(reach) + _SPARE_LEVELS)
        worth, kept = np.empty((days + 1, len(levels))), owed - advance
        worth[-1] = np.where(levels < end.target[depot], end.short[depot], end.over[depot])
        margin, certain = (
            np.ascontiguousarray(part[:, streams]) for part in (forecast.margin, forecast.certain)
        )
        demand, order = tables.chances[depot][window], np.argsort(margin, axis=1)
        holding_cost = float(tables.holding_cost[depot])
        recurse(supply, demand, certain, margin, order, np.full(days, holding_cost), owed, kept, worth)
        terms = (supply, demand, certain, order)
        outlooks.append(DepotDaysAhead(owed, stock, holding_cost, advance, worth, kept, terms))
    return outlooks


def _random_supply(tables: Tables, yards: Yards, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and variance by [depot, day]. Boxes under way are binomial, and those yet to leave Poisson."""
    days = len(sent)
    known = yards.laden_due[:, yards.day : yards.day + days].astype(float)
    known[:, 1:2] += yards.unloading[:, None]
    laden, empty = expected = np.zeros((2, len(known), days + 1))
    arrival = np.minimum(np.arange(days)[:, None] + tables.transit, days)
    np.add.at(expected, (tables.is_move.astype(int), tables.destination, arrival), sent)
    returns = tables.returns[:, :days, :days]
    mean = np.einsum("da,dab->db", known + laden[:, :-1], returns) + empty[:, :-1]
    return mean, mean - np.einsum("da,dab->db", known, returns**2)


@kernel
def _supply_chances(sure: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """By [day, boxes]: the sure ones plus the binomial that has this mean and nearly this variance."""
    reach = (mean + 6 * np.sqrt(np.maximum(variance, 0))).astype(np.int64) + 4
    chances = np.zeros((len(sure), (sure + reach).max() + 1))
    for day in range(len(sure)):
        trials = math.ceil(mean[day] ** 2 / max(mean[day] - variance[day], 1e-3 * mean[day], 1e-9) - 1e-9)
        chance = min(max(mean[day] / max(trials, 1), 1e-12), 1 - 1e-12)
        for boxes in range(min(trials, reach[day]) + 1):
            ways = math.lgamma(trials + 1) - math.lgamma(boxes + 1) - math.lgamma(trials - boxes + 1)
            odds = boxes * math.log(chance) + (trials - boxes) * math.log1p(-chance)
            chances[day, sure[day] + boxes] = math.exp(ways + odds)
        chances[day] /= chances[day].sum()
    return chances


@kernel
def _project(
    supply: np.ndarray,
    demand: np.ndarray,
    certain: np.ndarray,
    poorest_first: np.ndarray,
    kept: np.ndarray,
    out_chances: np.ndarray,
    out_sent: np.ndarray,
) -> None:
    """Carry the distribution of stock forward under the thresholds, where the paper samples paths."""
    top = out_chances.shape[1] - 1
    for day in range(len(supply)):
        now = np.zeros(top + 1)
        for stock in range(top + 1):
            if out_chances[day, stock] > _UNLIKELY:
                for boxes in range(supply.shape[1]):
                    now[min(stock + boxes, top)] += out_chances[day, stock] * supply[day, boxes]
        for stream in poorest_first[day, ::-1]:
            if certain[day, stream] == 0:
                continue
            chances = demand[day, stream] if certain[day, stream] < 0 else np.ones(1)
            least, counts = max(certain[day, stream], 0), np.flatnonzero(chances > _UNLIKELY)
            for stock in range(kept[day, stream] + 1, top + 1):  # upwards, as chance only moves down
                chance = now[stock]
                if chance > _UNLIKELY:
                    now[stock] = 0.0
                    for count in counts:
                        taken = min(least + count, stock - kept[day, stream])
                        now[stock - taken] += chance * chances[count]
                        out_sent[day, stream] += chance * chances[count] * taken
        if day + 1 < len(supply):
            out_chances[day + 1] = now / now.sum()
