"""What an amendment does to a booking's charges: cargo that keeps its rate keeps those of its day."""

from collections.abc import Sequence
from dataclasses import replace

from app.kit.problems import Problem
from app.sales.bookings.schemas import Amendment
from app.sales.orders.bills import listed_rate
from app.sales.orders.pricing import for_order, has_other_charges, is_itemised, rates_at_home
from app.sales.orders.schemas import CargoLine
from db.bookings import Booking
from db.pricing import Pricing
from engine.carrier.charges import Levied
from engine.carrier.network import Network
from engine.carrier.orders import Line, Order


def amendment_at_home(booking: Booking, asked: Amendment) -> tuple[Booking, Amendment]:
    """An amendment's rates are in the booking's currency, at the booking's exchange rate."""
    currency = booking.pricing.currency if booking.pricing else booking.details.currency
    if asked.currency not in (None, currency):
        detail, mend = f"The booking is in {currency}.", "Leave it out, or cancel and book again."
        raise Problem(422, "currency_mismatch", detail, "currency", mend)
    if not (booking.pricing and asked.cargo):
        return booking, asked
    pricing, cargo = lines_at_home(booking, asked.cargo)
    return replace(booking, pricing=pricing), asked.model_copy(update={"cargo": cargo})


def lines_at_home(booking: Booking, wanted: Sequence[CargoLine]) -> tuple[Pricing | None, list[CargoLine]]:
    pricing, rates = rates_at_home(
        booking.pricing,
        [(line.equipment, line.rate) for line in wanted],
        lambda number: [line.rate for line in booking.cargo if line.equipment == wanted[number].equipment],
    )
    return pricing, [line.model_copy(update={"rate": rate}) for line, rate in zip(wanted, rates, strict=True)]


def own_charges(network: Network, booking: Booking, order: Order) -> Levied:
    """The charges on the booking as a whole, for an order that decides it afresh."""
    pricing = _on_lane(network, booking, order)
    return Levied(pricing.added, pricing.passed_on_once) if pricing else Levied()


def repriced(network: Network, was: Booking, now: Booking) -> Booking:
    """Today's charges apply to a new type, on a new lane, and to a type that takes today's list price.

    So they do to a contract's cargo that moves to a date with other charges.
    """
    lines = [Line(line.equipment, line.containers) for line in now.cargo]
    order = Order(now.origin, now.destination, now.ready, lines, now.cargo_class)
    old = _on_lane(network, was, order)
    if old is None:
        return now
    today, same_lane = for_order(network, old, order), _is_same_lane(was, order)
    booked, types = (
        {(line.equipment, line.rate) for line in was.cargo},
        {line.equipment for line in was.cargo},
    )
    listed, each = {}, {}
    for code in today.each:
        rates = {line.rate for line in now.cargo if line.equipment == code}
        relisted = listed_rate(today, code) in rates and not any((code, rate) in booked for rate in rates)
        floated = was.contract and has_other_charges(network.prices.charges, was, code, now.ready)
        source = old if same_lane and code in types and not (relisted or floated) else today
        each[code] = source.each.get(code, [])
        if code in source.listed:
            listed[code] = source.listed[code]
    floating = now.pricing.floating if now.pricing else old.floating
    pricing = replace(old, listed=listed, each=each, floating=floating)
    return (
        now
        if was.pricing is None and not any(each.values()) and not old.once
        else replace(now, pricing=pricing)
    )


def _is_same_lane(booking: Booking, order: Order) -> bool:
    return (booking.origin, booking.destination) == (order.origin, order.destination)


def _on_lane(network: Network, booking: Booking, order: Order) -> Pricing | None:
    """Its pricing, with the booking's own charges for the order's lane."""
    home = booking.details.currency
    if booking.pricing is None and not is_itemised(network):
        return None
    pricing = booking.pricing or Pricing(home=home, currency=home)
    if _is_same_lane(booking, order):
        return pricing
    # Rates that were all in stay so. Those of the list, then or now, leave these charges on top.
    at_list = any(line.rate == (booking.list_prices or {}).get(line.equipment) for line in booking.cargo)
    on_top = pricing.on_top if pricing.once else at_list and not (booking.quote or booking.contract)
    return replace(pricing, once=for_order(network, pricing, order).once, on_top=on_top)
