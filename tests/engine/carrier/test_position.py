import random
from dataclasses import replace

import numpy as np
import pytest

from engine.base.clock import DAY, HOUR
from engine.carrier.holds import Hold, itinerary_calls, itinerary_id
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import Stock
from tests.support.carriers import NOW, three_ports


def cargo(itinerary="MAIN-A-4:MAIN-B-4", count=10, cancel_share=0.0, booked_at=NOW, kind="cargo"):
    return Hold(kind, itinerary, "22G1", count, count * 10_000, count, 0, cancel_share, booked_at)


def test_any_call_name_survives_an_itinerary_id():
    rides = [("a:b,c", "50% ü"), ("x/y", ",")]
    assert itinerary_calls(itinerary_id(rides)) == rides


def test_a_survivor_grows_surer():
    """Half-way to departure, half of the 20% that cancel have done so: 0.8 / 0.9."""
    network = Network(three_ports())
    leg = network.call_index["MAIN-A-4"]
    departure = network.calls[leg].departure
    position = Position(
        network, [cargo(cancel_share=0.2, booked_at=departure - 20 * DAY)], departure - 20 * DAY
    )
    shown = []
    for days in (20, 10, 0):
        position.advance(departure - days * DAY)
        shown.append(position.expected[leg, 0])
    assert shown == pytest.approx([8, 80 / 9, 10])


def test_a_laden_box_turns_and_an_empty_is_usable_on_arrival():
    network = Network(three_ports(stock=50))
    arrival = network.calls[network.call_index["MAIN-B-4"]].arrival
    position = Position(network, [cargo(), cargo(count=5, kind="move")], NOW)
    times = (arrival - 1, arrival, arrival + 2 * DAY - 1, arrival + 2 * DAY)
    assert [position.committed("B", "22G1", time) for time in times] == [50, 55, 55, 65]
    assert position.available("A", "22G1", NOW) == 35


def test_a_count_holds_what_came_before_it():
    stock = (Stock("A", "22G1", 40, NOW + 31 * DAY), Stock("B", "22G1", 7, NOW + 31 * DAY))
    position = Position(Network(replace(three_ports(), stock=stock)), [cargo()], NOW)
    assert [position.committed(code, "22G1", NOW + 60 * DAY) for code in "AB"] == [40, 17]


@pytest.mark.parametrize("seed", range(5))
def test_posting_one_by_one_equals_folding_and_conserves_boxes(seed):
    chance, network = random.Random(seed), Network(three_ports(stock=30))
    position, held, now = Position(network, [], NOW), [], NOW
    for _ in range(300):
        now += chance.randrange(8 * HOUR)
        position.advance(now)
        if held and chance.random() < 0.35:
            position.release(held.pop(chance.randrange(len(held))))
        else:
            name = network.numbered(chance.randrange(len(network.itineraries))).id
            kind, share = chance.choice([("cargo", 0.0), ("cargo", 0.3), ("move", 0.0)])
            held.append(cargo(name, chance.randint(1, 5), share, now, kind))
            position.post(held[-1])
    folded = Position(network, held, now)
    np.testing.assert_allclose(position.loads, folded.loads, atol=1e-8)
    np.testing.assert_array_equal(position.stock, folded.stock)
    assert sum(position.committed(code, "22G1", NOW + 999 * DAY) for code in "ABC") == 90
