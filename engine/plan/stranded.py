"""Demand that a plan leaves out because no sailing comes within its `wait_days`."""

from collections import defaultdict

import numpy as np

from engine.base.clock import DAY
from engine.base.grouping import unique_rows
from engine.base.words import counted
from engine.plan.markets import OpenDemand
from engine.plan.sailings import Sailings

NOTABLE_SHARE = 0.05  # of a class's cargo on a lane
LANES_NAMED = 3


def stranded_demand(outlook: OpenDemand, sailings: Sailings) -> list[str]:
    """A warning for each class that loses cargo between two sailings, naming the lanes that lose most."""
    markets = outlook.markets
    after = np.flatnonzero((np.diff(sailings.market) == 0) & (np.diff(sailings.departure) > 0))
    gap, product = markets.products_of(sailings.market[after])
    market = markets.product_market[product]
    previous, following = sailings.departure[after][gap], sailings.departure[after + 1][gap]
    before = outlook.ready_by(product, previous)
    ready = outlook.ready_by(product, following) - before
    lost = outlook.ready_by(product, np.maximum(following - markets.wait[market], previous)) - before
    lanes, lane = unique_rows(
        markets.product_class[product], markets.origin[market], markets.destination[market]
    )
    losses, totals = (np.bincount(lane, each, len(lanes)) for each in (lost, ready))
    longest = np.zeros(len(lanes), np.int64)
    np.maximum.at(longest, lane, following - previous)

    by_class = defaultdict(list)
    for number in np.argsort(-losses, kind="stable").tolist():
        if losses[number] >= max(NOTABLE_SHARE * totals[number], 0.5):
            by_class[int(lanes[number, 0])].append(number)
    codes, warnings = list(markets.network.locations), []
    for index, own in by_class.items():
        named = [
            f"{codes[lanes[number, 1]]} to {codes[lanes[number, 2]]} "
            f"({counted(round(longest[number] / DAY, 1), 'day')})"
            for number in own[:LANES_NAMED]
        ]
        more = f" and {len(own) - LANES_NAMED} more" if len(own) > LANES_NAMED else ""
        row = markets.classes[index]
        warnings.append(
            f"The plan leaves out {counted(round(losses[own].sum()), 'container')} of class {row.name}, "
            "as its wait_days of "
            f"{row.wait_days:g} is shorter than the gap between sailings on {', '.join(named)}{more}. "
            "Raise wait_days if that cargo would wait."
        )
    return warnings
