"""What a replay is asked to do, and the terms that every policy and the bound share."""

from dataclasses import dataclass

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.plan.markets import Markets
from engine.plan.steady import solve_steady_week, steady_cargo, steady_window

BACKLOG_SECONDS = 600  # requests that were due before the start come within this time, in random order


class ReplayError(ValueError):
    """The tables cannot be replayed as asked."""


@dataclass(frozen=True)
class Setting:
    start: int
    weeks: int = 16
    replan_days: float = 7.0
    horizon_weeks: int = 8
    demand_level: float = 1.0  # true demand as a multiple of the tables'
    lane_error: float = 0.0  # each lane's true demand is off by a share drawn evenly up to this, either way
    price_sensitive: bool = False  # each customer has a highest price, drawn from the demand curve
    moving_market: bool = False  # drawn rates and volumes move from week to week, and an index reports it

    @property
    def demand_ends(self) -> int:
        return self.start + self.weeks * WEEK

    @property
    def backlog_seconds(self) -> int:
        return BACKLOG_SECONDS


@dataclass(frozen=True)
class Books:
    """How a run is valued. The books close once the last cargo has had its chance to leave."""

    closes: int
    box_value: Floats  # [location, equipment], from the steady week
    idle_cost: Floats  # [equipment]: per day, of an empty at sea


def open_books(network: Network, setting: Setting) -> Books:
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
    return Books(closes, steady.box_value, steady.idle_cost)
