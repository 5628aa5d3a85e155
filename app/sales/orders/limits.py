"""An account's limits. Every request of an agent's key is decided through them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple, Self

from app.core.keys.roles import Principal
from app.sales.orders.answers import Json
from app.sales.orders.deals import Deal
from app.sales.orders.pricing import has_charges_on_top, list_price
from engine.base.clock import DAY
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, Network
from engine.carrier.orders import Decision, Given, Line, Order, Reason
from engine.carrier.position import Position
from engine.desk.desk import Desk
from engine.desk.floors import OFFERS

OVER_LIMITS = ("over_discount", "over_share")
_RATE_SLACK = 5e-5  # rates have four decimals
_TEU_SLACK = 1e-6


class Granted(NamedTuple):
    """A rate that an amended line already has. It stands while the list price is no higher than this one."""

    rate: float
    list_price: float | None


@dataclass(frozen=True)
class Limits:
    account: str = ""
    max_discount: float | None = None
    max_share: float | None = None
    # The rest describe an amendment.
    freed_teu: Mapping[int, float] = field(default_factory=dict)  # by leg
    granted: Sequence[Granted | None] = ()  # by line
    is_increase: bool = False  # so the charges on the booking as a whole are already paid

    def amending(
        self,
        position: Position,
        released: Sequence[Hold],
        kept: Sequence[Hold] | None,
        granted: Sequence[Granted | None],
    ) -> Self:
        """`kept` is what stays beside an increase, or None if the whole booking is decided afresh."""
        freed = position.accounts.teu_by_leg(released)
        for leg, teu in position.accounts.teu_by_leg(kept or ()).items():
            freed[leg] -= teu
        return replace(self, freed_teu=freed, granted=granted, is_increase=kept is not None)

    def decide(self, deal: Deal, desk: Desk, order: Order, now: int) -> Decision:
        return self.applied(deal, desk, order, deal.decide(desk, order, now), now)

    def applied(self, deal: Deal, desk: Desk, order: Order, decision: Decision, now: int) -> Decision:
        """What becomes of the deal's own decision."""
        if self is NO_LIMITS or deal.has_own_space or decision.itinerary is None:
            return decision
        if not deal.has_own_rates and not self.allows_rates(
            desk.network, order, decision.rates, decision.freight
        ):
            # Nothing in this answer may depend on the floor, or it could be found from below the limit.
            waived = deal.decide(desk, order._replace(waive_floor=True), now)
            return self._refusal(desk, order, waived, "over_discount", now)
        if self.allows_slots(desk.position, order, decision.itinerary.id, decision.given):
            return decision
        for name in deal.sailings(desk, order, now) if order.itinerary is None else ():
            other = deal.decide(desk, order._replace(itinerary=name), now)
            if other.accepted and self.allows_slots(desk.position, order, name, other.given):
                return other._replace(alternatives=())
        return self._refusal(desk, order, decision, "over_share", now)

    def allows_rates(self, network: Network, order: Order, rates: Sequence[float], freight: float) -> bool:
        return self.line_over_discount(network, order, rates, freight) is None

    def line_over_discount(
        self, network: Network, order: Order, rates: Sequence[float], freight: float
    ) -> int | None:
        """Line by line, since a dear line that made up for a cheap one could be dropped afterwards."""
        if self.max_discount is None or self.max_discount >= 1:
            return None
        spread = self._booking_charges_each(network, order, rates, freight)
        for number, (rate, price) in enumerate(zip(rates, list_prices(network, order), strict=True)):
            granted = self.granted[number] if self.granted else None
            if granted and rate >= granted.rate and _is_no_dearer(price, granted.list_price):
                continue
            if price is None or rate < (price + spread) * (1 - self.max_discount) - _RATE_SLACK:
                return number
        return None

    def allows_slots(
        self, position: Position, order: Order, itinerary: str, given: Sequence[Sequence[Given]] = ()
    ) -> bool:
        return self.max_share is None or not self.legs_over_share(position, order, itinerary, given)

    def legs_over_share(
        self, position: Position, order: Order, itinerary: str, given: Sequence[Sequence[Given]]
    ) -> list[int]:
        """A leg on which the account would hold no more than now always passes."""
        capacity, share, over = position.network.capacity, self.max_share, []
        for leg, held, after in self._loads(position, order, itinerary, given):
            if share is not None and after > max(share * capacity.item(leg, TEU), held) + _TEU_SLACK:
                over.append(leg)
        return over

    def measured(self, position: Position, order: Order, decision: Decision) -> Json:
        """A refused order beside the limits, for the planner to whom it is referred."""
        network, share = position.network, None
        spread = self._booking_charges_each(network, order, decision.rates, decision.freight)
        if self.max_share is not None and decision.itinerary:
            loads = self._loads(position, order, decision.itinerary.id, decision.given)
            share = round(max(after / float(network.capacity[leg, TEU]) for leg, _, after in loads), 4)
        lines = zip(order.lines, decision.rates, list_prices(network, order), strict=True)
        cargo = [
            {
                "equipment": line.equipment,
                "containers": line.containers,
                "rate": round(float(rate), 4),
                "list_price": price and round(price + spread, 4),
            }
            for line, rate, price in lines
        ]
        return {
            "cargo": cargo,
            "max_discount": self.max_discount,
            "share": share,
            "max_share": self.max_share,
        }

    def _loads(
        self, position: Position, order: Order, itinerary: str, given: Sequence[Sequence[Given]]
    ) -> list[tuple[int, float, float]]:
        """Each leg, with the account's TEU on it now and with the order."""
        network, loads = position.network, []
        boxes: Sequence[Given | Line] = [box for line in given for box in line] or order.lines
        teu = sum(network.equipment[box.equipment].teu * box.containers for box in boxes)
        for leg in network.legs_of(itinerary):
            held = position.accounts.held_teu(self.account, leg)
            loads.append((leg, held, held - self.freed_teu.get(leg, 0.0) + teu))
        return loads

    def _booking_charges_each(
        self, network: Network, order: Order, rates: Sequence[float], freight: float
    ) -> float:
        """A container's share of the charges on the whole booking, if the rates have to cover them."""
        charges = network.prices.charges
        if self.is_increase or not charges.any_per_booking:
            return 0.0
        if has_charges_on_top(order.lines, rates, freight):
            return 0.0
        codes = [line.equipment for line in order.lines]
        once = charges.per_booking(order.origin, order.destination, codes, order.ready)
        return once.total / sum(line.containers for line in order.lines)

    def _refusal(self, desk: Desk, order: Order, decision: Decision, reason: Reason, now: int) -> Decision:
        lines = [line._replace(rate=rate) for line, rate in zip(order.lines, decision.rates, strict=True)]
        offers = desk.offers(order._replace(lines=lines, itinerary=None), now)
        within = [o for o in offers if self.allows_slots(desk.position, order, o.itinerary.id, o.given)]
        return decision._replace(accepted=False, reason=reason, alternatives=within[:OFFERS])


NO_LIMITS = Limits()


def limits_of(principal: Principal | None, position: Position) -> Limits:
    if principal is None or principal.role != "agent" or principal.account is None:
        return NO_LIMITS
    row = position.accounts.limits(principal.account)
    return _limits(principal.account, row.max_discount, row.max_share) if row else NO_LIMITS


_limits = lru_cache(4096)(Limits)


def list_prices(network: Network, order: Order) -> list[float | None]:
    """What each line's discount is measured from.

    A named sailing may leave long after `ready`. It is then priced from the first moment at which cargo could
    be ready and still get it, so that an early date cannot carry a low season's price into the peak.
    """
    cargo_class, ready = network.terms.cargo_class(order.cargo_class), order.ready
    if order.itinerary and (sailing := network.itinerary(order.itinerary)):
        ready = max(ready, round(sailing.departure - cargo_class.wait_days * DAY) + 1)
    return [
        list_price(network, (order.origin, order.destination, line.equipment, cargo_class.name), ready)
        for line in order.lines
    ]


def _is_no_dearer(price: float | None, before: float | None) -> bool:
    return price == before or (price is not None and before is not None and price <= before)
