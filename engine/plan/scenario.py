"""A carrier's state as a value. The plan and the replay each take one, and `replace` makes a what-if."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.rollovers import Unplaced
from engine.carrier.tables import Tables
from engine.forecast.market.state import Market
from engine.forecast.overlay import fill
from engine.forecast.result import Forecast


@dataclass(frozen=True)
class Scenario:
    tables: Tables  # the planner's own
    now: int
    holds: Sequence[Hold] = ()
    forecast: Forecast | None = None  # it fills what the tables leave out
    market: Market | None = None
    unplaced: Mapping[str, Sequence[Unplaced]] = field(default_factory=dict)  # by disrupted booking
    like: Network | None = field(default=None, compare=False)  # its itineraries are reused if they still hold

    @cached_property
    def network(self) -> Network:
        tables = fill(self.tables, self.forecast, self.market)
        network = self.like if self.like and self.like.tables is tables else Network(tables, self.like)
        return network.on_day(self.now)

    def __reduce__(self) -> tuple[type["Scenario"], tuple[object, ...]]:
        """Another process gets the value, and builds its own network."""
        return Scenario, (self.tables, self.now, self.holds, self.forecast, self.market, self.unplaced)

    @cached_property
    def folded(self) -> Position:
        """One fold for all who only read it."""
        return self.position()

    def position(self) -> Position:
        """A new fold of the holds, which the caller may change."""
        position = Position(self.network, self.holds, self.now)
        for booking, lines in self.unplaced.items():
            position.rollovers.set_unplaced(booking, lines)
        position.advance(self.now)
        return position
