"""Reads the `market` table into the trades' levels, without counting a move that requests already showed."""

import json
from bisect import bisect_right

import numpy as np

from engine.base.clock import WEEK
from engine.carrier.market import Indices
from engine.carrier.scopes import Scope
from engine.forecast.market.kalman import TRADE
from engine.forecast.market.state import Market, Reading

CORRECTED_WITHIN = 8 * WEEK
JUMP_DEVIATIONS = 3.0  # a larger surprise has only just happened, so the requests could not show it


def trade_name(scope: Scope | None) -> str:
    return json.dumps([TRADE, scope])


def open_series(market: Market, indices: Indices, news_from: int) -> None:
    """Start on each new series at its last row by `news_from`, and take in corrections of the others."""
    names = {trade_name(scope): scope for scope in indices.dates}
    market.readings = {name: reading for name, reading in market.readings.items() if name in names}
    for name, scope in names.items():
        if (node := market.node_names.get(name)) is None:
            continue
        dates, old = indices.dates[scope], market.readings.get(name)
        if old is None:
            _note(market, indices, scope, node, dates[max(bisect_right(dates, news_from) - 1, 0)])
            continue
        log_index = float(np.log(indices.at(scope, old.date)))
        # A table that no longer reaches back so far may have been cut short, and not corrected.
        move = log_index - float(np.log(indices.at(scope, old.since))) if dates[0] <= old.since else old.move
        market.nodes["mean"][node] += move - old.move
        market.nodes["variance"][node] += (move - old.move) ** 2 / 4
        market.readings[name] = old._replace(
            log_index=log_index, move=move, level=old.level + move - old.move
        )


def publications(market: Market, indices: Indices, until: int) -> dict[int, list[Scope]]:
    """The rows that have yet to be read, by date."""
    due: dict[int, list[Scope]] = {}
    for scope, dates in indices.dates.items():
        if reading := market.readings.get(trade_name(scope)):
            for date in dates[bisect_right(dates, reading.date) : bisect_right(dates, until)]:
                due.setdefault(date, []).append(scope)
    return due


def read(market: Market, indices: Indices, scope: Scope, date: int) -> None:
    """Move a trade by the part of the index's move that is news. With no requests since, all of it is."""
    name = trade_name(scope)
    number, last = market.node_names[name], market.readings[name]
    node, drift = market.nodes[number], market.noise.trade**2 / WEEK
    variance = node["variance"] + drift * max(date - node["time"], 0)
    noise = market.noise.index_move**2
    level = node["mean"] + market.levers[number] @ market.shape
    surprise = np.log(indices.at(scope, date)) - last.log_index - (level - last.level)
    if surprise**2 > JUMP_DEVIATIONS**2 * (variance + noise):
        gain, variance = 1.0, surprise**2 / 4
    else:
        gain = variance / (variance + noise * node["taught"])
        variance = (1 - gain) * variance + gain * min(noise / 2, variance)
    node["mean"] += gain * surprise
    node["variance"], node["time"] = variance, max(date, node["time"])
    _note(market, indices, scope, number, date)


def _note(market: Market, indices: Indices, scope: Scope, node: int, date: int) -> None:
    market.nodes["taught"][node] = 0
    since = max(date - CORRECTED_WITHIN, indices.dates[scope][0])
    log_index = float(np.log(indices.at(scope, date)))
    market.readings[trade_name(scope)] = Reading(
        date,
        log_index,
        since,
        log_index - float(np.log(indices.at(scope, since))),
        float(market.nodes["mean"][node] + market.levers[node] @ market.shape),
    )
