"""Orders that change a depot's stock with no sailing: their holds, costs and weekly limits."""

from collections import Counter, defaultdict
from typing import Literal, NamedTuple, get_args

from engine.base.clock import week_of
from engine.carrier.holds import Hold
from engine.carrier.network import Network

SupplyKind = Literal["lease", "repair", "off_hire", "haul"]
SUPPLY_KINDS: tuple[SupplyKind, ...] = get_args(SupplyKind)


class Supply(NamedTuple):
    """What is ordered, apart from how many and when."""

    kind: SupplyKind
    location: str
    equipment: str
    destination: str = ""  # of a haul

    def holds(self, network: Network, containers: int, time: int) -> list[Hold]:
        """A haul takes its boxes at `time`, and has a second hold that delivers them."""
        hold = Hold("supply", "", self.equipment, 0, 0, containers, 0, 0.0, time, self.location)
        if self.kind == "lease":
            return [hold._replace(leased=containers)]
        if self.kind == "repair":
            return [hold._replace(containers=containers)]
        taken = hold._replace(boxes=-containers, sent=containers, bound_for=self.destination)
        if self.kind == "off_hire":
            return [taken]
        arrives = time + int(network.hauls.seconds[network.hauls.index[self.location, self.destination]])
        return [taken, hold._replace(booked_at=arrives, location=self.destination)]

    def cost(self, network: Network) -> float | None:
        """Per container, or None if the tables give no price."""
        if self.kind == "haul":
            haul = network.hauls.index.get((self.location, self.destination))
            return None if haul is None else float(network.hauls.cost[haul])
        depot = network.depots[self.location, self.equipment]
        return {"lease": depot.lease_cost, "repair": depot.repair_cost}.get(self.kind, depot.off_hire_cost)


class Supplies:
    """The supply holds of a position."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.ordered: dict[Supply, Counter[int]] = defaultdict(Counter)  # containers, by when they are due
        self.changes: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)  # by depot and time
        self._hauled: Counter[tuple[str, str, int]] = Counter()  # by both ends and week
        self._off_hired: Counter[tuple[int, int]] = Counter()  # by pool and week

    def enter(self, hold: Hold, sign: int) -> None:
        week, depot = week_of(hold.booked_at), (hold.location, hold.equipment)
        self.changes[depot][hold.booked_at] += sign * hold.boxes
        if hold.leased:
            self.ordered[Supply("lease", *depot)][hold.booked_at] += sign * hold.leased
        elif hold.containers:
            self.ordered[Supply("repair", *depot)][hold.booked_at] += sign * hold.containers
        elif hold.bound_for:
            self.ordered[Supply("haul", *depot, hold.bound_for)][hold.booked_at] += sign * hold.sent
            self._hauled[hold.location, hold.bound_for, week] += sign * hold.sent
        elif hold.sent and depot in self._network.depots:
            self.ordered[Supply("off_hire", *depot)][hold.booked_at] += sign * hold.sent
            self._off_hired[self._pool(*depot), week] += sign * hold.sent

    def hauls_left(self, origin: str, destination: str, time: int) -> float:
        """Of `weekly_limit` in the week of a time. Zero if there is no such haul."""
        hauls = self._network.hauls
        haul = hauls.index.get((origin, destination))
        limit = 0.0 if haul is None else float(hauls.weekly_limit[haul])
        return max(limit - self._hauled[origin, destination, week_of(time)], 0.0)

    def off_hires_left(self, location: str, equipment: str, time: int) -> float:
        """Of `off_hire_limit` in the week of a time. Zero where no box can be handed back."""
        pool = self._pool(location, equipment)
        return max(float(self._network.off_hire_limit[pool]) - self._off_hired[pool, week_of(time)], 0.0)

    def _pool(self, location: str, equipment: str) -> int:
        network = self._network
        depot = network.location_index[location], network.equipment_index[equipment]
        return int(network.off_hire_pool[depot])
