"""A booking's row of `earnings`."""

from typing import Any

from app.core.earnings.costs import total_teu, totals
from app.kit import times
from db.bookings import UNTAKEN, Booking, Costs
from db.earnings import MONEY, SAILING
from engine.carrier.holds import itinerary_calls
from engine.carrier.network import Network

CARRIED = ("confirmed", "shipped", "delivered")
_NOT_BROUGHT = ("cancelled", "no_show")


def is_carried(booking: Booking) -> bool:
    """Cargo that lost its sailing earns nothing until it has another, unless it is already on its way."""
    return booking.status in CARRIED or (booking.status == "disrupted" and booking.details.afloat is True)


def row_of(booking: Booking, network: Network) -> dict[str, Any]:
    figures = figures_of(booking)
    return figures | _sailing(booking, figures["call"], network)


def figures_of(booking: Booking) -> dict[str, Any]:
    """All but the sailing."""
    costs, carried, refused = booking.costs or Costs(), is_carried(booking), booking.status == "rejected"
    money: dict[str, Any] = dict.fromkeys(MONEY, 0)
    if carried or refused:
        money |= totals(costs, booking.cargo)
    if carried and (pricing := booking.pricing):  # as in the floor, charges that are passed on are handling
        owed = sum(pricing.passed_on(line.equipment) * line.containers for line in booking.cargo)
        money["handling"] += owed + pricing.passed_on_once
    money["freight"], money["fees"] = booking.freight if carried else 0, booking.details.fee or 0
    # A customer who gives up cargo that the carrier left behind has not failed to show.
    let_down = booking.details.disruption or booking.details.rolled
    due = carried or (booking.status in _NOT_BROUGHT and not let_down)
    itinerary = None if booking.status in UNTAKEN else booking.itinerary
    return {
        "seq": booking.seq,
        "call": itinerary_calls(itinerary)[0][0] if itinerary else None,
        "itinerary": itinerary,
        "origin": booking.origin,
        "destination": booking.destination,
        "class": booking.cargo_class,
        "customer": booking.customer,
        "account": booking.account,
        "containers": booking.containers * carried,
        "teu": carried * total_teu(costs, booking.cargo),
        "booked": (booking.containers + costs.short_shipped) * due,
        **money,
        "overridden": bool(costs.overrides),
        "advice": costs.advice,
    }


def _sailing(booking: Booking, first_call: str | None, network: Network) -> dict[str, Any]:
    shown = booking.details.itinerary
    if booking.status in UNTAKEN or not (booking.itinerary or shown):
        return dict.fromkeys(SAILING) | {"departure": booking.ready}
    if call := network.call(first_call or ""):
        return {name: getattr(call, name) for name in SAILING}
    ride = shown["rides"][0] if shown else {}  # its call has left the schedule
    departure = times.parse(ride["departure"]) if ride else booking.ready
    return {name: ride.get(name) for name in SAILING} | {"departure": departure}
