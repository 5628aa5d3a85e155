"""The market in which each leg was valued, so that its bid price can follow that market between plans."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.grouping import unique_rows
from engine.carrier.network import TEU, legs_sailed
from engine.plan.joint import JointProgram
from engine.plan.result import Names
from engine.plan.steady import TOKEN_COST


class LegMarkets(NamedTuple):
    product: Names  # [leg, (origin, destination, equipment, class)]: its largest flow to come, or blanks
    rate: Floats  # [leg]: that product's rate in the market; NaN if unknown
    other_cost: Floats  # [leg]: its part of its cargo's handling and box cost, per TEU


def leg_markets(joint: JointProgram) -> LegMarkets:
    """A sailing's costs are shared among its legs in proportion to their duals, so that they count once."""
    network, markets, sailings = joint.network, joint.markets, joint.sailings
    legs, flow = len(network.calls), joint.own + joint.hired
    used = np.flatnonzero(flow > 0)
    pair, leg = legs_sailed(sailings.rides[used])
    sailing, market = used[pair], sailings.market[used[pair]]
    teu = flow[sailing] * sailings.size[sailing, TEU]
    dual = joint.leg_dual[leg, TEU] + TOKEN_COST
    share = flow[sailing] * dual / np.bincount(pair, dual)[pair]
    cost = np.maximum(np.bincount(leg, share * (sailings.handling + joint.box_cost())[sailing], legs), 0)
    # Charges stand still when the market moves, like a cost in reverse.
    kept = np.bincount(leg, share * markets.kept[markets.product_start[market], 0], legs)
    other_cost = np.maximum(cost - kept, 0) / np.maximum(np.bincount(leg, teu, legs), 1e-9)

    flows, member = unique_rows(leg, market)
    largest = dict(flows[np.argsort(np.bincount(member, teu, len(flows)), kind="stable")].tolist())
    codes, types, rates = list(network.locations), list(network.equipment), network.market.rates
    products, leg_rate = [("", "", "", "")] * legs, np.full(legs, np.nan)
    for number, its in largest.items():
        own = slice(*markets.product_start[its : its + 2])
        cargo_class = markets.classes[markets.product_class[own][markets.weekly[own].sum(axis=1).argmax()]]
        lane = codes[markets.origin[its]], codes[markets.destination[its]]
        product = products[number] = (*lane, types[markets.equipment[its]], cargo_class.name)
        if rates and product in rates.slots:
            leg_rate[number] = rates.rates[rates.slots[product]]
        else:
            leg_rate[number] = network.prices.rate_near(product, joint.now) or np.nan
    return LegMarkets(np.array(products, str).reshape(legs, 4), leg_rate, other_cost)
