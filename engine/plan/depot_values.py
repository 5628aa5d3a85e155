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

SMALL_EXPORTS = 100  # boxes a week; beyond this, chance matters too little
DAYS = 14
BANDS = 4
KNOTS = 33


class DepotValues(NamedTuple):
    span: Floats  # [location, equipment]: the spare boxes at the last knot, or zero without a program
    premium: Floats  # [location, equipment, knot]: knot k is at span x (k / last)^2


class _Depot(NamedTuple):
    exports: float  # boxes a week
    imports: float
    lump: float
    shares: Floats  # of the exports, by band
    margins: Floats


def _boxes_a_day(mean: Floats | float, lump: float, size: int) -> Floats:
    """Negative binomial chances, with the variance that whole orders give: `lump` times the mean."""
    lump = max(lump, 1.001)
    shape, count = np.asarray(mean)[..., None] / (lump - 1), np.arange(1, size)
    ratios = (count - 1 + shape) / count * (1 - 1 / lump)
    chances = np.concatenate([np.ones_like(shape), np.cumprod(ratios, axis=-1)], axis=-1)
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))


def value_depots(joint: JointProgram, needs: Needs, solve: bool, mapper: Mapper = map) -> DepotValues:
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
    lumps = markets.dispersion[markets.product_class[sailings.part_product]]

    # Where leases are plenty no load is lost for want of a box, and in replay holding boxes back lost money.
    few_leases = network.lease_limit < exports.sum(axis=1) / 2
    small = (exports > 0.1) & (exports <= SMALL_EXPORTS) & few_leases[:, None]
    depots = {}
    for place, kind in np.argwhere(small).tolist():
        parts = np.flatnonzero((origin == place) & (kinds == kind) & (joint.accepted > 1e-6))
        if not len(parts):
            continue
        parts = parts[np.argsort(surplus[parts])]
        share = joint.accepted[parts] / joint.accepted[parts].sum()
        band = ((np.cumsum(share) - share / 2) * BANDS).astype(np.int64)
        shares, lump = np.bincount(band, share, BANDS), float(share @ lumps[parts])
        margins = np.bincount(band, share * surplus[parts], BANDS) / np.maximum(shares, 1e-12)
        out, back = exports[place, kind], min(imports[place, kind], 2 * exports[place, kind])
        depots[place, kind] = _Depot(out, back, lump, np.asarray(shares, float), margins)
    for cell, (span, premium) in zip(depots, mapper(_solve, list(depots.values())), strict=True):
        values.span[cell], values.premium[cell] = span, premium
    return values


def _solve(depot: _Depot) -> tuple[int, Floats]:
    out, back, lump, shares, margins = depot
    size, empties = int(out / 2 + 6 * lump), round(max(out - back, 0))
    supply = np.zeros((DAYS, size + empties))
    supply[:, :size] = _boxes_a_day(back / 7, lump, size)
    supply[3::7] = np.roll(supply[3::7], empties, axis=1)  # the week's shortfall comes as one lot
    demand = np.broadcast_to(_boxes_a_day(out * shares / 7, lump, size), (DAYS, BANDS, size))
    span = int(out + 4 * np.sqrt(2 * lump * (out + back))) + 2
    worth = marginal_values(supply, demand, np.broadcast_to(margins, (DAYS, BANDS)), 0.0, 0.0, span)
    # Any day of the week may be the one on which it is asked.
    spare = span * np.linspace(0, 1, KNOTS) ** 2
    return span, np.interp(spare, np.arange(span + 1), worth[:7].mean(axis=0))
