"""The terms on which every policy and the bound open and are valued."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.plan.make import make_plan
from engine.plan.markets import Markets
from engine.plan.options import PlanOptions
from engine.plan.scenario import Scenario
from engine.plan.steady import solve_steady_week, steady_cargo, steady_window
from engine.replay.opening import boxes_under_way
from engine.replay.setting import ReplayError, Setting


@dataclass(frozen=True)
class Books:
    """The books close once the last cargo has had its chance to leave."""

    closes: int
    box_value: Floats  # [location, equipment], from the steady week
    idle_cost: Floats  # [equipment]: per day, of an empty at sea or on the road
    under_way: tuple[Hold, ...] = ()  # at the start; they earn no freight
    shortfall: Floats | None = None  # [equipment]: the most lasting leases of a run; None allows none

    def damaged_value(self, network: Network) -> Floats:
        """By [location, equipment]: a damaged box can still be repaired after the close."""
        return np.asarray(np.maximum(self.box_value - network.repair_cost, 0))

    def most_leased(self) -> Floats:
        return np.zeros(len(self.idle_cost)) if self.shortfall is None else self.shortfall.copy()


def open_books(network: Network, setting: Setting, holds: Sequence[Hold] = ()) -> Books:
    closes = setting.demand_ends + round(
        max((c.wait_days for c in network.classes.values()), default=0) * DAY
    )
    departures = network.departure[network.is_leg]
    if not (departures > setting.start).any():
        raise ReplayError("The schedule has no departure after the start of the replay.")
    if departures.max() < setting.demand_ends:
        covered = (int(departures.max()) - setting.start) // WEEK
        raise ReplayError(f"The schedule covers {covered} whole weeks from the start, not {setting.weeks}.")
    window = steady_window(network, setting.start, min(setting.start + setting.horizon_weeks * WEEK, closes))
    steady = solve_steady_week(steady_cargo(Markets(network, setting.start, window[1]), *window))
    under_way = boxes_under_way(network, setting.start, window) if setting.at_sea else ()
    shortfall = _shortfall(network, setting, [*holds, *under_way])
    return Books(closes, steady.box_value, steady.idle_cost, under_way, shortfall)


def _shortfall(network: Network, setting: Setting, holds: Sequence[Hold]) -> Floats:
    """Beyond it, a lasting lease would be bought for the worth that the books give a box at the close."""
    shortfall = np.zeros(len(network.equipment))
    if network.pool_limit.any():
        options = PlanOptions(setting.horizon_weeks, leg_programs=False, depot_programs=False)
        scenario = Scenario(network.tables, setting.start, holds, like=network)
        plan = make_plan(scenario, options)
        repairable = (scenario.position().unrepaired * np.isfinite(network.repair_cost)).sum(axis=0)
        for code, (usable, _, needed) in zip(plan.equipment.tolist(), plan.fleet, strict=True):
            kind = network.equipment_index[code]
            shortfall[kind] = max(round(needed - usable - repairable[kind]), 0)
    return shortfall
