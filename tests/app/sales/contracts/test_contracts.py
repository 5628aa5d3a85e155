import random

import pytest

from app.edge.audit.checks import audit
from tests.support.api import at, open_api, schedule, shipment, tables
from tests.support.jobs import result_of

# 10 boxes of 2 TEU on SHA-1, SHA-2 and SHA-3. SHA-1 leaves on day 9.5, and is released on day 6.5.
TERMS = {
    **{"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 10, "weight_t": 10},
    **{"start": at(7), "weeks": 3},
}
RATE = 50  # under any floor


def signing(api, **changes):
    return api.planner.post("/v1/contracts", json={**TERMS, "rate": RATE, "account": "acme", **changes})


def sign(api, **changes):
    response = signing(api, **changes)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def draw(api, contract, containers, **fields):
    return api.agent.post(
        "/v1/bookings", json=shipment(containers, rate=None, contract=contract, **fields)
    ).json()


def amend(api, booking, containers, weight_t=10, **fields):
    cargo = [{"equipment": "42G1", "containers": containers, "weight_t": weight_t}]
    return api.agent.patch(f"/v1/bookings/{booking['id']}", json={"cargo": cargo, **fields}).json()


def allotments(api, contract, field="available"):
    return [row[field] for row in api.agent.get(f"/v1/contracts/{contract}").json()["allotments"]]


def test_a_contract_protects_its_space_and_books_under_the_floor(api):
    contract = sign(api)
    assert [api.booked(f"SHA-{week}")["teu"] for week in range(5)] == [0, 20, 20, 20, 0]
    assert api.book(41)["reason"] == "no_space"
    assert api.book(40)["status"] == "confirmed"
    asked = api.agent.post("/v1/decisions", json=shipment(10, rate=None, contract=contract)).json()
    assert (asked["decision"], allotments(api, contract)) == ("accept", [10, 10, 10])
    booking = draw(api, contract, 10)
    assert (booking["status"], booking["freight"], booking["contract"]) == ("confirmed", 500, contract)
    assert (api.booked()["teu"], allotments(api, contract)) == (100, [0, 10, 10])
    assert [row["id"] for row in api.agent.get(f"/v1/bookings?contract={contract}").json()["items"]] == [
        booking["id"]
    ]


def test_more_than_the_allotment_is_refused_with_spot_prices_unless_a_planner_allows_it(api):
    contract = sign(api)
    refused = draw(api, contract, 11)
    assert (refused["status"], refused["reason"]) == ("rejected", "no_allotment")
    assert refused["alternatives"][0]["rates"][0] > 1000
    allowed = api.book(11, rate=None, contract=contract, override={"reason": "goodwill"})
    assert (allowed["freight"], allowed["account"], allotments(api, contract)[0]) == (550, "acme", 0)
    api.planner.post(f"/v1/bookings/{allowed['id']}/cancel")
    assert (allotments(api, contract)[0], api.booked()["teu"]) == (10, 20)


def test_space_goes_back_to_the_allotment_whatever_the_customer_does(api):
    """After each random step, each sailing still carries exactly its 10 boxes and their 138 t."""
    contract, chance, open_bookings, outcomes = sign(api, **{"class": "flex"}), random.Random(3), {}, set()
    for _ in range(30):
        week, containers, weight_t = chance.randint(1, 3), chance.randint(1, 7), chance.choice([8, 10])
        step = chance.choice(["book", "book", "resize", "move", "cancel"]) if open_bookings else "book"
        booking = chance.choice(list(open_bookings.values())) if open_bookings else None
        if step == "book":
            answer = draw(api, contract, containers, weight_t=weight_t, ready=at(7 * week))
        elif step == "cancel":
            answer = api.agent.post(f"/v1/bookings/{booking['id']}/cancel").json()
            del open_bookings[booking["id"]]
        else:
            answer = amend(
                api, booking, containers, weight_t, **({"ready": at(7 * week)} if step == "move" else {})
            )
        outcomes.add((step, answer["reason"]))
        if answer["status"] == "confirmed":
            open_bookings[answer["id"]] = answer
        booked = [
            sum(
                b["containers"]
                for b in open_bookings.values()
                if b["itinerary"]["id"].startswith(f"SHA-{week}")
            )
            for week in (1, 2, 3)
        ]
        assert allotments(api, contract) == [10 - count for count in booked]
        leg = api.viewer.get(f"/v1/legs/SHA-{week}").json()
        assert leg["booked"] == leg["expected"] == {"teu": 20, "tonnes": 138, "plugs": 0}
    assert {(step, None) for step in ("book", "resize", "move", "cancel")} <= outcomes
    assert {reason for _, reason in outcomes} == {None, "no_allotment"}
    api.planner.post(f"/v1/contracts/{contract}/end")
    with api.context.database.read() as connection:
        assert not audit(connection).findings


def test_unused_space_is_released_by_the_clock_alone(api):
    contract = sign(api)
    booking = draw(api, contract, 4)
    assert allotments(api, contract, "release_at") == [at(6.5), at(13.5), at(20.5)]
    with open_api(api.url, api.keys, "2027-01-10T11:59:59Z") as later:
        assert later.booked()["teu"] == 20 and draw(later, contract, 1)["status"] == "confirmed"
        object.__setattr__(later.context.settings, "fixed_now", later.context.settings.now() + 1)
        assert (later.booked()["teu"], later.booked("SHA-2")["teu"]) == (10, 20)
        assert allotments(later, contract, "status") == ["released", "held", "held"]
        assert draw(later, contract, 1)["reason"] == "no_allotment"
        assert amend(later, booking, 4, weight_t=11)["status"] == "confirmed"
        later.agent.post(f"/v1/bookings/{booking['id']}/cancel")
        assert later.book(49)["status"] == "confirmed"
    with open_api(api.url, api.keys, at(7)) as restarted:
        assert restarted.booked()["teu"] == 100


def test_a_delay_moves_the_release_but_never_takes_released_space_back(api):
    contract = sign(api)
    with open_api(api.url, api.keys, at(7)) as later:
        assert later.book(50)["status"] == "confirmed"
        later.load(schedule=schedule(delay_days=2))
        assert later.booked()["teu"] == 100
        assert allotments(later, contract, "release_at") == [at(6.5), at(15.5), at(22.5)]


@pytest.mark.parametrize("change", [{"teu": 10}, {"closed": True}])
def test_the_allotment_stands_on_a_full_or_closed_leg_but_needs_boxes_and_its_weight(api, change):
    contract = sign(api)
    changed = [{**call, **change} if call["call"] == "SHA-1" else call for call in schedule()]
    stock = [{"location": "CNSHA", "equipment": "42G1", "empty": 6}]
    no_leases = [{**row, "lease_cost": None} for row in tables()["locations"]]
    api.load(schedule=changed, stock=stock, locations=no_leases)
    assert draw(api, contract, 6, weight_t=25)["reason"] in ("no_space", "closed")
    assert draw(api, contract, 7)["reason"] == "no_equipment"
    assert draw(api, contract, 6)["status"] == "confirmed"


def test_a_removed_call_costs_only_its_own_week(api):
    contract = sign(api)
    api.load(schedule=[call for call in schedule() if call["call"] != "SHA-2"])
    assert allotments(api, contract, "status") == ["held", "disrupted", "held"]
    assert draw(api, contract, 1, ready=at(14))["reason"] == "no_allotment"
    assert allotments(api, sign(api), "week") == [1, 3]


def test_ending_frees_what_is_unused_and_keeps_the_bookings(api):
    contract = sign(api)
    booking, path = draw(api, contract, 3), f"/v1/contracts/{contract}/end"
    assert api.agent.post(path).status_code == 403
    assert api.planner.post(path, headers={"If-Match": '"old"'}).status_code == 412
    tag = api.planner.get(f"/v1/contracts/{contract}").headers["ETag"]
    ended = api.planner.post(path, headers={"If-Match": tag}).json()
    assert ended["status"] == "ended" and api.planner.post(path).json() == ended
    assert (api.booked()["teu"], api.booked("SHA-2")["teu"]) == (6, 0)
    assert draw(api, contract, 1)["code"] == "contract_ended"
    assert amend(api, booking, 2)["containers"] == 2 and api.booked()["teu"] == 4


def test_other_terms_and_other_accounts_are_refused(api):
    contract = sign(api)
    booking, body = draw(api, contract, 1), shipment(rate=None, contract=contract)
    before = api.dump()
    for field, changed in {
        "origin": {**body, "origin": "VNSGN"},
        "class": {**body, "class": "flex"},
        "cargo.0.rate": shipment(rate=49, contract=contract),
        "cargo.0.equipment": shipment(rate=None, equipment="22G1", contract=contract),
    }.items():
        amendment = {name: value for name, value in changed.items() if name != "contract"}
        for answer in (
            api.agent.post("/v1/bookings", json=changed).json(),
            api.agent.patch(f"/v1/bookings/{booking['id']}", json=amendment).json(),
        ):
            assert (answer["code"], answer["field"]) == ("contract_mismatch", field)
    assert api.rival.post("/v1/bookings", json=body).json()["code"] == "unknown_contract"
    assert api.rival.get(f"/v1/contracts/{contract}").status_code == 404
    assert [len(client.get("/v1/contracts").json()["items"]) for client in (api.rival, api.agent)] == [0, 1]
    assert contract in api.viewer.get("/v1/contracts?format=csv").text
    assert api.dump() == before


def test_what_cannot_be_signed_names_its_cause_and_holds_nothing(api):
    api.book(45, ready=at(14))
    before = api.dump()
    for changes, code, field in [
        ({}, "allotment_refused", "containers"),
        ({"teu": 20}, "invalid_request", None),
        ({"service": "FEEDER"}, "no_route", "start"),
        ({"service": "NONE"}, "unknown_service", "service"),
        ({"equipment": "NONE"}, "unknown_equipment", "equipment"),
        ({"weight_t": 40}, "overweight", "weight_t"),
        ({"start": "2026-01-01"}, "past_date", "start"),
    ]:
        problem = signing(api, **changes).json()
        assert (problem["code"], problem["field"]) == (code, field)
    assert signing(api).json()["weeks"] == [{"week": 2, "reason": "no_space"}]
    assert api.dump() == before and api.book(50)["status"] == "confirmed"


def test_valuation(api):
    def valued(**changes):
        return result_of(api, api.planner.post("/v1/contracts/valuations", json={**TERMS, **changes}))

    small, large = valued(weeks=9, rate=3000), valued(weeks=9, containers=40)
    assert [week["basis"] for week in small["weeks"]] == ["plan"] * 7 + ["steady_week"] * 2
    assert small["weeks"][0]["handling_cost"] == 10 * 250
    assert small["expected_gain"] == pytest.approx(90 * (3000 - small["break_even_rate"]), abs=1)
    assert large["break_even_rate"] > small["break_even_rate"] + 100
    too_large = valued(containers=51)
    assert (too_large["feasible"], too_large["break_even_rate"]) == (False, None)
    assert api.booked()["teu"] == 0
    assert api.agent.post("/v1/contracts/valuations", json=TERMS).status_code == 403
    assert api.planner.post("/v1/contracts/valuations", json={**TERMS, "start": at(100)}).status_code == 422


@pytest.mark.parametrize(("containers", "reason"), [(37, None), (39, "no_space")])
def test_an_override_beyond_the_allotment_is_judged_as_cargo_that_never_cancels(api, containers, reason):
    """Of 100 TEU, 24 are expected of the spot booking, and 2 are allotted."""
    contract = sign(api, containers=1, **{"class": "flex"})
    api.book(15, **{"class": "flex"})
    terms = {"contract": contract, "override": {"reason": "key account"}, "itinerary": "SHA-1:LAX-1"}
    assert api.book(containers, rate=None, **terms)["reason"] == reason
    leg = api.viewer.get("/v1/legs/SHA-1").json()
    assert leg["booked"]["teu"] <= leg["limit"]["teu"]


def test_cargo_heavier_than_its_allotment_stays_within_the_legs_tonnes(api):
    """With tare, the spot booking is expected to weigh 0.8 x 20 x 29.8 t, which leaves 1,023 of 1,500 t."""
    api.load(vessels=[{**row, "teu": 200} for row in tables()["vessels"]])
    contract = sign(api, containers=36, **{"class": "flex"})
    assert api.book(20, weight_t=26, **{"class": "flex"})["status"] == "confirmed"
    assert draw(api, contract, 35, weight_t=26)["reason"] == "no_space"
    assert draw(api, contract, 33, weight_t=26)["status"] == "confirmed"
