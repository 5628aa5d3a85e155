"""A charge on boxes that the plan would leave at a depot long before the depot can use them.

The steady week prices one more box a week. At a depot that is short, that price is the cost of bringing one,
so at the horizon's end a shipload would break even as well as the few that are needed.
"""

import numpy as np

from engine.base.arrays import Ints
from engine.base.clock import WEEK
from engine.plan.depots import Needs
from engine.plan.stocks import StockProgram

WEEKS_FOLLOWED = 6  # after the horizon, within which all planned empties have landed
FREE_WEEKS = 2  # of a depot's shortfall, which it may hold beyond its safety stock
WEEKLY_CHARGE = 0.02  # as a share of the box's value, on top of its `holding_cost`


def charge_overstock(joint: StockProgram, needs: Needs, discharged: Ints) -> None:
    """`discharged` has the columns by [call, type in use]."""
    network, kinds, program = joint.network, joint.kinds, joint.program
    weekly = (needs.exports - needs.imports)[:, kinds]
    place, kind = np.nonzero((weekly > 0) & (joint.steady.box_value[:, kinds] > 0))
    depot, short = (place, kinds[kind]), weekly[place, kind, None]
    # What the ledger has put there is not the plan's doing, so it keeps its value.
    given = np.zeros(weekly.shape)
    np.add.at(given, joint.nodes.location, joint.committed)
    allowed = np.maximum(
        (joint.safety_stock + needs.spread)[depot] + FREE_WEEKS * short[:, 0], given[place, kind]
    )
    weeks = np.arange(WEEKS_FOLLOWED)
    rows = np.full((*weekly.shape, WEEKS_FOLLOWED), -1)
    rows[place, kind] = own = program.rows(-np.inf, allowed[:, None] + short * weeks)
    program.name_rows(
        rows, "overstock", joint.names.location[:, None, None], joint.names.kind[:, None], weeks
    )
    charge = WEEKLY_CHARGE * joint.steady.box_value[depot] + 7 * network.holding_cost[depot]
    program.entries(own, program.columns(np.zeros(own.shape) - charge[:, None]), -1)
    program.entries(rows, joint.stock_columns[:, joint.nodes.is_last, :, None], 1)
    late = np.flatnonzero(network.arrival > joint.horizon_end)
    landed = network.arrival[late, None, None] <= joint.horizon_end + (weeks + 1) * WEEK
    program.entries(rows[network.location[late]], discharged[late, :, None], landed)
