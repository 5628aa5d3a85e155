"""What cargo pays on a contract: the agreed rate of its sailing, and the floating charges of its day."""

from app.core.snapshot.contracts import commitment
from app.sales.contracts.state import rates_of
from app.sales.orders.bills import billed_rate
from app.sales.orders.deals import require_agreed
from app.sales.orders.pricing import has_other_charges
from db.bookings import Booking
from db.contracts import Contract
from db.pricing import Pricing
from engine.carrier.charges import Charges, Levied, all_in, summed
from engine.carrier.orders import Decision, Itinerary, Line, Order


class ContractPrices:
    def __init__(self, contract: Contract, charges: Charges, booking: Booking | None) -> None:
        """`booking` is being amended."""
        self._terms, self._rates = commitment(contract), rates_of(contract)
        self._charges, self._booking = charges, booking
        self._booked = booking.cargo if booking else []
        self.pricing: Pricing | None = booking.pricing if booking else None  # how its rates are shown

    def on(self, order: Order, sailing: Itinerary | None, *, strict: bool = False) -> Order:
        """The order at a sailing's rates. A booking that stays on its sailing keeps its agreed rate.

        `strict` refuses an order that names another rate.
        """
        stays = sailing and self._booking and sailing.id == self._booking.itinerary
        lines = []
        for number, line in enumerate(order.lines):
            if own := [old.rate for old in self._booked if stays and old.equipment == line.equipment]:
                kept = line.rate if line.rate is not None and line.rate in own else own[0]
                rate: float | None = all_in(kept, self._rise(order, line.equipment))
            else:
                rate = self._rate(order, line.equipment, sailing.departure if sailing else order.ready)
            if strict and not self._was_booked_at(line.rate):
                self._require_rate(number, line, rate)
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
                self._require_rate(number, line, rates[0])

    def _require_rate(self, number: int, line: Line, agreed: float | None) -> None:
        """Rates are compared in the home currency, and a refusal gives them in the customer's."""
        field = f"cargo.{number}.rate"
        if self.pricing and line.rate is not None and agreed is not None and line.rate != agreed:
            shown = [billed_rate(self.pricing, line.equipment, rate) for rate in (line.rate, agreed)]
            require_agreed("contract", field, *shown)
        require_agreed("contract", field, line.rate, agreed)

    def _was_booked_at(self, rate: float | None) -> bool:
        return any(old.rate == rate for old in self._booked)

    def _rate(self, order: Order, equipment: str, departure: int) -> float | None:
        agreed = self._rates.on((order.origin, order.destination), equipment, departure)
        return None if agreed is None else all_in(agreed, self._floating(order, equipment))

    def _rise(self, order: Order, equipment: str) -> float:
        """In a container's floating charges, when its booking stays on its sailing at another ready time."""
        booking = self._booking
        if not (
            booking and booking.pricing and has_other_charges(self._charges, booking, equipment, order.ready)
        ):
            return 0.0
        names = booking.pricing.floating or ()
        had = sum(item.at_home for item in booking.pricing.each.get(equipment, ()) if item.charge in names)
        terms = self._terms._replace(floating_charges=names)
        return round(terms.floating(self._charges, order[:2], equipment, order.ready) - had, 2)

    def _floating(self, order: Order, equipment: str) -> float:
        """Per container. On its own lane, a booking keeps its charges unless a new date has others."""
        lane, booking = (order.origin, order.destination), self._booking
        if (
            booking
            and booking.pricing
            and lane == (booking.origin, booking.destination)
            and any(old.equipment == equipment for old in self._booked)
            and not has_other_charges(self._charges, booking, equipment, order.ready)
        ):
            # The contract's rate of today goes with the charges that float today.
            items, names = booking.pricing.each.get(equipment, ()), self._terms.floating_charges
            return round(sum(item.at_home for item in items if item.charge in names), 2)
        return self._terms.floating(self._charges, lane, equipment, order.ready)

    def _once(self, order: Order) -> Levied:
        """The charges per booking. Those that do not float may still be a cost."""
        types = [line.equipment for line in order.lines]
        levies = self._charges.booking_levies(order.origin, order.destination, types, order.ready)
        floating = [levy for levy in levies if levy.row.charge in self._terms.floating_charges]
        return Levied(summed(floating).total, summed(levies).passed_on)
