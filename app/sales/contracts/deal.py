"""Booking on a contract: its rates and its allotments, with no floor test."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from app.core.snapshot.contracts import commitment
from app.sales.contracts.pricing import ContractPrices
from app.sales.contracts.state import State, holds_of, lanes_of, unused_kg
from app.sales.orders.deals import Deal, require_agreed
from app.sales.orders.pricing import order_at_home, pricing_of
from db.bookings import Booking
from db.contracts import Allotment, Contract
from db.pricing import Pricing
from engine.base.clock import DAY, WEEK
from engine.carrier.allotments import release_time
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Itinerary, Order
from engine.carrier.tables import CargoClass
from engine.desk.desk import Desk
from engine.desk.floors import OFFERS
from engine.pricing.contracts import draw, lane_of


class Contracted(Deal):
    has_own_rates = has_own_space = True

    def __init__(
        self,
        contract: Contract,
        network: Network,
        returned: Sequence[Hold] = (),
        booking: Booking | None = None,
    ) -> None:
        """`booking` is being amended. `returned` is its cargo if it is decided afresh, and so free again."""
        self.contract, self.returned, self.booking = contract, returned, booking
        self.account, self.customer, self.contract_id = contract.account, contract.customer, contract.id
        self.terms = commitment(contract)
        self.prices = ContractPrices(contract, network.prices.charges, booking)

    def priced(
        self, network: Network, home: str, order: Order, currency: str | None
    ) -> tuple[Pricing | None, Order]:
        order = self.in_time(network, order)
        pricing = pricing_of(network, home, order, currency)
        pricing = pricing and replace(pricing, floating=list(self.terms.floating_charges))
        self.prices.pricing = pricing
        return order_at_home(
            pricing, order, lambda n: self.prices.at_any_time(order, order.lines[n].equipment)
        )

    def in_time(self, network: Network, order: Order) -> Order:
        """Ready within the wait for its named sailing, so that an early date dodges no rising charge."""
        sailing = network.itinerary(order.itinerary) if order.itinerary else None
        cargo_class = network.classes.get(order.cargo_class or self.terms.cargo_class)
        if not (sailing and cargo_class and self.terms.floating_charges):
            return order
        return order._replace(ready=max(order.ready, round(sailing.departure - _wait_s(cargo_class)) + 1))

    def complete(self, order: Order, now: int) -> Order:
        """Rates stay as they were asked, because they depend on the sailing."""
        terms, lines = self.terms, []
        _require_among("origin", order.origin, terms.load_ports)
        _require_among("destination", order.destination, terms.discharge_ports)
        # A booking keeps its class if the contract's is amended.
        kept = order.cargo_class if self.booking and self.booking.cargo_class == order.cargo_class else None
        require_agreed("contract", "class", order.cargo_class, kept or terms.cargo_class)
        for number, line in enumerate(order.lines):
            _require_among(f"cargo.{number}.equipment", line.equipment, terms.types)
            weight_t = terms.types[line.equipment] if line.weight_t is None else line.weight_t
            lines.append(line._replace(weight_t=weight_t))
        self.prices.check_amendment(order)
        return order._replace(lines=lines, cargo_class=kept or terms.cargo_class)

    def decide(self, desk: Desk, order: Order, now: int) -> Decision:
        state, order = State(self.contract, desk.network, now), _firm(order)
        # This also refuses what the tables no longer know.
        outside = desk.decide(self.prices.on(order, None), now)
        refusal = None
        for sailing, held, left in self._openings(state, order):
            pinned = self.prices.on(order._replace(itinerary=sailing.id), sailing, strict=True)
            decision = draw(desk, pinned, held, left, self.returned, now)
            if decision.accepted:
                return decision
            refusal = refusal or decision
        if order.waive_floor:  # a planner may extend the contract's rate to space outside it
            return self.prices.repriced(order, outside)
        self.prices.on(order, outside.itinerary, strict=refusal is None)
        spot = self.prices.on(order, None)._replace(firm=False, booking_charges=order.booking_charges)
        return refusal or outside._replace(
            accepted=False,
            reason="no_allotment",
            itinerary=None,
            economics=None,
            alternatives=desk.offers(spot, now)[:OFFERS],
        )

    def force(self, desk: Desk, order: Order, now: int) -> Decision:
        decision, order = self.decide(desk, order, now), _firm(order)
        if decision.accepted:
            return decision
        return self.prices.repriced(order, desk.force(self.prices.on(order, None), now))

    def holds(self, desk: Desk, order: Order, decision: Decision, now: int) -> list[Hold]:
        return desk.holds(_firm(order), decision, now)

    def has_room(self, network: Network, order: Order, now: int) -> bool:
        """Whether an allotment that a completed order could take has enough left for it."""
        return any(True for _ in self._openings(State(self.contract, network, now), order))

    def names_its_rates(self, order: Order) -> bool:
        """Whether each rate that the order gives is one that the contract has for its line, at some time."""
        return all(
            line.rate in (None, *self.prices.at_any_time(order, line.equipment)) for line in order.lines
        )

    def _openings(self, state: State, order: Order) -> Iterator[tuple[Itinerary, list[Hold], list[Hold]]]:
        """Each sailing that has enough left, in order, with its allotment's holds before and after."""
        network, terms = state.network, self.terms
        closes = order.ready + _wait_s(network.terms.cargo_class(order.cargo_class))
        rows: dict[Itinerary, Allotment | None] = {}
        for hold in self.returned:  # cargo keeps its own place after the release
            if sailing := network.itinerary(hold.itinerary):
                rows[sailing] = None
        for allotment in self.contract.allotments:
            rows |= dict.fromkeys(state.sailings(allotment), allotment)
        count = sum(terms.measure(line.equipment, line.containers, network) for line in order.lines)
        kg = sum(network.terms.gross_kg(c.equipment, c.containers, c.weight_t or 0) for c in order.lines)
        for sailing in sorted(rows, key=lambda sailing: (sailing.departure, sailing.id)):
            in_window = order.itinerary is None and order.ready <= sailing.departure < closes
            if lane_of(sailing) != order[:2] or not (in_window or sailing.id == order.itinerary):
                continue
            row = rows[sailing]
            own = [
                hold for hold in self.returned if hold.itinerary in (lanes_of(row) if row else [sailing.id])
            ]
            left = round((row.unused if row else 0) + state.count(own) - count, 6)
            if left >= 0 and row is None:
                yield sailing, [], []
            elif left >= 0 and row:
                left_kg = max(unused_kg(row) + sum(hold.gross_kg for hold in own) - kg, 0)
                held = [hold for hold in holds_of(row) if (release_time(hold, network) or 0) > state.now]
                yield sailing, held, state.holds(state.sailings(row), left, left_kg)


def _wait_s(cargo_class: CargoClass) -> float:
    """Allotments are weekly, so cargo waits a week at least."""
    return max(cargo_class.wait_days * DAY, WEEK)


def _require_among(field: str, asked: str, agreed: Collection[str]) -> None:
    if asked not in agreed:
        require_agreed("contract", field, asked, ", ".join(agreed))


def _firm(order: Order) -> Order:
    """A cancellation goes back to the allotment, so it justifies no overbooking."""
    return order._replace(firm=True)
