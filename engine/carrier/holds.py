"""Holds: what a booking, move, contract or supply order takes from legs and depots."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple
from urllib.parse import quote, unquote

HoldKind = Literal["cargo", "move", "allotment", "supply"]


class Hold(NamedTuple):
    """One line of the ledger. It names calls, never times, so it follows a retimed schedule.

    `cargo` takes slots, and `boxes` from the origin until they are empty again at the destination.
    If it was stranded on its way, `location` is its destination: anywhere else, its boxes are still laden.
    `move` does the same for empties, usable on arrival. `allotment` takes slots alone. `supply` has
    no itinerary: it adds `boxes` (or removes them, if negative) at `location` at `booked_at`; of
    those, `containers` are repaired ones and `leased` count against the week's `lease_limit`.
    `sent` count against that of the haul to `bound_for` or, without one, against `off_hire_limit`.
    With `expected_boxes`, it only notes that so many laden boxes of retired cargo came back then.
    """

    kind: HoldKind
    itinerary: str
    equipment: str
    containers: int
    gross_kg: int  # all the containers together, tare included
    boxes: int  # how many come from the carrier's stock
    leased: int  # how many are one-trip leases
    cancel_share: float
    booked_at: int
    location: str = ""
    release_before_s: int = 0  # an allotment lapses this long before its first departure
    unplugged: bool = False  # reefers that carry dry cargo
    sent: int = 0
    bound_for: str = ""
    in_place_of: str = ""  # the type that was asked for, if `equipment` is a substitute
    expected_boxes: float = 0.0  # that an allotment's cargo will take on its itinerary; none is promised

    @property
    def asked(self) -> str:
        """The type whose price, demand and contract the cargo counts against."""
        return self.in_place_of or self.equipment

    @classmethod
    def stored(cls, fields: Iterable[Any]) -> "Hold":
        """From a stored row or list. A new field goes last, with a default, which older lists then take."""
        return cls(*fields)


def itinerary_id(rides: Iterable[tuple[str, str]]) -> str:
    """Name an itinerary by the calls at which each ride loads and discharges."""
    return ",".join([f"{_quoted(load)}:{_quoted(discharge)}" for load, discharge in rides])


def _quoted(call: str) -> str:
    return call if call.isascii() and call.replace("-", "").isalnum() else quote(call, safe="")


def itinerary_calls(itinerary: str) -> list[tuple[str, str]]:
    """Undo `itinerary_id`. Text that is no such id gives calls that no schedule has."""
    rides = (ride.partition(":") for ride in itinerary.split(","))
    return [(unquote(load), unquote(discharge)) for load, _, discharge in rides]
