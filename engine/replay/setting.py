"""What a replay is asked to do."""

from dataclasses import dataclass

from engine.base.clock import DAY, WEEK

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
    at_sea: bool = False  # it opens with boxes at sea and with consignees, beside the counted stock
    late_days: float = 0.0  # the mean delay with which a ship's boxes land
    turn_spread: float = 0.0  # the standard deviation of a turn time, as a share of `turn_days`

    @property
    def demand_ends(self) -> int:
        return self.start + self.weeks * WEEK

    @property
    def backlog_seconds(self) -> int:
        return BACKLOG_SECONDS

    def plan_times(self, closes: int) -> range:
        return range(self.start, closes, max(round(self.replan_days * DAY), 1))

    def midnights(self, closes: int) -> range:
        """When every depot is counted, and the day's supply orders are placed."""
        return range(self.start - self.start % DAY + DAY, closes, DAY)
