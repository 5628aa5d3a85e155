"""Find what may have to move: disrupted cargo, missed connections, and all that is on an overfilled leg."""

from typing import NamedTuple

from sqlalchemy import Connection

import db.bookings
import db.ledger
import db.rolls
from app.kit import times
from app.operations.actuals.service import has_departed
from app.operations.rolls.schemas import RollRequest
from app.sales.bookings.cargo import as_asked
from app.sales.bookings.service import sailing_of
from app.sales.orders.answers import Json
from app.sales.orders.requests import lines_of
from db.bookings import BookedLine, Booking
from engine.carrier.holds import Hold
from engine.carrier.naming import leg_name
from engine.carrier.network import Network
from engine.carrier.orders import Given
from engine.carrier.overfill import excess
from engine.carrier.position import Position
from engine.carrier.tables import CargoClass
from engine.rolls.planner import ALLOTMENT, CONTRACT, EMPTIES, SPOT, Consignment

MISSES_CONNECTION = "it misses a connection"


class Candidate(NamedTuple):
    subject: str
    cause: str
    booking: Booking | None  # None for a move or an allotment
    consignment: Consignment


def find(
    connection: Connection, position: Position, asked: RollRequest, now: int
) -> tuple[list[Candidate], list[int]]:
    """The candidates, oldest booking first, and the legs to relieve."""
    network = position.network
    before = float("inf") if asked.departure_to is None else times.parse(asked.departure_to)
    legs = [
        leg
        for leg in excess(position, now, asked.firm)
        if asked.vessel in (None, network.calls[leg].vessel)
        and network.departure[leg] < before
        and asked.leg in (None, network.calls[leg].call)
    ]
    causes = dict.fromkeys(() if asked.leg else db.rolls.disrupted_bookings(connection), "")
    for name, subjects in db.ledger.held_itineraries(connection).items():
        if asked.leg and set(legs).isdisjoint(network.legs_of(name)):
            continue
        if cause := _cause(network, name, legs, asked.vessel, before, now):
            causes = dict.fromkeys(subjects, cause) | causes
    bookings, others = [], list[Candidate]()
    for subject, cause in causes.items():
        holds = [Hold.stored(row) for row in db.ledger.holds_of(connection, subject)]
        booking = db.bookings.get(connection, subject)
        if booking is None:
            others += (part for hold in holds for part in _space(position, subject, cause, hold, legs))
        elif _can_move(network, booking) and (cause or _was_on(booking, asked.vessel, before)):
            bookings.append((booking, cause or booking.details.disruption or "", holds))
    bookings.sort(key=lambda found: found[0].seq)
    candidates = [
        Candidate(booking.id, cause, booking, _consignment(network, booking, holds, now))
        for booking, cause, holds in bookings
    ]
    return candidates + others, legs


def as_booked(booking: Booking) -> Json:
    """The itinerary of an accepted booking, at the times that were promised."""
    assert booking.details.itinerary is not None
    return booking.details.itinerary


def line_numbers(booking: Booking, holds: list[Hold]) -> list[int]:
    """The cargo line of each hold. Holds come in the order of the lines."""
    numbers, line, left = [], -1, 0
    for hold in holds:
        if not left:
            line += 1
            left = booking.cargo[line].containers
        left -= hold.containers
        numbers.append(line)
    return numbers


def misses_connection(network: Network, name: str, now: int) -> bool:
    itinerary = None if network.connects(name) else network.itinerary(name)
    return itinerary is not None and max(ride.arrival for ride in itinerary.rides) > now


def _cause(
    network: Network, name: str, legs: list[int], vessel: str | None, before: float, now: int
) -> str | None:
    itinerary = network.itinerary(name)
    if itinerary is None:
        return None
    rides = itinerary.rides
    if misses_connection(network, name, now):
        wanted = itinerary.departure < before and vessel in (None, *(ride.vessel for ride in rides))
        if wanted:
            return MISSES_CONNECTION
    overfilled = set(legs).intersection(network.legs_of(name))
    return f"{leg_name(network, min(overfilled))} is overfilled" if overfilled else None


def _can_move(network: Network, booking: Booking) -> bool:
    return (
        booking.status != "delivered"
        and all(end in network.locations for end in (booking.origin, booking.destination))
        and all(line.equipment in network.equipment for line in booking.cargo)
    )


def _was_on(booking: Booking, vessel: str | None, before: float) -> bool:
    booked = as_booked(booking)
    vessels = [ride["vessel"] for ride in booked["rides"]]
    return vessel in (None, *vessels) and times.parse(booked["departure"]) < before


def _space(position: Position, subject: str, cause: str, hold: Hold, legs: list[int]) -> list[Candidate]:
    """An ordered move or an unused allotment, which can be cut but not rerouted."""
    network = position.network
    itinerary = network.itinerary(hold.itinerary)
    lapsed = hold.kind == "allotment" and not position.allotments.is_live(hold)
    if (
        itinerary is None
        or lapsed
        or not hold.containers
        or not set(legs) & set(network.legs_of(itinerary.id))
    ):
        return []
    ends = itinerary.rides[0].origin, itinerary.rides[-1].destination
    rank = ALLOTMENT if hold.kind == "allotment" else EMPTIES
    consignment = Consignment(*ends, [hold], [0.0], itinerary.departure, itinerary.arrival, rank)
    return [Candidate(subject, cause, None, consignment)]


def _earned(booking: Booking, line: BookedLine) -> float:
    """Leaving a container behind loses its rate, but saves the charges that are passed on."""
    return max(line.rate - booking.pricing.passed_on(line.equipment), 0.0) if booking.pricing else line.rate


def _consignment(network: Network, booking: Booking, holds: list[Hold], now: int) -> Consignment:
    cargo_class, cancel_rate = CargoClass(""), 0.0  # the tables may have lost the class
    if booking.cargo_class in network.classes:
        cargo_class = network.classes[booking.cargo_class]
        cancel_rate = network.terms.cancel_share(booking.cargo_class, booking.customer)
    live = None if booking.status == "disrupted" else sailing_of(booking, network)
    # Cargo at sea with no call to land at cannot start again from its origin.
    adrift = not holds and booking.details.afloat
    cancel_share = 0.0 if booking.contract else cancel_rate
    holds = holds or [hold for line in booking.cargo for hold in _unheld(network, line, cancel_share, now)]
    lines = [booking.cargo[line] for line in line_numbers(booking, holds)]
    products = [(booking.origin, booking.destination, line.equipment, booking.cargo_class) for line in lines]
    return Consignment(
        booking.origin,
        booking.destination,
        holds,
        [_earned(booking, line) for line in lines],
        ready=min(booking.ready, live.departure) if live else booking.ready,
        promised=live.arrival if live else times.parse(as_booked(booking)["arrival"]),
        rank=CONTRACT if booking.contract else SPOT,
        roll_cost=cargo_class.roll_cost,
        cancel_rate=cancel_rate,
        arrive_by=now - 1 if adrift else booking.arrive_by,
        shipped=has_departed(booking),
        most_rides=network.terms.most_rides(products, booking.ready),
        allow_substitutes=[line.allow_substitutes is not False for line in lines],
    )


def _unheld(network: Network, line: BookedLine, cancel_share: float, now: int) -> list[Hold]:
    """The holds that a line would take. Its boxes were given back, so its leases were too."""
    given = [Given(boxes.equipment, boxes.containers) for boxes in line.boxes()]
    if any(boxes.equipment not in network.equipment for boxes in given):
        given = [Given(line.equipment, line.containers)]
    return network.terms.line_holds("", lines_of([as_asked(line)])[0], given, cancel_share, now)
