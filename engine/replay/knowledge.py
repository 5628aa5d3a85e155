"""What the carrier knows during a run. It is told only what has happened, and fits as the service does."""

from collections.abc import Iterable
from dataclasses import replace

from engine.base.clock import HOUR
from engine.carrier.tables import IndexRow, Tables
from engine.forecast.base_freight import without_charges
from engine.forecast.fit import fit_all
from engine.forecast.market.follow import Follower
from engine.forecast.market.state import Market
from engine.forecast.records import Records
from engine.forecast.requests import Past, Request, Shipments
from engine.forecast.result import Forecast

# Between plans the market is followed after this many requests, or this long.
FOLLOW_REQUESTS, FOLLOW_SECONDS = 25, 2 * HOUR


def published_by(tables: Tables, time: int) -> Tables:
    """Without the later rows of the index, which the service would take for the planner's outlook."""
    return replace(tables, market=tuple(row for row in tables.market if row.date <= time))


class Knowledge:
    def __init__(self, tables: Tables, past: Past, now: int) -> None:
        self.tables = tables
        self.forecast: Forecast | None = None
        self.market: Market | None = None
        self._records = Records(tables, past)
        self._fresh: list[Request] = []
        self._followed_at = now
        self._follower = Follower(self.tables)
        self._classes = [row.name for row in tables.classes]

    def see(self, request: Request) -> int:
        """Gives the number by which to report its cancellation."""
        self._fresh.append(without_charges(request, self._records.charges))
        return self._records.add(request)

    def cancelled(self, number: int, now: int, no_show: bool) -> None:
        self._records.cancel(number, now, no_show=no_show)

    def publish(self, rows: Iterable[IndexRow]) -> None:
        self.tables = replace(self.tables, market=(*self.tables.market, *rows))
        self._follower = Follower(self.tables)

    def is_behind(self, now: int) -> bool:
        waiting = len(self._fresh)
        return waiting >= FOLLOW_REQUESTS or (waiting > 0 and now - self._followed_at >= FOLLOW_SECONDS)

    def follow(self, now: int) -> Market:
        tries = Shipments.of(self._fresh, self._classes) if self._fresh else None
        self.market = self._follower.follow(self.market, tries, now)
        self._fresh, self._followed_at = [], now
        return self.market

    def refit(self, now: int) -> None:
        fitted = fit_all(self._records, self.tables, now, self.market, backtested=False)
        self.market, self.forecast = fitted.market, fitted.forecast
        self._fresh, self._followed_at = [], now
        self._follower = Follower(self.tables)
