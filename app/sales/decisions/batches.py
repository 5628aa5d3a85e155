"""A batch of spot requests, judged and written as arrays."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise, repeat
from typing import Any

import msgspec
import numpy as np
from msgspec import UNSET, Raw, Struct, UnsetType

from app.core.keys.roles import Principal
from app.core.ledger.ledger import View
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.sales.decisions.spot import Spot, due_at, ready_at
from app.sales.orders.answers import Json, itinerary_json, substitutes_json
from app.sales.orders.bills import bill
from app.sales.orders.limits import NO_LIMITS, Limits, limits_of
from app.sales.orders.pricing import at_freight, is_itemised, pricing_of
from app.sales.orders.requests import known_customer
from engine.base.arrays import Ints
from engine.base.clock import NEVER
from engine.carrier.network import spread
from engine.carrier.orders import Line, Order
from engine.desk.bulk import Orders, Verdicts, decide_bulk, rounded
from engine.desk.desk import Desk
from engine.desk.rows import OUTCOMES

_ENCODER = msgspec.json.Encoder()
_NULL = Raw(b"null")
_WORDS = ["reject" if reason else "accept" for reason in OUTCOMES]


class _Economics(Struct, gc=False):
    handling_cost: float
    slot_cost: float
    box_cost: float
    credit: float
    floor: float


class _Alternative(Struct, gc=False):
    itinerary: Raw
    rates: Sequence[float]
    substitutes: list[Json] | UnsetType = UNSET


class _Decision(Struct, gc=False):
    decision: str
    reason: str | None
    itinerary: Raw
    economics: _Economics | UnsetType | None
    currency: str
    freight: float
    alternatives: list[_Alternative]
    plan: Raw
    charges: list[Json] | UnsetType = UNSET
    substitutes: list[Json] | UnsetType = UNSET


class Batches:
    """Holds what one desk's batches share."""

    def __init__(self, desk: Desk) -> None:
        self.desk, network = desk, desk.network
        self._buffer = bytearray()  # growing a new one to a megabyte or two takes as long as the decisions
        self._zones = {code: location.timezone for code, location in network.locations.items()}
        self._itinerary = lru_cache(1 << 16)(
            lambda number: (
                _NULL if number < 0 else Raw(_ENCODER.encode(itinerary_json(network.numbered(number))))
            )
        )

    def answer(
        self,
        spots: list[Spot],
        principal: Principal,
        view: View,
        settings: Settings,
        alone: Callable[[Spot], Json],
    ) -> bytes:
        """`alone` answers a request with a fault or past a limit. An unreadable time raises ValueError."""
        orders = self._orders(spots, principal, view.now)
        verdicts = decide_bulk(self.desk, orders, view.now)
        sound = verdicts.judged & (orders.ready >= view.now) & (orders.arrive_by >= orders.ready)
        is_agent = principal.role == "agent"
        if is_agent:
            sound &= [spot.account in (None, principal.account) for spot in spots]
        if (limits := limits_of(principal, view.position)) is not NO_LIMITS:
            placed = np.flatnonzero(sound & (verdicts.itinerary >= 0))
            sound[self._outside(limits, orders, verdicts, placed)] = False
        stale = settings.is_stale(self.desk.plan.made_at, view.now)
        plans = [Raw(dumps({"id": view.plan_id, "stale": stale, "basis": b})) for b in ("fallback", "plan")]
        outcomes = verdicts.outcome.tolist()
        items: list[Any] = list(
            map(
                _Decision,
                map(_WORDS.__getitem__, outcomes),
                map(OUTCOMES.__getitem__, outcomes),
                map(self._itinerary, verdicts.itinerary.tolist()),
                repeat(UNSET) if is_agent else _economics(verdicts),
                repeat(settings.currency),
                rounded(verdicts.freight, 4).tolist(),
                self._alternatives(verdicts, orders.lines),
                map(plans.__getitem__, verdicts.planned.tolist()),
            )
        )
        _substitute(items, verdicts)
        if is_itemised(self.desk.network):
            self._itemise(items, orders, verdicts, np.flatnonzero(sound), settings.currency)
        for number in np.flatnonzero(~sound).tolist():
            items[number] = Raw(dumps(alone(spots[number])))
        _ENCODER.encode_into({"items": items}, self._buffer)
        return bytes(self._buffer)

    def _outside(self, limits: Limits, orders: Orders, verdicts: Verdicts, placed: Ints) -> list[int]:
        """Of the orders that found an itinerary, those that exceed a limit of the account."""
        network, stops, found = self.desk.network, np.cumsum(orders.lines).tolist(), []
        lines = list(map(Line, orders.equipment, orders.containers.tolist()))
        rates, ready, freight = verdicts.rates.tolist(), orders.ready.tolist(), verdicts.freight.tolist()
        for n, itinerary in zip(placed.tolist(), verdicts.itinerary[placed].tolist(), strict=True):
            own = slice(stops[n - 1] if n else 0, stops[n])
            order = Order(
                orders.origin[n], orders.destination[n], ready[n], lines[own], orders.cargo_class[n]
            )
            given = verdicts.given[n][-1] if n in verdicts.given else ()
            if not (
                limits.allows_rates(network, order, rates[own], freight[n])
                and limits.allows_slots(self.desk.position, order, network.numbered(itinerary).id, given)
            ):
                found.append(n)
        return found

    def _itemise(self, items: list[Any], orders: Orders, verdicts: Verdicts, sound: Ints, home: str) -> None:
        stops, ready = np.cumsum(orders.lines).tolist(), orders.ready.tolist()
        lines, rates = list(map(Line, orders.equipment, orders.containers.tolist())), verdicts.rates.tolist()
        freight = verdicts.freight.tolist()
        for n in sound.tolist():
            own = slice(stops[n - 1] if n else 0, stops[n])
            order = Order(
                orders.origin[n], orders.destination[n], ready[n], lines[own], orders.cargo_class[n]
            )
            if pricing := pricing_of(self.desk.network, home, order):
                pricing = at_freight(pricing, order.lines, rates[own], freight[n])
                items[n].charges = bill(pricing, order.lines, rates[own])[1]

    def _orders(self, spots: list[Spot], principal: Principal, now: int) -> Orders:
        zone = self._zones.get
        ready = [now if s.ready is None else ready_at(s.ready, zone(s.origin), now) for s in spots]
        arrive_by = [
            NEVER if s.arrive_by is None else due_at(s.arrive_by, zone(s.destination)) for s in spots
        ]
        lines = [line for spot in spots for line in spot.cargo]
        return Orders(
            [spot.origin for spot in spots],
            [spot.destination for spot in spots],
            [spot.cargo_class for spot in spots],
            [known_customer(principal, spot.customer) for spot in spots],
            np.array(ready, np.int64),
            np.array(arrive_by, np.int64),
            np.array([len(spot.cargo) for spot in spots], np.int64),
            [line.equipment for line in lines],
            np.array([line.containers for line in lines], np.int64),
            np.array([line.weight_t for line in lines], float),
            rounded(np.array([line.rate for line in lines], float), 4),
            np.array([line.shipper_owned for line in lines], bool),
            np.array([line.allow_substitutes for line in lines], bool),
            np.array([line.non_operating for line in lines], bool),
        )

    def _alternatives(self, verdicts: Verdicts, lines: Ints) -> list[list[_Alternative]]:
        offered = verdicts.offers >= 0
        order, column = np.nonzero(offered)
        offer, line = spread((np.cumsum(lines) - lines)[order], np.cumsum(lines)[order])
        rates = verdicts.offer_rates[line, column[offer]].tolist()  # whole cents already
        itineraries = map(self._itinerary, verdicts.offers[offered].tolist())
        each = zip(rates) if len(rates) == len(order) else _split(rates, lines[order])
        return _split(list(map(_Alternative, itineraries, each)), offered.sum(axis=1))


def _substitute(items: list[_Decision], verdicts: Verdicts) -> None:
    for number, given in verdicts.given.items():
        columns = [*np.flatnonzero(verdicts.offers[number] >= 0).tolist(), -1]
        answers: list[_Alternative | _Decision] = [*items[number].alternatives, items[number]]
        for answer, column in zip(answers, columns, strict=True):
            answer.substitutes = substitutes_json(given[column]).get("substitutes", UNSET)


def _economics(verdicts: Verdicts) -> list[_Economics | None]:
    # Adding zero turns -0.0 into 0.0.
    economics: list[Any] = list(map(_Economics, *(rounded(verdicts.economics, 4) + 0.0).T.tolist()))
    for number in np.flatnonzero(verdicts.itinerary < 0).tolist():
        economics[number] = None
    return economics


def _split(items: list[Any], counts: Ints) -> list[list[Any]]:
    return [items[start:stop] for start, stop in pairwise([0, *np.cumsum(counts).tolist()])]
