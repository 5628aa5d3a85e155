"""Seasons of the network, box by box, and the tuning of the stock-target rival."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.special import bdtr

from engine.base.statistics import compare
from engine.models.intermodal.central import CentralPlan, plan_cycle
from engine.models.intermodal.controls import Orders, ScarcityPrices, StockTargets
from engine.models.intermodal.inputs import Targets
from engine.models.intermodal.tables import Tables, Yards

Control = Callable[[Tables, CentralPlan], ScarcityPrices | StockTargets]
_TUNING, _TRIAL = range(2)  # separate draws, so that the rival is not judged on what it was fitted to


def trial(
    tables: Tables, start: Yards, targets: Targets, bound: float, runs: int, seed: int
) -> dict[str, Any]:
    prices = seasons(tables, start, ScarcityPrices, runs, (_TRIAL, seed))
    rival = seasons(tables, start, partial(StockTargets, targets=targets), runs, (_TRIAL, seed))
    outcome = compare(prices[0], "stock_targets", rival[0], bound)
    for figures, part in ((prices, outcome), (rival, outcome["baseline"])):
        _, served, asked, empties = figures.mean(axis=1)
        part |= {"fill_rate": served / asked if asked else 1.0, "empties_moved": empties}
    outcome["baseline"]["targets"] = targets.model_dump()
    return outcome


def tune(tables: Tables, start: Yards, runs: int, rounds: int = 1) -> Targets:
    """Search a grid, in each round the safety stock and its penalty together and then the other settings."""
    volume = tables.volume[:, tables.loads]
    usual = max(float((tables.margin[:, tables.loads] * volume).sum() / max(volume.sum(), 1e-9)), 0.0)
    stocks = [(0, 0), *((days, share) for days in (0.5, 1.5, 4) for share in (0.4, 0.7, 1.1))]
    grids: list[list[dict[str, float]]] = [
        [{"safety_days": days, "deficit_cost": min(round(share * usual, 2), 1e9)} for days, share in stocks],
        [{"move_share": share} for share in (0.0, 0.5, 0.75, 1.0, 1.25)],
        [{"surplus_cost": round(share * usual, 2)} for share in (0.0, 0.3)],
    ]

    @cache
    def earned(targets: Targets) -> float:
        return float(
            seasons(tables, start, partial(StockTargets, targets=targets), runs, (_TUNING, 0))[0].mean()
        )

    best = Targets()
    for grid in grids * rounds:
        best = max([best, *(Targets(**(best.model_dump() | change)) for change in grid)], key=earned)
    return best


def seasons(tables: Tables, start: Yards, control: Control, runs: int, seed: tuple[int, int]) -> np.ndarray:
    """Rows of profit, loads served, loads asked for and empties moved, with a column for each run."""
    figures, first_plan = np.zeros((4, runs)), plan_cycle(tables, start)
    for run in range(runs):
        rng, yards = np.random.default_rng((*seed, run)), copy.deepcopy(start)
        asked, luck = _draw_demand(tables, rng), rng.random((tables.days, len(tables.names)))
        for day in range(tables.days):
            if day % tables.cycle_days == 0:
                steering = control(tables, plan_cycle(tables, yards) if day else first_plan)
            orders = steering.order(yards, asked[day])
            served = orders.sent[tables.loads].sum() + orders.leased.sum()
            profit = pass_day(tables, yards, orders, luck[day])
            figures[:, run] += profit, served, asked[day].sum(), orders.sent[tables.moves].sum()
    return figures


def pass_day(tables: Tables, yards: Yards, orders: Orders, luck: np.ndarray) -> float:
    """Carry the orders out, move on to the next morning, and return the day's profit."""
    day, lessors = yards.day, tables.origin[tables.loads]
    for stream, left in orders.stocks:
        origin = tables.origin[stream]
        leaves = day + (
            0 if left >= 0 else int(np.searchsorted(yards.empties_due[origin, day:].cumsum(), -left))
        )
        due = yards.empties_due if tables.is_move[stream] else yards.laden_due
        due[tables.destination[stream], leaves + tables.transit[stream]] += 1
        yards.stock[origin] -= 1
        yards.owed[origin, leaves] += 1
    yards.owed[:, day] = 0
    hired = np.flatnonzero(orders.leased)
    profit = tables.margin[day] @ orders.sent - tables.holding_cost @ (yards.stock + yards.owed.sum(axis=1))
    profit += (tables.margin[day, hired] - tables.lease_cost[lessors[hired]]) @ orders.leased[hired]
    yards.leases_left -= np.bincount(lessors, orders.leased, len(luck))

    yards.day += 1
    if yards.day % tables.cycle_days == 0:
        yards.leases_left = tables.lease_limit.copy()
    yards.unloading += yards.laden_due[:, yards.day]
    # By inversion, so that both controls have the same luck though they send different boxes.
    back = [
        np.searchsorted(bdtr(np.arange(boxes), boxes, chance), draw)
        for boxes, chance, draw in zip(yards.unloading, tables.return_chance, luck, strict=True)
    ]
    yards.unloading -= back
    yards.stock += back + yards.empties_due[:, yards.day]
    yards.laden_due[:, yards.day] = yards.empties_due[:, yards.day] = 0
    return float(profit)


def _draw_demand(tables: Tables, rng: np.random.Generator) -> np.ndarray:
    asked = np.zeros((tables.days, len(tables.origin)), np.int64)
    for streams, chances in zip(tables.leaving, tables.chances, strict=True):
        draws = rng.random((tables.days, len(streams), 1))
        asked[:, streams] = (np.cumsum(chances, axis=2)[:, :, :-1] <= draws).sum(axis=2)
    return asked[:, tables.loads]
