"""Ports, calls, legs and sailings, as messages name them."""

from engine.base.words import day, listed
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary
from engine.carrier.tables import Call

RESOURCE_WORDS = {"teu": "slots", "tonnes": "tonnes", "plugs": "plugs"}


def port_name(network: Network, code: str) -> str:
    place = network.locations.get(code)
    return (place and place.name) or code


def visit_name(vessel: str, port: str, arrival: int) -> str:
    return f"{vessel}'s call at {port} on {day(arrival)}"


def call_name(network: Network, call: Call) -> str:
    return visit_name(call.vessel, port_name(network, call.location), call.arrival)


def leg_name(network: Network, leg: int) -> str:
    call = network.calls[leg]
    origin, destination = (port_name(network, network.calls[n].location) for n in (leg, leg + 1))
    return f"the leg from {origin} to {destination} ({call.vessel}, {day(call.departure)})"


def sailing_name(network: Network, sailing: Itinerary) -> str:
    rides = sailing.rides
    origin, destination = port_name(network, rides[0].origin), port_name(network, rides[-1].destination)
    vessels = listed(dict.fromkeys(ride.vessel for ride in rides))
    return f"the sailing from {origin} to {destination} ({vessels}, {day(sailing.departure)})"
