"""A finished plan, and its stored form: a zip of plain arrays, with no pickle.

To add a field, declare it in `Plan` with `added`, which says what it is in a plan stored without it:

    leg_fee: Floats = field(metadata=added(lambda stored: np.zeros(len(stored["calls"]))))  # [call]

Choose the value under which an old plan decides as it did. A new plan must give the field. A release skips
stored fields that it does not know, so raise `FORMAT` only if an earlier release would then misread the plan.
"""

import io
import json
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.zips import zipped

Names = NDArray[np.str_]

FORMAT = 1


class PlanError(RuntimeError):
    """No plan could be made, or a stored one cannot be read."""


def added(default: Callable[[dict[str, Any]], Any]) -> dict[str, Any]:
    """Marks a field that older plans lack. `default` gets the stored fields, and those added above it."""
    return {"default": default}


@dataclass(frozen=True)
class Plan:
    """Everything is keyed by name, so a plan still applies after the tables have changed.

    Integer columns index `calls`, `locations` and `equipment`. Resources are TEU, tonnes and plugs.
    """

    made_at: int
    horizon_end: int
    summary: dict[str, Any]
    calls: Names
    locations: Names
    equipment: Names
    lanes: NDArray[np.bool_]  # [origin, destination]: whether demand was forecast

    leg_covered: NDArray[np.bool_]
    leg_dual: Floats  # [call, resource]
    leg_cargo: Floats  # [call, resource]: the cargo still to be booked, net of cancellations
    leg_empties: Floats  # [call, resource]
    slice_time: Ints
    leg_curve: NDArray[np.float32]  # [call, slice]: the expected-show TEU that the plan foresees

    table_leg: Ints  # [table, (call, resource)]: one bid price table for each that may bind
    table_end: Ints  # when the leg departs
    table_span: Floats  # the remaining space at the last node; node k is at span x (k / last)^2
    table_bid: NDArray[np.float32]  # [table, slice, node]

    steady_legs: Names  # service, origin and destination, as joined by `steady_leg_name`
    steady_dual: Floats  # [steady leg, resource]
    steady_box_value: Floats  # [location, equipment]
    idle_cost: float  # per box and day, beyond the horizon, of a type that is not in `equipment`

    node_location: Ints  # stock nodes, by location and then time; the last of each is the horizon's end
    node_time: Ints
    node_value: Floats  # [node, equipment]
    node_flow: Floats  # [node, equipment]: the net boxes from cargo still to be booked
    node_leases: Floats  # [node, equipment]
    node_stock: Floats  # [node, equipment]: what is expected to stay, after cargo and planned moves
    safety_stock: Floats  # [location, equipment]
    stock_spread: Floats  # [location, equipment]: the standard deviation of a week's net flow
    shortage_cost: Floats  # [location, equipment]: what a missing box loses
    stock_span: Floats  # [location, equipment]: the spare boxes at the last knot; zero at a big port
    stock_premium: (
        Floats  # [location, equipment, knot]: a box's worth beyond its dual, on the same grid as bids
    )

    move_calls: Ints  # [move, (load call, discharge call, equipment)]
    move_boxes: Floats
    move_saving: Floats  # per box: the value gained less lifts and leg costs, before the price of space

    # [call, resource]: the empties that the ledger held. Infinite if unknown: none then counts as newer.
    leg_ordered: Floats = field(metadata=added(lambda stored: np.full((len(stored["calls"]), 3), np.inf)))
    # Those of them that are worth their space, and would be planned again if they were cancelled.
    wanted_calls: Ints = field(metadata=added(lambda stored: np.zeros((0, 3), np.int64)))  # like `move_calls`
    wanted_boxes: Floats = field(metadata=added(lambda stored: np.zeros(0)))
    # [call, resource]: the space kept for cargo that leaves after the horizon
    leg_later: Floats = field(metadata=added(lambda stored: np.zeros((len(stored["calls"]), 3))))

    # By call, as `LegMarkets` describes them.
    leg_product: Names = field(metadata=added(lambda stored: np.full((len(stored["calls"]), 4), "")))
    leg_market_rate: Floats = field(metadata=added(lambda stored: np.full(len(stored["calls"]), np.nan)))
    leg_other_cost: Floats = field(metadata=added(lambda stored: np.zeros(len(stored["calls"]))))

    # [week, (its number, containers, freight, costs less fees)]: what is still to be booked or ordered
    weekly: Floats = field(metadata=added(lambda stored: np.zeros((0, 4))))

    # [equipment]: each type's own `idle_cost`
    idle_costs: Floats = field(
        metadata=added(lambda stored: np.full(len(stored["equipment"]), stored["idle_cost"]))
    )

    # [call, resource]: the space on offer to buy that the bid price tables hold
    leg_extra: Floats = field(metadata=added(lambda stored: np.zeros((len(stored["calls"]), 3))))

    # [order, (place in `SUPPLY_KINDS`, location, destination of a haul or -1, equipment, time)]
    supply_rows: Ints = field(metadata=added(lambda stored: np.zeros((0, 5), np.int64)))
    supply_boxes: Floats = field(metadata=added(lambda stored: np.zeros(0)))
    supply_saving: Floats = field(metadata=added(lambda stored: np.zeros(0)))  # per box, after its cost
    # What the ledger already held: [order, (a row of its like in `supply_rows`, time, containers)]
    supply_held: Ints = field(metadata=added(lambda stored: np.zeros((0, 3), np.int64)))
    # [equipment, (usable boxes, damaged ones, those needed)]; empty if the fleet was not sized
    fleet: Floats = field(metadata=added(lambda stored: np.zeros((0, 3))))

    def to_bytes(self) -> bytes:
        parts = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays: dict[str, Any] = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
        head = {"format": FORMAT} | {name: part for name, part in parts.items() if name not in arrays}
        return zipped({"head": np.frombuffer(json.dumps(head).encode(), np.uint8), **arrays})

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Plan":
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            arrays = dict(archive)
        head = json.loads(arrays.pop("head").tobytes())
        if head.pop("format") > FORMAT:
            raise PlanError("This plan was stored by a later release. Upgrade, or make a new plan.")
        parts = head | arrays
        for each in fields(cls):
            if each.name not in parts:
                if "default" not in each.metadata:
                    raise PlanError(f"The stored plan lacks `{each.name}`. Make a new plan.")
                parts[each.name] = each.metadata["default"](parts)
        return cls(**{each.name: parts[each.name] for each in fields(cls)})


def steady_leg_name(service: str | None, origin: str, destination: str) -> str:
    return json.dumps([service or "", origin, destination])
