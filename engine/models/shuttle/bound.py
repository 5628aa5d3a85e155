"""The information-relaxation bound (section 5), for any transit time.

A planner who knows the future is charged for what the knowledge is worth. The paper charges the surprise
in the reduced model's value, which leaves a program as large as the exact one for each path. Here the charge
is that surprise's slope along the policy's own path, which leaves a small linear program. The charge has
mean zero for any planner without foresight, so the bound holds however rough the slopes are.
"""

from __future__ import annotations

import numpy as np

from engine.base.lp import Program
from engine.models.shuttle.axes import demand_ranges
from engine.models.shuttle.expectation import whole_points
from engine.models.shuttle.rule import Rule, Situation
from engine.models.shuttle.simulation import Voyage, sail, shocked
from engine.models.shuttle.trade import PORTS, Trade

WEIGHTS = (0.0, 0.5, 1.0)  # of the charge
_REDRAWS = 48  # shocks that might have been, to centre each slope
_KNOTS = 33
_COLUMNS = 8000  # per linear program; paths are solved several at a time

# Ways to disturb (on hand, positions, booked): either stock, the split of the fleet, either cargo.
_NUDGES = np.array(
    [
        [[1, 0], [0, 0], [0, 0]],
        [[0, 1], [0, 0], [0, 0]],
        [[0, 0], [1, -1], [0, 0]],
        [[0, 0], [0, 0], [1, 0]],
        [[0, 0], [0, 0], [0, 1]],
    ]
)


def best_weight(trade: Trade, rule: Rule, runs: int, seed: int) -> float:
    """Chosen on paths of its own, since the least of several estimates would lie too low."""
    return WEIGHTS[int(regrets(trade, rule, runs, seed, WEIGHTS).mean(axis=1).argmin())]


def regrets(trade: Trade, rule: Rule, runs: int, seed: int, weights: tuple[float, ...]) -> np.ndarray:
    """[weight, run]: what the charged planner gains on the rule. The mean is the bound less the rule's."""
    rng = np.random.default_rng(seed)
    voyages = list(sail(trade, rule, runs, rng))
    charges = _charges(trade, rule, voyages, rng)
    taken = np.array([[voyage.empties, voyage.volumes] for voyage in voyages]).swapaxes(0, 1)
    earned = np.sum([voyage.profit for voyage in voyages], axis=0)
    foresight = _Foresight(trade, voyages)
    return np.array(
        [
            foresight.profits(weight * charges) - earned + weight * (charges * taken).sum(axis=(0, 1, 2))
            for weight in weights
        ]
    )


def _slopes(trade: Trade, rule: Rule, period: int, now: Situation) -> np.ndarray:
    boxes = np.array([now.on_hand, now.positions, now.booked])

    def worth(nudge: np.ndarray) -> np.ndarray:
        on_hand, positions, booked = boxes + nudge[:, :, None]
        return rule.worth(trade, period, Situation(on_hand, positions, booked, now.market))

    return np.array([(worth(nudge) - worth(-nudge)) / 2 for nudge in _NUDGES])


def _charges(trade: Trade, rule: Rule, voyages: list[Voyage], rng: np.random.Generator) -> np.ndarray:
    """[(empties, volumes), period, port, run]: the charge for each box that a period's decision adds."""
    periods, runs = trade.periods, len(voyages[0].market)
    surprise = np.zeros((periods + max(trade.lags) + 2, len(_NUDGES), runs))  # by voyage
    for period, voyage in enumerate(voyages):
        copies = Situation(*(np.repeat(part, _REDRAWS, axis=-1) for part in voyage.planned))
        usual = _slopes(trade, rule, period + 1, shocked(copies, trade.draw(rng, period, copies.market)))
        seen = _slopes(trade, rule, period + 1, shocked(voyage.planned, voyage.shock))
        centred = seen - usual.reshape(-1, runs, _REDRAWS).mean(axis=2)
        surprise[period + 1] = trade.discount ** (period + 1) * centred
    # A box shipped leaves one stock from the next voyage on, and joins the other once it is back in use.
    onward = surprise[::-1].cumsum(axis=0)[::-1]
    shipped = np.empty((periods + 1, 2, runs))
    for port, sign in enumerate((-1, 1)):
        after, landed = onward[1 : periods + 2], onward[trade.lags[1 - port] :][: periods + 1]
        shipped[:, port] = landed[:, 1 - port] - after[:, port] + sign * after[:, 2]
    return np.array([shipped[:-1], shipped[1:] + surprise[1 : periods + 1, 3:]])


class _Foresight:
    """The planner's program on known paths: a flow of boxes over ports and voyages."""

    def __init__(self, trade: Trade, voyages: list[Voyage]) -> None:
        self.trade = trade
        periods, runs = trade.periods, len(voyages[0].market)
        self.factors = trade.discount ** np.arange(periods + 1.0)[:, None, None]
        pieces = min(int((trade.high - trade.low).max()), _KNOTS - 1)
        self.widths, self.slopes = np.zeros((2, pieces, periods, 2, runs))
        self.base = np.zeros(runs)
        self.most_cargo = demand_ranges(trade)[..., 1].sum()
        for period, port in np.ndindex(periods, 2):
            knots = whole_points(trade.low[period, port], trade.high[period, port], _KNOTS)[:, None]
            middles, steps = (knots[1:] + knots[:-1]) / 2, np.diff(knots, axis=0)
            at_knots, between = (
                trade.margin(period, port, volumes, voyages[period].market) * self.factors[period + 1]
                for volumes in (knots, middles)
            )
            self.widths[: len(steps), period, port] = steps
            self.slopes[: len(steps), period, port] = np.diff(at_knots, axis=0) / steps
            # A concave margin rises above a chord by at most twice what it does at the middle.
            bulge = (2 * between - at_knots[1:] - at_knots[:-1]) * (steps > 1)
            self.base += at_knots[0] + bulge.max(axis=0, initial=0)

        # [voyage, port, run]: how each stock changes at the least volumes, with no empties.
        cargo = np.array(
            [trade.booked[:, None] + np.zeros(runs), *(voyage.shock.noise for voyage in voyages)]
        )
        cargo[1:] += trade.low[:, :, None]
        self.change = np.array([trade.on_hand[:, None] + np.zeros(runs), *(v.shock.outside for v in voyages)])
        self.change -= cargo
        for port, given in enumerate(trade.problem.ports):
            arrivals = [np.full(runs, boxes) for boxes in given.inbound] + list(cargo[:, 1 - port])
            self.change[1:, port] += arrivals[:periods]

    def profits(self, charges: np.ndarray) -> np.ndarray:
        runs = len(self.base)
        at_once = max(_COLUMNS // ((len(self.widths) + 3) * 2 * self.trade.periods), 1)
        parts = [self._solve(charges, slice(start, start + at_once)) for start in range(0, runs, at_once)]
        return self.base + np.concatenate(parts) - np.tensordot(self.trade.low, charges[1], 2)

    def _solve(self, charges: np.ndarray, runs: slice) -> np.ndarray:
        trade, program, change = self.trade, Program(), self.change[..., runs]
        # Row: this voyage's stock less the last one's, plus boxes shipped, less boxes landed.
        rows = program.rows(change, change)
        rows = np.concatenate([rows, np.full((max(trade.lags), *rows.shape[1:]), -1)])
        voyages = len(change)
        landing = np.stack([rows[trade.lags[1 - port] :, 1 - port][:voyages] for port in PORTS], axis=1)
        here, following = rows[:voyages], rows[1 : voyages + 1]
        empty_cost = self.factors[:-1] * trade.empty_cost[:, :, None]
        # Charges could make endless empties pay; no good policy ships more than all boxes and all cargo.
        most = np.abs(change).sum(axis=(0, 1)) + self.most_cargo
        blocks = (
            (-self.factors * trade.holding_cost[:, :, None] + 0 * change, np.inf, here, following),
            (-self.factors * trade.lease_cost[:, :, None] + 0 * change, np.inf, following, here),
            (-empty_cost - charges[0][..., runs], most, here[:-1], landing[:-1]),
            (self.slopes[..., runs] - charges[1][..., runs], self.widths[..., runs], here[1:], landing[1:]),
        )
        placed = []
        for profit, upper, source, sink in blocks:
            columns = program.columns(profit, upper)
            program.entries(source, columns, 1)
            program.entries(sink, columns, -1)
            placed.append((profit, columns))
        boxes = program.solve().x
        return np.sum(
            [(p * boxes[columns]).reshape(-1, change.shape[2]).sum(axis=0) for p, columns in placed], 0
        )
