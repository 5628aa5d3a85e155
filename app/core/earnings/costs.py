"""A booking's `Costs`: fixed when it is decided, and changed only by more cargo or a roll."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from db.bookings import BookedLine, Costs
from engine.carrier.money import roll_compensation, unit_costs
from engine.carrier.network import Network

PER_OWN_BOX = "box_cost"
PER_LEASE = "leases"


def of_cargo(
    network: Network, itinerary: str, cargo: Sequence[BookedLine], economics: Mapping[str, float] | None
) -> Costs:
    """At today's prices. The floor's `slot_cost` is shared by TEU, and its `box_cost` by box."""
    teu = {c.equipment: box.teu if (box := network.equipment.get(c.equipment)) else 1.0 for c in cargo}
    each = {code: unit_costs(network, itinerary, code) for code in teu}
    if economics:
        slots = sum(teu[line.equipment] * line.containers for line in cargo)
        boxes = sum(line.containers for line in cargo if not line.shipper_owned)
        # The floor's box cost includes the leases, which are a line of their own.
        leases = sum(each[line.equipment].get(PER_LEASE, 0.0) * line.leased for line in cargo)
        for code, lines in each.items():
            lines["slot_cost"] = economics["slot_cost"] * teu[code] / slots
            lines[PER_OWN_BOX] = (economics["box_cost"] - leases) / boxes if boxes else 0.0
    return Costs(each=each, teu=teu)


def of_refusal(network: Network, cargo_class: str, cargo: Sequence[BookedLine]) -> Costs:
    terms = network.classes.get(cargo_class)
    return Costs(each={line.equipment: {"refusals": terms.reject_cost if terms else 0.0} for line in cargo})


def increased(costs: Costs, cargo: Sequence[BookedLine], more: Costs, added: Sequence[BookedLine]) -> Costs:
    """`cargo` is the whole new list. What was booked keeps its costs, and what is `added` has `more`."""
    each = {code: dict(lines) for code, lines in costs.each.items()}
    for code, new in more.each.items():
        old = each.setdefault(code, {})
        for name in old.keys() | new.keys():
            total = _units(cargo, name)[code]
            share = _units(added, name)[code] / total if total else 1.0
            old[name] = (1 - share) * old.get(name, 0.0) + share * new.get(name, 0.0)
    return replace(costs, each=each, teu=costs.teu | more.teu)


def rolled(costs: Costs, network: Network, was: str, now: str, roll_cost: float, late_s: int) -> Costs:
    """Add the compensation, and what the new itinerary costs in handling beyond the one it `was` on."""
    each = {}
    for code, lines in costs.each.items():
        before, after = unit_costs(network, was, code) or lines, unit_costs(network, now, code)
        detour = after["handling"] - before.get("handling", 0.0)
        rolling = lines.get("rolling", 0.0) + roll_compensation(roll_cost, late_s) + detour
        each[code] = lines | {"rolling": rolling, PER_LEASE: lines.get(PER_LEASE) or after[PER_LEASE]}
    return replace(costs, each=each)


def totals(costs: Costs, cargo: Sequence[BookedLine]) -> dict[str, float]:
    """By money line."""
    found: dict[str, float] = {}
    for line in cargo:
        for name, amount in costs.each.get(line.equipment, {}).items():
            found[name] = found.get(name, 0.0) + amount * _owing(line, name)
    return found


def _owing(line: BookedLine, name: str) -> int:
    """How many of a line's containers a cost is owed for."""
    if name == PER_LEASE:
        return line.leased
    return 0 if name == PER_OWN_BOX and line.shipper_owned else line.containers


def _units(cargo: Sequence[BookedLine], name: str) -> Counter[str]:
    units = Counter[str]()
    for line in cargo:
        units[line.equipment] += _owing(line, name)
    return units
