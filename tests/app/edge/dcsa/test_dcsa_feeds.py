"""Schedule feeds as carriers send them: stale times, terminals, dockings and blanks."""

import random

import pytest

from app.operations.tables.service import load_path
from app.workbook.faults import WorkbookError
from tests.app.edge.dcsa.test_dcsa_schedules import call, counts, load, service, stay, stored
from tests.support.api import at
from tests.support.ledgers import booking, findings

OMIT = {"statusCodes": ["OMIT"]}


def codes(response):
    assert response.status_code == 200, response.text
    return [warning["code"] for warning in response.json()["warnings"]]


def in_order(api, vessel):
    rows = sorted(stored(api).values(), key=lambda row: row["arrival"])
    return [row["call"] for row in rows if row["vessel"] == vessel]


@pytest.mark.parametrize("late_days", [2.6, 3.25, 6])
@pytest.mark.parametrize("next_is_listed", [True, False])
def test_a_late_call_pushes_the_next_back_and_keeps_the_order(unplanned_api, late_days, next_is_listed):
    api, before = unplanned_api, in_order(unplanned_api, "CORA")
    late = call(
        "A", "VNSGN", "V1", PLN_ARRI=8, PLN_DEPA=8.5, EST_ARRI=8 + late_days, EST_DEPA=8.5 + late_days
    )
    planned = [call("B", "CNSHA", "V1", PLN_ARRI=11, PLN_DEPA=11.5)] * next_is_listed
    body = service("CORA", late, *planned, code="FEEDER")
    assert "pushed_back" in codes(load(api, body))
    assert in_order(api, "CORA") == before
    assert stay(api, "HUB-1") == (at(9.75 + late_days), at(10.25 + late_days))  # half of 2.5 days at sea
    assert counts(load(api, body)) == [0, 0, 0]


def test_an_actual_time_pulls_an_estimate_before_it_forward(unplanned_api):
    body = service(
        "CORA", call("A", "VNSGN", "V1", EST_ARRI=11, EST_DEPA=11.5), call("B", "CNSHA", "V1", ACT_ARRI=11)
    )
    assert codes(load(unplanned_api, body)) == ["pushed_back"]
    assert [stay(unplanned_api, name)[0] for name in ("SGN-1", "HUB-1")] == [at(9.25), at(11)]


def test_a_second_terminal_is_a_call_of_its_own(api):
    first = call("T1", "CNSHA", "V1", PLN_ARRI=9, PLN_DEPA=9.5)
    second = call("T2", "CNSHA", "V1", PLN_ARRI=9.75, PLN_DEPA=10)
    made = api.book()
    assert codes(load(api, service("BORA", second | OMIT, first))) == ["not_stored"]
    assert counts(load(api, service("BORA", second | OMIT))) == [0, 0, 0]
    assert counts(load(api, service("BORA", second))) == [1, 0, 0]
    assert counts(load(api, service("BORA", second | OMIT))) == [0, 0, 1]
    assert (stay(api, "SHA-1"), booking(api, made)["version"]) == ((at(9), at(9.5)), 1)


@pytest.mark.parametrize("told", ["at once", "in turn", "by its place", "by replacing"])
def test_a_change_of_terminal_keeps_the_bookings(api, told):
    old, made = call("T1", "CNSHA", "V1", PLN_ARRI=9, PLN_DEPA=9.5), api.book()
    new = call("T2", "CNSHA", "V1", PLN_ARRI=9.25 if told == "by its place" else 9.75, PLN_DEPA=10)
    load(api, service("BORA", old))
    if told == "in turn":
        load(api, service("BORA", old, new))
    rest = [call("L", "USLAX", "V1", PLN_ARRI=15, PLN_DEPA=15.5)]
    body = service("BORA", *[old | OMIT] * (told in ("at once", "in turn")), new, *rest)
    response = load(api, body, query="?replace=true" * (told == "by replacing"))
    assert (codes(response), response.json()["disrupted"]) == ([], [])
    assert in_order(api, "BORA")[:2] == ["SHA-1", "LAX-1"]
    assert booking(api, made)["itinerary"]["departure"] == at(10)
    assert counts(load(api, body)) == [0, 0, 0]


def test_the_placeholder_voyage_names_no_sailing(unplanned_api):
    def unnumbered(reference, day):
        fields = {"carrierImportVoyageNumber": "9999R"}
        return service("ALBA", call(reference, "CNSHA", None, fields, PLN_ARRI=day, PLN_DEPA=day + 0.5))

    unplanned_api.planner.patch("/v1/tables/schedule", json=[{"call": "SHA-8", "voyage": "9999R"}])
    assert counts(load(unplanned_api, unnumbered("A", 72))) == [1, 0, 0]
    assert counts(load(unplanned_api, unnumbered("B", 2))) == [0, 1, 0]
    assert [stored(unplanned_api)[name]["voyage"] for name in ("A", "SHA-0")] == [None, "V0"]


@pytest.mark.parametrize(("status", "closes"), [("BUNK", False), ("DRYD", True), ("OOSV", True)])
def test_a_call_that_is_not_for_cargo_is_not_sold(api, status, closes):
    def aside(*statuses):
        return service("BORA", call("D", "VNSGN", "V1", {"statusCodes": statuses}, PLN_ARRI=11, PLN_DEPA=12))

    assert codes(load(api, aside(status))) == ["no_cargo", *["leg_closed"] * closes]
    assert "D" not in stored(api)
    assert api.decide(itinerary="SHA-1:LAX-1")["reason"] == ("closed" if closes else None)
    load(api, aside(status, "OMIT"))
    assert api.decide(itinerary="SHA-1:LAX-1")["reason"] is None


def test_no_leg_is_sold_while_the_vessel_is_docked(unplanned_api):
    dock = call("D", "USLAX", "V1", {"statusCodes": ["DRYD"]}, PLN_ARRI=12, PLN_DEPA=23)
    load(unplanned_api, service("CORA", dock))
    closed = [name for name in in_order(unplanned_api, "CORA") if stored(unplanned_api)[name]["closed"]]
    assert closed == ["HUB-1", "SGN-2", "HUB-2", "SGN-3"]


def test_a_blank_voyage_keeps_the_call_where_the_one_before_ends(api):
    inbound = api.book(origin="USLAX", destination="CNSHA", itinerary="LAX-0:SHA-2")
    calls = call("A", "CNSHA", "V2", PLN_ARRI=16), call("B", "USLAX", "V2", PLN_ARRI=22)
    blank = service("ALBA", *(each | {"statusCode": "BLNK"} for each in calls))
    assert counts(load(api, blank)) == [0, 1, 1]
    assert counts(load(api, blank)) == [0, 0, 0]
    assert (stored(api)["SHA-2"]["closed"], booking(api, inbound)["version"]) == (True, 1)
    load(api, service("ALBA", *calls))
    assert not stored(api)["SHA-2"]["closed"]


def test_empty_optional_fields_count_as_absent_and_new_ones_get_a_warning(unplanned_api):
    extra = {"universalImportVoyageReference": "", "statusCodes": None, "berthWindow": [{"from": 1}]}
    body = service("ALBA", call("A", "CNSHA", " ", extra, PLN_ARRI=100, PLN_DEPA=101))
    body["vesselSchedules"][0]["vesselCallSign"] = ""
    response = load(unplanned_api, body | {"universalServiceReference": "", "trade": "TP"})
    assert (counts(response), codes(response)) == ([1, 0, 0], ["unknown_field"] * 2)
    assert load(unplanned_api, body | {"carrierServiceCode": ""}).status_code == 422


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_updates_keeps_the_order_given_and_every_booking_on_a_leg(api, seed):
    rng = random.Random(seed)
    made = [api.book(origin="VNSGN", destination="CNSHA", ready=at(7 * week)) for week in range(1, 8)]
    rows = stored(api)
    ports = {name: rows[name]["location"] for name in in_order(api, "CORA")}
    planned = {name: 7 * int(name[4:]) + (1 if name[0] == "S" else 4) for name in ports}
    for step in range(8):
        names = [name for name in in_order(api, "CORA") if planned[name] > 5]
        first = rng.randrange(len(names) - 1)
        listed = names[first : first + rng.randint(1, 6)]
        if rng.random() < 0.3:
            rng.shuffle(listed)
        if rng.random() < 0.3:
            listed.insert(rng.randrange(len(listed) + 1), extra := f"EXTRA-{step}")
            ports[extra], planned[extra] = (
                "USLAX",
                planned[listed[0] if listed[0] != extra else listed[1]] + 1,
            )
        omitted, calls = {name for name in listed if rng.random() < 0.1}, []
        for name in listed:
            day = planned[name]
            times = {"PLN_ARRI": day, "PLN_DEPA": day + 0.5}
            if rng.random() < 0.5:
                times["EST_ARRI"] = day + rng.randint(-4, 36) / 4
            calls.append(call(name, ports[name], "V", OMIT if name in omitted else None, **times))
        assert load(api, service("CORA", *calls), query="?confirm=true").status_code == 200
        order, rows = in_order(api, "CORA"), stored(api)
        reference = {name: rows[name]["reference"] for name in order}
        assert [reference[n] for n in order if reference[n] in listed] == [
            n for n in listed if n not in omitted
        ]
        for each in (booking(api, one) for one in made):
            if each["status"] == "confirmed":
                loaded, landed = map(order.index, each["itinerary"]["id"].split(":"))
                assert loaded < landed
            else:
                assert each["status"] == "disrupted"
    assert findings(api) == []


def test_a_stale_time_in_a_file_is_pushed_back_on_request(unplanned_api, tmp_path):
    file = tmp_path / "schedule.csv"
    file.write_text(
        f"vessel,location,arrival,departure\nCORA,VNSGN,{at(1)},{at(4.25)}\nCORA,CNSHA,{at(4)},{at(4.5)}"
    )
    with pytest.raises(WorkbookError, match="push-back"):
        load_path(unplanned_api.context.ledger, file)
    (warning,) = load_path(unplanned_api.context.ledger, file, push_back=True)["warnings"]
    assert (warning["row"], warning["code"], stay(unplanned_api, "HUB-0")) == (
        3,
        "pushed_back",
        (at(5.5), at(6)),
    )
