"""What the plan expects each week to bring, beyond what the ledger already holds."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.plan.joint import JointProgram


def weekly_outlook(joint: JointProgram, now: int) -> Floats:
    """[week, (its number, containers, freight, costs less fees)], by first departure, for whole weeks."""
    network, sailings, markets = joint.network, joint.sailings, joint.markets
    first, last = _week(np.array([now, joint.horizon_end])).tolist()

    def by_week(times: Ints, amounts: Floats) -> Floats:
        sums = np.bincount((_week(times) - first).clip(0), amounts, last - first)
        return sums[: last - first].astype(float)

    # A fare includes the fee that is expected and the `reject_cost` that is avoided, and neither is freight.
    fees = np.array([network.terms.credit(row, quoted=True) for row in markets.classes])
    avoided = np.array([network.terms.credit(row) for row in markets.classes]) - fees
    avoided *= 1 - markets.per_class("quoted_share")
    part_class = markets.product_class[sailings.part_product]
    flow = joint.own + joint.hired
    freight = flow * _mean_by_sailing(joint, sailings.part_fare - (fees + avoided)[part_class])
    costs = flow * (sailings.handling - _mean_by_sailing(joint, fees[part_class]))
    costs += joint.hired * joint.lease_cost
    cargo = (by_week(sailings.departure, amounts) for amounts in (flow, freight, costs))
    weeks = np.column_stack([np.arange(first, last), *cargo]).astype(float)
    weeks[:, -1] += by_week(network.departure, joint.empties_cost() + joint.purchases_cost())
    weeks[:, -1] += by_week(joint.supplies.rows[:, 4], joint.supplies.boxes * joint.supplies.cost)
    return weeks


def _week(times: Ints) -> Ints:
    return (times + 3 * DAY) // WEEK


def _mean_by_sailing(joint: JointProgram, by_part: Floats) -> Floats:
    """The mean over what its batch accepts. A batch that only carries deferred cargo has its market's."""
    sailings, markets = joint.sailings, joint.markets
    found = np.zeros(len(sailings.market))
    for part_group, group in (
        (markets.product_market[sailings.part_product], sailings.market),
        (sailings.part_batch, sailings.batch),
    ):
        size = int(group.max(initial=0)) + 1
        containers = np.bincount(part_group, joint.accepted, size)[group]
        money = np.bincount(part_group, joint.accepted * by_part, size)[group]
        np.divide(money, containers, out=found, where=containers > 1e-9)
    return found
