"""A booking's `Costs`: fixed when it is decided, and changed only by more cargo or a roll."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from db.bookings import BookedLine, Costs
from engine.carrier.money import roll_compensation, unit_costs
from engine.carrier.network import Network

PER_OWN_BOX = "box_cost"
PER_LEASE = "leases"
_IN_PLACE = "\t"  # which no code contains


class _Lot(NamedTuple):
    """The containers of a line that have the same costs."""

    key: str  # in `Costs`: the type asked, and after `_IN_PLACE` any substitute given
    containers: int
    leased: int
    shipper_owned: bool


def of_cargo(
    network: Network, itinerary: str, cargo: Sequence[BookedLine], economics: Mapping[str, float] | None
) -> Costs:
    """At today's prices. The floor's `slot_cost` is shared by TEU, and its `box_cost` by box."""
    lots = _lots(cargo)
    teu = {lot.key: _teu(network, lot.key) for lot in lots}
    each = {key: _unit_costs(network, itinerary, key) for key in teu}
    if economics:
        slots = sum(teu[lot.key] * lot.containers for lot in lots)
        boxes = sum(lot.containers for lot in lots if not lot.shipper_owned)
        # The floor's box cost includes the leases, which are a line of their own.
        leases = sum(each[lot.key].get(PER_LEASE, 0.0) * lot.leased for lot in lots)
        for key, lines in each.items():
            lines["slot_cost"] = economics["slot_cost"] * teu[key] / slots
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


def rolled(
    costs: Costs,
    cargo: Sequence[BookedLine],
    network: Network,
    was: str,
    now: str,
    roll_cost: float,
    late_s: int,
) -> Costs:
    """Add the compensation, and what the new itinerary costs in handling beyond the one it `was` on.

    `cargo` may have other boxes than before, which then bring their own handling.
    """
    each, teu = {}, dict(costs.teu)
    alike = {types_of(key)[0]: lines for key, lines in costs.each.items()}
    for key in (lot.key for lot in _lots(cargo) if types_of(lot.key)[0] in alike):
        before, after = _unit_costs(network, was, key), _unit_costs(network, now, key)
        lines = costs.each.get(key) or alike[types_of(key)[0]] | (before or after)
        detour = after["handling"] - (before or lines).get("handling", 0.0)
        rolling = lines.get("rolling", 0.0) + roll_compensation(roll_cost, late_s) + detour
        each[key] = lines | {"rolling": rolling, PER_LEASE: lines.get(PER_LEASE) or after[PER_LEASE]}
        teu.setdefault(key, _teu(network, key))
    return replace(costs, each=each, teu=teu)


def totals(costs: Costs, cargo: Sequence[BookedLine]) -> dict[str, float]:
    """By money line."""
    found: dict[str, float] = {}
    for lot in _lots(cargo):
        for name, amount in costs.each.get(lot.key, {}).items():
            found[name] = found.get(name, 0.0) + amount * _owing(lot, name)
    return found


def total_teu(costs: Costs, cargo: Sequence[BookedLine]) -> float:
    return sum(costs.teu.get(lot.key, 0.0) * lot.containers for lot in _lots(cargo))


def types_of(key: str) -> tuple[str, str]:
    """The type asked and the type given."""
    asked, _, given = key.partition(_IN_PLACE)
    return asked, given or asked


def _lots(cargo: Sequence[BookedLine]) -> list[_Lot]:
    lots = []
    for line in cargo:
        for boxes in line.boxes() if line.substitutes else (line,):
            key = line.equipment + (_IN_PLACE + boxes.equipment) * (boxes.equipment != line.equipment)
            lots.append(_Lot(key, boxes.containers, boxes.leased, line.shipper_owned))
    return lots


def _unit_costs(network: Network, itinerary: str, key: str) -> dict[str, float]:
    asked, given = types_of(key)
    return unit_costs(network, itinerary, given, asked)


def _teu(network: Network, key: str) -> float:
    box = network.equipment.get(types_of(key)[1])
    return box.teu if box else 1.0


def _owing(lot: _Lot, name: str) -> int:
    """How many of its containers a cost is owed for."""
    if name == PER_LEASE:
        return lot.leased
    return 0 if name == PER_OWN_BOX and lot.shipper_owned else lot.containers


def _units(cargo: Sequence[BookedLine], name: str) -> Counter[str]:
    units = Counter[str]()
    for lot in _lots(cargo):
        units[lot.key] += _owing(lot, name)
    return units
