"""Whether empties fit on a sailing, and if not, where they fail and how many would."""

from bisect import bisect_left
from collections.abc import Sequence
from math import inf

from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from engine.base.words import capital, counted, day, figure, listed
from engine.carrier.holds import itinerary_id
from engine.carrier.naming import leg_name, port_name
from engine.carrier.orders import Itinerary
from engine.desk.lifts import move_hold

Free = Sequence[float | None]  # the TEU and tonnes that were counted on the first leg


def require_room(txn: Txn, sailing: Itinerary, equipment: str, containers: int, free: Free = ()) -> None:
    """A refusal for size has the most that can be ordered as its `available`."""
    network, origin = txn.network, sailing.rides[0].origin
    for leg in network.legs_of(sailing.id):
        if network.closed[leg]:
            detail = f"{capital(leg_name(network, leg))} is closed."
            raise Problem(409, "closed", detail, mend="Choose another sailing.")

    def is_too_many(count: int) -> bool:
        return not txn.position.fits(move_hold(network, sailing.id, equipment, count, txn.now), free)

    spare = txn.position.available(origin, equipment, sailing.departure)
    boxes = (
        f"{port_name(network, origin)} can spare {counted(spare, f'more {equipment} box')} "
        f"on {day(sailing.departure)}"
    )
    if is_too_many(containers):
        room = bisect_left(range(1, containers), True, key=is_too_many)
        detail = (
            f"{capital(_lack(txn, sailing, equipment, room + 1, free))}: there is room for "
            f"{counted(room, f'more {equipment} box')}, not {figure(containers)}."
        )
        detail += f" {boxes}." if spare < room else ""
        most = min(room, spare)
        raise Problem(
            409, "no_space", detail, "containers", fewer(most, "choose another sailing"), available=most
        )
    if containers > spare:
        detail, mend = f"{boxes}, not {figure(containers)}.", fewer(spare, "enter a new stock count")
        raise Problem(409, "no_equipment", detail, "containers", mend, available=spare)


def fewer(most: float, otherwise: str) -> str:
    return f"Order at most {figure(most)}, or {otherwise}." if most >= 1 else f"{capital(otherwise)}."


def _lack(txn: Txn, sailing: Itinerary, equipment: str, containers: int, free: Free) -> str:
    """Each leg is tried alone, with no limit on one resource, to see whether the other is short."""
    network = txn.network
    for number, leg in enumerate(network.legs_of(sailing.id)):
        alone = itinerary_id([(network.calls[leg].call, network.calls[leg + 1].call)])
        hold = move_hold(network, alone, equipment, containers, txn.now)
        teu, tonnes = free if free and number == 0 else (None, None)
        trials = {"slots": (teu, inf), "tonnes": (inf, tonnes)}
        if short := [name for name, limits in trials.items() if not txn.position.fits(hold, limits)]:
            return f"{leg_name(network, leg)} is short of {listed(short)}"
    return "the sailing is full"
