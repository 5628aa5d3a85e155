"""Enters products in the market, each under its trade, origin and lane."""

import json
from collections.abc import Mapping

import numpy as np
from scipy.linalg import block_diag

from engine.carrier.market import Indices
from engine.carrier.prices import PriceList, Product
from engine.forecast.market.index import trade_name
from engine.forecast.market.kalman import LANE, NODE, ORIGIN, PRODUCT, TRADE
from engine.forecast.market.state import CLASS_VARIANCES, Market

SHARED_ERROR = 0.03  # of a new trade, origin or lane, so that its first news is shared
FIRST_ERROR = 0.12  # of a product's first log rate


def enter(market: Market, log_rates: Mapping[Product, float], indices: Indices, time: int) -> None:
    """Add the products that are new, at these rates."""
    new = [product for product in log_rates if product not in market.slots]
    if not new:
        return
    for name in sorted({product[3] for product in new} - set(market.classes)):
        market.classes.append(name)
        market.shape = np.append(market.shape, [0.0, 0.0])
        market.shape_covariance = block_diag(market.shape_covariance, np.diag(CLASS_VARIANCES))
        market.levers = np.pad(market.levers, ((0, 0), (0, 2)))
    names = [
        name
        for product in new
        for name in (
            trade_name(indices.scope_of(product)),
            *(json.dumps([tier, *product[:parts]]) for tier, parts in ((ORIGIN, 1), (LANE, 2), (PRODUCT, 4))),
        )
    ]
    paths = np.array(_nodes(market, names, time), np.int64).reshape(-1, 4)
    market.slots = market.slots | {product: len(market.slots) + n for n, product in enumerate(new)}
    market.paths = np.vstack([market.paths, paths])
    market.product_class = np.append(market.product_class, [market.classes.index(p[3]) for p in new])
    market.written, market.heard = np.pad(market.written, (0, len(new))), np.pad(market.heard, (0, len(new)))
    market.counts = np.pad(market.counts, ((0, 0), (0, len(new))))
    market.nodes["variance"][paths[:, PRODUCT]] = FIRST_ERROR**2
    restate(market, {product: log_rates[product] for product in new})


def restate(market: Market, log_rates: Mapping[Product, float]) -> None:
    """Put products at these rates, and leave all others where they are."""
    slots = np.array([market.slots[product] for product in log_rates], np.int64)
    market.nodes["mean"][market.paths[slots, PRODUCT]] += list(log_rates.values()) - market.log_rates()[slots]


def regroup(market: Market, indices: Indices) -> None:
    """Put each product under the series that now covers it, at the rate that it had."""
    before = dict(zip(market.slots, market.log_rates().tolist(), strict=True))
    names = {scope: trade_name(scope) for scope in (None, *indices.dates)}
    trades = _nodes(market, [names[indices.scope_of(product)] for product in market.slots], market.time)
    if (market.paths[:, TRADE] != trades).any():
        market.paths[:, TRADE] = trades
        restate(market, before)


def written_rates(prices: PriceList, now: int) -> dict[Product, float]:
    """The rates that the planner wrote for today: in `demand`, or else in `tariff`."""
    rates = {
        product: prices.rate_near(product, now, written=True) for product in (*prices.demand, *prices.tariffs)
    }
    return {product: rate for product, rate in rates.items() if rate}


def _nodes(market: Market, names: list[str], time: int) -> list[int]:
    new = [name for name in dict.fromkeys(names) if name not in market.node_names]
    if new:
        market.node_names = market.node_names | {name: len(market.nodes) + n for n, name in enumerate(new)}
        nodes = np.zeros(len(market.node_names), NODE)
        nodes["variance"], nodes["time"] = SHARED_ERROR**2, time
        nodes[: len(market.nodes)] = market.nodes
        market.nodes, market.levers = nodes, np.pad(market.levers, ((0, len(new)), (0, 0)))
    return [market.node_names[name] for name in names]
