import random
from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, HOUR
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import Stock, Timing
from tests.support.carriers import NOW, three_ports

ARRIVES = NOW + 31 * DAY + 6 * HOUR  # MAIN-B-4; laden boxes turn in two days


def shipped(kind, boxes, cancel_share=0.0):
    return Hold(kind, "MAIN-A-4:MAIN-B-4", "22G1", boxes, 10_000 * boxes, boxes, 0, cancel_share, NOW)


def carrier(damage_share=0.0, **changes):
    tables = three_ports(stock=50)
    places = tuple(replace(row, damage_share=damage_share) for row in tables.locations)
    return Network(replace(tables, locations=places, **changes))


def up_to(network, changes, place, time):
    place = network.location_index[place]
    return changes[0, network.moment_start[place] : network.moment_before(place, time) + 1].sum()


def test_empties_wait_for_the_ship_and_laden_boxes_for_the_consignee_too():
    network = carrier(timings=(Timing("B", late_days=0.75, slow_days=3),))
    changes = Position(network, [shipped("cargo", 10), shipped("move", 5)], NOW).expected_changes()
    empties, laden = ARRIVES + 18 * HOUR, ARRIVES + 5 * DAY + 18 * HOUR
    times = (empties - 1, empties, laden - 1, laden)
    assert [up_to(network, changes, "B", time) for time in times] == [50, 55, 55, 65]


def test_a_ship_that_is_in_is_late_no_more():
    network = carrier(timings=(Timing("B", late_days=4),))
    changes = Position(network, [shipped("cargo", 10)], ARRIVES + 6 * HOUR).expected_changes()
    assert up_to(network, changes, "B", ARRIVES + 2 * DAY) == 60


@pytest.mark.parametrize(("slow_days", "counted_days", "to_come"), [(4, 3, 10), (4, 7, 0), (-1.5, 1, 0)])
def test_a_count_holds_only_the_boxes_that_were_really_back(slow_days, counted_days, to_come):
    counted_at = ARRIVES + counted_days * DAY
    network = carrier(timings=(Timing("B", slow_days=slow_days),), stock=(Stock("B", "22G1", 7, counted_at),))
    changes = Position(network, [shipped("cargo", 10)], counted_at).expected_changes()
    assert up_to(network, changes, "B", NOW + 99 * DAY) == 7 + to_come


def test_damage_falls_on_the_laden_boxes_that_show_up():
    network = carrier(damage_share=0.1)
    position = Position(network, [shipped("cargo", 50, cancel_share=0.2), shipped("move", 5)], NOW)
    assert up_to(network, position.expected_damage(), "B", NOW + 99 * DAY) == pytest.approx(4)
    assert up_to(network, position.expected_changes(), "B", NOW + 99 * DAY) == pytest.approx(50 + 36 + 5)


@pytest.mark.parametrize("seed", range(4))
def test_no_lag_or_damage_makes_or_loses_a_box(seed):
    chance = random.Random(seed)
    timings = tuple(Timing(code, chance.uniform(0, 3), chance.uniform(-3, 9)) for code in "ABC")
    network = carrier(chance.uniform(0, 0.3), timings=timings)
    holds = [
        shipped(kind, chance.randint(1, 5), share)._replace(itinerary=network.numbered(number).id)
        for number in chance.sample(range(len(network.itineraries)), 40)
        for kind, share in [chance.choice([("cargo", 0.0), ("cargo", 0.3), ("move", 0.0)])]
    ]
    position = Position(network, holds, NOW)
    assert np.sum(position.expected_changes() + position.expected_damage()) == pytest.approx(150)
