"""What users see of a rule: a decision, the targets, the price table and the charts."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.models.charts import MAX_GRID_SIDE, MAX_POINTS, grid_chart, line_chart
from engine.models.shuttle.expectation import RARE, whole_points
from engine.models.shuttle.rule import ENDLESS, INBOUND, OUTBOUND, Rule, Situation
from engine.models.shuttle.simulation import opening
from engine.models.shuttle.trade import PORTS, Trade

_TARGETS = {"outbound": OUTBOUND, "inbound": INBOUND}


def decision(
    trade: Trade, rule: Rule, period: int, now: Situation, max_empties: tuple[int | None, int | None]
) -> dict[str, Any]:
    """This voyage's empties and the next voyage's rates, for a situation of one run."""
    names = [port.name for port in trade.problem.ports]
    wanted = int(rule.empties(period, now)[0])
    sender = int(wanted < 0)
    most = max_empties[sender]
    containers = abs(wanted) if most is None else min(abs(wanted), most)
    position = now.drifted - np.sign(wanted) * containers
    volumes = rule.volumes_at(trade, period, now, position)[:, 0]
    targets = rule.targets_at(period, now)[:, 0]
    empties = {
        "origin": names[sender],
        "destination": names[1 - sender],
        "containers": containers,
        "leased": max(containers - max(int(rule.spare(period, now)[sender, 0]), 0), 0),
    }
    return {
        "empties": empties if containers else None,
        "rates": [
            {
                "origin": names[port],
                "destination": names[1 - port],
                "rate": trade.rate(period, port, volumes[port]),
                "volume": int(volumes[port]),
            }
            for port in PORTS
        ],
        "position": int(position[0]),
        "targets": {name: _boxes(targets[kind]) for name, kind in _TARGETS.items()},
        "fleet_covered": rule.fleets[period, 0] <= now.positions.sum() <= rule.fleets[period, -1],
    }


def tables(trade: Trade, rule: Rule) -> dict[str, Any]:
    """At the expected fleet, in the opening market state."""
    first, second = (port.name for port in trade.problem.ports)
    lanes, label = (f"{first} to {second}", f"{second} to {first}"), f"Boxes at or bound for {first}"
    targets = {
        name: [
            _boxes(target) for target in rule.targets[kind, :, trade.first_market, rule.fleets.shape[1] // 2]
        ]
        for name, kind in _TARGETS.items()
    }
    positions = _moving_positions(trade, rule)
    volumes = rule.volumes_at(trade, 0, opening(trade, len(positions)), positions)
    rates = [trade.rate(0, port, volumes[port]) for port in PORTS]
    lines = {name: np.array(boxes, dtype=float) for name, boxes in targets.items()}
    return {
        "targets": targets,
        "price_table": {"positions": positions.astype(int), "rates": rates, "volumes": volumes.astype(int)},
        "charts": [
            line_chart("Target positions", "Period", label, np.arange(trade.periods), lines),
            line_chart("Next voyage's rates", label, "Rate", positions, dict(zip(lanes, rates, strict=True))),
            _empties_chart(trade, rule, lanes),
        ],
    }


def _boxes(target: float) -> int | None:
    return int(target) if abs(target) < ENDLESS / 2 else None


def _moving_positions(trade: Trade, rule: Rule) -> np.ndarray:
    """The opening position and all those over which the first period's rates change."""
    volumes = rule.volumes[:, 0, trade.first_market, rule.fleets.shape[1] // 2]
    changes = np.flatnonzero(np.diff(volumes).any(axis=0))
    marks = [*rule.positions[changes], *rule.positions[changes + 1], trade.positions[0]]
    return whole_points(min(marks) - 1, max(marks) + 1, MAX_POINTS)


def _empties_chart(trade: Trade, rule: Rule, lanes: tuple[str, str]) -> dict[str, Any]:
    across, down = (whole_points(*trade.demand_range(0, port, RARE), MAX_GRID_SIDE) for port in PORTS)
    booked = np.array(np.meshgrid(across, down))
    net = rule.empties(0, opening(trade, booked[0].size)._replace(booked=booked.reshape(2, -1)))
    return grid_chart(
        "This voyage's empties",
        f"Booked, {lanes[0]}",
        f"Booked, {lanes[1]}",
        f"Empties, {lanes[0]} (negative: the other way)",
        across,
        down,
        net.reshape(booked[0].shape),
    )
