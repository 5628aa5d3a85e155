"""One export feeds the history and the ledger, day after day. SHA-w leaves on Wednesday of week w."""

import random
from collections import Counter

import pytest

from tests.support.api import at
from tests.support.ledgers import book_on_contract, disrupt, findings, post, sign
from tests.support.mappings import confirm, load, refused, rows, send
from tests.support.tries import count_once, read_requests

USUAL = {
    "Booked": "2027-01-02 09:00",
    "Ready": "2027-01-11",
    "POL": "CNSHA",
    "POD": "USLAX",
    "Type": "40DV",
    "Qty": 2,
    "Status": "CNF",
    "Rate per box": 2000,
    "Shipper": "Acme",
    "Vsl": "",
    "Voy": "",
    "ETD": "",
}


def line(reference="B1", **cells):
    return {"Bkg No": reference} | USUAL | cells


def export(*lines):
    return "\n".join(
        ",".join(map(str, cells)) for cells in (line().keys(), *(each.values() for each in lines))
    )


@pytest.fixture
def desk(api):
    confirm(api, "daily", export(*(line(Status=code) for code in ("CNF", "SHP", "CX", "NS", "REJ"))))
    yield api
    assert not findings(api)


def day(api, *lines, **query):
    """Load an export, and give what it changed and warned of."""
    report = load(api, export(*lines), **query)
    changes = [each["change"] for each in report["bookings_changed"]]
    return ["entered"] * report["bookings_entered"] + changes + [each["code"] for each in report["warnings"]]


def ledger(api):
    return api.viewer.get("/v1/bookings", params={"limit": 1000}).json()["items"]


def only(api):
    (booking,) = ledger(api)
    return booking["status"], booking["itinerary"]["id"], booking["freight"]


def forecast_reads(api, references=()):
    with api.context.database.read() as connection:
        return read_requests(connection, 0, 2**31, references)


def move_clock(api, days):
    assert api.planner.put("/v1/clock", json={"now": at(days)}).status_code == 200


def test_every_row_is_history_and_the_open_ones_are_booked_once(desk):
    lines = [line(), line("B2", Status="CX"), line("B3", Status="SHP", Ready="2026-12-01", POL="GONE")]
    before = desk.dump()
    assert day(desk, *lines, dry_run=True) == ["entered", "unknown_location"] and desk.dump() == before
    day(desk, *lines)
    before = desk.dump()
    assert day(desk, *reversed(lines)) == ["unknown_location"] and desk.dump() == before
    assert rows(desk, "history", "reference outcome") == [
        ("B1", "accepted"),
        ("B2", "cancelled"),
        ("B3", "accepted"),
    ]
    assert only(desk) == ("confirmed", "SHA-1:LAX-1", 4000) and len(forecast_reads(desk)) == 3


def test_a_booking_finds_its_sailing(desk):
    cases = [
        ({"Ready": "2027-01-14"}, "SHA-2:LAX-2"),
        ({"Ready": "2027-01-01"}, "SHA-0:LAX-0"),
        ({"POL": "VNSGN"}, "SGN-1:HUB-1,SHA-2:LAX-2"),
        ({"Vsl": "alba"}, "SHA-2:LAX-2"),
        ({"Voy": "V4", "ETD": "2027-01-13"}, "SHA-4:LAX-4"),
        ({"ETD": "2027-01-26", "Ready": ""}, "SHA-3:LAX-3"),
        ({"Vsl": "BORA", "ETD": "2027-01-28", "Voy": "003E"}, "SHA-3:LAX-3"),
    ]
    day(desk, *(line(f"B{number}", **cells) for number, (cells, _) in enumerate(cases)))
    assert [booking["itinerary"]["id"] for booking in ledger(desk)] == [itinerary for _, itinerary in cases]


@pytest.mark.slow
def test_a_booking_without_a_sailing_warns_until_it_has_one(desk):
    lines = [
        line(Ready="2027-06-01"),
        line("B2", Ready="2026-11-01"),
        line("B3", Vsl="ALBA", ETD="2027-01-13"),
    ]
    for _ in range(2):
        assert day(desk, *lines) == ["no_route", "stale_booking", "unknown_sailing"]
    assert day(desk, line()) == ["entered"] and len(rows(desk, "history", "reference")) == 3


def test_a_booking_follows_its_row_from_day_to_day(desk):
    day(desk, line())
    assert day(desk, line(Qty=5)) == ["amended"] and desk.booked()["teu"] == 10
    assert day(desk, line(Qty=1), line(Type="20DV", Qty=3, **{"Rate per box": 900})) == ["amended"]
    assert only(desk) == ("confirmed", "SHA-1:LAX-1", 4700) and desk.booked()["teu"] == 5
    assert day(desk, line(Ready="2027-01-18", **{"Rate per box": 2100})) == ["amended"]
    assert only(desk) == ("confirmed", "SHA-2:LAX-2", 4200) and desk.booked()["teu"] == 0
    assert day(desk, line(Status="CX")) == ["cancelled"] and desk.booked("SHA-2")["teu"] == 0
    assert "reopened" in day(desk, line(), confirm=True) and only(desk) == ("confirmed", "SHA-1:LAX-1", 4000)
    move_clock(desk, 10)
    assert day(desk, line(Status="SHP", Qty=1)) == ["amended", "shipped"]
    assert day(desk, line(Status="CX")) == ["already_sailed"] and only(desk) == (
        "shipped",
        "SHA-1:LAX-1",
        2000,
    )


@pytest.mark.slow
def test_cargo_that_left_before_the_sailing_found_for_it_frees_that_sailing(desk):
    day(desk, line(Ready="2027-01-14"))
    assert day(desk, line(Status="SHP")) == ["too_early"]
    move_clock(desk, 10)
    assert day(desk, line(Status="SHP")) == ["amended", "shipped"]
    assert only(desk)[:2] == ("shipped", "SHA-1:LAX-1") and desk.booked("SHA-2")["teu"] == 0


@pytest.mark.slow
def test_shipped_cargo_is_entered_while_its_named_sailing_is_under_way(desk):
    move_clock(desk, 25)  # SHA-1's boxes were back on day 22
    lines = [line(f"B{week}", Status="SHP", Voy=f"V{week}") for week in (1, 3)]
    assert day(desk, *lines, line("B9", Status="SHP")) == ["entered"]
    assert only(desk)[:2] == ("shipped", "SHA-3:LAX-3")


def test_what_was_done_here_stands_until_the_row_changes(desk):
    day(desk, line(), line("B2"))
    first, second = ledger(desk)
    disrupt(desk, "omitted_call", call="SHA-1")
    post(desk.planner, f"/v1/bookings/{second['id']}/cancel", None)
    plan = post(desk.planner, "/v1/roll-plans", {})
    post(desk.planner, f"/v1/roll-plans/{plan['id']}/apply", None)
    assert day(desk, line(), line("B2")) == []
    assert day(desk, line(Qty=3), line("B2", Qty=3)) == ["amended", "closed_here"]
    rolled = desk.viewer.get(f"/v1/bookings/{first['id']}").json()
    assert (rolled["itinerary"]["id"], rolled["freight"]) == ("SHA-2:LAX-2", 6000)


@pytest.mark.slow
def test_a_booking_that_lost_its_sailing_takes_the_one_that_the_export_names(desk):
    day(desk, line(Voy="V1"))
    disrupt(desk, "omitted_call", call="SHA-1")
    assert day(desk, line(Voy="V1", Qty=3)) == ["amended"] and ledger(desk)[0]["status"] == "disrupted"
    assert day(desk, line(Voy="V3", Qty=3)) == ["amended"] and only(desk) == (
        "confirmed",
        "SHA-3:LAX-3",
        6000,
    )


@pytest.mark.slow
def test_the_parts_of_a_split_booking_close_together(desk):
    assert day(desk, line(Qty=60, Type="40DV")) == ["entered", "overbooked"]
    plan = post(desk.planner, "/v1/roll-plans", {})
    post(desk.planner, f"/v1/roll-plans/{plan['id']}/apply", None)
    assert len(ledger(desk)) == 2 and day(desk, line(Qty=60)) == []
    assert day(desk, line(Qty=55)) == ["split_booking"]
    assert day(desk, line(Qty=55, Status="CX")) == ["cancelled", "cancelled"]


@pytest.mark.slow
def test_an_export_of_all_bookings_but_a_few_warns_of_those(desk):
    lines = [line(f"B{number}") for number in range(5)]
    day(desk, *lines)
    assert (day(desk, *lines[1:]), day(desk, lines[0])) == (["left_out"], [])
    assert desk.booked()["teu"] == 20


def test_a_booking_made_here_is_followed_and_stays_out_of_history(desk):
    desk.book(2, rate=2500, reference="B1", customer="ACME Ltd")
    assert day(desk, line()) == [] and rows(desk, "history", "reference") == []
    assert day(desk, line(Qty=3)) == ["amended"] and only(desk)[2] == 7500
    assert day(desk, line(Qty=3, Status="NS")) == ["no_show"]
    assert [(request.containers, request.outcome) for request in forecast_reads(desk)] == [(3, "no_show")]


@pytest.mark.slow
def test_an_exported_booking_that_is_decided_afresh_here_is_still_one_request(desk):
    day(desk, line(**{"Rate per box": 9000}))
    assert desk.planner.patch(
        f"/v1/bookings/{ledger(desk)[0]['id']}", json={"ready": "2027-01-18"}
    ).is_success
    day(desk, line(**{"Rate per box": 9000}))
    (request,) = count_once(forecast_reads(desk))
    assert request.requested == 1798851600  # 2027-01-02 09:00 in Shanghai


@pytest.mark.slow
def test_cancelled_contract_cargo_goes_back_to_its_allotment(desk):
    booking = book_on_contract(desk, contract := sign(desk), 2)
    desk.planner.patch(f"/v1/bookings/{booking['id']}", json={"reference": "B1"})

    def booked():
        return sum(
            week["booked"] for week in desk.viewer.get(f"/v1/contracts/{contract['id']}").json()["allotments"]
        )

    assert day(desk, line(Qty=3)) == ["amended"] and booked() == 3
    assert day(desk, line(Status="CX")) == ["cancelled"] and booked() == 0


@pytest.mark.slow
def test_anothers_booking_with_the_same_reference_is_left_alone(desk):
    desk.book(reference="B1", origin="VNSGN")
    assert day(desk, line(Status="CX")) == ["already_booked"] and only(desk)[0] == "confirmed"


def test_an_older_export_does_not_undo_a_newer_one_unasked(desk):
    day(desk, line())
    day(desk, line(Status="CX"), line("B2", Booked="2027-01-03"))
    assert send(desk, export(line())).json()["code"] == "older_export"
    assert day(desk, line(), confirm=True) == ["reopened", "older_export", "reopens_bookings"]


@pytest.mark.parametrize(("cells", "change"), [({"Status": "CX"}, "cancelled"), ({"Qty": 5}, "amended")])
def test_the_stale_export_is_doubted_and_not_the_list_of_changes_after_it(desk, cells, change):
    whole = [line(), line("B2", Booked="2027-01-03")]
    day(desk, *whole)
    assert day(desk, line(**cells)) == [change]
    before, answer = desk.dump(), send(desk, export(*whole))
    assert (answer.status_code, answer.json()["code"]) == (409, "older_export")
    assert "'B1'" in answer.json()["detail"] and "older_export" in day(desk, *whole, dry_run=True)
    assert desk.dump() == before


@pytest.mark.parametrize("was_entered", [True, False])
def test_even_a_new_export_reopens_only_when_confirmed(desk, was_entered):
    if was_entered:
        day(desk, line())
    day(desk, line(Status="CX"))
    lines, before = [line(), line("B2", Booked="2027-01-03")], desk.dump()
    assert send(desk, export(*lines)).json()["code"] == "reopens_bookings" and desk.dump() == before
    assert day(desk, *lines, confirm=True)[-1] == "reopens_bookings" and desk.booked()["teu"] == 8


def test_an_old_export_that_was_never_loaded_warns(desk):
    day(desk, line(), line("B2"), line("B3", Booked="2027-01-03"))
    assert day(desk, line(Qty=1), line("B2")) == ["amended", "older_export"]


def test_a_reference_in_another_letter_case_is_the_same_booking(desk):
    desk.book(2, reference="Here1")
    day(desk, line("Bö1"), line("b2"), line("B2", Type="20DV"))
    assert day(desk, line("bÖ1", Qty=3), line("HERE1"), line("B2", Status="CX")) == ["amended", "cancelled"]
    assert sorted(booking["reference"] for booking in ledger(desk)) == ["Bö1", "Here1", "b2"]
    assert rows(desk, "history", "reference containers") == [("Bö1", 3), ("b2", 2)]
    assert refused(desk, export(line(), line("b1"))) == [(3, None, "duplicate_row")]


def test_a_go_live_row_in_another_letter_case_is_not_entered_again(desk):
    day(desk, line())
    text = "reference,origin,destination,equipment,containers,rate,vessel,departure\n"
    text += "b1,CNSHA,USLAX,42G1,2,2000,BORA,2027-01-13"
    report = desk.planner.post("/v1/imports", files={"file": ("bookings.csv", text)}).json()
    assert [warning["code"] for warning in report["warnings"]] == ["already_booked"] and len(
        ledger(desk)
    ) == 1


def test_impossible_values_warn_once_with_their_row(api):
    def weighed(*cases):
        lines = [line(f"B{n}", **{"Kg per box": 15000} | cells) for n, cells in enumerate(cases)]
        return "\n".join(",".join(map(str, cells)) for cells in (lines[0], *map(dict.values, lines)))

    confirm(api, "daily", weighed({}, {"Status": "CX"}))
    cases = [{"Kg per box": kg} for kg in (28700, 90000, 15)]
    cases += [{"Booked": "2028-01-02"}, {"Booked": "2026-01-02", "Status": "CX"}]
    assert [(w["row"], w["column"], w["code"]) for w in load(api, weighed(*cases))["warnings"]] == [
        (3, "Kg per box", "over_payload"),
        (4, "Kg per box", "too_light"),
        (5, "Booked", "unlikely_date"),
        (6, "Booked", "unlikely_date"),
    ]


def test_what_cannot_be_understood_stops_the_whole_export(desk):
    assert refused(desk, export(line(), line("B2", Status="PND"), line("B3", Status="PND"))) == [
        (3, "Status", "new_code")
    ]
    assert refused(desk, export(line(), line())) == [(3, None, "duplicate_row")]
    assert refused(desk, export(line(POD="GONE"))) == [(2, "POD", "unknown_location")]
    assert refused(desk, export(line(), line(POL="VNSGN"))) == [(3, "POL", "lines_differ")]
    assert sorted(refused(desk, export(line(""), line(Status=""), line("B3", Ready="")))) == [
        (2, "Bkg No", "required"),
        (3, "Status", "required"),
        (4, "Ready", "required"),
    ]


@pytest.mark.slow
def test_a_request_in_the_hour_that_the_clocks_repeat_is_taken(desk):
    assert day(desk, line(POL="USLAX", POD="CNSHA", Booked="2026-11-01 01:30")) == ["entered"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_any_run_of_exports_leaves_what_the_last_word_on_each_booking_gives(desk, seed):
    draw, truth = random.Random(seed), {}
    outcomes = {"CNF": "accepted", "CX": "cancelled", "NS": "no_show", "REJ": "rejected"}
    for number in range(8):
        for reference in draw.sample([f"B{n}" for n in range(12)], 6):
            cargo = {code: draw.randint(1, 4) for code in draw.sample(("20DV", "40DV"), draw.randint(1, 2))}
            truth[reference] = (draw.choice(("CNF", "CNF", *outcomes)), draw.randint(1, 3), cargo)
        lines = [
            line(
                reference, Status=status, Ready=at(7 * week), Type=code, Qty=count, Booked=at(number / 10 - 1)
            )
            for reference, (status, week, cargo) in truth.items()
            for code, count in cargo.items()
        ]
        draw.shuffle(lines)
        day(desk, *lines, confirm=True)
        teu, requested = Counter(), Counter()
        for reference, (status, week, cargo) in truth.items():
            teu[week] += (status == "CNF") * sum(int(code[0]) // 2 * count for code, count in cargo.items())
            requested[reference, outcomes[status]] = sum(cargo.values())
        assert [desk.booked(f"SHA-{week}")["teu"] for week in (1, 2, 3)] == [teu[week] for week in (1, 2, 3)]
        read = Counter()
        for request in forecast_reads(desk, [reference for reference, _ in requested]):
            read[request.reference, request.outcome] += request.containers
        assert read == requested
    assert max(Counter(booking["reference"] for booking in ledger(desk)).values()) == 1
