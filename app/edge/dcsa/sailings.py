"""The itineraries that a booking request allows, by its vessel, voyage, ports and dates."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import NamedTuple

from app.edge.dcsa.booking_schemas import CreateBooking
from app.edge.dcsa.names import Names
from app.kit import times
from app.kit.problems import Problem
from app.workbook.faults import show
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary
from engine.carrier.tables import Call

MAX_TRIED = 40
VOYAGE_FIELDS = ("carrierExportVoyageNumber", "universalExportVoyageReference")
SERVICE_FIELDS = ("carrierServiceCode", "universalServiceReference", "carrierServiceName")
DEPARTURE_FIELDS = ("expectedDepartureFromPlaceOfReceiptDate", "expectedDepartureDate")
ARRIVAL_FIELDS = ("expectedArrivalAtPlaceOfDeliveryStartDate", "expectedArrivalAtPlaceOfDeliveryEndDate")
_KNOWN_AS = {
    "service": ("service", "service_reference", "service_name"),
    "voyage": ("voyage", "voyage_reference"),
}


class Lane(NamedTuple):
    origin: str
    destination: str
    load_port: str | None = None
    via: frozenset[str] = frozenset()  # where the cargo must be loaded or landed on the way
    avoided: frozenset[str] = frozenset()  # where it must not change vessel


def routed(request: CreateBooking, network: Network, now: int) -> Itinerary:
    itinerary = network.itinerary(request.routingReference or "")
    if itinerary is None:
        detail = f"The schedule has no route {show(request.routingReference)}."
        mend = "Use an itinerary's id from a decision or a quote, or give the ports and a date instead."
        raise Problem(422, "unknown_itinerary", detail, "routingReference", mend)
    return _still_to_sail([itinerary], "routingReference", now)[0]


def allowed(
    request: CreateBooking, lane: Lane, network: Network, wait_s: float, now: int
) -> list[Itinerary] | None:
    """By departure. None if only a departure date is given, so that the desk may choose as it always does."""
    voyage, leaves = request.given(*VOYAGE_FIELDS), request.given(*DEPARTURE_FIELDS)
    if not (voyage or leaves or request.given(*ARRIVAL_FIELDS)):
        detail = "The request names no voyage, route, departure date or arrival dates."
        raise Problem(422, "invalid_request", detail, "expectedDepartureDate", "Give one of them.")
    named = _named_calls(request, network)
    dates = [name for name in (*DEPARTURE_FIELDS, ARRIVAL_FIELDS[0]) if request.given(name)]
    if named is None and dates == [leaves] and not (lane.via or lane.avoided):
        return None
    found = _passing(lane, network, named)
    field = voyage or request.given("vessel", *SERVICE_FIELDS) or "shipmentLocations"
    if found and (in_time := _timing(request, lane, network, wait_s, now)):
        found, field = list(filter(in_time, found)), leaves or request.given(*ARRIVAL_FIELDS) or field
    if not found:
        detail = f"No sailing from {lane.origin} to {lane.destination} meets the request."
        mend = "Give only the ports and an expectedDepartureDate, to be offered what sails."
        raise Problem(422, "no_route", detail, field, mend)
    return _still_to_sail(found, field, now)[:MAX_TRIED]


def _still_to_sail(found: list[Itinerary], field: str, now: int) -> list[Itinerary]:
    if found[-1].departure <= now:
        detail = f"The sailing left at {times.iso(found[-1].departure)}."
        raise Problem(422, "past_cutoff", detail, field, "Ask for a later one.")
    return [itinerary for itinerary in found if itinerary.departure > now]


def day_start(day: date, network: Network, location: str) -> int:
    return times.parse(day, network.locations[location].timezone)


def _named_calls(request: CreateBooking, network: Network) -> set[str] | None:
    """The calls of the vessel, service and voyage asked for; None if it asks for none of them."""
    calls: list[Call] = network.calls
    service, voyage = request.given(*SERVICE_FIELDS), request.given(*VOYAGE_FIELDS)
    if request.vessel:
        vessel = Names(network).vessel(request.vessel.name, request.vessel.vesselIMONumber)
        if vessel is None:
            mend = "Name a vessel of the `vessels` table, by its name or IMO number there."
            detail = f"There is no vessel {show(request.vessel.name)}."
            raise Problem(422, "unknown_vessel", detail, "vessel.name", mend)
        calls = [call for call in calls if call.vessel == vessel]
    elif service:
        calls = _having(calls, "service", request, SERVICE_FIELDS)
    elif voyage:
        detail = "A voyage number needs its vessel or its service."
        raise Problem(422, "invalid_request", detail, "carrierServiceCode", "Add one of them.")
    else:
        return None
    return {call.call for call in (_having(calls, "voyage", request, VOYAGE_FIELDS) if voyage else calls)}


def _having(calls: list[Call], column: str, request: CreateBooking, fields: tuple[str, ...]) -> list[Call]:
    given = {field: name for field in fields if (name := getattr(request, field))}
    for name in given.values():
        for known_as in _KNOWN_AS[column]:
            # A feed may have named only some of a service's calls, or of a voyage's.
            meant = {
                (call.service, getattr(call, column))
                for call in calls
                if (getattr(call, known_as) or "").casefold() == name.casefold()
            }
            if found := [call for call in calls if (call.service, getattr(call, column)) in meant]:
                return found
    field, name = next(iter(given.items()))
    whose = f" for {show(request.vessel.name)}" if request.vessel else ""
    detail = f"The schedule has no {column} {show(name)}{whose}."
    raise Problem(422, f"unknown_{column}", detail, field, "Check it against the schedule.")


def _passing(lane: Lane, network: Network, named: set[str] | None) -> list[Itinerary]:
    origin, destination = network.location_index[lane.origin], network.location_index[lane.destination]
    number = origin * len(network.locations) + destination
    found = set(map(network.numbered, range(*network.lane_start[number : number + 2].tolist())))
    # The search keeps only the best routes, and a shipper may ask for a slower ship.
    for load in (network.call_index[name] for name in named or ()):
        if network.location[load] == origin:
            onward = range(load + 1, network.last_call[load] + 1)
            if discharge := next((call for call in onward if network.location[call] == destination), None):
                found.add(network.describe([(load, discharge)]))

    def passes(itinerary: Itinerary) -> bool:
        changes = {ride.origin for ride in itinerary.rides[1:]}
        main = (ride for ride in itinerary.rides if lane.load_port in (None, ride.origin))
        on_named = named is None or any(ride.load_call in named for ride in main)
        return on_named and lane.via <= changes and not lane.avoided & changes

    return sorted(filter(passes, found), key=lambda it: (it.departure, it.arrival, it.id))


def _timing(
    request: CreateBooking, lane: Lane, network: Network, wait_s: float, now: int
) -> Callable[[Itinerary], bool] | None:
    """A named voyage stands whatever the dates say, since ships run late."""
    if request.given(*VOYAGE_FIELDS):
        return None
    first, last = (getattr(request, field) for field in ARRIVAL_FIELDS)
    # The cargo is handed over at the origin, and loaded at a port that may lie beyond it.
    days = zip(DEPARTURE_FIELDS, (lane.origin, lane.load_port or lane.origin), strict=True)
    opens = [
        (port, max(day_start(day, network, port), now))
        for name, port in days
        if (day := getattr(request, name))
    ]
    earliest = day_start(first, network, lane.destination) if first else 0
    latest = day_start(last + timedelta(days=1), network, lane.destination) if last else float("inf")

    def in_time(itinerary: Itinerary) -> bool:
        leaves = {ride.origin: ride.departure for ride in reversed(itinerary.rides)}
        waits = [leaves[port] - time for port, time in opens]
        # The cargo's patience runs from the later of the two days.
        ready = not waits or (min(waits) >= 0 and min(waits) < wait_s)
        return ready and earliest <= itinerary.arrival < latest

    return in_time
