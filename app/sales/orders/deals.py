"""The terms on which an order is judged. A quote or a contract replaces those of the spot market."""

from typing import Any

from app.kit.validation import label
from app.sales.orders.pricing import order_at_home, pricing_of
from db.pricing import Pricing
from db.quotes import Quote
from engine.base.clock import DAY
from engine.base.words import figure
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Offer, Order, OrderError
from engine.carrier.terms import delay_cost
from engine.desk.desk import Desk


class Deal:
    """The spot market: any sailing, at a rate that must pass the floor."""

    account: str | None = None
    customer: str | None = None
    contract_id: str | None = None
    divisible = True  # whether less cargo may be booked on it
    has_own_rates = False  # so an account's `max_discount` does not apply
    has_own_space = False  # so neither of its limits does

    def priced(
        self, network: Network, home: str, order: Order, currency: str | None
    ) -> tuple[Pricing | None, Order]:
        """The order's charges and currency, and the order with its rates in the home currency."""
        return order_at_home(pricing_of(network, home, order, currency), order)

    def complete(self, order: Order, now: int) -> Order:
        """The order with what was agreed filled in. Raises OrderError if it asks for something else."""
        return order

    def decide(self, desk: Desk, order: Order, now: int) -> Decision:
        return desk.decide(order, now)

    def sailings(self, desk: Desk, order: Order, now: int) -> list[str]:
        """The itineraries that an order could take in place of the one that it got, the best first."""
        cargo_class, counts = (
            desk.network.terms.cargo_class(order.cargo_class),
            [c.containers for c in order.lines],
        )

        def cost(offer: Offer) -> float:
            floor = sum(each * count for each, count in zip(offer.floors, counts, strict=True))
            return floor + delay_cost(cargo_class, sum(counts), offer.itinerary.arrival - order.ready)

        closes = order.ready + cargo_class.wait_days * DAY
        timely = (offer for offer in desk.offers(order, now) if offer.itinerary.departure < closes)
        return [offer.itinerary.id for offer in sorted(timely, key=cost)]

    def force(self, desk: Desk, order: Order, now: int) -> Decision:
        return desk.force(order, now)

    def holds(self, desk: Desk, order: Order, decision: Decision, now: int) -> list[Hold]:
        return desk.holds(order, decision, now)


SPOT = Deal()


def require_agreed(kind: str, field: str, asked: Any, agreed: Any) -> None:
    """Refuse a field that is given, and differs from the quote's or the contract's."""
    if asked is not None and asked != agreed:
        name = label(field.rpartition(".")[2])
        detail = f"The {kind}'s {name} is {_shown(agreed)}, not {_shown(asked)}."
        raise OrderError(
            f"{kind}_mismatch", field, detail, f"Ask for what was agreed, or book without the {kind}."
        )


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return figure(value) if isinstance(value, int | float) else str(value)


def on_agreed_lane(kind: str, order: Order, agreed: Quote) -> Order:
    require_agreed(kind, "origin", order.origin, agreed.origin)
    require_agreed(kind, "destination", order.destination, agreed.destination)
    require_agreed(kind, "class", order.cargo_class, agreed.cargo_class)
    return order._replace(cargo_class=agreed.cargo_class)
