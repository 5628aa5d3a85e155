"""The sailing of an exported booking: the one that it names, or else the first after its cargo is ready."""

from app.operations.mappings.statements import Statement
from app.operations.tables.golive import given_itinerary
from app.workbook.faults import CellError, show
from engine.base.clock import DAY
from engine.base.words import when
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary
from engine.carrier.visits import MAX_DEPARTURE_GAP_S, Visits


class Sailings:
    """Each method raises CellError if the schedule has no such sailing."""

    def __init__(self, network: Network, now: int) -> None:
        self._network, self._now, self._visits = network, now, Visits(network)
        self._by_lane: dict[tuple[str, str], list[Itinerary]] = {}

    def of(self, stated: Statement) -> Itinerary:
        network = self._network
        if stated.origin is None or stated.destination is None:
            raise CellError("no_route", "Its origin or destination is not known.", "Add it to the locations.")
        if stated.itinerary:
            names = ("itinerary", "origin", "destination", "vessel")
            return given_itinerary(network, {name: getattr(stated, name) for name in names})
        if stated.named_sailing:
            return self._named(stated, stated.origin, stated.destination)
        ready, onward = stated.ready or self._now, self._on_lane(stated.origin, stated.destination)
        cargo_class = network.classes.get(stated.cargo_class or network.terms.default_class or "")
        wait_s = (cargo_class.wait_days if cargo_class else 7) * DAY
        if stated.status == "shipped":
            left = [each for each in onward if ready <= each.departure <= self._now]
            if not left:
                detail = f"It has shipped, but no sailing of its lane has left since {when(ready)}."
                raise CellError("too_early", detail, "Give its sailing, or correct the schedule.")
            return min(left, key=lambda each: (each.arrival, -each.departure))
        if ready + wait_s < self._now:
            detail = f"Its cargo was ready at {when(ready)}, longer ago than its class waits."
            raise CellError("stale_booking", detail, "Give its sailing, a later date, or its true status.")
        if ahead := [each for each in onward if each.departure >= max(ready, self._now)]:
            return min(ahead, key=lambda each: (each.departure, each.arrival))
        detail = f"No sailing leads from {stated.origin} to {stated.destination} after {when(ready)}."
        raise CellError("no_route", detail, "Add the calls that it needs to the schedule.")

    def _on_lane(self, origin: str, destination: str) -> list[Itinerary]:
        if (origin, destination) not in self._by_lane:
            network, lane = self._network, self._network.lane(origin, destination)
            self._by_lane[origin, destination] = list(
                map(network.numbered, range(*network.lane_start[lane : lane + 2]))
            )
        return self._by_lane[origin, destination]

    def _named(self, stated: Statement, origin: str, destination: str) -> Itinerary:
        """A voyage settles the call however late it runs; a date alone must be within three days."""
        calls = self._network.calls
        loads = [
            number for number in self._visits.at(origin) if stated.vessel in (None, calls[number].vessel)
        ]
        voyage = (stated.voyage or "").casefold()
        on_voyage = [
            number for number in loads if voyage and (calls[number].voyage or "").casefold() == voyage
        ]
        near = stated.departure or stated.ready or self._now
        if on_voyage:
            loads = sorted(on_voyage, key=lambda number: abs(calls[number].departure - near))
        elif stated.departure:
            loads = self._visits.nearest(loads, origin, stated.departure)
        else:
            later = (number for number in loads if not voyage and calls[number].departure >= near)
            loads = sorted(later, key=lambda number: calls[number].departure)
        if found := next(filter(None, (self._visits.route(load, destination) for load in loads)), None):
            return found
        ship = " ".join(filter(None, (stated.vessel, stated.voyage)))
        around = f" within {MAX_DEPARTURE_GAP_S // DAY} days of {when(near)}" if stated.departure else ""
        detail = f"No sailing{f' of {show(ship)}' if ship else ''} leaves {origin} for {destination}{around}."
        raise CellError("unknown_sailing", detail, "Correct the row, or add the calls to the schedule.")
