import pytest

from tests.support.api import at, schedule, tables
from tests.support.ledgers import (
    actual,
    book_on_contract,
    booking,
    committed,
    disrupt,
    findings,
    order_move,
    post,
    set_day,
    sign,
)

VIA_HUB = {"origin": "VNSGN", "itinerary": "SGN-1:HUB-1,SHA-2:LAX-2"}
EFFECTS = ("disrupted", "missed_connections", "retimed", "overfilled_legs", "on_overfilled_legs")


def ids(affected):
    return [held["id"] for held in affected]


def times(api, call):
    (row,) = api.viewer.get(f"/v1/tables/schedule?call={call}").json()["items"]
    return row["arrival"], row["departure"]


def test_a_delay_retimes_bookings_and_decisions_at_once(api):
    made, untouched = api.book(3, account="acme"), api.book(1, ready="2027-01-18")
    report = disrupt(api, "delay", call="SHA-1", hours=48)
    assert ids(report["retimed"]) == [made["id"]] and booking(api, untouched)["version"] == 1
    assert (
        report["retimed"][0]["cause"] == "it arrives at 21 Jan 2027 00:00 UTC, not at 19 Jan 2027 00:00 UTC"
    )
    assert booking(api, made)["itinerary"]["arrival"] == api.decide()["itinerary"]["arrival"] == at(17)
    (notice,) = api.agent.get("/v1/events?kind=schedule.notice").json()["items"]
    assert notice["data"] == {"missed_connections": [], "retimed": report["retimed"]}
    assert api.viewer.get("/v1/disruptions").json()["items"] == [report]


def test_a_delay_is_made_up_leg_by_leg_or_ends_at_a_call(api):
    report = disrupt(api, "delay", call="SHA-1", hours=48, recover_hours=24, arrived=True)
    assert report["calls"] == ["SHA-1", "LAX-1"]
    assert [times(api, call) for call in ("SHA-1", "LAX-1", "SHA-3")] == [
        (at(9), at(11.5)),
        (at(16), at(16.5)),
        (at(23), at(23.5)),
    ]
    assert disrupt(api, "delay", call="SHA-2", hours=1, through="LAX-2")["calls"] == ["SHA-2", "LAX-2"]


def test_a_missed_connection_is_listed_once_and_is_no_longer_sold(api):
    made = api.book(2, **VIA_HUB)
    report = disrupt(api, "delay", call="HUB-1", hours=6 * 24)
    assert (ids(report["missed_connections"]), booking(api, made)["status"]) == ([made["id"]], "confirmed")
    assert api.decide(**VIA_HUB)["reason"] == "no_route"
    assert disrupt(api, "delay", call="SHA-7", hours=1)["missed_connections"] == []


@pytest.mark.parametrize(
    ("kind", "fields", "edit"),
    [
        ("omitted_call", {"call": "LAX-2"}, {"delete": [{"call": "LAX-2"}]}),
        (
            "blank_sailing",
            {"call": "SHA-2"},
            {"upsert": [{"call": "SHA-2", "closed": True}], "delete": [{"call": "LAX-2"}]},
        ),
        ("smaller_vessel", {"call": "SHA-2", "teu": 5}, {"upsert": [{"call": "SHA-2", "teu": 5}]}),
        (
            "delay",
            {"call": "LAX-2", "through": "LAX-2", "hours": 24},
            {"upsert": [{"call": "LAX-2", "arrival": at(23), "departure": at(23.5)}]},
        ),
    ],
)
def test_a_dry_run_and_an_edit_of_the_table_report_the_same(api, kind, fields, edit):
    api.book(2, **VIA_HUB), api.book(4, ready="2027-01-18")
    before = api.dump()
    rehearsed = post(api.planner, "/v1/disruptions?dry_run=true", {"kind": kind, **fields}, 200)
    edited = api.planner.patch("/v1/tables/schedule?dry_run=true", json=edit).json()
    assert (api.dump(), api.booked("SHA-2")["teu"]) == (before, 12)
    real = disrupt(api, kind, **fields)
    assert sum(len(real[effect]) for effect in EFFECTS if effect != "overfilled_legs") == 2
    assert all(real[effect] == rehearsed[effect] == edited[effect] for effect in EFFECTS)
    assert findings(api) == []


def test_a_blank_voyage_still_lands_the_cargo_of_the_one_before(api):
    inbound = api.book(origin="USLAX", destination="CNSHA", itinerary="LAX-0:SHA-2")
    outbound = api.book(ready="2027-01-18")
    report = disrupt(api, "blank_sailing", vessel="ALBA", voyage="V2")
    assert (ids(report["disrupted"]), booking(api, inbound)["version"]) == ([outbound["id"]], 1)
    assert api.decide(ready="2027-01-18", itinerary="SHA-2:LAX-4")["reason"] == "closed"


def test_cargo_at_sea_lands_where_a_blank_voyage_opens_and_rolls_on_from_there(api, monkeypatch):
    # ALBA's voyage V2 opens at VNSGN, before the call at CNSHA where this cargo was to land.
    opening = {"call": "OPEN", "vessel": "ALBA", "location": "VNSGN", "voyage": "V2"}
    api.load(schedule=[*schedule(), opening | {"arrival": at(13), "departure": at(13.5)}])
    made = api.book(2, origin="USLAX", destination="CNSHA", ready=at(1), itinerary="LAX-0:SHA-2")
    set_day(monkeypatch, 10)
    disrupt(api, "blank_sailing", vessel="ALBA", voyage="V2")
    stranded = booking(api, made)
    assert (stranded["afloat"], stranded["itinerary"]["id"]) == (True, "LAX-0:OPEN")
    assert api.booked("OPEN")["teu"] == 0
    plan = post(api.planner, "/v1/roll-plans", {}, 201)
    post(api.planner, f"/v1/roll-plans/{plan['id']}/apply")
    assert (booking(api, made)["itinerary"]["id"], findings(api)) == ("LAX-0:OPEN,SGN-2:HUB-2", [])


def test_causes_and_refusals_name_the_ship_port_and_date(api):
    names = {"CNSHA": "Shanghai", "USLAX": "Los Angeles", "VNSGN": "Saigon"}
    api.load(locations=[row | {"name": names[row["code"]]} for row in tables()["locations"]])
    api.book(), api.book(2, **VIA_HUB)
    (lost,) = disrupt(api, "omitted_call", call="LAX-1")["disrupted"]
    assert lost["cause"] == "BORA's call at Los Angeles on 19 Jan 2027 is removed"
    (late,) = disrupt(api, "delay", call="HUB-1", hours=6 * 24)["missed_connections"]
    assert late["cause"] == (
        "CORA's call at Shanghai on 15 Jan 2027 arrives too late for ALBA's call at Shanghai on 20 Jan 2027"
    )
    asked = {"kind": "delay", "call": "SHA-2", "hours": 200}
    refusals = [
        post(api.planner, "/v1/disruptions", asked | {"through": last}, 422) for last in ("SHA-2", "SHA-3")
    ]
    assert [each["detail"] for each in refusals] == [
        "The schedule would be impossible: ALBA's call at Shanghai on 20 Jan 2027 would end after "
        "ALBA's call at Los Angeles on 26 Jan 2027 begins.",
        "BORA's call at Shanghai on 27 Jan 2027 does not follow ALBA's call at Shanghai on 20 Jan 2027.",
    ]


def test_a_smaller_vessel_keeps_its_bookings_and_sells_no_more(api):
    made = api.book(10)
    report = disrupt(api, "smaller_vessel", vessel="BORA", voyage="V1", teu=12)
    assert report["overfilled_legs"] == [
        {"id": "SHA-1", "vessel": "BORA", "excess": {"teu": 8, "tonnes": 0, "plugs": 0}}
    ]
    assert (ids(report["on_overfilled_legs"]), booking(api, made)["status"]) == ([made["id"]], "confirmed")
    assert api.decide()["reason"] == "no_space"
    assert disrupt(api, "smaller_vessel", call="SHA-2", teu=12)["overfilled_legs"] == []


def test_a_removed_call_takes_only_its_own_week_of_a_contract_and_stops_a_move(api):
    contract, move = sign(api), order_move(api)
    made = book_on_contract(api, contract, 4)
    report = disrupt(api, "omitted_call", call="SHA-1")
    assert sorted(held["kind"] for held in report["disrupted"]) == ["allotment", "booking", "move"]
    weeks = api.viewer.get(f"/v1/contracts/{contract['id']}").json()["allotments"]
    assert [(week["status"], week["available"]) for week in weeks] == [("disrupted", 0), ("held", 10)]
    assert (
        api.viewer.get(f"/v1/moves/{move['id']}").json()["status"]
        == booking(api, made)["status"]
        == "disrupted"
    )
    assert (committed(api, "CNSHA", 60), committed(api, "USLAX", 60), findings(api)) == (1000, 1000, [])


@pytest.mark.parametrize("edited", [False, True])
def test_boxes_at_sea_stay_aboard_past_an_omitted_call(api, monkeypatch, edited):
    made, move = api.book(4), order_move(api, 5)
    set_day(monkeypatch, 11)
    if edited:  # the departed call drops out of the table too
        api.load(schedule=[row for row in schedule() if row["call"] not in ("SHA-1", "LAX-1")])
    else:
        disrupt(api, "omitted_call", call="LAX-1")
    stranded = booking(api, made)
    assert (stranded["status"], stranded["afloat"], stranded["itinerary"]["id"]) == (
        "disrupted",
        True,
        "SHA-1:SHA-3",
    )
    moved = api.viewer.get(f"/v1/moves/{move['id']}").json()
    assert (moved["status"], moved["discharge_call"]) == ("ordered", "SHA-3")
    assert (api.booked()["teu"], committed(api, "CNSHA", 12), committed(api, "USLAX", 60)) == (18, 991, 1000)
    assert post(api.planner, f"/v1/bookings/{made['id']}/cancel", status=409)["code"] == "already_sailed"
    assert findings(api) == []


def test_cargo_that_left_early_is_not_put_back_in_the_depot(api, monkeypatch):
    made = api.book(4)
    set_day(monkeypatch, 9)
    actual(api, made, "departure")
    disrupt(api, "omitted_call", call="LAX-1")
    assert (booking(api, made)["afloat"], committed(api, "CNSHA", 12)) == (True, 996)


def test_a_delay_sent_twice_happens_once(api):
    body, headers = {"kind": "delay", "call": "SHA-1", "hours": 24}, {"Idempotency-Key": "storm"}
    first, second = (post(api.planner, "/v1/disruptions", body, headers=headers) for _ in range(2))
    assert (first, times(api, "SHA-1")[0]) == (second, at(10))


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ({"kind": "delay", "call": "SHA-3"}, "invalid_request", "needs its hours"),
        ({"kind": "delay", "call": "NOPE", "hours": 1}, "unknown_call", "NOPE"),
        (
            {"kind": "delay", "call": "SHA-3", "hours": 1, "teu": 4},
            "invalid_request",
            "only a smaller vessel",
        ),
        (
            {"kind": "delay", "call": "SHA-3", "hours": 1, "through": "LAX-4"},
            "invalid_request",
            "does not follow BORA's call",
        ),
        (
            {"kind": "delay", "call": "SHA-3", "hours": 144, "through": "SHA-3"},
            "invalid_disruption",
            "impossible",
        ),
        (
            {"kind": "delay", "call": "SHA-3", "hours": 200, "through": "SHA-3"},
            "invalid_disruption",
            "impossible",
        ),
        ({"kind": "blank_sailing", "vessel": "BORA", "voyage": "V2"}, "unknown_voyage", "V2"),
        ({"kind": "blank_sailing", "vessel": "BORA"}, "invalid_request", "both"),
        ({"kind": "omitted_call", "call": "SHA-0"}, "already_sailed", "sailed legs are fixed"),
        ({"kind": "smaller_vessel", "call": "SHA-3"}, "invalid_request", "needs its TEU"),
    ],
)
def test_a_bad_disruption_names_its_cause(shared_api, monkeypatch, body, code, words):
    set_day(monkeypatch, 5)
    before, refusal = shared_api.dump(), post(shared_api.planner, "/v1/disruptions", body, (409, 422))
    assert (refusal["code"], words in refusal["detail"], shared_api.dump()) == (code, True, before), refusal


def test_only_a_planner_may_and_a_misspelt_dry_run_is_refused(shared_api):
    body = {"kind": "omitted_call", "call": "SHA-3"}
    assert post(shared_api.system, "/v1/disruptions", body, 403)["code"] == "forbidden"
    assert post(shared_api.planner, "/v1/disruptions?dryrun=true", body, 422)["field"] == "dryrun"
