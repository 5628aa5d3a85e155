"""The `shuttle` source, on the two-port PACIFIC service of the test carrier and on the demo's shuttle."""

import json
import math
from datetime import date

import pytest

from app.edge.demo.carrier import workbook
from app.operations.tables.service import load_rows
from engine import get_model
from engine.base.clock import DAY
from engine.models.shuttle.trade import Trade
from engine.sources.shuttle import ShuttleSource, build
from tests.support.api import schedule, tables
from tests.support.empties import post, set_clock, upsert
from tests.support.policies import NOW, decide, put, work

PATH = "/v1/policies/shuttle/pacific"
SOURCE = {"service": "PACIFIC", "equipment": "42G1", "periods": 4}


def built(api, **fields):
    problem = build(ShuttleSource(**SOURCE | fields), api.context.ledger.private_view().live).problem
    return get_model("shuttle").parse(json.loads(json.dumps(problem)))


def stock(shanghai, los_angeles):
    counts = {"CNSHA": shanghai, "USLAX": los_angeles, "VNSGN": 50}
    return [{"location": code, "equipment": "42G1", "empty": empty} for code, empty in counts.items()]


def test_the_problem_follows_from_the_tables(shared_api):
    problem = built(shared_api)
    shanghai, los_angeles = problem.ports
    assert (problem.periods, problem.laden_cost, problem.empty_cost) == (4, 250, 100)
    # A box from SHA-0 is empty again on day 15, for LAX-1; one from LAX-0 on day 23, for SHA-3.
    assert [problem.transit + port.inland for port in problem.ports] == [3, 1]
    assert (shanghai.lease_cost, los_angeles.lease_cost) == (900, 300)
    # 30 at 2,000 and, after cancellations, 16 at 1,500; the ship has 50 slots.
    rate = (30 * 2000 + 16 * 1500) / 46
    assert shanghai.demand.volume_at([rate, 1.1 * rate]) == pytest.approx([46, 46 * math.exp(-0.2)])
    assert shanghai.volume_range[0] == [math.ceil(46 * math.exp(-0.5)), 50]
    noise = shanghai.noise.pmf()
    assert (noise.mean, noise.variance) == pytest.approx((0, 46), abs=0.02)


def test_the_types_share_the_ship(unplanned_api):
    """92 TEU of forties, 58 of twenties and 50 of reefers want 100 TEU, and the reefers 25 of 10 plugs."""
    row = {**tables()["demand"][0], "weight_t": 5}
    others = {**row, "equipment": "22G1", "containers": 58}, {**row, "equipment": "45R1", "containers": 25}
    upsert(unplanned_api.planner, "demand", *others)
    shanghai = {code: built(unplanned_api, equipment=code).ports[0] for code in ("42G1", "22G1", "45R1")}
    assert [port.volume_range[0][1] for port in shanghai.values()] == [23, 29, 10]
    # Even the highest rate fills the twenties' share, so that is their rate.
    assert shanghai["22G1"].demand.price_for(29) == pytest.approx(1.25 * 2000)


def test_the_ledger_gives_stock_cargo_and_outside_flows(api, monkeypatch):
    api.book(7, itinerary="SHA-0:LAX-0", ready="2027-01-05")
    api.book(5)  # on SHA-1, which the model forecasts for itself
    api.book(4, origin="VNSGN", destination="CNSHA", ready="2027-01-04")  # empty again on day 11
    shanghai, los_angeles = built(api).ports
    assert (shanghai.on_hand, shanghai.booked, shanghai.inbound) == (1000, 7, [0, 0])
    assert shanghai.outside.value == [0, 4, 0, 0]
    assert (los_angeles.on_hand, los_angeles.booked, los_angeles.outside.value) == (1000, 0, [0] * 4)

    api.book(3, origin="USLAX", destination="CNSHA", ready="2027-01-11")  # on LAX-0
    set_clock(monkeypatch, NOW + 9 * DAY)
    shanghai, los_angeles = built(api).ports
    assert (shanghai.on_hand, shanghai.booked, shanghai.inbound) == (993, 5, [0, 3])
    assert (los_angeles.on_hand, los_angeles.booked) == (1000 + 7 - 3, 0)


def test_advice_can_be_posted_and_is_then_used_up(api, monkeypatch):
    api.load(stock=stock(100, 30))
    put(api, PATH, source=SOURCE | {"periods": 6})
    work(api)
    answer = decide(api, PATH)
    (advice,) = answer["advice"]
    containers = answer["action"]["empties"]["containers"]
    assert 0 < containers <= 30 == answer["state"]["ports"]["USLAX"]["max_empties"]
    calls = {"load_call": "LAX-0", "discharge_call": "SHA-2"}
    assert advice["body"] == {**calls, "equipment": "42G1", "containers": containers}
    post(api.planner, advice["path"], advice["body"], 201)
    after = decide(api, PATH)
    assert (after["advice"], after["action"]["rates"]) == ([], answer["action"]["rates"])
    assert after["state"]["ports"]["USLAX"]["booked"] == containers

    set_clock(monkeypatch, NOW + 3 * DAY)  # SHA-0 has left, LAX-0 has not
    state = decide(api, PATH)["state"]
    assert (state["period"], state["ports"]["CNSHA"]["max_empties"]) == (0, 0)
    set_clock(monkeypatch, NOW + 9 * DAY)
    state = decide(api, PATH)["state"]
    assert (state["period"], state["ports"]["CNSHA"]["inbound"]) == (1, [containers])
    assert decide(api, PATH, 422, period="1")["field"] == "state.period"
    api.load(schedule=[call for call in schedule() if call["call"] != "SHA-1"])
    assert "left the schedule" in decide(api, PATH, 422)["detail"]
    set_clock(monkeypatch, NOW + 60 * DAY)
    assert "all sailed" in decide(api, PATH, 422)["detail"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"service": "NONE"}, "no call belongs"),
        ({"equipment": "9999"}, "unknown"),
        ({"equipment": "22G1"}, "demand table has no"),
    ],
)
def test_bad_sources_are_refused(shared_api, change, words):
    refusal = put(shared_api, PATH, 422, source=SOURCE | change)
    assert words in refusal["detail"] and refusal["field"] == f"source.{next(iter(change))}"


def test_a_one_way_trade_with_a_dead_week_is_a_valid_problem(api):
    head_haul = tables()["demand"][0]
    api.load(demand=[head_haul, head_haul | {"week": "2027-01-18", "containers": 0}])
    shanghai, los_angeles = built(api).ports
    assert [pair == [0, 0] for pair in shanghai.volume_range] == [False, True, False, False]
    assert los_angeles.volume_range == [[0, 0]] * 4


def test_the_demo_has_a_shuttle_and_its_other_services_are_refused(unplanned_api):
    load_rows(unplanned_api.context.ledger, workbook(date(2027, 1, 4)), confirm=True)
    problem = built(unplanned_api, service="KJS", equipment="22G1")
    assert [port.name for port in problem.ports] == ["JPHKT", "KRPUS"]
    # Two sailings a week: 12 hours at sea, 6 days to turn and 3 to release make six sailings a round trip.
    assert sum(Trade(problem).lags) == 6
    refusal = put(unplanned_api, PATH, 422, source={"service": "TPX", "equipment": "45G1"})
    assert "serves 6 locations" in refusal["detail"]
