"""What rides on a leg, found without reading what rides on others."""

from sqlalchemy import Connection

import db.legs
from app.core.snapshot.past import network_within, recent_from
from engine.base.clock import WEEK
from engine.carrier.network import Network

LONGEST_RIDE_S = 26 * WEEK


def rides_over(connection: Connection, network: Network, leg: int) -> list[db.legs.Ride]:
    """Of the itineraries that any booking names, or on which anything was ever held."""
    calls, leaves = network.calls, network.calls[leg].departure
    first, last = leg, int(network.last_call[leg])
    while (
        first
        and network.last_call[first - 1] == last
        and calls[first - 1].departure > leaves - LONGEST_RIDE_S
    ):
        first -= 1
    loads = [call.call for call in calls[first : leg + 1]]
    discharges = [call.call for call in calls[leg + 1 : last + 1] if call.arrival < leaves + LONGEST_RIDE_S]
    return [ride for ride in db.legs.between(connection, loads, discharges) if network.rides(ride.itinerary)]


def itineraries_over(connection: Connection, network: Network, name: str, now: int) -> set[str]:
    """Those that sail the leg from a call, which may be retired."""
    if (call := network.call(name)) and call.departure < recent_from(now):
        network = network_within(connection, network, call.departure, call.departure + 1)
    leg = network.call_index.get(name)
    return set() if leg is None else {ride.itinerary for ride in rides_over(connection, network, leg)}


def itineraries_at(connection: Connection, network: Network, call: str) -> set[str]:
    """Those that load or discharge at a call, or stay aboard."""
    index = network.call_index.get(call)
    legs = [] if index is None else [leg for leg in (index - 1, index) if leg >= 0 and network.is_leg[leg]]
    return {ride.itinerary for leg in legs for ride in rides_over(connection, network, leg)}
