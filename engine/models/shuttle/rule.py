"""The reduced model's policy: target positions for the empties, and a price table (theorems 1 to 3)."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from engine.models.shuttle.expectation import locate
from engine.models.shuttle.trade import PORTS, Trade

# Port 0 ships its spare boxes down to OUTBOUND and receives port 1's up to INBOUND. Past the other two,
# it pays even to lease boxes and ship them empty, which the paper assumes away.
OUTBOUND, INBOUND, OUTBOUND_LEASED, INBOUND_LEASED = range(4)
ENDLESS = 1e15  # a target that is never reached


class Situation(NamedTuple):
    """The state of each run before a voyage. All but `market` are [port, run]."""

    on_hand: np.ndarray
    positions: np.ndarray
    booked: np.ndarray
    market: np.ndarray

    @property
    def drifted(self) -> np.ndarray:
        """Port 0's position after the voyage, if no empties sail."""
        return self.positions[0] - self.booked[0] + self.booked[1]


def net_empties(
    targets: np.ndarray, drifted: np.ndarray, spare: tuple[np.ndarray, np.ndarray] | np.ndarray
) -> np.ndarray:
    """Empties from port 0 to port 1; negative the other way."""
    sent = np.maximum(np.minimum(drifted - targets[OUTBOUND], spare[0]), drifted - targets[OUTBOUND_LEASED])
    fetched = np.maximum(np.minimum(targets[INBOUND] - drifted, spare[1]), targets[INBOUND_LEASED] - drifted)
    return np.maximum(sent, 0) - np.maximum(fetched, 0)


def by_port(net: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(net, 0), np.maximum(-net, 0)


def voyage_cost(
    trade: Trade, period: int, spare: tuple[np.ndarray, np.ndarray] | np.ndarray, net: np.ndarray
) -> np.ndarray:
    """Of the empties shipped, and of holding or leasing at both ports."""
    first, second = (
        trade.empty_cost[period, port] * lifted + trade.stock_cost(period, port, spare[port] - lifted)
        for port, lifted in enumerate(by_port(net))
    )
    return first + second


def closing_cost(trade: Trade, spare: tuple[np.ndarray, np.ndarray] | np.ndarray) -> np.ndarray:
    """Of the voyage after the last period, which carries no empties."""
    return trade.stock_cost(trade.periods, 0, spare[0]) + trade.stock_cost(trade.periods, 1, spare[1])


@dataclass(frozen=True)
class Rule:
    positions: np.ndarray
    fleets: np.ndarray  # [period, point]
    values: np.ndarray  # [period, market, fleet, position]: the paper's H
    volumes: np.ndarray  # [port, period, market, fleet, position]
    targets: np.ndarray  # [kind, period, market, fleet]
    under_way: np.ndarray  # [period, port]: the fixed figure that stands for the boxes in transit

    def arrays(self, prefix: str) -> dict[str, np.ndarray]:
        return {f"{prefix}_{field.name}": getattr(self, field.name) for field in fields(self)}

    @classmethod
    def stored(cls, arrays: dict[str, np.ndarray], prefix: str) -> Rule:
        return cls(*(arrays[f"{prefix}_{field.name}"] for field in fields(cls)))

    def _fleet(self, period: int, now: Situation) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The neighbouring fleets and their mix, and port 0's half of any boxes beyond the table."""
        fleet = now.positions.sum(axis=0)
        covered = np.clip(fleet, self.fleets[period, 0], self.fleets[period, -1])
        return *locate(self.fleets[period], covered), (fleet - covered) / 2

    def targets_at(self, period: int, now: Situation) -> np.ndarray:
        smaller, larger, share, excess = self._fleet(period, now)
        first, second = (self.targets[:, period, now.market, fleet] for fleet in (smaller, larger))
        # An endless target has no halfway, so the nearer fleet decides.
        mixed = np.where(abs(first - second) < ENDLESS / 2, share, share.round())
        return np.round(first * (1 - mixed) + second * mixed + excess)

    def spare(self, period: int, now: Situation) -> np.ndarray:
        """The paper counts position less `under_way` here too; the real stock is known, and earns more."""
        return now.on_hand - now.booked

    def empties(self, period: int, now: Situation) -> np.ndarray:
        return net_empties(self.targets_at(period, now), now.drifted, self.spare(period, now))

    def _read(self, table: np.ndarray, period: int, now: Situation, position: np.ndarray) -> np.ndarray:
        smaller, larger, share, excess = self._fleet(period, now)
        left, right, step = locate(self.positions, position - excess)
        first, second = (
            table[period, now.market, fleet, left] * (1 - step)
            + table[period, now.market, fleet, right] * step
            for fleet in (smaller, larger)
        )
        return first * (1 - share) + second * share

    def volumes_at(self, trade: Trade, period: int, now: Situation, position: np.ndarray) -> np.ndarray:
        """[port, run]: what the next voyage's rates aim at, given port 0's position after this one."""
        aimed = np.array([self._read(self.volumes[port], period, now, position) for port in PORTS])
        return np.clip(aimed.round(), trade.low[period, :, None], trade.high[period, :, None])

    def worth(self, trade: Trade, period: int, now: Situation) -> np.ndarray:
        """The reduced model's estimate of the profit still to come."""
        spare = self.spare(period, now)
        if period == trade.periods:
            return -closing_cost(trade, spare)
        net = self.empties(period, now)
        return self._read(self.values, period, now, now.drifted - net) - voyage_cost(
            trade, period, spare, net
        )
