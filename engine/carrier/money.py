"""The money lines of results, what one container costs on an itinerary, and the margins that follow."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from engine.base.clock import WEEK
from engine.carrier.network import Network

Amount = TypeVar("Amount", float, Decimal)

# Every line is a positive amount; its list gives its sign.
INCOME = ("freight", "fees")
COSTS = ("handling", "leases", "repairs", "empty_moves", "extra_slots", "rolling", "refusals")
# What the plan said that cargo would displace. It is never spent.
DISPLACED = ("slot_cost", "box_cost")
LINES = (*INCOME, *COSTS, *DISPLACED)


def margin(lines: Mapping[str, Amount]) -> Amount:
    total = lines["freight"]
    for name in INCOME[1:]:
        total += lines[name]
    for name in COSTS:
        total -= lines[name]
    return total


def net_margin(lines: Mapping[str, Amount]) -> Amount:
    """After the slots and boxes used, so cargo on an empty ship and on a full one compare fairly."""
    total = margin(lines)
    for name in DISPLACED:
        total -= lines[name]
    return total


def unit_costs(
    network: Network, itinerary: str, equipment: str, asked: str | None = None
) -> dict[str, float]:
    """By line, for one container at the tables' prices. `leases` is owed only for a box that is leased.

    Handling includes the cost of giving it in place of a type `asked`.
    """
    pairs = network.rides(itinerary)
    if not pairs or equipment not in network.equipment:
        return {}
    origin, destination = (network.calls[call].location for call in (pairs[0][0], pairs[-1][1]))
    lease = network.depots[origin, equipment].lease_cost
    swap = network.substitutes.cost(origin, destination, asked or equipment, equipment)
    handling = network.handling_of(network.ride_array(pairs)[None], network.equipment_index[equipment])
    return {"handling": float(handling[0]) + swap, "leases": lease or 0.0}


def roll_compensation(roll_cost: float, late_s: float) -> float:
    """Per container: the class's `roll_cost` for each week late, and at least once."""
    return roll_cost * max(late_s / WEEK, 1)
