"""The money lines of results, what one container costs on an itinerary, and the margins that follow."""

from collections.abc import Mapping
from decimal import Decimal
from typing import TypeVar

from engine.base.clock import WEEK
from engine.carrier.network import CallPairs, Network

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
    handling = _handling(network, pairs, network.equipment_index[equipment])
    return {"handling": handling + swap, "leases": lease or 0.0}


def _handling(network: Network, pairs: CallPairs, kind: int) -> float:
    """`Network.handling_of` one itinerary, where arrays would take twenty times as long."""
    place, before, sailed, changes = network.location.item, network.cost_before.item, 0.0, 0.0
    for load, discharge in pairs:
        sailed += before(discharge) - before(load)
    for load, _ in pairs[1:]:
        changes += network.transshipment_cost.item(place(load), kind)
    lift = network.handling_cost.item
    return sailed + changes + (lift(place(pairs[0][0]), kind) + lift(place(pairs[-1][1]), kind))


def roll_compensation(roll_cost: float, late_s: float) -> float:
    """Per container: the class's `roll_cost` for each week late, and at least once."""
    return roll_cost * max(late_s / WEEK, 1)
