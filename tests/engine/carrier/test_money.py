import random
from dataclasses import replace

from engine.carrier.money import unit_costs
from engine.carrier.network import Network
from tests.support.carriers import three_ports


def test_the_handling_of_one_itinerary_is_that_of_the_arrays_to_the_bit():
    draw, tables = random.Random(0), three_ports()
    locations = tuple(
        replace(row, handling_cost=draw.uniform(0, 300), transshipment_cost=draw.uniform(0, 300))
        for row in tables.locations
    )
    network = Network(
        replace(
            tables,
            locations=locations,
            schedule=tuple(replace(call, cost=draw.uniform(0, 90)) for call in tables.schedule),
        )
    )
    expected = network.handling_of(network.itineraries, network.equipment_index["42G1"]).tolist()
    sailings = [network.numbered(number) for number in range(len(expected))]
    assert [unit_costs(network, each.id, "42G1")["handling"] for each in sailings] == expected
    assert {len(each.rides) for each in sailings} >= {1, 2}
