"""The carrier's side of a run. It is handed orders and what became of them, and never a `Request`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from engine.base.arrays import Ints
from engine.base.clock import DAY
from engine.carrier.holds import Hold
from engine.carrier.orders import Decision, Order
from engine.carrier.position import Position
from engine.carrier.prices import Product
from engine.carrier.tables import IndexRow, Timing
from engine.desk.desk import Desk
from engine.forecast.requests import Past
from engine.forecast.requests import Request as Seen
from engine.plan.make import Planner
from engine.plan.options import PlanOptions
from engine.plan.scenario import Scenario
from engine.replay.books import Books
from engine.replay.index_prices import IndexPrices
from engine.replay.knowledge import Knowledge, published_by
from engine.replay.policies import Strategy
from engine.replay.setting import Setting
from engine.replay.yards import Count

TIE = 0.01  # per container


@dataclass(frozen=True, kw_only=True)
class _Counted(Scenario):
    """With what the run's counts have found. Both arrays are by [location, equipment]."""

    damaged: Ints  # since the start
    checked_at: Ints

    def position(self) -> Position:
        position = super().position()
        position.unrepaired += self.damaged
        np.maximum(position.checked_at, self.checked_at, out=position.checked_at)
        return position


class Seller:
    def __init__(
        self,
        scenario: Scenario,
        setting: Setting,
        books: Books,
        policy: Strategy,
        past: Past | None,
    ) -> None:
        """With a `past`, even an empty one, it fits its market and forecast as it goes."""
        tables = policy.tables(published_by(scenario.tables, setting.start))
        self._setting, self._policy = setting, policy
        given = {each.name: getattr(scenario, each.name) for each in fields(Scenario)}
        given["tables"] = tables
        damaged, checked_at = np.zeros((2, *scenario.network.holding_cost.shape), np.int64)
        self._scenario = _Counted(**given, damaged=damaged, checked_at=checked_at)
        self._knowledge = None if past is None else Knowledge(tables, past, setting.start)
        self._index_prices = IndexPrices(tables, past or (), setting.start) if policy.follows_index else None
        self._books, self._planner = books, Planner()
        self._background = Counter(scenario.holds)
        self.position = self._scenario.position()
        self.desk: Desk

    def plan(self, holds: Sequence[Hold], now: int, timings: tuple[Timing, ...] = ()) -> None:
        setting, policy, known = self._setting, self._policy, self._knowledge
        options = PlanOptions(
            horizon_weeks=setting.horizon_weeks,
            demand_ends=setting.demand_ends,
            closing_value=self._books.box_value,
            backlog_seconds=setting.backlog_seconds * (now == setting.start),
            leg_programs=policy.leg_programs,
            depot_programs=policy.depot_thresholds,
        )
        holds = [*self._background.elements(), *holds]
        scenario = replace(self._scenario, now=now, holds=holds, like=self.position.network)
        if known:
            known.refit(now)
            scenario = replace(scenario, tables=known.tables, forecast=known.forecast, market=known.market)
            self._planner = Planner()
        if timings and policy.live_thresholds:
            scenario = replace(scenario, tables=replace(scenario.tables, timings=timings))
        if known or scenario.tables is not self.position.network.tables:
            self.position = scenario.position()
        plan = self._planner.plan(scenario, options)
        self.position.advance(now)
        self.desk = policy.desk(self.position, plan)

    def read_count(self, count: Count, now: int) -> None:
        """It corrects the stock by holds, so that the position need not be folded anew each day."""
        if count.holds:
            self.carry(count.holds, (), now)
        self._scenario.damaged[:] += count.damaged
        self._scenario.checked_at[count.places] = now
        self.position.unrepaired += count.damaged
        self.position.checked_at[count.places] = now

    def carry(self, posted: Sequence[Hold], released: Sequence[Hold], now: int) -> None:
        """Change the holds that are no part of the run's own cargo."""
        self.position.advance(now)
        for hold in released:
            self.position.release(hold)
        for hold in posted:
            self.position.post(hold)
        self._background.subtract(released)
        self._background.update(posted)

    def overhear(self, request: Seen, now: int) -> None:
        """Note a request that was decided elsewhere. A fit hides its cancellation until that happens."""
        if self._knowledge:
            self._knowledge.see(request)

    def read_index(self, rows: Sequence[IndexRow], now: int) -> None:
        if self._index_prices:
            self._index_prices.publish(rows)
        if self._knowledge:
            self._knowledge.publish(rows)
            self.desk.follow(self._knowledge.follow(now).rates)

    def price(self, order: Order, now: int) -> Order | None:
        """The order at the price that the customer must take or leave. None if there is none to name."""
        if self._knowledge and self._knowledge.is_behind(now):
            self.desk.follow(self._knowledge.follow(now).rates)
        if self._policy.quotes:
            return self._quoted(order, now)
        (line,), prices = order.lines, self.position.network.prices
        if self._index_prices:
            base = self._index_prices.price(_product(order), now)
            rate = base and prices.all_in(_product(order), order.ready, line.containers, base)
            order = order._replace(lines=(line._replace(rate=rate),))
            return order if rate and self.desk.decide(order, now).accepted else None
        if line.rate is not None:
            return order
        rate = prices.all_in(_product(order), order.ready, line.containers)
        return None if rate is None else order._replace(lines=(line._replace(rate=rate),))

    def _quoted(self, order: Order, now: int) -> Order | None:
        """On the cheapest sailing within the wait, which is the one that a customer takes."""
        closes = order.ready + self.position.network.classes[order.cargo_class or ""].wait_days * DAY
        unpriced = order._replace(lines=(order.lines[0]._replace(rate=0.0),))  # it may have no list price
        offers = [offer for offer in self.desk.offers(unpriced, now) if offer.itinerary.departure < closes]
        if not offers:
            return None
        best = min(offers, key=lambda offer: offer.rates[0])
        lines = (order.lines[0]._replace(rate=best.rates[0]),)
        return order._replace(lines=lines, itinerary=best.itinerary.id, waive_floor=True)

    def accepts(self, order: Order, decision: Decision) -> bool:
        """Fixed bid prices refuse a tie."""
        if self._policy.leg_programs or not self._policy.slot_cost or decision.economics is None:
            return decision.accepted
        least = decision.economics.floor + TIE * order.lines[0].containers
        return decision.accepted and decision.freight >= least

    def note(self, order: Order, requested: int, outcome: str, price: float | None, listed: bool) -> int:
        """Record a request as the service would, and give the number by which to report its cancellation."""
        by_quote = self._policy.names_prices
        # One who walks away from a list price leaves no trace.
        if self._knowledge is None or (outcome == "lost" and not by_quote):
            return -1
        (line,) = order.lines
        seen = Seen(
            requested,
            order.ready,
            _product(order),
            line.containers,
            outcome,
            None if outcome == "lost" else price,
            order.customer,
            quoted=price if by_quote else None,
            weight_t=line.weight_t,
            live=True,
            own_price=by_quote or listed or line.rate is None,
        )
        return self._knowledge.see(seen)

    def note_cancellation(self, number: int, now: int, no_show: bool) -> None:
        if self._knowledge:
            self._knowledge.cancelled(number, now, no_show)


def _product(order: Order) -> Product:
    return order.origin, order.destination, order.lines[0].equipment, order.cargo_class or ""
