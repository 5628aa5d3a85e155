"""The stream of requests: drawn as the workbook describes demand, or taken from a record."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.base.clock import NEVER, WEEK, week_of, week_start
from engine.carrier.charges import all_in
from engine.carrier.demand import volume_factor
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Line, Order
from engine.replay.market_path import MarketPath
from engine.replay.setting import BACKLOG_SECONDS, Setting


class Request(NamedTuple):
    """A policy is shown `order` at `time`, and never the rest."""

    time: int
    order: Order  # of one line, with its class filled in; without a rate, it asks for the carrier's price
    cancels: bool = False
    cancel_point: float = 1.0  # as a share of the time from the request to departure
    cancelled_at: int = NEVER  # a recorded time, which wins if it is earlier
    highest_rate: float = np.inf  # the customer walks away from any price above this
    requested: int | None = None  # when it was made, if that was before the start
    listed: bool = False  # its rate is the carrier's list price, and so tells nothing of the market
    marginal_revenue: float | None = None  # of a drawn request; for the bound on quotes
    allotment: tuple[Hold, ...] = ()  # held until this request, which is on a contract if its order is firm
    sailing: str | None = None  # this and the next: as in a pilot's `Recorded`
    named: bool = False

    def cancel_time(self, departure: int) -> int:
        """If it `cancels`."""
        time = self.time + int(self.cancel_point * (departure - self.time))
        return max(min(time, self.cancelled_at), self.time)


def market_path(setting: Setting, seed: int) -> MarketPath | None:
    return MarketPath(setting.start, setting.weeks, seed) if setting.moving_market else None


def draw(network: Network, setting: Setting, seed: int) -> list[Request]:
    """Orders are Poisson, with the sizes, notice and cancellations of the demand model."""
    random, prices, path = np.random.default_rng(seed), network.prices, market_path(setting, seed)
    weeks = range(week_of(setting.start) + 1, week_of(setting.demand_ends - 1) + 1)
    edges = [setting.start, *map(week_start, weeks), setting.demand_ends]
    if path:
        edges = sorted({*edges, *range(setting.start, setting.demand_ends, WEEK)})
    lanes = sorted({product[:2] for product in prices.demand})
    errors = setting.lane_error * np.random.default_rng([seed, 1]).uniform(-1, 1, len(lanes))
    level = dict(zip(lanes, setting.demand_level * (1 + errors), strict=True))
    requests = []
    for product, rows in sorted(prices.demand.items()):
        terms, number = network.classes[product[3]], network.demand.class_index[product[3]]
        for first, last in pairwise(edges if path or list(rows) != [None] else [edges[0], edges[-1]]):
            row = prices.row(product, first)
            if row is None:
                continue
            # Everyone who would pay the lowest price that can be asked is drawn, with what they would pay.
            asked = [rule.rate for rule in prices.tariffs.get(product, ())]
            asked += [row.min_rate or 0.0] if setting.price_sensitive else []
            lowest = min([row.rate, *(rate / (path.levels.max() if path else 1) for rate in asked)])
            elasticity = network.terms.of(product, first).elasticity
            slope = elasticity / row.rate if row.rate else 0.0
            weekly = level[product[:2]] * row.containers * volume_factor(lowest, row.rate, elasticity)
            weekly *= path.volume(first) if path else 1
            count = random.poisson(weekly / terms.order_size * (last - first) / WEEK)
            readies = random.integers(first, last, count)
            due = readies - network.demand.draw_leads(number, random, count)
            columns = (
                due,
                _arrivals(due, setting, random),
                readies,
                network.demand.draw_sizes(number, random, count),
                random.random(count) < terms.cancel_share,
                network.demand.draw_cancel_points(random, count),
                lowest + random.exponential(1 / slope, count) if slope else np.full(count, np.inf),
                path.rate(due) if path else np.ones(count),
            )
            for made, time, ready, containers, cancels, point, highest, move in zip(
                *(column.tolist() for column in columns), strict=True
            ):
                # In a market that moves, a shipper who is asked no price names the market's.
                listed = not path or setting.price_sensitive or prices.tariff(product, ready) is not None
                rate = (prices.base_price(product, ready, row) or 0.0) if listed else move * row.rate
                if setting.price_sensitive or move * highest >= rate:
                    charges = prices.charges.spread(product, ready, containers).total
                    line = Line(row.equipment, containers, row.weight_t, all_in(rate, charges))
                    order = Order(row.origin, row.destination, ready, (line,), terms.name)
                    marginal = move * (highest - 1 / slope) + charges if slope else None
                    limit = move * highest + charges
                    requests.append(
                        Request(time, order, cancels, point, NEVER, limit, made, listed, marginal)
                    )
    return _in_turn(requests, random)


def within(recorded: Iterable[Request], setting: Setting) -> list[Request]:
    """The recorded requests for cargo that is ready during the replay."""
    random = np.random.default_rng(0)
    kept = [request for request in recorded if setting.start <= request.order.ready < setting.demand_ends]
    times = _arrivals(np.array([request.time for request in kept], np.int64), setting, random).tolist()
    timed = zip(kept, times, strict=True)
    return _in_turn(
        [r if r.time == time else r._replace(time=time, requested=r.time) for r, time in timed], random
    )


def _arrivals(due: np.ndarray, setting: Setting, random: np.random.Generator) -> np.ndarray:
    return np.where(due < setting.start, setting.start + random.integers(0, BACKLOG_SECONDS, len(due)), due)


def _in_turn(requests: list[Request], random: np.random.Generator) -> list[Request]:
    times = np.array([request.time for request in requests])
    return [requests[index] for index in np.lexsort((random.random(len(times)), times)).tolist()]
