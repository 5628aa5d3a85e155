"""A pro forma keeps the schedule filled, around what is done to single calls."""

import random
from datetime import time, timedelta
from itertools import pairwise

import pytest

from app.planning.plans.service import make_and_activate
from app.workbook.dates import read_clock
from app.workbook.edits import draft_of_changes, draft_of_patch, draft_of_records
from app.workbook.faults import CellError, WorkbookError
from app.workbook.merge import merge
from app.workbook.output import show_row
from app.workbook.spec import TABLES
from engine.base.clock import DAY, HOUR, WEEK
from tests.support.carriers import NOW
from tests.support.ledgers import booking, disrupt, findings, set_day

PORTS = [
    {"code": code, "handling_cost": 100, "timezone": zone}
    for code, zone in (("NLRTM", "Europe/Amsterdam"), ("IEDUB", "Europe/Dublin"), ("PTLIS", "Europe/Lisbon"))
]
SHIPS = [{"vessel": name, "teu": 300} for name in ("Gull", "M/V Skua", "Tern")]


def proforma(*stops, **service):
    stops = stops or (
        ("NLRTM", 0, "06:00", "20:00"),
        ("IEDUB", 3, "22:00", "04:00"),
        ("PTLIS", 8, "8:00", "18:00"),
    )
    rows = [dict(zip(("location", "day", "arrival", "departure"), stop, strict=True)) for stop in stops]
    rows[0] |= {"vessels": "gull/M/V Skua", "first_date": "2027-01-11", "weeks_ahead": 6} | service
    return [{"service": "IBX", **row} for row in rows]


class Carrier:
    def __init__(self, rotations=None, **tables):
        self.tables, self.now = {}, NOW
        given = {"locations": PORTS, "vessels": SHIPS, "rotations": rotations or proforma(), **tables}
        self.take(draft_of_records(given))

    def take(self, draft):
        edited, found = merge(draft, self.tables, self.now)
        self.tables |= edited
        return [warning.code for warning in found.warnings]

    def wait(self, weeks):
        self.now += weeks * WEEK
        return self.take(draft_of_patch("rotations", (), ()))

    def change(self, rotations):
        return self.take(draft_of_records({"rotations": rotations}))

    def edit(self, upsert=(), delete=()):
        self.take(draft_of_patch("schedule", upsert, [{"call": name} for name in delete]))

    def calls(self, voyage=None):
        rows = sorted(self.tables["schedule"], key=lambda row: row["arrival"])
        return [show_row(TABLES["schedule"], row) for row in rows if voyage in (None, row["voyage"])]

    def export(self):
        return {name: [show_row(TABLES[name], row) for row in rows] for name, rows in self.tables.items()}


def brief(calls):
    return [(call["vessel"], call["location"], call["arrival"], call["departure"]) for call in calls]


def test_rounds_take_vessels_in_turn_at_local_times_through_a_change_of_the_clocks():
    carrier = Carrier(proforma(weeks_ahead=13))
    assert brief(carrier.calls("IBX02")) == [
        ("Gull", "NLRTM", "2027-01-11T05:00:00Z", "2027-01-11T19:00:00Z"),
        ("Gull", "IEDUB", "2027-01-14T22:00:00Z", "2027-01-15T04:00:00Z"),
        ("Gull", "PTLIS", "2027-01-19T08:00:00Z", "2027-01-19T18:00:00Z"),
    ]
    assert brief(carrier.calls("IBX13"))[0] == (
        "M/V Skua",
        "NLRTM",
        "2027-03-29T04:00:00Z",
        "2027-03-29T18:00:00Z",
    )
    assert len(carrier.calls()) == 12 * 3


def test_voyages_count_on_from_the_first_and_stop_at_the_last_date():
    carrier = Carrier(proforma(first_voyage="098W", frequency_days=10, last_date="2027-02-01"))
    assert sorted({call["voyage"] for call in carrier.calls()}) == ["098W", "099W", "100W"]


def test_the_schedule_is_kept_filled_and_a_blank_sailing_stays_blank():
    carrier = Carrier()
    carrier.edit(delete=[call["call"] for call in carrier.calls("IBX06")])  # the last one filled
    before = carrier.calls()
    carrier.wait(0)
    assert carrier.calls() == before
    carrier.wait(2)
    assert [len(carrier.calls(f"IBX0{week}")) for week in range(5, 10)] == [3, 0, 3, 3, 0]
    again = Carrier(**carrier.export())
    assert again.calls() == carrier.calls()


def test_a_change_keeps_names_edits_omissions_and_the_rounds_under_way():
    carrier = Carrier()
    carrier.wait(2)
    under_way, (_, late, _), (_, omitted, _) = (carrier.calls(f"IBX0{week}") for week in (2, 4, 5))
    carrier.edit([{"call": late["call"], "departure": "2027-01-29T12:00Z", "teu": 50}], [omitted["call"]])
    names = {call["call"] for call in carrier.calls()}
    carrier.change(
        proforma(("NLRTM", 0, "06:00", "20:00"), ("IEDUB", 4, "6:00", "9:00"), ("PTLIS", 9, "8:00", "18:00"))
    )
    assert {call["call"] for call in carrier.calls()} == names
    assert carrier.calls("IBX02") == under_way
    _, dublin, lisbon = carrier.calls("IBX04")
    assert (dublin["departure"], dublin["teu"]) == ("2027-01-29T12:00:00Z", 50)
    assert lisbon["arrival"] == "2027-02-03T08:00:00Z"
    assert carrier.calls("IBX06")[1]["arrival"] == "2027-02-12T06:00:00Z"


def test_a_dropped_port_goes_unless_its_call_was_edited_and_a_new_vessel_takes_over():
    carrier = Carrier()
    carrier.edit([{"call": carrier.calls("IBX03")[1]["call"], "departure": "2027-01-22T09:00Z"}])
    two = proforma(("NLRTM", 0, "06:00", "20:00"), ("PTLIS", 8, "8:00", "18:00"), vessels="Tern, M/V Skua")
    assert carrier.change(two) == ["edited_call_kept"]
    assert [call["voyage"] for call in carrier.calls() if call["location"] == "IEDUB"] == ["IBX03"]
    assert {call["vessel"] for call in carrier.calls("IBX02")} == {"Tern"}
    carrier.change([])
    assert [call["location"] for call in carrier.calls()] == ["IEDUB"]


def test_a_schedule_that_has_the_calls_already_gains_only_the_later_rounds():
    own = [{**call, "call": f"own-{n}", "voyage": None} for n, call in enumerate(Carrier().calls()[:5])]
    carrier = Carrier(schedule=own)
    assert brief(carrier.calls()) == brief(Carrier().calls())
    assert [call["call"] for call in carrier.calls()[:5]] == [call["call"] for call in own]


def test_a_call_that_clashes_with_a_docking_is_left_out_with_a_warning():
    carrier = Carrier()
    carrier.edit(
        [{"vessel": "M/V Skua", "location": "PTLIS", "arrival": "2027-02-14", "departure": "2027-02-16"}]
    )
    assert carrier.wait(1) == ["call_left_out"]
    assert [call["location"] for call in carrier.calls("IBX07")] == ["IEDUB", "PTLIS"]


@pytest.mark.parametrize("seed", range(8))
def test_each_vessel_keeps_its_order_of_ports_through_delays_and_fills(seed):
    rng, carrier = random.Random(seed), Carrier()
    for _ in range(8):
        vessel = rng.choice(["Gull", "M/V Skua"])
        own = sorted(
            (c for c in carrier.tables["schedule"] if c["vessel"] == vessel), key=lambda c: c["arrival"]
        )
        late_s, first = rng.randrange(HOUR, 3 * DAY), rng.randrange(len(own))
        moved = [call | {at: call[at] + late_s for at in ("arrival", "departure")} for call in own[first:]]
        carrier.edit([show_row(TABLES["schedule"], call) for call in moved])
        assert carrier.wait(rng.randrange(3)) == []
    for vessel in ("Gull", "M/V Skua"):
        ports = [call["location"] for call in carrier.calls() if call["vessel"] == vessel]
        assert set(pairwise(ports)) == {("NLRTM", "IEDUB"), ("IEDUB", "PTLIS"), ("PTLIS", "NLRTM")}


@pytest.mark.parametrize(
    ("rows", "column", "words"),
    [
        (proforma(vessels="Gull"), "day", "takes 8.5 days, and each vessel has 7"),
        (proforma(vessels="Gull/Skau"), "vessels", "'Skau' is not known"),
        (proforma(vessels=None), "vessels", "has no vessels"),
        (proforma(first_voyage="West"), "first_voyage", "no number"),
        (proforma(("NLRTM", 0, "06:00", "20:00")), "location", "two locations"),
        (
            proforma(("NLRTM", 0, "06:00", "20:00"), ("IEDUB", 0, "12:00", "23:00")),
            "day",
            "before it has left",
        ),
        ([*proforma()[:2], proforma()[2] | {"vessels": "Tern"}], "vessels", "different vessels"),
    ],
)
def test_a_rotation_that_cannot_be_sailed_is_refused_with_its_cause(rows, column, words):
    with pytest.raises(WorkbookError) as error:
        Carrier(rows)
    (fault,) = error.value.faults
    assert (fault.table, fault.column) == ("rotations", column) and words in fault.detail


def test_a_vessel_that_a_rotation_names_cannot_be_removed():
    carrier = Carrier(proforma(first_date="2028-01-03"))
    with pytest.raises(WorkbookError, match="gull"):
        carrier.take(draft_of_changes({"vessels": {"delete": [{"vessel": "Gull"}]}}))


@pytest.mark.parametrize(
    "cell",
    [
        "18:30",
        "18:30:00",
        "6:30 PM",
        "1830",
        "18.30",
        "18h30",
        time(18, 30),
        0.7708333333,
        timedelta(hours=18.5),
    ],
)
def test_times_of_day_are_read_as_people_write_them(cell):
    assert read_clock(cell) == "18:30"


@pytest.mark.parametrize("cell", ["25:00", "18:75", "noon", "18:30Z", 18, "2027-01-04 18:30"])
def test_other_cells_are_no_time_of_day(cell):
    with pytest.raises(CellError):
        read_clock(cell)


def test_a_change_shows_its_effect_on_bookings_first_and_a_plan_fills_ahead(api, monkeypatch):
    def rows(day):
        stops = ("VNSGN", 0, "06:00", "20:00"), ("USLAX", day, "06:00", "20:00")
        return proforma(*stops, vessels="DORA", frequency_days=14, weeks_ahead=8)

    def voyages():
        return {row["voyage"] for row in api.viewer.get("/v1/tables/schedule?service=IBX").json()["items"]}

    api.planner.patch("/v1/tables/vessels", json={"upsert": [{"vessel": "DORA", "teu": 100}]})
    assert api.planner.put("/v1/tables/rotations", json=rows(5)).json()["tables"]["schedule"]["added"] == 8
    made = api.book(origin="VNSGN", itinerary="DORA-VNSGN-20270124:DORA-USLAX-20270130")
    disrupt(api, "omitted_call", call="DORA-USLAX-20270213")
    refusal = api.planner.put("/v1/tables/rotations", json=rows(6))
    assert (refusal.status_code, [each["id"] for each in refusal.json()["bookings"]]) == (409, [made["id"]])
    assert booking(api, made)["itinerary"] == made["itinerary"]
    assert api.planner.put("/v1/tables/rotations?confirm=true", json=rows(6)).status_code == 200
    assert booking(api, made)["itinerary"]["arrival"] == "2027-01-31T14:00:00Z"
    assert voyages() == {"IBX02", "IBX04", "IBX06", "IBX08"}
    set_day(monkeypatch, 14)
    make_and_activate(api.context)
    assert "IBX10" in voyages()
    assert len(api.viewer.get("/v1/tables/schedule?voyage=IBX06").json()["items"]) == 1
    assert findings(api) == []


def test_one_attempt_names_every_unknown_vessel_of_a_service():
    with pytest.raises(WorkbookError) as refusal:
        Carrier(proforma(vessels="Auk/Gull/Petrel/Auk"))
    assert [fault.unknown for fault in refusal.value.faults] == ["Auk", "Petrel"]
