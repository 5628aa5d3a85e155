"""The sailings of a stored two-port service, and the boxes that the ledger ties to them."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Ints
from engine.base.clock import WEEK
from engine.base.words import counted
from engine.carrier.network import ARRIVAL, DEPARTURE, RELEASE, RETURN, TEU, TONNES, Network
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.sources.lane_demand import class_demands
from engine.sources.planned import moves_to_come


class Boxes(NamedTuple):
    """One port as a voyage finds it."""

    on_hand: int
    booked: int  # cargo, and empties already ordered
    inbound: Ints  # back in use by each later sailing
    outside: Ints  # brought by other services and supply orders before each later sailing


def coming_sailings(network: Network, service: str, now: int) -> list[Ints]:
    """The legs still to leave each port, in order. The ports are in the order of their codes."""
    calls = _calls(network, service)
    places = np.unique(network.location[calls])
    if not len(calls):
        raise ModelError(f"no call belongs to a service {service!r}", "service")
    if len(places) != 2:
        raise ModelError(
            f"{service!r} serves {counted(len(places), 'location')}, and a shuttle has 2", "service"
        )
    legs = calls[network.is_leg[calls] & (network.departure[calls] > now)]
    legs = legs[np.argsort(network.departure[legs], kind="stable")]
    return [
        legs[(network.location[legs] == origin) & (network.location[legs + 1] == destination)]
        for origin, destination in (places, places[::-1])
    ]


def lag(network: Network, towards: Ints, away: Ints, ready: int, needed: int) -> int:
    """The usual count of sailings from a box's departure until it can leave the other port.

    `ready` and `needed` name the moments of a call at which the box is free and is wanted.
    """
    free, wanted = network.call_times[towards + 1, ready], network.call_times[away, needed]
    following = np.searchsorted(wanted, free)
    # Near the end of the schedule there is no sailing to find, and the count would be too low.
    lags = (following - np.arange(len(towards)))[: max(np.count_nonzero(following < len(away)), 1)]
    return max(round(float(lags.mean())), 1)


def boxes_at(live: Live, service: str, equipment: str, own: Ints, opposite: int) -> Boxes:
    """At the port that the legs `own` leave, on the voyage made of the first of them and `opposite`."""
    network, leg = live.network, int(own[0])
    change = live.position.change_by_call[network.equipment_index[equipment]]
    calls = _calls(network, service)
    calls = calls[network.location[calls] == network.location[leg]]
    departures, times = network.departure[own], network.call_times[calls]

    def by_departure(boxes: Ints) -> Ints:
        return (boxes * (times <= departures[:, None, None])).sum(axis=(1, 2))

    # The model forecasts later voyages itself, so what they have booked is left out.
    settled = change[calls]
    settled[np.ix_(network.departure[calls] > departures[0], [RELEASE, DEPARTURE])] = 0
    settled[np.ix_(network.arrival[calls] >= network.arrival[opposite + 1], [ARRIVAL, RETURN])] = 0
    code = network.calls[leg].location
    committed = np.array([live.position.committed(code, equipment, time) for time in departures.tolist()])
    others, ours = committed - by_departure(change[calls]), by_departure(settled)
    booked = int(change[leg + 1, ARRIVAL] + change[leg + 1, RETURN])
    inbound = np.diff([*ours, settled.sum()])
    return Boxes(int(others[0] + ours[0]) + booked, booked, inbound, np.diff(others))


def slots_for(live: Live, equipment: str, leg: int, seconds: float) -> int:
    """The containers of one type that a leg has room for, when it sails once in so many seconds.

    Its TEU, tonnes and plugs are each shared in proportion to what the types' cargo wants of them.
    """
    network = live.network
    ends = network.calls[leg].location, network.calls[leg + 1].location
    containers, wanted = 0.0, {code: np.zeros(3) for code in network.equipment}
    for code in network.equipment:
        for cargo in class_demands(
            network.market, (*ends, code), network.classes, int(network.departure[leg])
        ):
            boxes = cargo.containers * seconds / WEEK
            wanted[code] += boxes * cargo.size
            containers += boxes * (code == equipment)
    if not containers:
        return 0
    total, used = np.sum(list(wanted.values()), axis=0), wanted[equipment] > 0
    total[TEU] = max(total[TEU], _cargo_teu(live, leg))  # which counts contracts, and other lanes' cargo
    return int(containers * (network.extra.own[leg, used] / total[used]).min() + 1e-6)


def _cargo_teu(live: Live, leg: int) -> float:
    """What is booked or, if that is more, what the plan foresaw in all."""
    teu = float(live.position.expected[leg, TEU] - live.position.empties[leg, TEU])
    if plan := live.plan:
        for call in np.flatnonzero(live.desk.live_calls == leg):
            booked = max(plan.leg_curve[call, 0] - plan.leg_ordered[call, TEU], 0.0)
            teu = max(teu, float(booked + plan.leg_cargo[call, TEU]))
    return teu


def liftable(live: Live, equipment: str, leg: int) -> int:
    """The most empties that the leg can take, beside other types' planned ones and its port's promises."""
    network = live.network
    if network.closed[leg] or network.departure[leg] <= live.now:
        return 0
    free = np.minimum(
        network.extra.own[leg] - live.position.expected[leg],
        network.most_booked[leg] - live.position.booked[leg],
    )
    for move in moves_to_come(live):
        if move.equipment != equipment and move.load <= leg < move.discharge:
            free -= move.boxes * network.empty_size[network.equipment_index[move.equipment]]
    size = network.empty_size[network.equipment_index[equipment]]
    space = min(free[resource] / size[resource] for resource in (TEU, TONNES) if size[resource] > 0)
    stock = live.position.available(network.calls[leg].location, equipment, int(network.departure[leg]))
    return max(int(min(space + 1e-6, stock)), 0)


def _calls(network: Network, service: str) -> Ints:
    return np.flatnonzero([call.service == service for call in network.calls])
