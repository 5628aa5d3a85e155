"""One set of prices for what lies beyond the horizon, by which both states are measured.

A plan values its last boxes and its later cargo at its own steady week's duals. If a change moved those,
every box in the fleet would be revalued, and that would pass for a gain. So both states take the mean of
the two weeks' box values, which is the trapezoid rule for the worth of the boxes that differ between them.
A later slot costs the higher of its two prices, or the fuller state would leave its backlog there cheaply.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, NEVER
from engine.carrier.network import RELEASE, RETURN, last_calls
from engine.carrier.terms import credit
from engine.plan.depots import Needs, Nodes, depot_needs
from engine.plan.joint import later_share
from engine.plan.markets import Markets, OpenDemand
from engine.plan.scenario import Scenario
from engine.plan.steady import SteadyWeek, solve_steady_week, steady_cargo


@dataclass(frozen=True)
class Yardstick:
    """In the numbering of one state's network."""

    outlook: OpenDemand
    steady: SteadyWeek
    needs: Needs
    nodes: Nodes
    later_share: Floats  # by leg
    weekly_margin: float  # of its own steady week


def reject_credit(markets: Markets) -> Floats:
    """By product: the part of its fare that is only a `reject_cost` avoided."""
    by_class = np.array([credit(row.reject_cost, 0.0, row.cancel_share) for row in markets.classes])
    return np.asarray(by_class[markets.product_class] * ~markets.product_quoted)


def own_yardstick(scenario: Scenario, horizon_end: int, window: tuple[int, int]) -> Yardstick:
    network, now = scenario.network, scenario.now
    markets = Markets(network, now, max(horizon_end, window[1]))
    outlook, cargo = OpenDemand(markets, now, None, 0), steady_cargo(markets, *window)
    steady = solve_steady_week(cargo)
    return Yardstick(
        outlook,
        steady,
        depot_needs(markets, steady, now),
        Nodes(network, now, horizon_end),
        later_share(outlook, steady, network.is_leg, horizon_end),
        steady.value - float(markets.weekly[:, cargo.day_week].mean(axis=1) @ reject_credit(markets)),
    )


def shared(own: Yardstick, other: Yardstick) -> Yardstick:
    """With the other's prices taken in where both have the depot or leg, and on the stock nodes of both."""
    network, theirs = own.outlook.markets.network, other.outlook.markets.network
    depots = [[(a, b) for a in each.locations for b in each.equipment] for each in (network, theirs)]

    def by_depot(mine: Floats, others: Floats) -> Floats:
        return (mine + _matched(mine.ravel(), others.ravel(), *depots).reshape(mine.shape)) / 2

    legs, calls = (own.steady.names, other.steady.names), (list(network.call_index), list(theirs.call_index))

    def by_type(mine: Floats, others: Floats) -> Floats:
        return (mine + _matched(mine, others, [*network.equipment], [*theirs.equipment])) / 2

    steady = replace(
        own.steady,
        dual=np.maximum(own.steady.dual, _matched(own.steady.dual, other.steady.dual, *legs)),
        box_value=by_depot(own.steady.box_value, other.steady.box_value),
        idle_cost=by_type(own.steady.idle_cost, other.steady.idle_cost),
        under_way=by_type(own.steady.under_way, other.steady.under_way),
        dearest_box=max(own.steady.dearest_box, other.steady.dearest_box),
    )
    needs = Needs(
        *(by_depot(getattr(own.needs, f.name), getattr(other.needs, f.name)) for f in fields(Needs))
    )
    place = np.array([network.location_index.get(code, -1) for code in theirs.locations])[
        other.nodes.location
    ]
    nodes = Nodes(
        network, own.nodes.now, own.nodes.horizon_end, (place * NEVER + other.nodes.time)[place >= 0]
    )
    share = (own.later_share + _matched(own.later_share, other.later_share, *calls)) / 2
    # The steady week credits a box in use with its idle cost, so dearer holding would raise its margin.
    times = network.call_times
    busy_days = (times[last_calls(steady.rides), RETURN] - times[steady.rides[:, 0, 0], RELEASE]) / DAY
    dearer = (steady.idle_cost - own.steady.idle_cost)[steady.equipment]
    margin = own.weekly_margin + float(steady.carried @ (dearer * busy_days))
    return Yardstick(own.outlook, steady, needs, nodes, share, margin)


def _matched(own: Floats, other: Floats, names: Sequence[Hashable], others: Sequence[Hashable]) -> Floats:
    """The other's figure for each name, or its own where the other has none."""
    index = {name: number for number, name in enumerate(others)}
    match = np.array([index.get(name, -1) for name in names], np.int64)
    figures = own.copy()
    figures[match >= 0] = other[match[match >= 0]]
    return figures
