"""A position moved to other tables, from what it has folded and with no hold read or encoded again.

Cargo and moves, which are nearly all the holds, go through the same kernel as ever, as one array.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from engine.carrier.accounts import Accounts
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, TONNES, Network, legs_sailed
from engine.carrier.position import HELD, Position

MOST_RELEASED = 0.2  # of the rows; with more, each release is struck out with its posting


def can_step(position: Position, network: Network) -> bool:
    """Not if the rows would mean other boxes or ports, or the tables ask for what was never kept."""
    before = position.network
    if list(network.equipment.values()) != list(before.equipment.values()):
        return False
    if Accounts(network).has_shares and not position.accounts.has_shares:
        return False
    if network.calls is before.calls:
        return True
    if network.call_index is before.call_index and network.locations.keys() == before.locations.keys():
        return bool((network.location == before.location).all())
    ports = {call.call: call.location for call in before.calls}
    if any(ports.get(call.call, call.location) != call.location for call in network.calls):
        return False
    return not any(map(network.rides, tuple(position.adrift)))


def stepped(
    position: Position, network: Network, now: int, released: Iterable[Hold] = (), posted: Iterable[Hold] = ()
) -> Position:
    """What the same holds give over a network for which `can_step` holds. The position stays as it is.

    `released` and `posted` are supply holds to swap on the way.
    """
    parts = [np.frombuffer(part, np.uint8) for part in (position.inherited, position.encoded) if len(part)]
    rows, lost = np.concatenate([np.empty(0, np.uint8), *parts]).view(HELD), set[str]()
    del parts  # while it lives, the position's bytes cannot grow
    if (rows["sign"] < 0).sum() > MOST_RELEASED * len(rows):
        rows = _netted(rows)
    renumbered = network.call_index is not position.network.call_index
    if renumbered:
        rows, lost = _renumbered(rows, position.network, network)
    others = position.unencoded - Counter(released) + Counter(posted)
    moved = Position(network, others.elements(), now, rows)
    moved.adrift = position.adrift | lost
    moved.moves = Counter({hold: n for hold, n in position.moves.items() if hold.itinerary not in lost})
    moved.rollovers.take_over(position.rollovers, now)
    moved.accounts.take_over(position.accounts)
    empties = rows.compress(rows["is_move"])
    move, leg = legs_sailed(empties["rides"])
    for resource, size in ((TEU, empties["teu"]), (TONNES, empties["tonnes"])):
        np.add.at(moved.empties[:, resource], leg, (empties["sign"] * size)[move])
    return moved


def _netted(rows: Any) -> Any:
    unsigned = np.zeros(len(rows), HELD)  # field by field, so that the padding is alike too
    for name in set(rows.dtype.names) - {"sign"}:
        unsigned[name] = rows[name]
    _, first, like = np.unique(unsigned.view(f"V{HELD.itemsize}"), return_index=True, return_inverse=True)
    net = np.bincount(like, rows["sign"]).astype(np.int64)
    netted = rows.take(first.repeat(abs(net)))
    netted["sign"] = np.sign(net).repeat(abs(net))
    return netted


def _renumbered(rows: Any, before: Network, network: Network) -> tuple[Any, set[str]]:
    """The rows that still have their calls, in order on one vessel, and the itineraries of the others."""
    number = np.array([*(network.call_index.get(call.call, -1) for call in before.calls), -1], np.int32)
    rides = number[rows["rides"]]
    load, discharge = rides[:, :, 0], rides[:, :, 1]
    sails = (load >= 0) & (load < discharge) & (discharge <= np.append(network.last_call, -1)[load])
    whole = (sails | (rows["rides"][:, :, 0] < 0)).all(axis=1)
    cut = {tuple((a, b) for a, b in pairs if a >= 0) for pairs in rows["rides"][~whole].tolist()}
    rows["rides"], rows["last_call"] = rides, number[rows["last_call"]]
    return rows.compress(whole), {before.describe(pairs).id for pairs in cut}
