"""A plan's supply orders, less those placed since. Times are in days from now."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from engine.base.clock import DAY
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.supplies import SUPPLY_KINDS, Supply
from engine.desk.supplies import supplies_to_order
from tests.support.carriers import NOW, three_ports

LEASE = Supply("lease", "A", "22G1")
PLANNED = {1: 10, 8: 10, 15: 10}


def left(planned, ordered=(), seen=(), today=0):
    tables = three_ports()
    network = Network(
        replace(tables, locations=tuple(replace(row, lease_cost=9) for row in tables.locations))
    )
    plan = SimpleNamespace(
        made_at=NOW,
        locations=np.array(["A"]),
        equipment=np.array(["22G1"]),
        supply_rows=np.array([(SUPPLY_KINDS.index("lease"), 0, -1, 0, NOW + day * DAY) for day in planned]),
        supply_boxes=np.array(list(planned.values())),
        supply_saving=np.ones(len(planned)),
        supply_held=np.array([(0, NOW + day * DAY, boxes) for day, boxes in dict(seen).items()]),
    )
    holds = [
        hold for day, boxes in dict(ordered).items() for hold in LEASE.holds(network, boxes, NOW + day * DAY)
    ]
    found = supplies_to_order(plan, Position(network, holds, NOW), NOW + today * DAY)
    return {(item.time - NOW) // DAY: item.containers for item in found}


@pytest.mark.parametrize(
    ("ordered", "seen", "expected"),
    [
        ({8: 10}, {}, {1: 10, 15: 10}),
        ({0: 13}, {}, {8: 7, 15: 10}),
        ({9: 24}, {}, {15: 6}),
        ({8: 99}, {}, {}),
        ({1: 7, 15: 4}, {1: 7}, {1: 10, 8: 10, 15: 6}),
        ({2: 7}, {1: 7}, PLANNED),  # it replaces one that was cancelled
    ],
)
def test_an_order_comes_off_the_latest_that_is_due_by_then(ordered, seen, expected):
    assert left(PLANNED, ordered, seen) == expected


def test_overdue_orders_are_one_and_due_now():
    assert left(PLANNED, today=9) == {9: 20, 15: 10}
    assert left(PLANNED, {9: 20}, today=10) == {15: 10}


def test_a_trickle_of_fractions_comes_to_whole_boxes():
    assert left(dict.fromkeys(range(8), 0.25)) == {1: 1, 5: 1}
