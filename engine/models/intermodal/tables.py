"""The problem as arrays, and where the boxes are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.models.depot.problem import pmfs_of
from engine.models.distributions import Independent, Poisson
from engine.models.errors import check_size
from engine.models.intermodal.inputs import Depot, DepotNow, IntermodalInputs
from engine.models.pmf import Pmf
from engine.models.schema import series

_MEND = "shorten the horizon, or count boxes in larger units"


class Tables:
    """A stream is one class of loads on a lane, or a lane's empties. The loads come first."""

    def __init__(self, problem: IntermodalInputs) -> None:
        self.days, self.cycle_days = problem.days, problem.cycle_days
        self.lookahead_days, depots = problem.lookahead_days, problem.depots
        self.names = [depot.name for depot in depots]
        self.holding_cost = np.array([depot.holding_cost for depot in depots])
        self.return_chance = np.array([depot.return_chance for depot in depots])
        self.lease_cost = np.array([np.inf if row.lease_cost is None else row.lease_cost for row in depots])
        limits = (np.inf if row.lease_limit is None else row.lease_limit for row in depots)
        self.lease_limit = np.fromiter(limits, float)

        loads = [(lane, load) for lane in problem.lanes for load in lane.classes]
        moves = [lane for lane in problem.lanes if lane.empty_cost is not None]
        lanes = [lane for lane, _ in loads] + moves
        self.keys = [(lane.origin, lane.destination, load.name) for lane, load in loads]
        self.loads, self.moves = slice(len(loads)), slice(len(loads), len(lanes))
        self.is_move = np.arange(len(lanes)) >= len(loads)
        self.origin = np.array([self.names.index(lane.origin) for lane in lanes])
        self.destination = np.array([self.names.index(lane.destination) for lane in lanes])
        self.transit = np.array([lane.transit_days for lane in lanes])
        self.lead = np.array([load.lead for _, load in loads] + [0] * len(moves))
        self.leaving = [np.flatnonzero(self.origin == depot) for depot in range(len(depots))]
        self.last_arrival = self.days + int(self.transit.max())

        self.demand, cells = [], 0  # by load, then day
        known: dict[float, Pmf] = {}
        for number, lane in enumerate(problem.lanes):
            for index, load in enumerate(lane.classes):
                field = f"lanes.{number}.classes.{index}.demand"
                self.demand.append(_daily_chances(load.demand, self.days, field, known))
                cells += self.days * max(pmf.high for pmf in self.demand[-1])
                check_size("days x the largest demands", cells, 10_000_000, _MEND, "lanes")
        margins = [load.margin for _, load in loads] + [-(lane.empty_cost or 0) for lane in moves]
        volumes = [[pmf.mean for pmf in days] for days in self.demand] + [lane.empty_limit for lane in moves]
        self.margin = np.stack([series(each, self.days) for each in margins], axis=1)  # [day, stream]
        self.volume = np.stack([series(each, self.days) for each in volumes], axis=1)  # mean, or most empties

        most = [max(pmf.high for pmf in days) for days in self.demand] + [0] * len(moves)
        self._widths = [1 + max((most[stream] for stream in own), default=0) for own in self.leaving]
        outcomes = sum(len(own) * width for own, width in zip(self.leaving, self._widths, strict=True))
        check_size("days x outcomes", self.days * outcomes, 30_000_000, _MEND, "lanes")
        window, daily = min(self.days, self.lookahead_days), self.volume[:, self.loads].max(axis=0)
        through = [
            np.bincount(end[self.loads], daily, len(depots)) for end in (self.origin, self.destination)
        ]
        levels = window * np.maximum(*through) + [depot.stock for depot in depots] + 10
        self.work = int(window * levels @ (np.bincount(self.origin, most, len(depots)) + through[1] + 10))
        check_size("the steps of one pass over the depots", self.work, 10**10, _MEND)

    @cached_property
    def chances(self) -> list[np.ndarray]:
        """For each depot, by [day, stream that leaves it, boxes asked for]."""
        tables = []
        for own, width in zip(self.leaving, self._widths, strict=True):
            tables.append(np.zeros((self.days, len(own), width)))
            for place, stream in enumerate(own[~self.is_move[own]]):
                for day, pmf in enumerate(self.demand[stream]):
                    tables[-1][day, place, pmf.low : pmf.high + 1] = pmf.chances
        return tables

    @cached_property
    def returns(self) -> np.ndarray:
        """By [depot, day of arrival, day], the chance that a laden box comes back empty then."""
        days = np.arange(min(self.days, max(self.lookahead_days, self.cycle_days)))
        chance, wait = self.return_chance[:, None, None], days - days[:, None]
        return chance * (1 - chance) ** np.maximum(wait, 0) * (wait >= 0)


def _daily_chances(demand: Independent, days: int, field: str, known: dict[float, Pmf]) -> list[Pmf]:
    """A large network has the same Poisson mean on many lanes and days, so each is worked out once."""
    if not (isinstance(demand, Poisson) and isinstance(demand.mean, list) and demand.zero_share == 0):
        return pmfs_of(demand, days, field)
    for day, mean in enumerate(demand.mean[:days]):
        if mean not in known:
            known[mean] = demand.pmf(day)
            check_size("days x range", days * len(known[mean].chances), 2_000_000, _MEND, field)
    return [known[mean] for mean in demand.mean[:days]]


@dataclass
class Yards:
    """The boxes once a day's arrivals are in: by depot, and then by day from the problem's start."""

    day: int
    stock: np.ndarray  # on hand less owed
    unloading: np.ndarray
    laden_due: np.ndarray
    empties_due: np.ndarray
    owed: np.ndarray  # by the day on which the box will leave
    leases_left: np.ndarray

    @staticmethod
    def of(tables: Tables, day: int, depots: Sequence[Depot | DepotNow]) -> Yards:
        due = np.zeros((3, len(depots), tables.last_arrival + 1), np.int64)
        left, room = tables.lease_limit.copy(), tables.last_arrival - day
        for index, depot in enumerate(depots):
            for table, boxes in zip(due, (depot.laden_due[:room], depot.empties_due[:room]), strict=False):
                table[index, day + 1 : day + 1 + len(boxes)] = boxes
            if isinstance(depot, DepotNow) and depot.leases_left is not None:
                left[index] = min(left[index], depot.leases_left)
        stock, unloading = np.array([(depot.stock, depot.unloading) for depot in depots]).T
        return Yards(day, stock, unloading, due[0], due[1], due[2], left)
