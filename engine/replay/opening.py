"""The boxes that a carrier in mid-trade has at sea and with consignees: the steady week, run backwards."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.base.lp import Program
from engine.carrier.holds import Hold, HoldKind
from engine.carrier.network import ARRIVAL, RETURN, TONNES, Network, last_calls, legs_sailed
from engine.carrier.search import Rides
from engine.plan.markets import Markets
from engine.plan.steady import NO_FLOW, solve_steady_week, steady_cargo
from engine.replay.policies import with_columns


class _Flow(NamedTuple):
    """What leaves each week on the likes of one dated itinerary."""

    kind: HoldKind
    rides: Rides  # of that one
    equipment: int
    size: Floats  # TEU, tonnes and plugs of one container
    weekly: float
    own_share: float  # the rest are one-trip leases, which do not come back


def boxes_under_way(network: Network, start: int, window: tuple[int, int]) -> tuple[Hold, ...]:
    """Holds for the slots that they still take after `start`, and for their coming in."""
    # In the types asked for and by ship, so that the opening does not depend on the options that are tried.
    plain = with_columns(replace(network.tables, substitutes=(), hauls=()), damage_share=0.0)
    network = Network(plain, network)
    markets = Markets(network, start, window[1])
    steady = solve_steady_week(steady_cargo(markets, *window))
    laden = [
        _Flow(
            "cargo", rides, markets.equipment[market], markets.size[market], own + hired, own / (own + hired)
        )
        for market, rides, own, hired in zip(
            steady.market, steady.rides, steady.carried, steady.leased, strict=True
        )
    ]
    surplus = np.zeros(network.holding_cost.shape)
    for ends, sign in ((markets.destination, 1), (markets.origin, -1)):
        np.add.at(surplus, (ends[steady.market], markets.equipment[steady.market]), sign * steady.carried)
    return tuple(_sent_before(network, [*laden, *_empties(network, surplus, window)], steady.leg_of, start))


def _empties(network: Network, surplus: Floats, window: tuple[int, int]) -> Iterator[_Flow]:
    """From the depots that gain boxes each week to those that lose them, in the fewest days in all."""
    places, leaves = len(surplus), network.departure[network.itineraries[:, 0, 0]]
    inside = np.flatnonzero((leaves >= window[0]) & (leaves < window[1]))
    days = (network.arrival[last_calls(network.itineraries[inside])] - leaves[inside]) / DAY
    lane = np.searchsorted(network.lane_start, inside, side="right") - 1
    order = np.lexsort((days, lane))
    quickest = order[np.unique(lane[order], return_index=True)[1]]
    origin, destination = np.divmod(lane[quickest], places)
    way, kind = np.nonzero((surplus[origin] > NO_FLOW) & (surplus[destination] < -NO_FLOW))
    program = Program()
    depots = program.rows(-np.inf, np.abs(surplus))
    sent = program.columns(places * (days.max(initial=0) + 1) - days[quickest[way]])
    program.entries(depots[[origin[way], destination[way]], kind], sent, 1)
    weekly = program.solve().x
    for n in np.flatnonzero(weekly > NO_FLOW).tolist():
        rides = network.itineraries[inside[quickest[way[n]]]]
        yield _Flow("move", rides, kind[n], network.empty_size[kind[n]], weekly[n], 1.0)


def _sent_before(network: Network, flows: list[_Flow], leg_of: Ints, start: int) -> Iterator[Hold]:
    """The schedule may begin at the start, so earlier weeks are taken to be like the later ones."""
    room, types = network.extra.own.copy(), list(network.equipment.values())
    ahead = np.flatnonzero(network.is_leg & (network.departure > start))
    coming: Counter[tuple[int, str, str]] = Counter()
    for flow in flows:
        legs, last = legs_sailed(flow.rides[None])[1], last_calls(flow.rides[None])[0]
        box, uses = types[flow.equipment], flow.size > 0
        back = int(network.call_times[last, RETURN if flow.kind == "cargo" else ARRIVAL])
        least = -((start - int(network.departure[legs[0]])) // WEEK) * WEEK
        for week, earlier in enumerate(range(least, back - start, WEEK)):
            dated = []
            for leg in legs[network.departure[legs] - earlier > start].tolist():
                alike = ahead[leg_of[ahead] == leg_of[leg]]
                apart = np.abs(network.departure[alike] - (network.departure[leg] - earlier))
                if leg_of[leg] >= 0 and apart.min(initial=WEEK) <= WEEK // 2:
                    dated.append(int(alike[apart.argmin()]))
            due = round(flow.weekly * (week + 1)) - round(flow.weekly * week)
            containers = int((room[dated][:, uses] / flow.size[uses]).min(initial=due))
            if containers <= 0:
                continue
            room[dated] -= containers * flow.size
            coming[back - earlier, network.calls[last].location, box.code] += round(
                containers * flow.own_share
            )
            gross_kg = int(containers * flow.size[TONNES] * 1000)
            for leg in dated:
                name = network.describe([(leg, leg + 1)]).id
                yield Hold(flow.kind, name, box.code, containers, gross_kg, 0, 0, 0.0, start)
    for (time, location, equipment), boxes in sorted(coming.items()):
        if boxes:
            yield Hold("supply", "", equipment, 0, 0, boxes, 0, 0.0, time, location)
