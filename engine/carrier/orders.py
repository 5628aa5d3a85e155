"""What is asked of the desk, and what it answers."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from engine.carrier.charges import Levied
from engine.carrier.explanations import Explanation

MAX_CONTAINERS = 100_000  # in one line of an order, one move or one supply order

Reason = Literal[
    "below_floor",
    "below_minimum",
    "no_space",
    "no_equipment",
    "no_route",
    "closed",
    "past_cutoff",
    "no_allotment",
    "over_discount",
    "over_share",
]


class OrderError(ValueError):
    """An order that cannot be judged, as opposed to one that is refused."""

    def __init__(self, code: str, field: str, detail: str, mend: str) -> None:
        super().__init__(detail)
        self.code, self.field, self.detail, self.mend = code, field, detail, mend

    def __reduce__(self) -> tuple[type["OrderError"], tuple[str, str, str, str]]:
        """So that it can come back from a replay in another process."""
        return type(self), (self.code, self.field, self.detail, self.mend)


class Line(NamedTuple):
    equipment: str
    containers: int
    weight_t: float | None = None  # cargo alone, per container; None: the lane's usual weight
    rate: float | None = None  # all in; None: the list price
    shipper_owned: bool = False
    allow_substitutes: bool = True
    non_operating: bool = False  # a reefer that carries dry cargo, and so takes no plug


class Order(NamedTuple):
    origin: str
    destination: str
    ready: int
    lines: Sequence[Line]
    cargo_class: str | None = None  # None: `standard` if there is one, else the first class
    itinerary: str | None = None  # only this one; it may leave after the class's wait
    arrive_by: int | None = None
    waive_floor: bool = False  # an override, quote or contract: passes the floor and min_rate, no limit
    firm: bool = False  # counts in full on its legs, whatever share of its class cancels
    customer: str | None = None  # whose own chance of showing counts, if the forecast knows it
    explain: bool = False  # asks for `Decision.explanation`
    booking_charges: Levied | None = None  # an amended booking's own: on top of its rates, and passed on


class Ride(NamedTuple):
    vessel: str
    voyage: str | None
    origin: str
    destination: str
    departure: int
    arrival: int
    load_call: str
    discharge_call: str


class Itinerary(NamedTuple):
    id: str
    departure: int
    arrival: int
    rides: tuple[Ride, ...]


class Economics(NamedTuple):
    """The floor of a whole order, taken apart."""

    handling_cost: float  # with the charges that are passed on, and the `cost` of substitutes
    slot_cost: float
    box_cost: float
    credit: float
    floor: float


class Given(NamedTuple):
    """The containers of a line that get one type of box."""

    equipment: str
    containers: int
    leased: int = 0  # of them; an offer does not say
    substitute: bool = False


class Offer(NamedTuple):
    """A feasible sailing, with a price and a floor per container for each line."""

    itinerary: Itinerary
    rates: Sequence[float]
    floors: Sequence[float]
    given: Sequence[Sequence[Given]] = ()  # as in a Decision


class Decision(NamedTuple):
    """`itinerary` and `economics` are those of the lowest floor, also when the rate falls short of it."""

    accepted: bool
    reason: Reason | None
    cargo_class: str
    rates: Sequence[float]  # per line, with defaults filled in; so is weights_t
    weights_t: Sequence[float]
    leased: Sequence[int]  # per line, on `itinerary`
    freight: float
    itinerary: Itinerary | None
    economics: Economics | None
    alternatives: Sequence[Offer]
    basis: Literal["plan", "fallback"]
    explanation: Explanation | None = None
    given: Sequence[Sequence[Given]] = ()  # per line, on `itinerary`; empty if all get the type asked
