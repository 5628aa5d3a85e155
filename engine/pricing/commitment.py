"""What a contract commits the carrier to: lanes, types, a weekly quantity, and rates."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import floor, inf
from typing import NamedTuple

from engine.base.clock import WEEK
from engine.carrier.charges import PER_BOOKING, Charges
from engine.carrier.network import Network
from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import Equipment, Member

Lane = tuple[str, str]
# Origin, destination and equipment (a code, a group or None), the first departure it is for, and the rate.
RateRow = tuple[str | None, str | None, str | None, int | None, float]


class Commitment(NamedTuple):
    """One allotment in each week from `start`, which all its lanes and types share.

    Its quantity is counted in TEU if `teu` is given, and otherwise in containers of any of its types.
    """

    origin: str  # a code or a group, like the next two
    destination: str
    equipment: str
    cargo_class: str
    containers: int
    weight_t: float
    start: int
    weeks: int
    release_before_s: int
    service: str | None = None  # of the first vessel
    teu: float | None = None
    origins: Sequence[str] = ()  # a group's members, as they were on signing
    destinations: Sequence[str] = ()
    weights_t: Mapping[str, float] = {}  # the usual cargo of each of a group's types
    rates: Sequence[RateRow] = ()
    rate_groups: Mapping[str, Sequence[str]] = {}
    floating_charges: Sequence[str] = ()  # on top of its rates; all other charges are within them

    @property
    def end(self) -> int:
        return self.start + self.weeks * WEEK

    @property
    def quantity(self) -> float:
        return self.teu or self.containers

    @property
    def load_ports(self) -> Sequence[str]:
        return self.origins or [self.origin]

    @property
    def discharge_ports(self) -> Sequence[str]:
        return self.destinations or [self.destination]

    @property
    def lanes(self) -> list[Lane]:
        return [(a, b) for a in self.load_ports for b in self.discharge_ports if a != b]

    @property
    def types(self) -> Mapping[str, float]:
        """Each type, with the tonnes of cargo that are allowed for in one container."""
        return self.weights_t or {self.equipment: self.weight_t}

    def known_types(self, network: Network) -> list[Equipment]:
        return [network.equipment[code] for code in self.types if code in network.equipment]

    def measure(self, equipment: str, containers: float, network: Network) -> float:
        """What these containers take of the quantity."""
        return teu_of(equipment, containers, network) if self.teu else containers

    def slots_teu(self, quantity: float, network: Network) -> float:
        """The most TEU that a quantity can come to."""
        return quantity * (1 if self.teu else max((row.teu for row in self.known_types(network)), default=0))

    def most_containers(self, quantity: float, network: Network) -> int:
        smallest = min((self.measure(code, 1, network) for code in self.types), default=1)
        return floor(quantity / smallest + 1e-9)

    def floating(
        self, charges: Charges, lane: Lane, equipment: str, ready: int, containers: float = inf
    ) -> float:
        """What is added to a container's rate. With `containers`, also its share of the booking's own."""
        levies = charges.levies((*lane, equipment), ready)
        shares = (
            levy.at_home / (containers if levy.row.per == PER_BOOKING else 1)
            for levy in levies
            if levy.row.charge in self.floating_charges
        )
        return round(sum(shares), 4)

    def gross_kg(self, network: Network) -> int:
        """Of a whole allotment, filled with the type that makes it heaviest."""
        per_unit = (
            network.terms.gross_kg(row.code, 1, self.types[row.code]) / self.measure(row.code, 1, network)
            for row in self.known_types(network)
        )
        return round(self.quantity * max(per_unit, default=0))


def teu_of(equipment: str, containers: float, network: Network) -> float:
    """A type that has left the tables counts as the smallest."""
    return containers * (network.equipment[equipment].teu if equipment in network.equipment else 1)


class Rates:
    """The most specific row in force gives the rate, and of one scope's rows the latest."""

    def __init__(self, terms: Commitment, default: float | None) -> None:
        self.groups = Groups(
            Member(name, code) for name, codes in terms.rate_groups.items() for code in codes
        )
        self._default, self._start = default, terms.start
        self._dated: dict[Scope, list[tuple[int, float]]] = defaultdict(list)
        for origin, destination, equipment, valid_from, rate in terms.rates:
            self._dated[origin, destination, equipment].append((valid_from or 0, rate))
        self.scopes = Scopes(self._dated, self.groups)

    def on(self, lane: Lane, equipment: str, departure: int) -> float | None:
        for scope in self.scopes.covering((*lane, equipment)):
            if in_force := [row for row in self._dated[scope] if row[0] <= max(departure, self._start)]:
                return max(in_force)[1]
        return self._default

    def changes(self, lane: Lane, equipment: str) -> Iterable[int]:
        """The times at which its rate can change."""
        return {time for scope in self.scopes.covering((*lane, equipment)) for time, _ in self._dated[scope]}
