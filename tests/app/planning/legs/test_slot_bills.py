"""Extra slots through the API. SHA-1 has 100 TEU and 1,500 t, and 40 more slots are on offer at 300."""

import pytest

import db.slots
from app.edge.dcsa.booking_schemas import EXAMPLE
from tests.support.api import at, schedule
from tests.support.jobs import result_of
from tests.support.ledgers import sign
from tests.support.results import findings, post, results
from tests.support.workbooks import SMALL, as_zip, faults_of

pytestmark = pytest.mark.database

OFFER = {"extra_teu": 40, "extra_teu_cost": 300}


def edit(api, table, *rows):
    response = api.planner.patch(f"/v1/tables/{table}", json={"upsert": list(rows)})
    assert response.is_success, response.text
    return response.json()


def offer(api, **changes):
    return edit(api, "vessels", {"vessel": "BORA", **OFFER, **changes})


def billed(api, by="voyage"):
    return {item[by]: item["extra_slots"] for item in results(api, by=by)["items"] if item["extra_slots"]}


@pytest.mark.parametrize(
    ("cells", "column", "code"),
    [
        ("40,,", "extra_teu_cost", "required"),
        (",90,", "extra_teu", "required"),
        (",,500", "extra_teu", "required"),
        ("-1,90,", "extra_teu", "out_of_range"),
    ],
)
def test_half_an_offer_is_a_fault(cells, column, code):
    vessels = f"vessel,teu,extra_teu,extra_teu_cost,extra_tonnes\nAurora,1000,{cells}\nBirka,400,0,,"
    assert faults_of(as_zip({**SMALL, "vessels": vessels})) == [("vessels", 2, column, code)]


def test_a_booking_past_the_allocation_is_explained_billed_and_let_off_when_it_cancels(api):
    api.book(48)
    assert api.decide(5)["reason"] == "no_space"
    offer(api)
    booking = api.book(5)
    leg = api.viewer.get("/v1/legs/SHA-1").json()
    assert (leg["capacity"]["teu"], leg["extra_slots"]) == (140, {"offered": 40, "price": 300, "needed": 6})
    dcsa = {**EXAMPLE, "serviceContractReference": None}
    economics = post(api, "/v1/dcsa/decisions", {k: v for k, v in dcsa.items() if v is not None})["economics"]
    assert economics == api.decide(3, rate=None)["economics"] and economics["slot_cost"] >= 6 * 300
    asked = {name: booking[name] for name in ("origin", "destination")} | {"ready": "2027-01-11"}
    asked["cargo"] = [{"equipment": "42G1", "containers": 2, "weight_t": 10, "rate": 9000}]
    economics = post(api, "/v1/decisions?explain=true", asked)["economics"]
    (shown,) = economics["legs"]
    assert (shown["extra_slots"], shown["extra_slot_cost"]) == (4, 1200)
    assert shown["slot_cost"] == pytest.approx(economics["slot_cost"], abs=0.01)
    assert (billed(api), billed(api, "lane")) == ({"V1": 1800}, {None: 1800})
    total = results(api)["total"]
    assert total["margin"] == total["freight"] - 53 * 250 - 1800
    post(api, f"/v1/bookings/{booking['id']}/cancel", {})
    assert billed(api) == {} and not findings(api)


def test_weight_and_empties_are_billed_and_an_unused_allotment_is_not(api):
    offer(api)
    booking = api.book(50, weight_t=26.2)  # 100 TEU and 1,500 t
    api.book(1, weight_t=26.2), api.book(1, equipment="22G1", weight_t=27.7)  # 3 TEU, but 4 slots of 15 t
    assert billed(api) == {"V1": 4 * 300}
    post(api, "/v1/moves", {"itinerary": booking["itinerary"]["id"], "equipment": "42G1", "containers": 3})
    assert billed(api) == {"V1": 9 * 300}
    sign(api, start="2027-01-11", weeks=1, containers=4)
    assert api.booked()["teu"] == 117 and billed(api) == {"V1": 9 * 300}


def test_a_sailed_leg_keeps_its_bill_through_later_edits_and_the_audit_guards_it(api):
    offer(api)
    api.book(55), api.book(52, ready="2027-01-25")
    assert api.planner.put("/v1/clock", json={"now": at(11)}).is_success
    offer(api, extra_teu_cost=500)
    assert billed(api) == {"V1": 10 * 300, "V3": 4 * 500}
    api.load(schedule=schedule())  # which has no offer
    assert billed(api) == {"V1": 10 * 300} and not findings(api)
    with api.context.database.write() as connection:
        connection.execute(db.slots.slot_bills.update().values(cost=1))
    assert [(found.check, found.subject) for found in findings(api)] == [("slot_bills", "slots:SHA-1")]


def test_withdrawing_an_offer_overfills_the_leg_and_a_roll_plan_moves_the_bill(api):
    offer(api), edit(api, "vessels", {"vessel": "ALBA", "extra_teu": 40, "extra_teu_cost": 50})
    api.book(55), api.book(50, ready="2027-01-18")
    report = edit(api, "schedule", {"call": "SHA-1", "extra_teu": 0})
    assert [leg["id"] for leg in report["overfilled_legs"]] == ["SHA-1"]
    plan = post(api, "/v1/roll-plans", {})
    assert (plan["containers_rolled"], plan["extra_slot_cost"]) == (5, 10 * 50)
    post(api, f"/v1/roll-plans/{plan['id']}/apply")
    assert billed(api) == {"V2": 10 * 50} and not findings(api)


def test_a_scenario_values_an_offer(api):
    changes = {"vessels": {"upsert": [{"vessel": "BORA", **OFFER, "extra_teu_cost": 50}]}}
    result = result_of(api, api.planner.post("/v1/scenarios", json={"changes": changes}))
    assert result["gain"] > 0 > result["parts"]["extra_slots"]
