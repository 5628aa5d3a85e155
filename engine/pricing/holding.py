"""The holds of one allotment: each leg of its lanes once, for as much as is expected to be used."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from itertools import groupby, product
from math import floor

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, Network
from engine.carrier.orders import Itinerary
from engine.carrier.position import Position
from engine.carrier.rollovers import TOLERANCE
from engine.pricing.commitment import Commitment

MOST_IDLE = 0.95  # a hold that surely falls through has no chance of showing to divide by
FITTED_WEEKS = 13
PRIOR_WEEKS = 3  # what the use expected on signing weighs against weeks that were seen

Loads = dict[int, Floats]  # TEU, tonnes and plugs, by leg


@contextmanager
def swapped(position: Position, released: Sequence[Hold], posted: Sequence[Hold]) -> Iterator[None]:
    with ExitStack() as undo:
        for hold in released:
            position.release(hold)
            undo.callback(position.post, hold)
        for hold in posted:
            position.post(hold)
            undo.callback(position.release, hold)
        yield


def fitted_use(expected: float, used_shares: Sequence[float]) -> float:
    """The mean share used of the latest allotments, drawn toward what was expected on signing."""
    recent = used_shares[-FITTED_WEEKS:]
    return round((PRIOR_WEEKS * expected + sum(recent)) / (PRIOR_WEEKS + len(recent)), 2)


def holds_for(
    terms: Commitment,
    sailings: Sequence[Itinerary],
    unused: float,
    gross_kg: int,
    network: Network,
    signed_at: int,
    use: float = 1.0,
) -> list[Hold]:
    """A leg is held until the last sailing that needs it is released.

    `use` is the share of the whole allotment that is expected to ship, bookings already made included. The
    rest counts like cargo that will cancel, as far as its space can be sold again. The boxes of each lane
    and type are noted on its own hold, or on a further one that takes no slots.
    """
    types = terms.known_types(network)
    if not types:
        return []
    # Plugs are held only if every type needs one.
    unit = min(types, key=lambda row: (row.reefer, row.teu))
    teu = terms.slots_teu(unused, network)
    idle_teu = min(terms.slots_teu((1 - use) * terms.quantity, network), MOST_IDLE * teu)
    whole = Hold("allotment", "", unit.code, floor(teu / unit.teu + 1e-9), gross_kg, 0, 0, 0.0, signed_at)
    holds, held = [], set[int]()
    for sailing in sorted(sailings, key=lambda sailing: (-sailing.departure, -sailing.arrival, sailing.id)):
        for part in _unheld_parts(sailing, held, network):
            release_before_s = terms.release_before_s + part.departure - sailing.departure
            hold = whole._replace(itinerary=part.id, release_before_s=release_before_s)
            if idle_teu > 0:
                resold = min(idle_teu, _resaleable_teu(hold, terms.cargo_class, network))
                hold = hold._replace(cancel_share=round(resold / teu, 4))
            holds.append(hold)
        held.update(network.legs_of(sailing.id))
    own = {(hold.itinerary, hold.equipment): hold for hold in holds}
    slotless = whole._replace(containers=0, gross_kg=0, release_before_s=terms.release_before_s)
    for sailing, code, containers in expected_cargo(terms, sailings, unused, use, network):
        if boxes := round(containers, 4):
            hold = own.get((sailing.id, code), slotless._replace(itinerary=sailing.id, equipment=code))
            own[sailing.id, code] = hold._replace(expected_boxes=boxes)
    return list(own.values())


def expected_cargo(
    terms: Commitment, sailings: Sequence[Itinerary], unused: float, use: float, network: Network
) -> Iterator[tuple[Itinerary, str, float]]:
    """The containers of an allotment that are still expected. Each lane and type has an equal share."""
    types, expected = terms.known_types(network), max(unused - (1 - use) * terms.quantity, 0)
    for sailing, row in product(sorted(sailings, key=lambda sailing: sailing.id), types):
        yield sailing, row.code, expected / (len(sailings) * len(types) * terms.measure(row.code, 1, network))


def _unheld_parts(sailing: Itinerary, held: set[int], network: Network) -> Iterator[Itinerary]:
    if held.isdisjoint(network.legs_of(sailing.id)):
        yield sailing
        return
    for load, discharge in network.rides(sailing.id) or ():
        for is_held, run in groupby(range(load, discharge), held.__contains__):
            if not is_held:
                legs = list(run)
                yield network.describe([(legs[0], legs[-1] + 1)])


def _resaleable_teu(hold: Hold, cargo_class: str, network: Network) -> float:
    """Before the release, what may be overbooked; after it, the share of a shipload that books so late."""
    legs, demand = network.legs_of(hold.itinerary), network.demand
    cutoff, release = network.cutoff[legs[:1]], int(network.departure[legs[0]]) - hold.release_before_s
    curve = np.array([demand.class_index.get(cargo_class, 0)])
    late = float(demand.before_ready.unrequested(curve, cutoff - WEEK, cutoff, release)[0]) / WEEK
    return float((network.most_booked[legs, TEU] - (1 - late) * network.capacity[legs, TEU]).min())


def growth(before: Iterable[Hold], after: Iterable[Hold], network: Network) -> Loads:
    """What each leg gains in booked load. Legs that gain nothing are left out."""
    change: Loads = defaultdict(lambda: np.zeros(3))
    for sign, holds in ((-1, before), (1, after)):
        for hold in holds:
            for leg in network.legs_of(hold.itinerary) if hold.equipment in network.equipment else ():
                change[leg] += sign * np.array(network.terms.size(hold))
    return {leg: size * (size > TOLERANCE) for leg, size in change.items() if size.max() > TOLERANCE}


class Room:
    """Whether more can be promised. Space that other contracts are expected to leave is still theirs."""

    def __init__(self, position: Position) -> None:
        self._position = position

    @cached_property
    def _idle(self) -> Floats:
        network = self._position.network
        idle = np.zeros(network.capacity.shape)
        for hold in self._position.allotments.live.elements():
            if hold.cancel_share and hold.equipment in network.equipment:
                idle[network.legs_of(hold.itinerary)] += hold.cancel_share * np.array(
                    network.terms.size(hold)
                )
        return idle

    def has(self, more: Loads) -> bool:
        position, network = self._position, self._position.network
        for leg, size in more.items():
            free = np.minimum(
                network.capacity[leg] - position.expected[leg] - self._idle[leg],
                network.most_booked[leg] - position.booked[leg],
            )
            if network.closed[leg] or (size > free + 1e-6)[size > 0].any():
                return False
        return True
