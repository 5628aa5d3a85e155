import random
from dataclasses import replace

import pytest

from engine.carrier.network import Network
from engine.carrier.tables import Location, Tables, Vessel
from tests.support.carriers import three_ports, weekly


def itineraries(network):
    return [network.numbered(number) for number in range(len(network.itineraries))]


def test_a_connection_that_is_too_tight_waits_a_week():
    """MAIN reaches B 36 hours before FEED leaves."""
    for hours, feeder in ((36, "FEED-B-2:FEED-C-2"), (37, "FEED-B-3:FEED-C-3")):
        tables = three_ports()
        locations = tuple(replace(row, connection_hours=hours) for row in tables.locations)
        found = [each.id for each in itineraries(Network(replace(tables, locations=locations)))]
        assert [name for name in found if name.startswith("MAIN-A-2:MAIN-B-2,")] == [
            f"MAIN-A-2:MAIN-B-2,{feeder}"
        ]


@pytest.mark.parametrize("seed", range(6))
def test_every_lane_within_four_vessels_is_served_by_sound_itineraries(seed):
    chance, codes = random.Random(seed), "ABCDEFGHI"
    loops = {f"V{n}": chance.sample(codes, chance.randint(2, 3)) for n in range(5)}
    schedule = tuple(
        call
        for vessel, stops in loops.items()
        for call in weekly(
            vessel, list(zip(stops, sorted(chance.sample(range(7), 3)), strict=False)), weeks=10
        )
    )
    vessels = tuple(Vessel(name, 10) for name in loops)
    network = Network(Tables(tuple(Location(code, 100) for code in codes), vessels, schedule))
    direct = {(a, b) for stops in loops.values() for a in stops for b in stops}
    reachable = direct
    for _ in range(3):
        reachable = reachable | {(a, d) for a, b in reachable for c, d in direct if b == c}
    found = itineraries(network)
    assert {(each.rides[0].origin, each.rides[-1].destination) for each in found} == {
        (a, b) for a, b in reachable if a != b
    }
    assert all(network.connects(each.id) for each in found)
    assert len({each.id for each in found}) == len(found)
