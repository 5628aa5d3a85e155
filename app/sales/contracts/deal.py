"""Booking on a contract: its rate and its allotments, with no floor test."""

from collections.abc import Sequence

from app.sales.contracts.allotments import hold_of
from app.sales.orders.deals import Deal, on_agreed_lane, require_agreed
from db.contracts import Contract
from engine.base.clock import DAY, WEEK
from engine.carrier.holds import Hold
from engine.carrier.orders import Decision, Order
from engine.desk.desk import Desk
from engine.desk.floors import OFFERS
from engine.pricing.contracts import draw


class Contracted(Deal):
    def __init__(self, contract: Contract, returned: Sequence[Hold] = ()) -> None:
        """`returned` is the cargo of a booking that is being decided afresh, and so is free to it again."""
        self.contract, self.returned = contract, returned
        self.account, self.customer = contract.account, contract.customer

    def complete(self, order: Order, now: int) -> Order:
        contract, rate = self.contract, float(self.contract.rate)
        order, lines = on_agreed_lane("contract", order, contract), []
        for number, line in enumerate(order.lines):
            require_agreed("contract", f"cargo.{number}.equipment", line.equipment, contract.equipment)
            require_agreed("contract", f"cargo.{number}.rate", line.rate, rate)
            weight_t = contract.weight_t if line.weight_t is None else line.weight_t
            lines.append(line._replace(rate=rate, weight_t=weight_t))
        return order._replace(lines=lines)

    def decide(self, desk: Desk, order: Order, now: int) -> Decision:
        spot, order = order, _firm(order)
        outside = desk.decide(order, now)  # also refuses what the tables no longer know
        held = {row.itinerary["id"]: hold for row in self.contract.allotments if (hold := hold_of(row))}
        closes = order.ready + max(desk.network.classes[outside.cargo_class].wait_days * DAY, WEEK)
        sailings = filter(
            None, map(desk.network.itinerary, {*held, *(hold.itinerary for hold in self.returned)})
        )
        refusal = None
        for sailing in sorted(sailings, key=lambda sailing: (sailing.departure, sailing.id)):
            if sailing.id == order.itinerary or (
                order.itinerary is None and order.ready <= sailing.departure < closes
            ):
                own = [hold for hold in self.returned if hold.itinerary == sailing.id]
                decision = draw(desk, order._replace(itinerary=sailing.id), held.get(sailing.id), own, now)
                if decision and decision.accepted:
                    return decision
                refusal = refusal or decision
        if order.waive_floor:  # a planner may extend the contract's rate to space outside it
            return outside
        return refusal or outside._replace(
            accepted=False,
            reason="no_allotment",
            itinerary=None,
            economics=None,
            alternatives=desk.offers(spot, now)[:OFFERS],
        )

    def force(self, desk: Desk, order: Order, now: int) -> Decision:
        decision = self.decide(desk, order, now)
        return decision if decision.accepted else desk.force(_firm(order), now)

    def holds(self, desk: Desk, order: Order, decision: Decision, now: int) -> list[Hold]:
        return desk.holds(_firm(order), decision, now)


def _firm(order: Order) -> Order:
    """A cancellation goes back to the allotment, so it justifies no overbooking."""
    return order._replace(firm=True)
