"""What cargo pays on a contract: the agreed rate of its sailing, and the floating charges of its day."""

from app.core.snapshot.contracts import commitment
from app.sales.contracts.state import rates_of
from app.sales.orders.deals import require_agreed
from db.bookings import Booking
from db.contracts import Contract
from engine.carrier.charges import Charges, Levied, all_in, summed
from engine.carrier.orders import Decision, Itinerary, Order


class ContractPrices:
    def __init__(self, contract: Contract, charges: Charges, booking: Booking | None) -> None:
        """`booking` is being amended."""
        self._terms, self._rates = commitment(contract), rates_of(contract)
        self._charges, self._booking = charges, booking
        self._booked = booking.cargo if booking else []

    def on(self, order: Order, sailing: Itinerary | None, *, strict: bool = False) -> Order:
        """The order at a sailing's rates. A booking that stays on its sailing keeps its own.

        `strict` refuses an order that names another rate.
        """
        stays = sailing and self._booking and sailing.id == self._booking.itinerary
        lines = []
        for number, line in enumerate(order.lines):
            if own := [old.rate for old in self._booked if stays and old.equipment == line.equipment]:
                rate: float | None = line.rate if line.rate in own else own[0]
            else:
                rate = self._rate(order, line.equipment, sailing.departure if sailing else order.ready)
            if strict and not self._was_booked_at(line.rate):
                require_agreed("contract", f"cargo.{number}.rate", line.rate, rate)
            lines.append(line._replace(rate=rate))
        return order._replace(lines=lines, booking_charges=order.booking_charges or self._once(order))

    def repriced(self, order: Order, decision: Decision) -> Decision:
        """A decision that waived the floor, at the rates of the sailing that it found."""
        lines = self.on(order, decision.itinerary, strict=True).lines
        rates = [line.rate or 0.0 for line in lines]
        changes = zip(lines, rates, decision.rates, strict=True)
        more = sum(line.containers * (new - old) for line, new, old in changes)
        return decision._replace(rates=rates, freight=decision.freight + more)

    def at_any_time(self, order: Order, equipment: str) -> list[float]:
        """The rates that a line has during the term."""
        times = (self._terms.start, *self._rates.changes((order.origin, order.destination), equipment))
        return [rate for time in times if (rate := self._rate(order, equipment, time)) is not None]

    def check_amendment(self, order: Order) -> None:
        """One that adds nothing is not decided, so `on` never sees its rates."""
        for number, line in enumerate(order.lines if self._booking else ()):
            rates = self.at_any_time(order, line.equipment)
            if line.rate not in rates and not self._was_booked_at(line.rate):
                require_agreed("contract", f"cargo.{number}.rate", line.rate, rates[0])

    def _was_booked_at(self, rate: float | None) -> bool:
        return any(old.rate == rate for old in self._booked)

    def _rate(self, order: Order, equipment: str, departure: int) -> float | None:
        agreed = self._rates.on((order.origin, order.destination), equipment, departure)
        return None if agreed is None else all_in(agreed, self._floating(order, equipment))

    def _floating(self, order: Order, equipment: str) -> float:
        """Per container. On its own lane, a booking keeps the charges of its day."""
        lane, booking = (order.origin, order.destination), self._booking
        had = any(old.equipment == equipment for old in self._booked)
        if had and booking and booking.pricing and lane == (booking.origin, booking.destination):
            items, names = booking.pricing.each.get(equipment, ()), booking.pricing.floating or ()
            return round(sum(item.at_home for item in items if item.charge in names), 2)
        return self._terms.floating(self._charges, lane, equipment, order.ready)

    def _once(self, order: Order) -> Levied:
        """The charges per booking. Those that do not float may still be a cost."""
        types = [line.equipment for line in order.lines]
        levies = self._charges.booking_levies(order.origin, order.destination, types, order.ready)
        floating = [levy for levy in levies if levy.row.charge in self._terms.floating_charges]
        return Levied(summed(floating).total, summed(levies).passed_on)
