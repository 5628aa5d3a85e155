"""Contracts over ranges of ports and several types: the shared allotment, rates, the term and amendments."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.planning.plans.service import make_and_activate
from tests.support.api import at, http_client, servers
from tests.support.jobs import result_of
from tests.support.ranges import (
    LANES,
    TEU,
    book,
    findings,
    left,
    move_clock,
    request,
    schedule,
    shown,
    sign,
    signing,
    tables,
)

RATES = [
    {"equipment": "22G1", "rate": 600},
    {"equipment": "22G1", "destination": "USOAK", "rate": 650},
    {"valid_from": at(14), "rate": 1200},
]


def loads(api, week=1):
    return [api.booked(f"{name}-{week}")["teu"] for name in ("SHA", "NGB", "LAX", "OAK")]


def amend(api, contract, **fields):
    return api.planner.patch(f"/v1/contracts/{contract}", json=fields).json()


def test_lanes_and_types_share_one_allotment_which_holds_each_leg_once(ranged):
    contract = sign(ranged)
    assert loads(ranged) == [20, 20, 20, 0]
    first = book(ranged, 4, "45G1", ("CNNGB", "USLAX"), contract=contract)
    # Its 8 TEU ride only the ocean leg, and 12 are still held on all three.
    assert (loads(ranged), left(ranged, contract)) == ([12, 20, 12, 0], [12, 20, 20])
    assert book(ranged, 11, "22G1", ("CNSHA", "USOAK"), contract=contract)["status"] == "confirmed"
    assert book(ranged, 1, "42G1", contract=contract)["reason"] == "no_allotment"
    assert book(ranged, 1, "45R1", contract=contract)["field"] == "cargo.0.equipment"
    ranged.agent.post(f"/v1/bookings/{first['id']}/cancel")
    assert (loads(ranged), left(ranged, contract)[0]) == ([20, 20, 20, 0], 9)


def test_the_allotment_follows_random_bookings_amendments_and_cancellations(ranged):
    contract, chance, standing, refused = sign(ranged), random.Random(1), {}, 0
    for _ in range(40):
        wish = chance.randint(1, 6), chance.choice(list(TEU)), chance.choice(LANES), chance.randint(1, 2)
        step, name = chance.choice("bbbac") if standing else "b", chance.choice([*standing] or [None])
        if step == "c":
            ranged.agent.post(f"/v1/bookings/{name}/cancel")
            del standing[name]
        else:
            others = [cargo for key, cargo in standing.items() if step == "b" or key != name]
            fits = sum(n * TEU[code] for n, code, _, week in [*others, wish] if week == wish[3]) <= 20
            if step == "b":
                answer = book(ranged, *wish, contract=contract)
            else:
                answer = ranged.agent.patch(f"/v1/bookings/{name}", json=request(*wish)).json()
            assert (answer["status"] == "confirmed") == fits, answer
            standing |= {answer["id"]: wish} if fits else {}
            refused += not fits
        used = [sum(n * TEU[code] for n, code, _, w in standing.values() if w == week) for week in (1, 2, 3)]
        assert left(ranged, contract) == [20 - teu for teu in used]
        assert ranged.booked("NGB-1")["teu"] == 20
    assert refused and not findings(ranged)


def test_the_most_specific_rate_in_force_at_departure_applies(ranged):
    contract = sign(ranged, rates=RATES)

    def freight(*args, **fields):
        return book(ranged, 1, *args, contract=contract, **fields)["freight"]

    assert [freight("22G1"), freight("22G1", LANES[1]), freight("42G1")] == [600, 650, 1000]
    assert [freight("22G1", week=2), freight("42G1", week=2)] == [600, 1200]
    assert book(ranged, week=2, rate=1000, contract=contract)["code"] == "contract_mismatch"
    path = f"/v1/bookings/{book(ranged, contract=contract)['id']}"
    assert ranged.agent.patch(path, json=request(rate=1001)).json()["code"] == "contract_mismatch"
    amend(ranged, contract, rate=900)
    assert freight("42G1") == 900
    assert ranged.agent.patch(path, json=request(2)).json()["freight"] == 2000
    assert ranged.agent.patch(path, json={"ready": at(14)}).json()["freight"] == 2400


def test_faulty_terms_name_their_cause_and_store_nothing(ranged):
    before = ranged.dump()
    for changes, code, field in [
        ({"rate": None}, "invalid_request", "rate"),
        ({"rate": None, "rates": RATES}, "invalid_request", "rates"),
        ({"rates": [{"equipment": "45R1", "rate": 1}]}, "invalid_rates", "rates.0.equipment"),
        ({"rates": RATES[:1] * 2}, "invalid_rates", "rates.1"),
        ({"rates": [RATES[0], {"origin": "CNSHA", "rate": 1}]}, "invalid_rates", "rates"),
        ({"teu": 1, "equipment": "42G1"}, "invalid_request", "teu"),
        ({"teu": 101}, "allotment_refused", "teu"),
        ({"origin": "DRY"}, "unknown_location", "origin"),
        ({"equipment": "WEST"}, "unknown_equipment", "equipment"),
    ]:
        problem = signing(ranged, **changes).json()
        assert (problem["code"], problem["field"]) == (code, field)
    assert ranged.dump() == before


def test_an_amendment_is_all_or_nothing_and_keeps_what_is_booked(ranged):
    contract = sign(ranged, origin="CNNGB", equipment="42G1", teu=None, containers=10)
    book(ranged, 6, lane=LANES[2], contract=contract)
    amend(ranged, contract, origin="CHINA", equipment="DRY", teu=30, weeks=4)
    assert (left(ranged, contract), loads(ranged)) == ([18, 30, 30, 30], [18, 30, 18, 0])
    assert ranged.planner.post("/v1/bookings", json=request(35, week=2, rate=20_000)).json()["reason"] is None
    before = ranged.dump()
    assert amend(ranged, contract, teu=31, rate=5)["weeks"] == [{"week": 2, "reason": "no_space"}]
    assert amend(ranged, contract, origin="CNSHA")["field"] == "origin"
    assert amend(ranged, contract, weeks=None)["code"] == "invalid_request"
    assert amend(ranged, contract, teu=30)["teu"] == 30 and ranged.dump() == before
    amend(ranged, contract, teu=10, weeks=2)
    assert (left(ranged, contract), loads(ranged), loads(ranged, 3)) == ([0, 10], [0, 12, 0, 0], [0] * 4)
    amend(ranged, contract, teu=14, weeks=3)
    assert left(ranged, contract) == [2, 14, 14] and not findings(ranged)
    ranged.planner.post(f"/v1/contracts/{contract}/end")
    assert amend(ranged, contract, rate=1)["code"] == "contract_ended"


def test_an_omitted_port_costs_only_its_own_lanes(ranged):
    contract = sign(ranged)
    ranged.load(**tables() | {"schedule": [call for call in schedule() if call["call"] != "NGB-1"]})
    assert book(ranged, lane=LANES[2], contract=contract)["reason"] == "no_allotment"
    assert book(ranged, 10, lane=LANES[1], contract=contract)["status"] == "confirmed"
    assert not findings(ranged)


def test_a_roll_plan_cuts_a_shared_allotment_once_and_keeps_its_cargo(ranged):
    contract = sign(ranged)
    booking = book(ranged, 3, contract=contract)
    smaller = [call | {"teu": 12} if call["call"] in ("SHA-1", "NGB-1") else call for call in schedule()]
    ranged.load(**tables() | {"schedule": smaller})
    plan = ranged.planner.post("/v1/roll-plans", json={}).json()
    assert ranged.planner.post(f"/v1/roll-plans/{plan['id']}/apply").json()["status"] == "applied"
    assert (left(ranged, contract), loads(ranged)) == ([6, 20, 20], [12, 12, 6, 0])
    assert ranged.agent.get(f"/v1/bookings/{booking['id']}").json()["version"] == 1
    make_and_activate(ranged.context)
    assert left(ranged, contract)[0] == 6 and not findings(ranged)


def test_a_tender_over_ranges_gains_what_its_valuation_does(ranged):
    terms = {"origin": "CHINA", "destination": "WEST", "equipment": "DRY", "teu": 12, "weeks": 2}
    terms |= {"start": at(7), "rate": 1000, "rates": RATES}
    valued = result_of(ranged, ranged.planner.post("/v1/contracts/valuations", json=terms))
    # Each of 12 lanes and types ships 1 TEU a week: 4 twenties, and 4 forties in all.
    assert valued["containers"] == 16
    freight = 2 * (2 * 600 + 2 * 650) + 4 * 1000 + 4 * 1200
    assert valued["expected_gain"] == pytest.approx(freight - valued["opportunity_cost"], abs=0.02)
    tender = {"contracts": [terms | {"account": "acme"}]}
    tried = result_of(ranged, ranged.planner.post("/v1/scenarios", json=tender))
    assert tried["gain"] == pytest.approx(valued["expected_gain"], abs=0.02)


@pytest.mark.slow
def test_a_year_through_a_change_of_rate_a_blank_sailing_and_a_longer_schedule(ranged):
    """The schedule reaches week 9 on signing. The rate rises with week 27, and week 15 is blanked."""
    contract = sign(ranged, weeks=52, rates=RATES[:1], minimum_teu=520, match=True)
    assert shown(ranged, contract)["pending_weeks"] == list(range(10, 53))
    chance, teu, freight, seen = random.Random(5), 0, 0, set()
    for week in range(1, 53):
        if week in (6, 30):
            more = schedule(34 if week == 6 else 56)[40 if week == 6 else 136 :]
            assert ranged.planner.patch("/v1/tables/schedule", json={"upsert": more}).status_code == 200
        if week == 13:
            blank = {"kind": "blank_sailing", "vessel": "ALBA", "voyage": "V15"}
            assert ranged.planner.post("/v1/disruptions", json=blank).is_success
        if week == 20:
            amend(ranged, contract, rates=[*RATES[:1], {"valid_from": at(7 * 27), "rate": 1300}])
        if week % 13 == 0:
            make_and_activate(ranged.context)
        room = 0 if week == 15 else 20
        for _ in range(3):
            containers, code, lane = chance.randint(1, 7), chance.choice(list(TEU)), chance.choice(LANES)
            answer, fits = book(ranged, containers, code, lane, week), containers * TEU[code] <= room
            assert (answer["contract"], answer["reason"]) == (contract, None if fits else "no_allotment")
            if fits:
                room, teu = room - containers * TEU[code], teu + containers * TEU[code]
                freight += containers * (600 if code == "22G1" else 1300 if week >= 27 else 1000)
                seen.add((lane, code))
        move_clock(ranged, 7 * week + 5)
        if week == 26:
            progress = shown(ranged, contract)["progress"]
            assert (progress["due_teu"], progress["remaining_teu"]) == (250, 520 - teu)
    move_clock(ranged, 7 * 53)
    final = shown(ranged, contract)
    assert (final["status"], final["progress"]["shipped_teu"], len(seen)) == ("expired", teu, 12)
    assert left(ranged, contract, "status") == ["released"] * 14 + ["disrupted"] + ["released"] * 37
    results = ranged.viewer.get("/v1/results", params={"by": "account", "from": at(0), "to": at(400)}).json()
    assert [(row["account"], row["freight"]) for row in results["items"]] == [("acme", freight)]
    assert not findings(ranged)


@pytest.mark.slow
def test_200_racing_requests_never_pass_the_allotment(ranged, tmp_path):
    """Over two processes, on all lanes and types, half of them finding the contract by `match`."""
    contract, chance = sign(ranged, teu=61, match=True), random.Random(2)
    bodies = [
        request(1, chance.choice(list(TEU)), chance.choice(LANES), contract=contract if n % 4 < 2 else None)
        for n in range(200)
    ]
    with (
        servers(ranged.url, tmp_path, 2) as addresses,
        http_client(addresses[0], ranged.keys["agent"]) as one,
        http_client(addresses[1], ranged.keys["agent"]) as other,
        ThreadPoolExecutor(50) as pool,
    ):
        sent = [pool.submit((one, other)[n % 2].post, "/v1/bookings", json=bodies[n]) for n in range(200)]
        answers = [each.result().json() for each in sent]
    assert {(a["contract"], a["reason"]) for a in answers} == {(contract, None), (contract, "no_allotment")}
    assert sum(TEU[a["cargo"][0]["equipment"]] for a in answers if a["status"] == "confirmed") == 61
    assert (left(ranged, contract)[0], ranged.booked("NGB-1")["teu"]) == (0, 61)
    assert not findings(ranged)
