"""The `hauls` table as the network models see it: one more way for a lane's empties."""

from typing import NamedTuple

from engine.base.clock import DAY
from engine.carrier.network import Network


class HaulTerms(NamedTuple):
    days: float
    cost: float  # per container, gate to gate
    weekly_limit: float


def cheaper_haul(network: Network, ends: tuple[str, ...], sailing_cost: float) -> HaulTerms | None:
    """The table's haul between two locations, if an empty costs less by it than by sea."""
    hauls = network.hauls
    haul = hauls.index.get((ends[0], ends[1]))
    if haul is None or not hauls.weekly_limit[haul] or hauls.cost[haul] >= sailing_cost:
        return None
    return HaulTerms(
        float(hauls.seconds[haul]) / DAY, float(hauls.cost[haul]), float(hauls.weekly_limit[haul])
    )
