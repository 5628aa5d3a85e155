"""The central flow plan: one linear program over days, on mean demand (Gao et al., 3.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.base.lp import Program
from engine.models.intermodal.tables import Tables, Yards


@dataclass(frozen=True)
class CentralPlan:
    """Days count from `start`. No policy can expect more than `bound` over them."""

    start: int
    bound: float
    sent: np.ndarray  # [day, stream], in the network's own boxes
    leased: np.ndarray  # [day, load]
    stock: np.ndarray  # [depot, day], at its end
    box_value: np.ndarray  # [depot, day]
    lease_hurdle: np.ndarray  # [day, depot]: the margin that justifies a lease


def plan_cycle(tables: Tables, yards: Yards) -> CentralPlan:
    # A trickle of boxes at every depot makes each dual the worth of one more box, not of one fewer.
    return plan_flows(tables, yards, tables.lookahead_days + 2 * tables.cycle_days, trickle=1e-4)


def plan_flows(tables: Tables, yards: Yards, days: int, trickle: float = 0.0) -> CentralPlan:
    start, days = yards.day, min(days, tables.days - yards.day)
    window, day, loads = slice(start, start + days), np.arange(days)[:, None], tables.loads
    margin, volume, program = tables.margin[window], tables.volume[window], Program()

    sure = np.maximum(yards.stock[:, None] + np.cumsum(yards.empties_due[:, window], axis=1), 0)
    arriving = np.diff(sure, prepend=0) + trickle
    landing = yards.laden_due[:, window].copy()
    landing[:, 1:2] += yards.unloading[:, None]
    # A last column of -1 drops whatever falls beyond the horizon.
    boxes, consignees = (
        np.pad(program.rows(side, side), ((0, 0), (0, 1)), constant_values=-1) for side in (arriving, landing)
    )
    stock = program.columns(np.zeros(arriving.shape) - tables.holding_cost[:, None])
    program.entries(boxes[:, :-1], stock, 1)
    program.entries(boxes[:, 1:], stock, -1)
    unloading = program.columns(np.zeros(arriving.shape))
    program.entries(consignees[:, :-1], unloading, 1)
    program.entries(consignees[:, 1:], unloading, tables.return_chance[:, None] - 1)
    program.entries(boxes[:, :-1], unloading, -tables.return_chance[:, None])

    # Of equal plans, a cycle's sends its empties last: a steady flow is a better forecast than a lump.
    sent = program.columns(margin + trickle * (day - days) * tables.is_move, volume)
    ends = tables.destination, np.minimum(day + tables.transit, days)
    program.entries(boxes[tables.origin, day], sent, 1)
    program.entries(np.where(tables.is_move, boxes[ends], consignees[ends]), sent, -1)

    cycle = (start + day) // tables.cycle_days - start // tables.cycle_days
    quota = np.vstack([yards.leases_left, *[tables.lease_limit] * int(cycle.max())])
    limits, lessor = program.rows(-np.inf, quota), tables.origin[loads]
    hire = margin[:, loads] - tables.lease_cost[lessor]
    paying = np.nonzero(hire > 0)
    leases, asked = program.columns(hire[paying]), program.rows(-np.inf, volume[paying])
    program.entries(asked, leases, 1)
    program.entries(asked, sent[paying], 1)
    program.entries(limits[cycle, lessor][paying], leases, 1)

    solution, leased = program.solve(), np.zeros(hire.shape)
    leased[paying] = solution.x[leases]
    duals = np.append(solution.duals, 0.0)
    hurdle = np.where(quota > 0, tables.lease_cost + duals[limits], np.inf)[cycle[:, 0]]
    box_cost = (duals[boxes[tables.origin, day]] - duals[consignees[ends]])[:, loads]
    waiting = _worth_of_waiting(tables.lead[loads], np.minimum(margin[:, loads], hurdle[:, lessor]), box_cost)
    bound = solution.value + float((waiting * volume[:, loads]).sum())
    return CentralPlan(
        start, bound, solution.x[sent], leased, solution.x[stock], duals[boxes[:, :-1]], hurdle
    )


def _worth_of_waiting(lead: np.ndarray, most_paid: np.ndarray, box_cost: np.ndarray) -> np.ndarray:
    """By [day, load], the most that a later box could add at the plan's duals, which keeps the bound valid.

    Columns for the waits would give the exact figure, but take minutes on 24 depots.
    """
    cheapest = box_cost.copy()
    for wait in range(1, min(int(lead.max()), len(box_cost) - 1) + 1):
        cheapest[:-wait] = np.minimum(cheapest[:-wait], np.where(lead >= wait, box_cost[wait:], np.inf))
    return np.maximum(np.minimum(box_cost, most_paid) - cheapest, 0)
