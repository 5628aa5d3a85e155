"""The two ways to run the network from day to day: scarcity prices, and stock targets."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from engine.models.intermodal.central import CentralPlan
from engine.models.intermodal.inputs import Targets
from engine.models.intermodal.outlook import DepotDaysAhead, EndValue, Forecast, look_ahead
from engine.models.intermodal.tables import Tables, Yards

_TIE = 1e-6
_PLAN_ARRAYS = ("sent", "leased", "stock", "box_value", "lease_hurdle")
FIRST_PASSES, LATER_PASSES = 4, 2  # over all depots, on a cycle's first day and on the others
# The share of a pass's news that is taken up. With all of it, depots overshoot together and never settle.
_PRICE_STEP, _FLOW_STEP = 0.5, 0.15

# What a stream's next box earns, given the boxes that have been sent toward its destination today.
Earns = Callable[[int, int], float]


@dataclass(frozen=True)
class Orders:
    sent: np.ndarray  # by stream, in the network's own boxes
    leased: np.ndarray  # by load
    stocks: list[tuple[int, int]]  # for each box sent: its stream, and the net stock that it left behind


class ScarcityPrices:
    """A load earns its margin plus the worth of its box at the destination (Gao et al., 4 and 6).

    One object serves one cycle. The central plan gives it a first guess, and what lies beyond the lookahead.
    """

    def __init__(self, tables: Tables, plan: CentralPlan) -> None:
        self.tables, self.plan, self.sent = tables, plan, plan.sent.copy()
        self.prices = np.pad(plan.box_value, ((0, 0), (0, int(tables.transit.max()) + 1)))
        self.outlooks: list[DepotDaysAhead] = []

    def arrays(self) -> dict[str, np.ndarray]:
        """The plan, which must start on day 0, and the prices and flows as they have settled."""
        plan = {f"plan_{name}": getattr(self.plan, name) for name in _PLAN_ARRAYS}
        return {**plan, "prices": self.prices, "sent": self.sent}

    @classmethod
    def stored(cls, tables: Tables, arrays: dict[str, np.ndarray], bound: float) -> ScarcityPrices:
        control = cls(tables, CentralPlan(0, bound, *(arrays[f"plan_{name}"] for name in _PLAN_ARRAYS)))
        control.prices[:], control.sent[:] = arrays["prices"], arrays["sent"]
        return control

    def order(self, yards: Yards, asked: np.ndarray, passes: int | None = None) -> Orders:
        """Today's round, given the boxes asked for by load."""
        tables, today = self.tables, yards.day - self.plan.start
        days = min(tables.lookahead_days, tables.days - yards.day)
        prices, sent = self.prices[:, today:], self.sent[today : today + days]
        certain = _certain(tables, asked, whole(self.plan.sent[:, tables.moves])[today : today + days])
        certain[0, tables.moves] = sent[0, tables.moves] = 0  # today's empties are what is being decided
        own = _own_box_margins(tables, self.plan, yards, days)
        end = self._end_value(today + days)

        def one_pass(yards: Yards) -> Earns:
            forecast = Forecast(own + self._at_destination(prices, days), certain, sent)
            self.outlooks = look_ahead(tables, yards, forecast, end)
            counted_on = np.rint(np.bincount(tables.destination, sent[0], len(prices))).astype(int)
            for depot, (outlook, streams) in enumerate(zip(self.outlooks, tables.leaving, strict=True)):
                prices[depot, :days] += _PRICE_STEP * (outlook.scarcity_prices() - prices[depot, :days])
                sent[:, streams] += _FLOW_STEP * (outlook.projection[1] - sent[:, streams])
            return self._earns(own[0], self._at_destination(prices, 1)[0], counted_on.tolist(), days)

        for _ in range(passes or (LATER_PASSES if self.outlooks else FIRST_PASSES)):
            earns = one_pass(yards)
        most = tables.volume[yards.day, tables.moves] * (tables.transit[tables.moves] < days)
        wanted = np.concatenate((asked, most.astype(np.int64)))
        orders = _dispatch(tables, self.plan, yards, self.outlooks, wanted, earns)
        moves = [stream for stream, _ in orders.stocks if tables.is_move[stream]]
        if not moves:
            return orders

        # A depot that now has empties coming need not ration so hard, so the loads are judged again.
        after, stocks = replace(yards, stock=yards.stock.copy(), empties_due=yards.empties_due.copy()), []
        for stream in moves:
            after.stock[tables.origin[stream]] -= 1
            after.empties_due[tables.destination[stream], yards.day + tables.transit[stream]] += 1
            stocks.append((stream, int(after.stock[tables.origin[stream]])))
        earns = one_pass(after)
        loads = _dispatch(tables, self.plan, after, self.outlooks, wanted * ~tables.is_move, earns)
        return Orders(loads.sent + orders.sent * tables.is_move, loads.leased, stocks + loads.stocks)

    def _end_value(self, day: int) -> EndValue:
        """The plan's price, but only for as many boxes as a depot could still use within the plan."""
        tables, plan, price = self.tables, self.plan, self.prices[:, day]
        loads = tables.volume[plan.start + day : plan.start + len(plan.sent)]
        usable = np.where(tables.is_move, plan.sent[day:], loads).sum(axis=0)
        return EndValue(np.ceil(np.bincount(tables.origin, usable, len(price))), price, np.minimum(price, 0))

    def _earns(self, own: np.ndarray, there: np.ndarray, counted_on: list[int], days: int) -> Earns:
        """A price falls as boxes are sent toward it, so that not every depot rushes to the same one."""
        tables, outlooks = self.tables, self.outlooks
        price = cache(lambda depot, day, more: outlooks[depot].scarcity_price(day, more))

        def earns(stream: int, inbound: int) -> float:
            depot, day = tables.destination[stream], tables.transit[stream]
            if day >= days:
                return float(own[stream] + there[stream])
            latest = own[stream] + price(depot, day, inbound - counted_on[depot])
            # No demand caps empties, so a damped price that lags behind would flood the depot.
            return float(latest if tables.is_move[stream] else latest + there[stream] - price(depot, day, 0))

        return earns

    def _at_destination(self, prices: np.ndarray, days: int) -> np.ndarray:
        """By [day, stream], the worth of the box once it is empty at the far end."""
        tables, laden = self.tables, prices.copy()
        for day in range(prices.shape[1] - 2, -1, -1):
            laden[:, day] += (1 - tables.return_chance) * (laden[:, day + 1] - laden[:, day])
        ends = tables.destination, np.arange(days)[:, None] + tables.transit
        return np.where(tables.is_move, prices[ends], laden[ends])


class StockTargets:
    """The plan orders the empties and sets each depot a stock for the cycle's end (Gao et al., 3).

    Each depot solves the same program as under scarcity prices every day, but on one-way margins.
    """

    def __init__(self, tables: Tables, plan: CentralPlan, targets: Targets) -> None:
        self.tables, self.plan = tables, plan
        self.days = min(tables.cycle_days - plan.start % tables.cycle_days, tables.days - plan.start)
        self.sent = plan.sent[: self.days].copy()
        limit = tables.volume[plan.start : plan.start + self.days, tables.moves]
        self.sent[:, tables.moves] = np.minimum(whole(targets.move_share * self.sent[:, tables.moves]), limit)
        depots, loads = len(tables.names), tables.loads
        daily = np.bincount(tables.origin[loads], tables.volume[:, loads].mean(axis=0), depots)
        matters = np.full(
            depots, float(plan.start + self.days < tables.days)
        )  # nothing follows the last cycle
        target = np.rint(plan.stock[:, self.days - 1] + targets.safety_days * daily)
        self.end = EndValue(target, targets.deficit_cost * matters, -targets.surplus_cost * matters)

    def order(self, yards: Yards, asked: np.ndarray) -> Orders:
        tables, sent = self.tables, self.sent[yards.day - self.plan.start :]
        certain = _certain(tables, asked, sent[:, tables.moves])
        margin = _own_box_margins(tables, self.plan, yards, len(sent))
        margin[:, tables.moves] = max(margin.max(), self.end.short.max()) + 1  # orders come before loads
        outlooks = look_ahead(tables, yards, Forecast(margin, certain, sent), self.end)
        return _dispatch(tables, self.plan, yards, outlooks, certain[0], lambda stream, _: margin[0, stream])


def whole(flows: np.ndarray) -> np.ndarray:
    """Rounding the running total keeps 0.4 boxes a time from becoming none at all."""
    return np.diff(np.rint(np.cumsum(flows, axis=0)), axis=0, prepend=0)


def _certain(tables: Tables, asked: np.ndarray, empties: np.ndarray) -> np.ndarray:
    certain = np.full((len(empties), len(tables.origin)), -1)
    certain[0, tables.loads], certain[:, tables.moves] = asked, empties
    return certain


def _own_box_margins(tables: Tables, plan: CentralPlan, yards: Yards, days: int) -> np.ndarray:
    """A load that could go in a leased box gains only the lease by having one of the network's."""
    today = yards.day - plan.start
    hurdle = plan.lease_hurdle[today : today + days].copy()
    hurdle[: tables.cycle_days - yards.day % tables.cycle_days, yards.leases_left <= 0] = np.inf
    margin = tables.margin[yards.day : yards.day + days]
    return np.minimum(margin, hurdle[:, tables.origin]) + 1e-9 * margin  # of equals, the richer goes first


def _dispatch(
    tables: Tables,
    plan: CentralPlan,
    yards: Yards,
    outlooks: list[DepotDaysAhead],
    wanted: np.ndarray,
    earns: Earns,
) -> Orders:
    """Send boxes one at a time, the greatest gain first. Each lowers the gain of the next, at both ends."""
    sent, stock, stocks = np.zeros_like(wanted), yards.stock.tolist(), []
    inbound, advance = [0] * len(stock), np.zeros_like(wanted)
    for outlook, streams in zip(outlooks, tables.leaving, strict=True):
        advance[streams] = outlook.advance[0]

    def gain(stream: int) -> float:
        origin = tables.origin[stream]
        if sent[stream] == wanted[stream] or stock[origin] <= -advance[stream]:
            return -np.inf
        return earns(stream, inbound[tables.destination[stream]]) - outlooks[origin].box_cost(stock[origin])

    waiting = [(-np.inf, stream) for stream in np.flatnonzero(wanted).tolist()]
    while waiting:
        stream = heapq.heappop(waiting)[1]
        latest = gain(stream)
        if not latest > (_TIE if tables.is_move[stream] else -_TIE):  # a load today beats its like tomorrow
            continue
        if not waiting or latest >= -waiting[0][0]:
            sent[stream] += 1
            stock[tables.origin[stream]] -= 1
            inbound[tables.destination[stream]] += 1
            stocks.append((stream, stock[tables.origin[stream]]))
        heapq.heappush(waiting, (-latest, stream))

    margin, hurdle = tables.margin[yards.day, tables.loads], plan.lease_hurdle[yards.day - plan.start]
    leased, left = np.zeros(len(margin), np.int64), yards.leases_left.copy()
    paying = np.flatnonzero(margin >= hurdle[tables.origin[tables.loads]] - 1e-6)
    for load in paying[np.argsort(-margin[paying], kind="stable")]:
        leased[load] = min(wanted[load] - sent[load], left[tables.origin[load]])
        left[tables.origin[load]] -= leased[load]
    return Orders(sent, leased, stocks)
