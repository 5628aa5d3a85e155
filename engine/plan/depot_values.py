"""At small depots, what a box is worth beyond its dual as the stock that can be promised runs out.

Each has a depot program (Gao et al.) over the days until a new plan's empties could relieve it. Its classes
are bands of the planned exports, by what they earn beyond the duals.
"""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.mapper import Mapper
from engine.models.depot.program import marginal_values
from engine.plan.depots import Needs
from engine.plan.joint import JointProgram
from engine.plan.steady import NO_FLOW

SMALL_EXPORTS = 100  # boxes a week; beyond this, chance matters too little
FEWEST_EXPORTS = 0.1  # boxes a week; below this, there is no cargo to keep a box for
FEW_LEASES = 0.5  # `lease_limit` over the exports of all the types that share it
MOST_IMPORTS = 2  # times the exports; more would enlarge the program, where boxes are plentiful already
DAYS = 14
BANDS = 4
KNOTS = 33
EMPTIES_DAY = 3  # the week's shortfall comes as one lot, in midweek
LEAST_DISPERSION = 1.001  # a negative binomial needs more than Poisson's 1
TAIL_ORDERS = 6  # a day's boxes are cut off this many large orders beyond half a week's exports
SPAN_DEVIATIONS = 4  # of two weeks' net flow, beyond a week's exports: more spare boxes have no premium


class DepotValues(NamedTuple):
    span: Floats  # [location, equipment]: the spare boxes at the last knot, or zero without a program
    premium: Floats  # [location, equipment, knot]: knot k is at span x (k / last)^2


class _Depot(NamedTuple):
    exports: float  # boxes a week
    imports: float
    dispersion: float  # the variance of a count of boxes over its mean
    shares: Floats  # of the exports, by band
    margins: Floats  # by band: money per container, beyond the duals


def _boxes_a_day(mean: Floats | float, dispersion: float, size: int) -> Floats:
    """The chances of 0 to `size` - 1 boxes: negative binomial, with variance `dispersion` * `mean`."""
    dispersion = max(dispersion, LEAST_DISPERSION)
    shape, count = np.asarray(mean)[..., None] / (dispersion - 1), np.arange(1, size)
    ratios = (count - 1 + shape) / count * (1 - 1 / dispersion)
    chances = np.concatenate([np.ones_like(shape), np.cumprod(ratios, axis=-1)], axis=-1)
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))


def value_depots(joint: JointProgram, needs: Needs, solve: bool, mapper: Mapper = map) -> DepotValues:
    """Each small depot's premium, in money per box, by the boxes spare. All zero unless `solve`."""
    network, sailings, markets = joint.network, joint.sailings, joint.markets
    exports, imports = needs.exports[:, joint.kinds], needs.imports[:, joint.kinds]
    values = DepotValues(np.zeros(exports.shape), np.zeros((*exports.shape, KNOTS)))
    if not solve:
        return values
    cost = sailings.handling + joint.box_cost() + joint.slot_cost()
    order = np.lexsort((cost, sailings.batch))
    cheapest = order[np.searchsorted(sailings.batch[order], sailings.part_batch)]
    origin, kinds = markets.origin[sailings.market[cheapest]], joint.kind[cheapest]
    surplus = np.maximum(sailings.part_fare - cost[cheapest], 0)
    dispersions = markets.dispersion[markets.product_class[sailings.part_product]]

    # Where leases are plenty no load is lost for want of a box, and in replay holding boxes back lost money.
    pool = network.lease_pool[:, joint.kinds]
    few_leases = network.pool_limit[pool] < np.bincount(pool.ravel(), exports.ravel())[pool] * FEW_LEASES
    small = (exports > FEWEST_EXPORTS) & (exports <= SMALL_EXPORTS) & few_leases
    depots = {}
    for place, kind in np.argwhere(small).tolist():
        parts = np.flatnonzero((origin == place) & (kinds == kind) & (joint.accepted > NO_FLOW))
        if not len(parts):
            continue
        parts = parts[np.argsort(surplus[parts])]
        share = joint.accepted[parts] / joint.accepted[parts].sum()
        band = ((np.cumsum(share) - share / 2) * BANDS).astype(np.int64)
        shares, dispersion = np.bincount(band, share, BANDS), float(share @ dispersions[parts])
        margins = np.bincount(band, share * surplus[parts], BANDS) / np.maximum(shares, 1e-12)
        out, back = exports[place, kind], min(imports[place, kind], MOST_IMPORTS * exports[place, kind])
        depots[place, kind] = _Depot(out, back, dispersion, np.asarray(shares, float), margins)
    for cell, (span, premium) in zip(depots, mapper(_solve, list(depots.values())), strict=True):
        values.span[cell], values.premium[cell] = span, premium
    return values


def _solve(depot: _Depot) -> tuple[int, Floats]:
    """The span in boxes, and at each knot the expected margin that one more spare box adds."""
    out, back, dispersion, shares, margins = depot
    size, empties = int(out / 2 + TAIL_ORDERS * dispersion), round(max(out - back, 0))
    supply = np.zeros((DAYS, size + empties))
    supply[:, :size] = _boxes_a_day(back / 7, dispersion, size)
    supply[EMPTIES_DAY::7] = np.roll(supply[EMPTIES_DAY::7], empties, axis=1)
    demand = np.broadcast_to(_boxes_a_day(out * shares / 7, dispersion, size), (DAYS, BANDS, size))
    span = int(out + SPAN_DEVIATIONS * np.sqrt(2 * dispersion * (out + back))) + 2
    worth = marginal_values(supply, demand, np.broadcast_to(margins, (DAYS, BANDS)), 0.0, 0.0, span)
    # Any day of the week may be the one on which it is asked.
    spare = span * np.linspace(0, 1, KNOTS) ** 2
    return span, np.interp(spare, np.arange(span + 1), worth[:7].mean(axis=0))
