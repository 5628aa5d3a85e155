import pytest

from engine.base.clock import DAY, HOUR, WEEK
from engine.carrier.network import Network
from engine.carrier.visits import Visits
from tests.support.carriers import NOW, three_ports

NETWORK = Network(three_ports())


@pytest.mark.parametrize(
    ("departure", "call"),
    [
        (NOW + WEEK + DAY, "MAIN-A-1"),  # its date alone
        (NOW + 4 * DAY + 18 * HOUR, "MAIN-A-0"),  # three days late to the second
        (NOW + 4 * DAY + 18 * HOUR + 1, None),
    ],
)
def test_a_departure_may_be_three_days_off(departure, call):
    assert Visits(NETWORK).load_call("MAIN", "A", departure) == NETWORK.call_index.get(call)


def test_cargo_stays_on_its_vessel_or_takes_the_first_connection():
    visits, load = Visits(NETWORK), NETWORK.call_index["MAIN-A-1"]
    assert visits.route(load, "B").id == "MAIN-A-1:MAIN-B-1"
    assert visits.route(load, "C").id == "MAIN-A-1:MAIN-B-1,FEED-B-1:FEED-C-1"
    assert visits.route(NETWORK.call_index["MAIN-B-29"], "A") is None
    assert visits.load_call("MAIN", "C", NOW) is None
