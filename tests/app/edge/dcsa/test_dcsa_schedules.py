"""Operational Vessel Schedules 3.0 responses, on the carrier of tests/support/api.py."""

import random

import pytest

from tests.support.api import at, schedule

FIRST = "0.vesselSchedules.0.transportCalls.0"


def call(reference, location, voyage, fields=None, **days):
    """`PLN_ARRI=9` is a planned arrival on day 9."""
    stamps = [
        {"eventClassifierCode": name[:3], "eventTypeCode": name[4:], "eventDateTime": at(day)}
        for name, day in days.items()
    ]
    return {
        "transportCallReference": reference,
        "carrierImportVoyageNumber": "INBOUND",
        "carrierExportVoyageNumber": voyage,
        "location": {"locationType": "UNLO", "UNLocationCode": location},
        "timestamps": stamps,
        **(fields or {}),
    }


def service(vessel, *calls, code="PACIFIC"):
    ship = {"vesselOperatorSMDGLinerCode": "HH", "isDummyVessel": True, "vesselName": vessel}
    ships = [{**ship, "transportCalls": list(calls)}]
    return {"carrierServiceName": "A loop", "carrierServiceCode": code, "vesselSchedules": ships}


def load(api, *services, query="", **headers):
    return api.planner.post(f"/v1/dcsa/schedules{query}", json=list(services), headers=headers)


def stored(api):
    return {row["call"]: row for row in api.viewer.get("/v1/tables/schedule").json()["items"]}


def stay(api, name):
    row = stored(api)[name]
    return row["arrival"], row["departure"]


def counts(response):
    assert response.status_code == 200, response.text
    return [response.json()["tables"]["schedule"][name] for name in ("added", "changed", "removed")]


def test_a_late_call_keeps_its_name_its_capacity_and_its_booking(api):
    api.planner.patch("/v1/tables/schedule", json=[{"call": "SHA-1", "teu": 80}])
    booking = api.book()
    late = call("X/1", "CNSHA", "V1", PLN_ARRI=9, PLN_DEPA=9.5, EST_ARRI=10, EST_DEPA=11, ACT_ARRI=10.25)
    late["timestamps"].append({**late["timestamps"][-1], "facilityTypeCode": "PBPL", "eventDateTime": at(10)})
    before = api.dump()
    assert counts(load(api, service("Bora", late), query="?dry_run=true")) == [0, 1, 0]
    assert api.dump() == before
    assert [held["id"] for held in load(api, service("Bora", late)).json()["retimed"]] == [booking["id"]]
    assert (stay(api, "SHA-1"), stored(api)["SHA-1"]["teu"]) == ((at(10.25), at(11)), 80)
    assert api.viewer.get(f"/v1/bookings/{booking['id']}").json()["itinerary"]["departure"] == at(11)
    assert counts(load(api, service("Bora", late))) == [0, 0, 0]


def test_a_new_call_is_named_by_its_reference_and_followed_by_it_however_far_it_moves(api):
    calls = [
        call(f"N:{n}", port, "V11", PLN_ARRI=79 + 6 * n, PLN_DEPA=80 + 6 * n)
        for n, port in enumerate(["CNSHA", "USLAX"])
    ]
    assert counts(load(api, service("BORA", *calls), service("BORA", calls[1], code="OTHER"))) == [2, 0, 0]
    assert api.decide(ready=at(78))["itinerary"]["id"] == "N%3A0:N%3A1"
    assert counts(load(api, service("ALBA", call("N:1", "USLAX", "V30", PLN_ARRI=200, PLN_DEPA=201)))) == [
        0,
        1,
        0,
    ]
    assert (stored(api)["N:1"]["vessel"], stay(api, "N:1")) == ("ALBA", (at(200), at(201)))


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        ({"PLN_ARRI": 9, "PLN_DEPA": 10, "ACT_ARRI": 11}, (11, 12)),
        ({"EST_ARRI": 11}, (11, 11.5)),
        ({"ACT_DEPA": 8}, (7.5, 8)),
        ({"EST_DEPA": 10}, (9, 10)),
        ({}, (9, 9.5)),
    ],
)
def test_a_time_that_is_missing_or_overtaken_keeps_the_port_stay(unplanned_api, days, expected):
    assert counts(load(unplanned_api, service("BORA", call("X", "CNSHA", "V1", **days))))[0] == 0
    assert stay(unplanned_api, "SHA-1") == tuple(map(at, expected))


@pytest.mark.parametrize(
    "omitted",
    [
        call("X", "CNSHA", "V1", {"statusCode": "OMIT"}, PLN_ARRI=9),
        call("X", "CNSHA", "V1", {"statusCode": "ADHO", "statusCodes": ["ROTC", "BLNK"]}),
    ],
)
def test_omitting_a_booked_call_needs_confirmation(api, omitted):
    booking, body = api.book(), service("BORA", omitted)
    refused = load(api, body).json()
    assert (refused["code"], refused["bookings"][0]["id"]) == ("bookings_affected", booking["id"])
    assert load(api, body, query="?dry_run=true").json()["disrupted"] == refused["bookings"]
    assert "SHA-1" in stored(api)
    assert counts(load(api, body, query="?confirm=true")) == [0, 0, 1]
    assert api.viewer.get(f"/v1/bookings/{booking['id']}").json()["status"] == "disrupted"
    again = load(api, body, query="?confirm=true")
    assert (counts(again), again.json()["warnings"][0]["code"]) == ([0, 0, 0], "not_stored")


def test_an_omitted_call_does_not_take_the_voyages_other_visit(unplanned_api):
    body = service("BORA", call("X", "CNSHA", "V1", {"statusCode": "OMIT"}, PLN_ARRI=1))
    assert counts(load(unplanned_api, body)) == [0, 0, 0]


def test_jittered_schedules_keep_every_identity_and_replace_drops_the_rest(unplanned_api):
    rng = random.Random(5)
    for query in ("", "", "?replace=true"):
        listed, expected = [], {}
        for number, row in enumerate(schedule()):
            if rng.random() < 0.8:
                day = 7 * (number // 4) + (2, 8, 1, 4)[number % 4] + rng.randint(0, 8) / 4
                moved = call(f"R{number}", row["location"], row["voyage"], EST_ARRI=day, EST_DEPA=day + 0.25)
                listed.append(service(row["vessel"], moved, code=row["service"]))
                expected[row["call"]] = at(day)
        added, _, removed = counts(load(unplanned_api, *listed, query=query))
        rows = stored(unplanned_api)
        assert {name: rows[name]["arrival"] for name in expected} == expected
        assert (added, removed) == (0, 40 - len(expected) if query else 0)


def test_every_fault_names_its_field_and_nothing_is_loaded(unplanned_api):
    api, times = unplanned_api, {"PLN_ARRI": 100, "PLN_DEPA": 101}
    good, before = call("A", "CNSHA", "V20", **times), unplanned_api.dump()

    def faults(*services, query=""):
        response = load(api, *services, query=query)
        assert response.status_code == 422
        return [(fault["field"], fault.get("code")) for fault in response.json()["errors"]]

    assert faults(service("DORA", good), service("ALBA", call("B", "EGSUZ", "V20", **times))) == [
        ("0.vesselSchedules.0.vesselName", "unknown_vessel"),
        ("1.vesselSchedules.0.transportCalls.0.location", "unknown_location"),
    ]
    second = FIRST[:-1] + "1"
    actual = {"ACT_ARRI": 100, "ACT_DEPA": 101}
    clash = service("ALBA", call("A", "CNSHA", "V20", **actual), call("B", "USLAX", "V20", **actual))
    assert faults(clash) == [(f"{second}.timestamps", "overlapping_calls")]
    assert f"({FIRST})" in load(api, clash).json()["detail"]
    assert faults(service("ALBA", good, call("A", "USLAX", "V20", **times))) == [
        (f"{second}.transportCallReference", "duplicate_key")
    ]
    backward = call("A", "CNSHA", "V20", PLN_ARRI=101, PLN_DEPA=100)
    assert faults(service("ALBA", backward)) == [(f"{FIRST}.timestamps", "out_of_order")]
    assert faults(service("ALBA", good), query="?dryrun=true") == [("dryrun", None)]
    good["timestamps"][0]["eventDateTime"] = "2027-04-14T00:00:00"
    assert faults(service("ALBA", good)) == [(f"{FIRST}.timestamps.0.eventDateTime", None)]
    assert api.dump() == before


def test_roles_tags_and_repeats(unplanned_api):
    api, body = unplanned_api, service("ALBA", call("A", "CNSHA", "V20", PLN_ARRI=100, PLN_DEPA=101))
    assert api.system.post("/v1/dcsa/schedules", json=[body]).status_code == 403
    headers = {"If-Match": api.viewer.get("/v1/tables/schedule").headers["ETag"]}
    first, again = (load(api, body, **headers, **{"Idempotency-Key": "k"}) for _ in range(2))
    assert counts(first) == counts(again) == [1, 0, 0]
    assert load(api, body, **headers).status_code == 412
    assert load(api, body, **{"If-Match": first.headers["ETag"]}).status_code == 200
