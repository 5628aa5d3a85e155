from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, HOUR, WEEK, week_of
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.supplies import Supply
from engine.carrier.tables import CostRow, Haul, Member, Stock
from engine.desk.supplies import most_orderable
from tests.support.carriers import NOW, three_ports


def network_of(**changes):
    return Network(replace(three_ports(), **changes))


def test_groups_become_pairs_and_the_most_specific_row_wins():
    hauls = network_of(
        groups=tuple(Member("North", code) for code in "ABC"),
        hauls=(Haul("North", "North", 3, 500), Haul("A", "North", 2, 300, 9), Haul("A", "B", 0.5, 100)),
    ).hauls
    found = {
        pair: (hauls.seconds[n], hauls.cost[n], hauls.weekly_limit[n]) for pair, n in hauls.index.items()
    }
    others = dict.fromkeys(map(tuple, ("BA", "BC", "CA", "CB")), (3 * DAY, 500, np.inf))
    assert found == {("A", "B"): (DAY / 2, 100, np.inf), ("A", "C"): (2 * DAY, 300, 9), **others}


def test_types_share_a_locations_off_hire_limit_unless_one_has_its_own():
    rows = three_ports().locations
    network = network_of(
        locations=(replace(rows[0], off_hire_cost=40, off_hire_limit=10), *rows[1:]),
        costs=(CostRow("A", "45R1", off_hire_cost=90, off_hire_limit=3),),
    )
    position = Position(network, Supply("off_hire", "A", "22G1").holds(network, 4, NOW), NOW)
    left = position.supplies.off_hires_left
    assert [left("A", code, NOW) for code in ("22G1", "42G1", "45R1")] == [6, 6, 3]
    assert (left("A", "22G1", NOW + WEEK), left("B", "22G1", NOW)) == (10, 0)
    costs = [
        Supply("off_hire", *depot).cost(network) for depot in (("A", "22G1"), ("A", "45R1"), ("B", "22G1"))
    ]
    assert costs == [40, 90, None]


@pytest.mark.parametrize("seed", range(5))
def test_the_most_that_can_be_ordered_is_what_a_count_by_hand_allows(seed):
    """Orders fall at any hour. The hand count tries every time at which a depot's stock changes."""
    rng, flows, sent = np.random.default_rng(seed), [(0, place, 20) for place in "AB"], []
    network = network_of(
        locations=tuple(replace(row, off_hire_cost=1, off_hire_limit=12) for row in three_ports().locations),
        stock=tuple(Stock(place, "22G1", 20, NOW) for place in "AB"),
        hauls=(Haul("A", "B", 0.25, 100, 25), Haul("B", "A", 1.5, 100, 25)),
    )
    position, holds = Position(network, (), NOW), []
    for _ in range(60):
        here, there = rng.permutation(["A", "B"]).tolist()
        supply = (
            Supply("haul", here, "22G1", there) if rng.random() < 0.85 else Supply("off_hire", here, "22G1")
        )
        time = NOW + int(rng.integers(14 * 24)) * HOUR
        times = {time, *(at for at, _, _ in flows if at > time)}
        spare = min(sum(n for at, place, n in flows if place == here and at <= each) for each in times)
        used = sum(n for like, week, n in sent if (like, week) == (supply, week_of(time)))
        most = most_orderable(position, supply, time)
        assert most == min(spare, (25 if supply.destination else 12) - used)
        boxes = min(int(most), int(rng.integers(1, 9)))
        sent.append((supply, week_of(time), boxes))
        flows.append((time, here, -boxes))
        if supply.destination:
            flows.append((time + (6 if here == "A" else 36) * HOUR, there, boxes))
        for hold in supply.holds(network, boxes, time):
            position.post(hold)
            holds.append(hold)
    assert position.change.sum() == sum(boxes for _, _, boxes in flows)
    for hold in holds:
        position.release(hold)
    assert (position.stock == Position(network, (), NOW).stock).all()
    assert position.supplies.hauls_left("A", "B", NOW) == 25
