"""A state's floors, fills and empty moves under its own plan, and those that differ most from another's."""

from collections import defaultdict
from collections.abc import Mapping
from heapq import nlargest
from typing import NamedTuple, TypeVar

import numpy as np

from engine.base.clock import WEEK
from engine.carrier.network import TEU
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from engine.plan.result import Plan
from engine.plan.scenario import Scenario

Key = TypeVar("Key")


class Floor(NamedTuple):
    origin: str
    destination: str
    equipment: str
    cargo_class: str
    ready: int


class Leg(NamedTuple):
    call: str
    vessel: str
    origin: str
    destination: str


class Move(NamedTuple):
    origin: str
    destination: str
    equipment: str


class Effects(NamedTuple):
    floors: dict[Floor, float]  # of one container, where a sailing has room
    fills: dict[Leg, float]  # the laden share of its TEU that is expected at departure
    moves: dict[Move, float]  # the empties that the plan would send


def effects(scenario: Scenario, plan: Plan) -> Effects:
    network, now, position = scenario.network, scenario.now, scenario.position()
    asked = [
        Floor(*product, ready)
        for product in network.prices.demand
        for ready in range(now, plan.horizon_end, WEEK)
    ]
    orders = [
        Order(a, b, ready, [Line(code, 1, None, 0.0)], name, waive_floor=True)
        for a, b, code, name, ready in asked
    ]
    floors = {
        key: decision.economics.floor
        for key, decision in zip(asked, Desk(position, plan).decide_all(orders, now), strict=True)
        if decision.accepted and decision.economics
    }
    calls, teu = network.calls, network.capacity[:, TEU]
    laden = (position.expected + position.rollovers.load - position.empties + plan.leg_cargo)[:, TEU]
    inside = network.is_leg & (network.departure > now) & (network.departure < plan.horizon_end) & (teu > 0)
    fills = {
        Leg(calls[n].call, calls[n].vessel, calls[n].location, calls[n + 1].location): float(
            laden[n] / teu[n]
        )
        for n in np.flatnonzero(inside).tolist()
    }
    moves: defaultdict[Move, float] = defaultdict(float)
    for (load, discharge, kind), boxes in zip(
        plan.move_calls.tolist(), plan.move_boxes.tolist(), strict=True
    ):
        moves[Move(calls[load].location, calls[discharge].location, str(plan.equipment[kind]))] += boxes
    return Effects(floors, fills, dict(moves))


def most_changed(
    before: Mapping[Key, float], after: Mapping[Key, float], count: int, least: float
) -> list[tuple[Key, float | None, float | None]]:
    """Those that differ by `least` or more, the largest first, with None on a side that lacks the figure.

    Where both kinds are many, figures that appear or vanish take half the places.
    """
    gaps = {key: abs(after.get(key, 0.0) - before.get(key, 0.0)) for key in {**before, **after}}
    changed = [key for key, gap in gaps.items() if gap >= least]
    both = nlargest(count, (key for key in changed if key in before and key in after), key=gaps.__getitem__)
    lone = (key for key in changed if key not in before or key not in after)
    chosen = nlargest(max(count - len(both), count // 2), lone, key=gaps.__getitem__)
    chosen = sorted([*chosen, *both[: count - len(chosen)]], key=gaps.__getitem__, reverse=True)
    return [(key, before.get(key), after.get(key)) for key in chosen]
