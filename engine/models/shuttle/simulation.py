"""Sail the real system, shipload by shipload, under a rule."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.models.shuttle.rule import Rule, Situation, by_port, closing_cost, voyage_cost
from engine.models.shuttle.trade import PORTS, Shock, Trade

_BATCH = 20_000  # runs in memory at once


class Voyage(NamedTuple):
    """One period of every run."""

    market: np.ndarray
    empties: np.ndarray  # [port, run], as is the next
    volumes: np.ndarray
    profit: np.ndarray  # discounted to the start
    planned: Situation  # the next one, before the shock
    shock: Shock


def opening(trade: Trade, runs: int = 1) -> Situation:
    on_hand, positions, booked = (
        np.repeat(boxes[:, None].astype(float), runs, axis=1)
        for boxes in (trade.on_hand, trade.positions, trade.booked)
    )
    return Situation(on_hand, positions, booked, np.full(runs, trade.first_market))


def shocked(planned: Situation, shock: Shock) -> Situation:
    on_hand, positions = planned.on_hand + shock.outside, planned.positions + shock.outside
    return Situation(on_hand, positions, planned.booked + shock.noise, shock.market)


def sail(trade: Trade, rule: Rule, runs: int, rng: np.random.Generator) -> Iterator[Voyage]:
    """Freight is counted at its expectation, which leaves the mean as it is and narrows the interval."""
    now = opening(trade, runs)
    inbound = [deque(np.full(runs, boxes) for boxes in port.inbound) for port in trade.problem.ports]
    for period in range(trade.periods):
        net = rule.empties(period, now)
        volumes = rule.volumes_at(trade, period, now, now.drifted - net)
        margin = sum(trade.margin(period, port, volumes[port], now.market) for port in PORTS)
        profit = trade.discount * margin - voyage_cost(trade, period, now.on_hand - now.booked, net)
        empties = np.array(by_port(net))
        loads = now.booked + empties
        for port in PORTS:
            inbound[port].append(loads[1 - port])
        landed = np.array([queue.popleft() for queue in inbound])
        planned = Situation(
            now.on_hand - loads + landed, now.positions - loads + loads[::-1], volumes, now.market
        )
        shock = trade.draw(rng, period, now.market)
        now = shocked(planned, shock)
        if period == trade.periods - 1:
            profit -= trade.discount * closing_cost(trade, now.on_hand - now.booked)
        yield Voyage(planned.market, empties, volumes, trade.discount**period * profit, planned, shock)


def profits(trade: Trade, rule: Rule, runs: int, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    outcomes = np.zeros(runs)
    for start in range(0, runs, _BATCH):
        batch = outcomes[start : start + _BATCH]
        for voyage in sail(trade, rule, len(batch), rng):
            batch += voyage.profit
    return outcomes
