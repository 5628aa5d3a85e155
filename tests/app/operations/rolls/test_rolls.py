"""The made-up carrier's liner takes 50 of 42G1 a week, and a roll costs 500 a container and week."""

import random
import re
from collections import Counter

import pytest
import sqlalchemy as sa

import db.ledger
import db.rolls
from app.kit.times import iso
from app.operations.rolls import applying
from engine.base.clock import DAY
from tests.support.api import shipment, tables
from tests.support.carriers import NOW
from tests.support.forecasts import fit
from tests.support.ledgers import (
    actual,
    book_on_contract,
    booking,
    bookings,
    committed,
    disrupt,
    findings,
    order_move,
    post,
    set_day,
    sign,
)
from tests.support.tries import read_requests

NEXT_SAILING = "the sailing from CNSHA to USLAX (ALBA, 20 Jan 2027)"


def propose(api, **fields):
    return post(api.planner, "/v1/roll-plans", fields, 201)


def apply(api, plan, status=200):
    return post(api.planner, f"/v1/roll-plans/{plan['id']}/apply", status=status)


def fates(plan):
    return {
        roll["booking"]: [
            (part["action"], part["containers"], part["itinerary"] and part["itinerary"]["id"])
            for part in roll["parts"]
        ]
        for roll in plan["rolls"]
    }


def assert_sound(api):
    for leg in api.viewer.get("/v1/legs?limit=1000").json()["items"]:
        for resource, limit in leg["limit"].items():
            assert limit is None or leg["booked"][resource] <= limit + 1e-3, leg
    assert findings(api) == []


def by_reference(api):
    totals = Counter()
    for made in bookings(api):
        if made["status"] not in ("rejected", "cancelled"):
            totals[made["reference"], "freight"] += made["freight"]
            for line in made["cargo"]:
                totals[made["reference"], line["equipment"]] += line["containers"]
    return totals


def test_a_full_sailing_is_blanked_and_its_cargo_rolled(api):
    for number, containers in enumerate((20, 13, 9, 5, 3)):
        api.book(containers, reference=f"R{number}")
    api.book(32, ready="2027-01-18", reference="next week")
    api.book(25, ready="2027-01-25", reference="the week after")
    assert (api.booked()["teu"], api.decide()["reason"]) == (100, "no_space")
    before = by_reference(api)

    assert len(disrupt(api, "blank_sailing", vessel="BORA", voyage="V1")["disrupted"]) == 5
    plan = propose(api)
    assert Counter(made["status"] for made in bookings(api))["disrupted"] == 5
    applied = apply(api, plan)

    assert (applied["containers_rolled"], applied["containers_unplaced"], applied["optimal"]) == (50, 0, True)
    assert {made["status"] for made in bookings(api)} == {"confirmed"}
    assert by_reference(api) == before
    assert sum(api.booked(f"SHA-{week}")["teu"] for week in range(2, 6)) == 2 * (50 + 32 + 25)
    assert committed(api, "CNSHA", 60) == 1000 - 107
    assert_sound(api)
    for part in (part for roll in applied["rolls"] for part in roll["parts"]):
        made = booking(api, {"id": part["booking"]})
        assert (made["containers"], made["itinerary"]) == (part["containers"], part["itinerary"])
    assert apply(api, plan) == applied == api.viewer.get(f"/v1/roll-plans/{plan['id']}").json()
    assert propose(api)["rolls"] == []


def go_live(api, *rows):
    """Book without a plan, and so without bid prices: costs can then be worked out on paper."""
    usual = {"equipment": "42G1", "origin": "CNSHA", "destination": "USLAX", "rate": 2000, "weight_t": 10}
    sailings = [
        {"vessel": ("ALBA", "BORA")[week % 2], "departure": f"2027-01-{6 + 7 * week:02}"} for week in range(4)
    ]
    classes = [{"class": "standard", "roll_cost": 500}, {"class": "cheap", "roll_cost": 100}]
    api.load(
        classes=[*classes, tables()["classes"][1]],
        bookings=[
            {**usual, **sailings[week], "reference": f"R{number}", "containers": containers, "class": name}
            for number, (week, containers, name) in enumerate(rows)
        ],
    )
    return [made["id"] for made in bookings(api)]


def test_the_dearest_cargo_gets_the_earliest_room(unplanned_api):
    api = unplanned_api
    cheap, dear, _ = go_live(api, (1, 10, "cheap"), (1, 10, "standard"), (2, 36, "standard"))
    disrupt(api, "blank_sailing", call="SHA-1")
    plan = propose(api)
    assert fates(plan) == {
        dear: [("roll", 10, "SHA-2:LAX-2")],
        cheap: [("roll", 6, "SHA-3:LAX-3"), ("roll", 4, "SHA-2:LAX-2")],
    }
    assert plan["cost"] == 10 * 500 + 4 * 100 + 6 * 200
    whole = propose(api, split=False)
    assert (fates(whole)[cheap], whole["cost"]) == ([("roll", 10, "SHA-3:LAX-3")], 10 * 500 + 10 * 200)
    piece = booking(api, {"id": apply(api, plan)["rolls"][0]["parts"][1]["booking"]})
    assert (piece["split_from"], piece["version"], piece["freight"]) == (cheap, 1, 8000)
    assert piece["rolled"] == {
        "roll_plan": plan["id"],
        "from": "SHA-1:LAX-1",
        "cause": "BORA's call at CNSHA on 13 Jan 2027 is removed",
    }


def test_a_smaller_vessel_rolls_only_the_excess_and_the_latest_booked(unplanned_api):
    api = unplanned_api
    _, last = go_live(api, (1, 20, "standard"), (1, 20, "standard"))
    disrupt(api, "smaller_vessel", call="SHA-1", teu=71)
    plan = apply(api, propose(api))
    assert (fates(plan), plan["cost"]) == (
        {last: [("stay", 15, "SHA-1:LAX-1"), ("roll", 5, "SHA-2:LAX-2")]},
        2500,
    )
    assert (api.booked()["teu"], booking(api, {"id": last})["containers"]) == (70, 15)
    assert_sound(api)


def test_frequent_cancellers_roll_first_once_the_forecast_knows_them(api):
    lane = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "flex", "containers": 1}
    history = [
        {
            **lane,
            "customer": customer,
            "requested": iso(NOW - (day + 3) * DAY),
            "ready": iso(NOW - day * DAY),
            "outcome": "cancelled" if day % every == 0 else "accepted",
        }
        for day in range(1, 141)
        for customer, every in (("fickle", 2), ("steady", 20))
    ]
    api.load(history=history)
    fickle, steady = (api.book(10, customer=name, **{"class": "flex"}) for name in ("fickle", "steady"))
    disrupt(api, "smaller_vessel", call="SHA-1", teu=30)
    (roll,) = propose(api, firm=True)["rolls"]
    assert (roll["booking"], roll["cancel_rate"]) == (steady["id"], 0.2)  # alike, so the latest booked
    (fitted,) = api.viewer.get(f"/v1/forecasts/{fit(api)}/customers?customer=fickle").json()["items"]
    (roll,) = propose(api, firm=True)["rolls"]
    assert roll["booking"] == fickle["id"] and fitted["cancel_share"] == pytest.approx(0.5, abs=0.03)
    # The planner's 0.2 stands for the class, and this customer cancels 0.5 where the class cancelled 0.275.
    assert roll["cancel_rate"] == pytest.approx(0.2 * 0.5 / 0.275, abs=0.02)


def test_holds_stored_without_their_later_fields_still_apply_and_pass_the_audit(api):
    made = api.book(10)
    disrupt(api, "smaller_vessel", call="SHA-1", teu=10)
    plan, events, plans = propose(api), db.ledger.events, db.rolls.roll_plans
    with api.context.database.write() as connection:
        own = events.c.subject == made["id"]
        (hold,) = connection.scalar(sa.select(events.c.posted).where(own))
        connection.execute(events.update().where(own).values(posted=[hold[:9]]))
        steps = connection.scalar(sa.select(plans.c.steps))
        steps["subjects"][0]["held"] = [hold[:9]]
        connection.execute(plans.update().values(steps=steps))
    assert findings(api) == []
    assert apply(api, plan)["containers_rolled"] == 5
    assert api.viewer.get("/v1/legs/SHA-1").json()["booking_curve"][-1]["teu"] == 10
    assert_sound(api)


def test_empties_give_way_first_then_spot_cargo_then_allotments_then_contract_cargo(api):
    contract = sign(api, 10)
    spot, move, bound = api.book(10), order_move(api, 5), book_on_contract(api, contract, 6)
    allotment = contract["allotments"][0]["id"]
    for teu, cuts, rolled in (
        (44, {move["id"]: 3}, {}),
        (30, {move["id"]: 2}, {spot["id"]: 5}),
        (14, {allotment: 3}, {spot["id"]: 5}),
        (10, {allotment: 1}, {bound["id"]: 1}),
    ):
        disrupt(api, "smaller_vessel", call="SHA-1", teu=teu)
        plan = apply(api, propose(api))
        assert {cut["id"]: cut["containers"] for cut in plan["cuts"]} == cuts
        assert {name: parts[-1][1] for name, parts in fates(plan).items()} == rolled
        assert api.booked()["teu"] == teu
        assert_sound(api)
    assert api.viewer.get(f"/v1/moves/{move['id']}").json()["status"] == "disrupted"


def test_what_finds_no_room_is_kept_as_disrupted(api, monkeypatch):
    monkeypatch.setattr("db.forecasts.PAGE_ROWS", 1)  # so its parts are read apart from the booking
    made = api.book(30)
    api.book(45, ready="2027-01-18")
    disrupt(api, "smaller_vessel", call="SHA-1", teu=40)
    plan = apply(api, propose(api, max_delay_days=8))
    assert [part[:2] for part in fates(plan)[made["id"]]] == [("stay", 20), ("roll", 5), ("unplaced", 5)]
    left = booking(api, {"id": plan["rolls"][0]["parts"][2]["booking"]})
    assert (left["status"], left["containers"]) == ("disrupted", 5)
    assert apply(api, propose(api))["containers_rolled"] == 5
    assert_sound(api)
    with api.context.database.read() as connection:  # a forecast still sees the two requests
        assert [request.containers for request in read_requests(connection, 0, 0)] == [30, 45]


def test_a_deadline_and_a_closed_sailing_are_respected(api):
    urgent, other = api.book(5, arrive_by="2027-01-28"), api.book(5)
    api.planner.patch("/v1/tables/schedule", json={"upsert": [{"call": "SHA-2", "closed": True}]})
    disrupt(api, "omitted_call", call="SHA-1")
    found = fates(propose(api))
    assert found[urgent["id"]] == [("unplaced", 5, None)]
    assert found[other["id"]][0][0] == "roll" and found[other["id"]][0][2] != "SHA-2:LAX-2"


def test_boxes_that_were_promised_meanwhile_are_not_promised_again(api):
    first = api.book(30, origin="VNSGN")
    disrupt(api, "omitted_call", call="SGN-1")
    stale = propose(api)
    assert api.book(40, origin="VNSGN", ready="2027-02-22")["status"] == "confirmed"
    assert "VNSGN no longer has enough" in apply(api, stale, 409)["detail"]
    plan = apply(api, propose(api))
    assert (plan["containers_rolled"], plan["containers_unplaced"]) == (10, 20)
    assert (booking(api, first)["containers"], committed(api, "VNSGN", 70)) == (10, 0)


def test_a_box_is_leased_if_stock_has_gone(api):
    made = api.book(5)
    disrupt(api, "omitted_call", call="SHA-1")
    api.planner.patch(
        "/v1/tables/stock", json={"upsert": [{"location": "CNSHA", "equipment": "42G1", "empty": 2}]}
    )
    assert apply(api, propose(api))["cost"] >= 5 * 500 + 3 * 900
    assert booking(api, made)["cargo"][0]["leased"] == 3


def test_cargo_at_sea_keeps_its_first_ride_and_takes_a_later_connection(api, monkeypatch):
    made = api.book(4, origin="VNSGN", itinerary="SGN-1:HUB-1,SHA-2:LAX-2")
    set_day(monkeypatch, 9)
    actual(api, made, "departure")
    disrupt(api, "delay", call="HUB-1", hours=6 * 24)
    apply(api, propose(api, max_delay_days=8))
    rolled = booking(api, made)
    assert (rolled["status"], rolled["itinerary"]["id"]) == ("shipped", "SGN-1:HUB-1,SHA-3:LAX-3")
    assert (api.booked("SHA-2")["teu"], committed(api, "VNSGN", 9)) == (0, 46)
    assert_sound(api)


def test_cargo_carried_past_its_port_stays_aboard_for_the_next_visit(api, monkeypatch):
    made = api.book(4)
    set_day(monkeypatch, 11)
    disrupt(api, "omitted_call", call="LAX-1")
    assert fates(apply(api, propose(api, max_delay_days=15))) == {made["id"]: [("roll", 4, "SHA-1:LAX-3")]}
    assert (api.booked("SHA-3")["teu"], booking(api, made)["afloat"]) == (8, False)


def test_cargo_aboard_cannot_be_rolled_and_the_plan_says_so(api, monkeypatch):
    made = api.book(10)
    set_day(monkeypatch, 9)
    actual(api, made, "departure")
    disrupt(api, "smaller_vessel", call="SHA-1", teu=14)
    plan = propose(api)
    assert (plan["rolls"], plan["still_overfilled"][0]["excess"]["teu"]) == ([], 6)


def test_overbooking_stands_unless_the_plan_is_firm(api):
    for containers in (40, 15):
        assert api.book(containers, **{"class": "flex"})["status"] == "confirmed"
    assert propose(api)["rolls"] == propose(api, firm=True, vessel="ALBA")["rolls"] == []
    assert propose(api, firm=True, departure_to="2027-01-12")["rolls"] == []
    assert apply(api, propose(api, firm=True))["containers_rolled"] == 5
    assert api.booked()["teu"] == 100


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda api, made, _: post(api.planner, f"/v1/bookings/{made['id']}/cancel"),
            "the booking for Ann (PO-7) from CNSHA to USLAX has changed",
        ),
        (lambda api, *_: api.book(48, ready="2027-01-18"), "no longer has room"),
        (lambda api, *_: disrupt(api, "delay", call="SHA-2", hours=5), f"{NEXT_SAILING} has changed"),
        (lambda api, *_: disrupt(api, "omitted_call", call="SHA-2"), f"{NEXT_SAILING} has changed"),
        (lambda api, *_: disrupt(api, "smaller_vessel", call="SHA-1", teu=100), "load or capacity"),
        (lambda api, _, patch: set_day(patch, 10), "past its cut-off"),
        (lambda api, *_: apply(api, propose(api, max_delay_days=8)), "has changed"),
    ],
)
def test_a_stale_plan_is_refused_and_moves_nothing(api, monkeypatch, change, cause):
    made = api.book(10, customer="Ann", reference="PO-7")
    disrupt(api, "smaller_vessel", call="SHA-1", teu=10)
    plan = propose(api, max_delay_days=8)
    change(api, made, monkeypatch)
    before, legs = api.dump(), api.viewer.get("/v1/legs").json()
    refusal = apply(api, plan, 409)
    assert (refusal["code"], cause in refusal["detail"]) == ("roll_plan_stale", True), refusal
    assert not re.search(r"bk_|(SHA|LAX)-\d", refusal["detail"])
    assert (api.dump(), api.viewer.get("/v1/legs").json()) == (before, legs)


def test_a_plan_names_the_move_that_made_it_stale(api):
    api.book(10)
    move = order_move(api, 5)
    disrupt(api, "smaller_vessel", call="SHA-1", teu=20)
    plan = propose(api)
    post(api.planner, f"/v1/moves/{move['id']}/cancel")
    named = "a move of empties on the sailing from CNSHA to USLAX (BORA, 13 Jan 2027) has changed"
    assert named in apply(api, plan, 409)["detail"]


def test_other_bookings_do_not_make_a_plan_stale(api):
    api.book(10)
    disrupt(api, "omitted_call", call="SHA-1")
    plan = propose(api, max_delay_days=8)
    api.book(40, ready="2027-01-18")
    apply(api, plan)
    assert api.booked("SHA-2")["teu"] == 100


def test_a_failure_halfway_moves_nothing(api, monkeypatch):
    api.book(1), api.book(2)
    disrupt(api, "omitted_call", call="SHA-1")
    plan, before, roll = propose(api), api.dump(), applying._roll
    steps = iter([roll, lambda *_: 1 / 0])
    monkeypatch.setattr(applying, "_roll", lambda *arguments: next(steps)(*arguments))
    with pytest.raises(ZeroDivisionError):
        api.context.ledger.write_sync(lambda txn: applying.apply(txn, plan["id"]))
    assert api.dump() == before


def test_roles_and_bad_requests(api):
    assert api.agent.get("/v1/roll-plans").status_code == 403
    assert post(api.viewer, "/v1/roll-plans", status=403)["code"] == "forbidden"
    assert post(api.planner, "/v1/roll-plans", {"vessel": "NOPE"}, 422)["field"] == "vessel"
    assert post(api.planner, "/v1/roll-plans/nope/apply", status=404)["code"] == "not_found"
    plan = post(api.planner, "/v1/roll-plans")
    assert (
        post(api.planner, f"/v1/roll-plans/{plan['id']}/apply?dry_run=true", status=422)["field"] == "dry_run"
    )
    assert api.viewer.get("/v1/roll-plans?status=proposed").json()["items"] == [plan]


@pytest.mark.parametrize("seed", range(6))
def test_random_trouble_loses_nothing_and_overfills_nothing(api, monkeypatch, seed):
    draw = random.Random(seed)
    for number in range(30):
        origin = draw.choice(["CNSHA", "CNSHA", "VNSGN"])
        kinds = draw.sample(["42G1", "22G1", "45R1"], 2) if origin == "CNSHA" else ["42G1"]
        cargo = [
            shipment(draw.randint(1, 5), equipment=code, weight_t=draw.randint(4, 26))["cargo"][0]
            | {"shipper_owned": draw.random() < 0.2}
            for code in kinds
        ]
        fields = {"class": draw.choice(["standard", "flex"]), "ready": f"2027-01-{draw.choice([11, 18, 25])}"}
        api.book(cargo=cargo, origin=origin, reference=str(number), **fields)
    before = by_reference(api)
    set_day(monkeypatch, draw.choice([0, 9]))
    troubles = [
        ("smaller_vessel", {"call": "SHA-2", "teu": draw.randint(10, 60), "plugs": draw.randint(0, 6)}),
        ("smaller_vessel", {"call": "SHA-1", "tonnes": draw.randint(100, 500)}),
        ("delay", {"call": "HUB-1", "hours": 150}),
        ("omitted_call", {"call": "HUB-2"}),
        ("blank_sailing", {"call": "SHA-3"}),
    ]
    for kind, fields in draw.sample(troubles, 3):
        disrupt(api, kind, **fields)
    plan = apply(api, propose(api, split=seed % 2 == 0))
    assert plan["rolls"] and by_reference(api) == before
    network = api.context.ledger.snapshot()[0].network
    for made in bookings(api):
        assert made["status"] != "confirmed" or network.connects(made["itinerary"]["id"])
    assert_sound(api)
    assert propose(api, split=seed % 2 == 0)["containers_rolled"] == 0


def allotment(api, contract, week):
    found = api.viewer.get(f"/v1/contracts/{contract['id']}").json()["allotments"][week - 1]
    return found["booked"], found["available"]


def test_rolled_contract_cargo_takes_nothing_from_the_next_allotment(api):
    contract = sign(api, 10)
    rolled = book_on_contract(api, contract, 5)
    disrupt(api, "omitted_call", call="SHA-1")
    assert fates(apply(api, propose(api, max_delay_days=8))) == {rolled["id"]: [("roll", 5, "SHA-2:LAX-2")]}
    own = post(api.agent, "/v1/bookings", shipment(1, None, contract=contract["id"], ready="2027-01-18"))
    assert allotment(api, contract, 2) == (1, 9)
    heavier = {"cargo": shipment(5, None, weight_t=11)["cargo"]}
    assert api.agent.patch(f"/v1/bookings/{rolled['id']}", json=heavier).status_code == 200
    assert allotment(api, contract, 2) == (1, 9)
    for made in (own, rolled):
        post(api.agent, f"/v1/bookings/{made['id']}/cancel")
        assert allotment(api, contract, 2) == (0, 10)
    assert_sound(api)


def test_rolled_contract_cargo_still_justifies_no_overbooking(api):
    book_on_contract(api, sign(api, 10, **{"class": "flex"}), 10)
    disrupt(api, "omitted_call", call="SHA-1")
    apply(api, propose(api, max_delay_days=8))
    assert api.viewer.get("/v1/legs/SHA-2").json()["limit"]["teu"] == 100


def test_an_amended_part_keeps_its_origin_and_its_actuals(api):
    api.book(30)
    disrupt(api, "smaller_vessel", call="SHA-1", teu=40)
    whole, part = (p["booking"] for p in apply(api, propose(api, max_delay_days=8))["rolls"][0]["parts"])
    actual(api, {"id": part}, "short_shipment", cargo=[{"equipment": "42G1", "containers": 9}])
    amended = api.planner.patch(f"/v1/bookings/{part}", json={"ready": "2027-02-01"}).json()
    assert (amended["split_from"], amended["rolled"]) == (whole, None)
    assert [entry["kind"] for entry in amended["actuals"]] == ["short_shipment"]


@pytest.mark.parametrize(("teu", "onward"), [(4, 2), (1, 0)])
def test_empties_at_sea_that_are_cut_land_where_they_would_change_vessel(api, monkeypatch, teu, onward):
    order = {"itinerary": "SGN-1:HUB-1,SHA-2:LAX-2", "equipment": "42G1", "containers": 5}
    post(api.planner, "/v1/moves", order)
    set_day(monkeypatch, 9)
    disrupt(api, "smaller_vessel", call="SHA-2", teu=teu)
    apply(api, propose(api))
    stocks = [committed(api, port, 40) for port in ("VNSGN", "CNSHA", "USLAX")]
    assert stocks == [45, 1005 - onward, 1000 + onward]
    moves = api.viewer.get("/v1/moves?status=ordered").json()["items"]
    landed = {move["destination"]: move["containers"] for move in moves}
    assert landed == {"CNSHA": 5 - onward} | ({"USLAX": onward} if onward else {})
    assert_sound(api)


@pytest.mark.parametrize("trouble", [{"kind": "omitted_call"}, {"kind": "smaller_vessel", "teu": 1}])
def test_cargo_stranded_on_its_way_gives_no_empties_until_it_arrives(api, monkeypatch, trouble):
    def stocks():
        return [committed(api, port, 60) for port in ("VNSGN", "CNSHA", "USLAX")]

    made = api.book(4, origin="VNSGN", itinerary="SGN-1:HUB-1,SHA-2:LAX-2")
    set_day(monkeypatch, 9)
    disrupt(api, call="SHA-2", **trouble)
    apply(api, propose(api, max_delay_days=1))
    assert (booking(api, made)["afloat"], stocks()) == (True, [46, 1000, 1000])
    apply(api, propose(api))
    assert stocks() == [46, 1000, 1004]
    assert_sound(api)
