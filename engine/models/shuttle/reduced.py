"""The three-variable model (section 4), in which a fixed flow stands for the boxes in transit."""

from __future__ import annotations

import numpy as np

from engine.models.shuttle.axes import Axes
from engine.models.shuttle.expectation import over_noise, over_outside
from engine.models.shuttle.rule import ENDLESS, Rule, closing_cost, net_empties, voyage_cost
from engine.models.shuttle.trade import PORTS, Trade

_TIE = 1e-12  # relative; smaller differences are rounding


def solve_reduced(axes: Axes, separate: bool = False) -> Rule:
    """With `separate`, rates ignore the boxes and only the empties are optimised (section 6.2)."""
    trade = axes.trade
    menus = [_menu(axes, period, separate) for period in range(trade.periods)]
    shape = (trade.periods, len(trade.markets), axes.fleets.shape[1], len(axes.positions))
    rule = Rule(
        axes.positions,
        axes.fleets,
        np.empty(shape),
        np.empty((2, *shape), np.int32),
        np.empty((4, *shape[:-1])),
        _under_way(trade, menus),
    )
    for period in reversed(range(trade.periods)):
        volumes, margins = menus[period]
        demands = axes.demands(period, volumes)
        later = np.array([_tabulate(trade, rule, period + 1, market, demands) for market in trade.markets])
        for market in trade.markets:
            mixed = np.tensordot(trade.transitions[market], later, 1) if len(later) > 1 else later[0]
            noise, outside = trade.noise[period][market], trade.outside[period][market]
            mean = over_noise(mixed, demands, volumes, noise, trade.problem.correlation, axes.noise_bins)
            fleets = axes.fleets[period], axes.fleets[period + 1]
            mean = over_outside(
                mean.reshape(-1, *shape[2:]), *fleets, axes.positions, outside, axes.outside_bins
            )
            mean += margins[market].reshape(-1, 1, 1)
            best = mean.max(axis=0)
            # Always the first of the ties, which keeps the price table monotone.
            chosen = np.divmod((mean >= best - _TIE * np.abs(best).max()).argmax(axis=0), len(volumes[1]))
            rule.volumes[:, period, market] = [volumes[port][chosen[port]] for port in PORTS]
            rule.values[period, market] = trade.discount * best
            rule.targets[:, period, market] = _targets(trade, period, axes.positions, trade.discount * best)
    return rule


def _menu(axes: Axes, period: int, separate: bool) -> tuple[list[np.ndarray], np.ndarray]:
    """The volumes on offer at each port, and the margin by [market, volume, volume]."""
    trade, markets = axes.trade, np.array(axes.trade.markets)[:, None]
    volumes, margins = axes.volumes(period), []
    for port in PORTS:
        if separate:
            best = np.array([_richest_volume(trade, period, port, market) for market in trade.markets])
            volumes[port] = np.unique(best)
        margin = trade.margin(period, port, volumes[port], markets)
        margins.append(np.where(volumes[port] == best[:, None], margin, -np.inf) if separate else margin)
    return volumes, margins[0][:, :, None] + margins[1][:, None, :]


def _richest_volume(trade: Trade, period: int, port: int, market: int) -> float:
    low, high = trade.low[period, port], trade.high[period, port]
    while True:  # the margin is concave, so each look narrows the range to the best point's neighbours
        volumes = np.unique(np.linspace(low, high, 65).round())
        best = int(trade.margin(period, port, volumes, market).argmax())
        if high - low < 65:
            return float(volumes[best])
        low, high = volumes[max(best - 1, 0)], volumes[min(best + 1, len(volumes) - 1)]


def _static_loads(trade: Trade, period: int, volumes: list[np.ndarray], margins: np.ndarray) -> np.ndarray:
    """Each ship's load in equation 8: no noise, and empties make up the imbalance at once."""
    loads = np.zeros(2)
    costs = trade.empty_cost[min(period + 1, trade.periods - 1)]
    for market, chance in enumerate(trade.market_chances[period]):
        cargo = np.meshgrid(*(volumes[p] + trade.noise_mean[period, market, p] for p in PORTS), indexing="ij")
        brought = trade.outside_mean[period, market]
        surplus = cargo[1] - cargo[0] + (brought[0] - brought[1]) / 2
        empties = np.maximum([surplus, -surplus], 0)
        best = (margins[market] - np.tensordot(costs, empties, 1)).argmax()
        loads += chance * (cargo + empties).reshape(2, -1)[:, best]
    return loads


def _under_way(trade: Trade, menus: list[tuple[list[np.ndarray], np.ndarray]]) -> np.ndarray:
    static = [_static_loads(trade, period, *menu) for period, menu in enumerate(menus)]
    loads = np.array([np.maximum(static[0], trade.booked), *static]).round()
    under_way = np.zeros((trade.periods + 1, 2))
    for port, lag in enumerate(trade.lags):
        arrivals = [*trade.problem.ports[port].inbound, *loads[:, 1 - port]]
        under_way[:, port] = [sum(arrivals[period : period + lag - 1]) for period in range(len(under_way))]
    return under_way


def _tabulate(trade: Trade, rule: Rule, period: int, market: int, demands: list[np.ndarray]) -> np.ndarray:
    """Equation 9 by [demand, demand, (fleet, position)]."""
    axis = rule.positions
    first, second = demands[0][:, None, None], demands[1][None, :, None]
    table = np.empty((len(demands[0]), len(demands[1]), rule.fleets.shape[1], len(axis)))
    for point, fleet in enumerate(rule.fleets[period]):
        spare = axis - rule.under_way[period, 0] - first, fleet - axis - rule.under_way[period, 1] - second
        if period == trade.periods:
            table[:, :, point] = -closing_cost(trade, spare)
            continue
        drifted, values = axis - first + second, rule.values[period, market, point]
        net = net_empties(rule.targets[:, period, market, point], drifted, spare)
        ending = drifted - net
        # One more point at each end carries the last slope on, which keeps the values concave.
        ends = min(ending.min(), axis[0]) - 1, max(ending.max(), axis[-1]) + 1
        slopes = np.diff(values)[[0, -1]] / np.diff(axis)[[0, -1]]
        below, above = values[[0, -1]] + slopes * (ends - axis[[0, -1]])
        ahead = np.interp(ending, np.r_[ends[0], axis, ends[1]], np.r_[below, values, above])
        table[:, :, point] = ahead - voyage_cost(trade, period, spare, net)
    return table.reshape(*table.shape[:2], -1)


def _targets(trade: Trade, period: int, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """[kind, fleet]: where one more empty stops paying. A tie ships nothing."""
    own = trade.empty_cost[period] - trade.holding_cost[period]
    leased = trade.empty_cost[period] + trade.lease_cost[period]
    stops = np.r_[-ENDLESS, positions[1:-1], ENDLESS]
    targets = []
    for slope, outbound in ((own[0], True), (-own[1], False), (leased[0], True), (-leased[1], False)):
        gain = values + slope * positions
        best = gain >= gain.max(axis=1, keepdims=True) - _TIE * np.abs(gain).max()
        targets.append(stops[-1 - best[:, ::-1].argmax(axis=1)] if outbound else stops[best.argmax(axis=1)])
    # Leasing without end never pays, though a cheap lease may look so at the table's edge.
    targets[2], targets[3] = np.maximum(targets[2], positions[0]), np.minimum(targets[3], positions[-1])
    return np.array(targets)
