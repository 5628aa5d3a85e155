"""Every fault is reported at once, in its place, and only once."""

import random
from decimal import Decimal

import pytest

from app.core.snapshot.tables import to_engine
from app.workbook import files, sheets
from app.workbook.faults import MAX_LISTED, WorkbookError
from tests.support.workbooks import SMALL, as_csv, as_xlsx, as_zip, faults_of, grids, read

CASES = [
    ("locations", "210.5", "cheap", (2, "handling_cost", "not_a_number")),
    ("locations", "1095.25,", "1095.25,Finland", (4, "timezone", "unknown_timezone")),
    ("locations", "Helsinki", "#N/A", (4, "name", "spreadsheet_error")),
    ("vessels", "400", "0", (3, "teu", "out_of_range")),
    ("vessels", "12000.5", "12,000.5", (2, None, "too_many_cells")),
    ("schedule", "1,DEHAM", "1,DEHAN", (2, "location", "unknown_location")),
    ("schedule", "2027-01-12T07:00", "2027-01-07T18:00", (4, "arrival", "overlapping_calls")),
    ("schedule", "2027-01-10T19:00", "2027-01-09T19:00", (9, "departure", "out_of_order")),
    ("schedule", "true", "perhaps", (5, "closed", "not_a_flag")),
    ("schedule", "2027-01-21T19:00", "2027-03-28T02:30", (7, "departure", "ambiguous_time")),
    ("classes", "0.2,", "0.2,\nSAVER,0.1,", (4, "class", "duplicate_key")),
    ("demand", "standard,,", "standard,2027-01-17,", (3, "origin", "duplicate_key")),
    ("demand", "DEHAM,FIHEL", "FIHEL,FIHEL", (4, "destination", "same_location")),
    ("demand", "12.25", "", (4, "containers", "required")),
    ("stock", "22G1", "99X9", (3, "equipment", "unknown_equipment")),
    ("stock", "1500", "-1", (2, "empty", "out_of_range")),
    ("tariff", "2027-01-31", "2027-01-14", (2, "valid_to", "out_of_order")),
    ("tariff", "standard", "gold", (2, "class", "unknown_class")),
    ("equipment", "tare_t", "tare", (None, "tare_t", "missing_column")),
    ("bookings", "B1", "B\x001", (2, "reference", "not_text")),
    ("history", "accepted", "maybe", (2, "outcome", "unknown_outcome")),
]


def edited(*cases):
    tables = dict(SMALL)
    for table, old, new, *_ in cases:
        assert old in tables[table]
        tables[table] = tables[table].replace(old, new, 1)
    return as_zip(tables)


@pytest.mark.parametrize(
    "case",
    [
        *CASES,
        ("locations", "Hamburg", '"Hamburg', (2, None, "unreadable")),
        ("locations", "code,", "port,", (None, "code", "missing_column")),
        ("locations", "lease_cost", "Handling Cost", (1, "handling_cost", "duplicate_column")),
        ("locations", "Hamburg", "H" * 201, (2, "name", "too_long")),
        ("vessels", "vessel,teu,tonnes\n", "", (None, None, "no_header")),
        ("demand", "1860,14", "1,860,", (2, None, "too_many_cells")),
    ],
    ids=lambda case: f"{case[0]}-{case[3][2]}",
)
def test_one_fault_causes_no_others(case):
    assert faults_of(edited(case)) == [(case[0], *case[3])]


def test_all_faults_come_at_once():
    assert set(faults_of(edited(*CASES))) == {(case[0], *case[3]) for case in CASES}


def test_a_near_miss_is_suggested():
    with pytest.raises(WorkbookError, match=r"schedule, row 2, column location: .*Did you mean DEHAM"):
        read(edited(CASES[5]))
    (warning,) = read(edited(("locations", "lease_cost", "lease_cots")))[1]
    assert (warning.code, warning.mend) == ("unknown_column", "Did you mean lease_cost?")


def test_every_unknown_code_is_given_though_the_list_of_faults_is_full():
    rows = [f"NOWAY,42G1,{boxes}" for boxes in range(MAX_LISTED + 5)] + ["NORME,42G1,1"]
    with pytest.raises(WorkbookError) as refusal:
        read(as_zip(SMALL | {"stock": "\n".join(["location,equipment,empty", *rows])}))
    assert {fault.unknown for fault in refusal.value.faults} == {"NOWAY", "NORME"}


def test_currencies_are_not_mixed():
    content = edited(("demand", "1860", "$1860"), ("demand", "950", "950 €"))
    assert faults_of(content) == [("demand", 4, "rate", "mixed_currencies")]


def test_the_lines_of_a_booking_agree():
    content = edited(("bookings", "01-19", "01-19\nB1,22G1,DEHAM,FIHEL,1,900,Aurora,2027-01-19"))
    assert faults_of(content) == [("bookings", 3, "destination", "lines_differ")]


def test_rounding_and_retired_ports_are_warned_of():
    tables, warnings = read(edited(("demand", "950", "950.123456"), ("history", "SEGOT", "NOOSL")))
    assert tables["demand"][2]["rate"] == Decimal("950.1235")
    assert tables["history"][0]["destination"] == "NOOSL"
    assert [warning.code for warning in warnings] == ["rounded", "unknown_location"]


def test_history_may_say_only_whether_a_booking_was_cancelled():
    content = edited(("history", "outcome", "outcome,cancelled"), ("history", "accepted", "Booked,yes"))
    (row,) = read(content)[0]["history"]
    assert (row["outcome"], row["cancelled"]) == ("cancelled", None)


def test_a_cancellation_may_fall_on_the_day_of_its_request_but_not_before():
    column = ("history", "outcome", "outcome,cancelled")
    assert read(edited(column, ("history", "accepted", "cancelled,2026-11-20")))[0]["history"][0]["cancelled"]
    content = edited(column, ("history", "accepted", "cancelled,2026-11-19"))
    assert faults_of(content) == [("history", 2, "cancelled", "out_of_order")]


def test_missing_and_doubled_tables():
    tables = {name: text for name, text in SMALL.items() if name not in ("locations", "tariff")}
    assert faults_of(as_zip({**tables, "old/stock.csv": SMALL["stock"]})) == [
        ("locations", None, None, "missing_table"),
        ("stock", None, None, "duplicate_table"),
    ]


@pytest.mark.parametrize("content", [b"", b"%PDF-1.7", b"\xd0\xcf\x11\xe0old", as_zip(SMALL)[:300]], ids=len)
def test_what_is_no_workbook_is_refused(content):
    assert faults_of(content) == [(None, None, None, "unreadable")]


def test_sizes_are_bounded(monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 7)
    assert faults_of(as_zip(SMALL)) == [("schedule", None, None, "too_large")]
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 1000)
    assert faults_of(as_zip(SMALL)) == faults_of(as_xlsx(grids())) == [(None, None, None, "too_large")]


def test_a_flood_of_one_fault_hides_no_other():
    flood = ("history", "accepted", "accepted" + "\nx,2026-12-15,DEHAM,SEGOT,42G1,2,accepted" * 1500)
    with pytest.raises(WorkbookError) as refusal:
        read(edited(flood, CASES[5]))
    assert (refusal.value.count, len(refusal.value.faults)) == (1501, MAX_LISTED + 1)
    assert refusal.value.faults[-1].code == "unknown_location"


def test_no_cell_crashes_the_reader():
    rng, outcomes = random.Random(2), set()
    oddities = [
        "",
        "-",
        "1e400",
        "9" * 70,
        "\x00",
        '"',
        "=1",
        "2027-13-01",
        "1.2.3",
        "é",
        "0",
        "-0",
        "46391",
        ".",
    ]
    for _ in range(200):
        tables = grids()
        for _ in range(rng.randint(1, 3)):
            row = rng.choice(rng.choice(list(tables.values())))
            row[rng.randrange(len(row))] = rng.choice(oddities)
        try:
            to_engine(read(as_zip({name: as_csv(grid) for name, grid in tables.items()}))[0])
            outcomes.add("read")
        except WorkbookError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
