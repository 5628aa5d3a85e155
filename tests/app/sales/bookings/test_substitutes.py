"""VNSGN cannot lease. It has 6 high cubes, and 20 dry forties and 20 reefers to stand in for them."""

import pytest

from app.edge.dcsa.booking_schemas import EXAMPLE
from tests.app.edge.audit.test_audit import tampered
from tests.support.api import RICH, shipment, tables
from tests.support.ledgers import actual, booking, committed, disrupt, findings, post, sign

COUNTED = {"45G1": 6, "42G1": 20, "45R1": 20}
DRY = {"equipment": "45G1", "substitute": "42G1", "cost": 30}
REEFER = {"equipment": "45G1", "substitute": "45R1", "cost": 9000}


def load(api, *substitutes, **more):
    counts = [{"location": "VNSGN", "equipment": code, "empty": n} for code, n in COUNTED.items()]
    demand = {**tables()["demand"][-1], "equipment": "45G1", "rate": RICH}
    api.load(
        **{"stock": tables()["stock"][:-1] + counts, "demand": [*tables()["demand"], demand], **more},
        substitutes=list(substitutes),
    )


@pytest.fixture
def carrier(api):
    load(api, DRY, REEFER)
    return api


def cubes(containers, rate=RICH, **line):
    asked = shipment(containers, rate, "45G1", origin="VNSGN")
    asked["cargo"][0] |= line
    return asked


def given(answer):
    return {box["equipment"]: box["containers"] for box in answer.get("substitutes", ())}


def taken(api):
    return [boxes - committed(api, "VNSGN", 60, code) for code, boxes in COUNTED.items()]


def book(api, asked):
    return post(api.planner, "/v1/bookings", asked)


def amend(api, made, containers, **line):
    cargo = [{"equipment": "45G1", "containers": containers, **line}]
    return api.planner.patch(f"/v1/bookings/{made['id']}", json={"cargo": cargo})


def results(api):
    (row,) = api.viewer.get("/v1/results?by=lane&from=2027-01-01&to=2027-06-01").json()["items"]
    return row


def test_every_way_of_asking_names_the_boxes_and_keeps_the_price_of_the_type_asked(carrier):
    requests = [cubes(30, None), cubes(2), cubes(7, allow_substitutes=False), cubes(30, 1)]
    fast = [post(carrier.planner, "/v1/decisions", asked) for asked in requests]
    assert (given(fast[0]), fast[0]["freight"]) == ({"42G1": 20, "45R1": 4}, 30 * RICH)
    assert fast[2]["reason"] == "no_equipment"
    assert {tuple(given(offer)) for offer in fast[3]["alternatives"]} == {("42G1", "45R1")}
    assert post(carrier.planner, "/v1/decisions/batch", {"requests": requests})["items"] == fast
    assert [post(carrier.planner, "/v1/decisions?explain=false", asked) for asked in requests] == fast
    assert given(post(carrier.agent, "/v1/decisions", requests[0])) == given(fast[0])
    economics = post(carrier.planner, "/v1/decisions?explain=true", requests[0])["economics"]
    assert [(box["line"], box["equipment"], box["own"]) for box in economics["boxes"]] == [
        (0, "45G1", 6),
        (0, "42G1", 20),
        (0, "45R1", 4),
    ]
    assert {"charge": "substitution", "amount": 20 * 30 + 4 * 9000} in economics["charges"]


def test_a_booking_holds_the_boxes_given_through_amendments_and_a_short_shipment(carrier):
    made = book(carrier, cubes(28))
    assert (taken(carrier), carrier.booked("SGN-1")["plugs"]) == ([6, 20, 2], 0)
    assert results(carrier)["margin"] == pytest.approx(made["freight"] - made["economics"]["handling_cost"])
    assert given(amend(carrier, made, 28, rate=RICH + 1).json()) == {"42G1": 20, "45R1": 2}
    assert given(amend(carrier, made, 20).json()) == {"42G1": 14}
    assert taken(carrier) == [6, 14, 0]
    assert amend(carrier, made, 20, allow_substitutes=False).json()["reason"] == "no_equipment"
    assert given(amend(carrier, made, 25).json()) == {"42G1": 19}
    actual(carrier, made, "short_shipment", cargo=[{"equipment": "45G1", "containers": 8}])
    assert (given(booking(carrier, made)), taken(carrier)) == ({"42G1": 2}, [6, 2, 0])
    assert results(carrier)["margin"] == pytest.approx(8 * (RICH + 1 - 310) - 2 * 30)
    assert findings(carrier) == []
    forged = tampered(carrier, "UPDATE bookings SET cargo = :cargo", cargo=UNNAMED)
    assert any("holds {'42G1 for 45G1': 2}" in found.detail for found in forged)


UNNAMED = (
    '[{"equipment": "45G1", "containers": 8, "weight_t": 10, "rate": 1, "shipper_owned": false, "leased": 0}]'
)


def test_a_refusal_of_substitutes_outlasts_amendments_that_do_not_mention_it(carrier):
    made = book(carrier, cubes(5, allow_substitutes=False))
    assert amend(carrier, made, 5).json()["version"] == 1
    assert amend(carrier, made, 7).status_code == 409
    assert given(amend(carrier, made, 7, allow_substitutes=True).json()) == {"42G1": 1}


def test_a_recorded_booking_holds_the_type_that_it_names(carrier):
    made = book(carrier, cubes(8) | {"mode": "record"})
    assert (given(made), taken(carrier), "42G1" in given(made["advice"])) == ({}, [8, 0, 0], True)


def test_a_non_operating_reefer_takes_its_plugs_only_once_it_is_to_run(api):
    asked = shipment(12, equipment="45R1")
    asked["cargo"][0]["non_operating"] = True
    made = book(api, asked)

    def amended(containers, **line):
        status = amend(api, made, containers, equipment="45R1", **line).status_code
        return status, api.booked()["plugs"]

    assert amended(13) == (200, 0)
    assert amended(10, non_operating=False) == (200, 10)
    assert amended(10, non_operating=True) == (200, 0)


def test_a_price_quoted_for_a_substitute_is_not_booked_without_it(carrier):
    quote = post(carrier.agent, "/v1/quotes", cubes(26, None))
    assert given(quote["offers"][0]) == {"42G1": 20}
    refusing = cubes(26, None, allow_substitutes=False) | {"quote": quote["id"]}
    assert post(carrier.agent, "/v1/bookings", refusing, 422)["code"] == "quote_mismatch"
    assert given(book(carrier, cubes(26, None) | {"quote": quote["id"]})) == {"42G1": 20}


@pytest.mark.database
def test_a_contract_is_used_by_the_type_asked(api):
    load(api, {"equipment": "45G1", "substitute": "22G1", "origin": "CNSHA"})  # half the size, to tell
    contract = sign(api, equipment="45G1")
    made = book(api, shipment(4, None, "45G1", contract=contract["id"]))
    first = api.viewer.get(f"/v1/contracts/{contract['id']}").json()["allotments"][0]
    assert (given(made), first["booked_teu"], first["available"]) == ({"22G1": 4}, 8, 6)
    post(api.planner, f"/v1/bookings/{made['id']}/cancel")
    assert api.viewer.get(f"/v1/contracts/{contract['id']}").json()["allotments"][0]["available"] == 10


def test_an_accounts_share_counts_the_boxes_given(api):
    stock = [*tables()["stock"], {"location": "VNSGN", "equipment": "L5G1", "empty": 50}]
    limits = [{"account": "*", "max_share": 0.2}]
    load(api, {"equipment": "45G1", "substitute": "L5G1"}, stock=stock, accounts=limits)
    items = post(api.agent, "/v1/decisions/batch", {"requests": [cubes(8), cubes(9)]})["items"]
    assert [item["reason"] for item in items] == [None, "over_share"]  # 9 x 2.25 TEU is over 20


def roll(api):
    plan = post(api.planner, "/v1/roll-plans", {})
    post(api.planner, f"/v1/roll-plans/{plan['id']}/apply")
    return plan


@pytest.mark.slow
@pytest.mark.parametrize(("allowed", "boxes"), [(True, [6, 4, 0]), (False, [6, 0, 0])])
def test_rolled_cargo_whose_boxes_have_gone_gets_substitutes_if_it_allows_them(api, allowed, boxes):
    load(api)
    made = book(api, cubes(6, allow_substitutes=allowed))
    disrupt(api, "omitted_call", call="SGN-1")
    other = book(api, cubes(4) | {"ready": "2027-01-18"})
    assert api.planner.put("/v1/tables/substitutes", json=[DRY]).status_code == 200
    assert (roll(api)["containers_unplaced"], taken(api)) == (0 if allowed else 4, boxes)
    assert given(booking(api, made)) == ({"42G1": 4} if allowed else {})
    if allowed:
        assert results(api)["handling"] == pytest.approx(
            other["economics"]["handling_cost"] + 6 * 310 + 4 * 30
        )
    assert findings(api) == []


def test_a_disrupted_mix_is_rolled_with_its_boxes_and_without_plugs(carrier):
    made = book(carrier, cubes(40) | {"ready": "2027-01-18"})
    disrupt(carrier, "omitted_call", call="SGN-2")
    assert taken(carrier) == [0, 0, 0]
    plan = roll(carrier)
    assert (plan["containers_rolled"], taken(carrier)) == (40, [6, 20, 14])
    assert not carrier.context.ledger.snapshot()[0].booked[:, 2].any()
    assert (booking(carrier, made)["status"], findings(carrier)) == ("confirmed", [])


def test_a_roll_keeps_to_max_transshipments(api):
    made = api.book(2, origin="VNSGN")
    disrupt(api, "omitted_call", call="SGN-1")
    assert post(api.planner, "/v1/roll-plans", {})["containers_rolled"] == made["containers"]
    direct = [row | {"max_transshipments": 0} for row in tables()["demand"]]
    assert api.planner.put("/v1/tables/demand", json=direct).status_code == 200
    assert post(api.planner, "/v1/roll-plans", {})["containers_rolled"] == 0


def test_a_contract_keeps_to_max_transshipments(api):
    assert sign(api, 2, origin="VNSGN")["allotments"]
    api.load(demand=[row | {"max_transshipments": 0} for row in tables()["demand"]])
    terms = {"origin": "VNSGN", "destination": "USLAX", "equipment": "42G1", "containers": 2, "rate": 1000}
    refused = api.planner.post("/v1/contracts", json=terms | {"weeks": 2, "account": "acme"})
    assert refused.is_client_error and "no_route" in refused.text


def dcsa(api, code, units, allowed, **more):
    places = [
        {"locationTypeCode": "POL", "location": {"UNLocationCode": "VNSGN"}},
        EXAMPLE["shipmentLocations"][1],
    ]
    asked = EXAMPLE["requestedEquipments"][0] | {"ISOEquipmentCode": code, "units": units, **more}
    changes = {"shipmentLocations": places, "requestedEquipments": [asked], "serviceContractReference": None}
    return post(
        api.planner, "/v1/dcsa/bookings", EXAMPLE | changes | {"isEquipmentSubstitutionAllowed": allowed}
    )


def test_dcsas_flag_and_non_operating_reefers_are_honoured(api):
    demand = [{**tables()["demand"][-1], "equipment": code, "rate": RICH} for code in ("45G1", "45R1")]
    load(api, DRY, demand=demand)
    assert dcsa(api, "45G1", 8, False)["reason"] == "no_equipment"
    assert "42G1" in given(dcsa(api, "45G1", 8, True))
    assert dcsa(api, "45R1", 11, False)["reason"] == "no_space"
    dry = dcsa(api, "45R1", 11, False, isNonOperatingReefer=True)
    assert (dry["bookingStatus"], dry["warnings"]) == ("CONFIRMED", [])
