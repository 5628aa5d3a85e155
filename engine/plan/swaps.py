"""Each way to give a market's cargo its box: the type asked for, and then every substitute."""

from typing import NamedTuple, Protocol

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.carrier.network import TONNES, Network, spread

PREFER_ASKED = 0.01  # money per container, so that no substitute is given for no gain


class Cargo(Protocol):
    """The last four are by market."""

    @property
    def network(self) -> Network: ...
    @property
    def kinds(self) -> Ints: ...
    @property
    def origin(self) -> Ints: ...
    @property
    def destination(self) -> Ints: ...
    @property
    def equipment(self) -> Ints: ...
    @property
    def size(self) -> Floats: ...


class Boxes(NamedTuple):
    """By choice. Those of one route are adjacent."""

    route: Ints
    equipment: Ints
    size: Floats  # TEU, tonnes and plugs of one container
    cost: Floats  # of the substitution, per container
    swapped: Flags


def box_choices(cargo: Cargo, market: Ints) -> Boxes:
    """For routes of these markets. Only a type that is in use can stand in."""
    network = cargo.network
    codes, types = list(network.locations), list(network.equipment.values())
    choices = [(number, kind, 0.0) for number, kind in enumerate(cargo.equipment.tolist())]
    for number, kind, _ in choices[:] if network.substitutes else ():
        lane = codes[cargo.origin[number]], codes[cargo.destination[number]]
        weight_t = cargo.size[number, TONNES] - types[kind].tare_t
        for code, cost in network.substitutes.of(*lane, types[kind].code):
            given = network.equipment_index[code]
            if given in cargo.kinds and weight_t <= (types[given].payload_t or np.inf):
                choices.append((number, given, cost + PREFER_ASKED))
    table = np.array(sorted(choices, key=lambda choice: choice[0]), float).reshape(-1, 3)
    route, choice = spread(*np.searchsorted(table[:, 0], [market, market + 1]))
    asked, given = cargo.equipment[market[route]], table[choice, 1].astype(np.int64)
    size = cargo.size[market[route]] + (network.empty_size[given] - network.empty_size[asked])
    return Boxes(route, given, size, table[choice, 2], given != asked)
