"""Rows that are not data, and characters that only look like the right ones."""

import random
from decimal import Decimal

import pytest

from tests.support.workbooks import SMALL, as_xlsx, as_zip, faults_of, grids, read

CLEAN = read(as_zip(SMALL))[0]


def read_with(**texts):
    tables, warnings = read(as_zip({**SMALL, **texts}))
    return tables, [(warning.table, warning.row, warning.code) for warning in warnings]


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("vessels", "Total,1400,12000.5"),
        ("vessels", 'Grand total:,"1,400",'),
        ("classes", "SUM,0.325,2.5"),
        ("demand", "Total,,,,,112.75,4809.99,28"),
        ("bookings", "Summe,,,,3,$1700.10,,"),
    ],
)
def test_a_row_of_totals_is_left_out_with_a_warning(table, row):
    text = f"{SMALL[table]}\n{row}"
    assert read_with(**{table: text}) == (CLEAN, [(table, len(text.splitlines()), "total_row")])


def test_a_total_in_an_xlsx_file_is_no_vessel():
    sheets = grids()
    sheets["vessels"].append(["Total", 1400, 12000.5])
    assert read(as_xlsx(sheets))[0] == CLEAN


def test_subtotals_and_a_grand_total_leave_just_the_fleet():
    rng = random.Random(1)
    for _ in range(10):
        lines, fleet = [], {"Aurora": 1000, "Birka": 400}
        for group in range(rng.randint(1, 4)):
            ships = {f"S{group}-{n}": rng.randint(100, 9000) for n in range(rng.randint(1, 4))}
            ships = ships if group else dict(fleet)
            fleet |= ships
            lines += [*(f"{name},{teu}" for name, teu in ships.items()), f"Subtotal,{sum(ships.values())}"]
        tables, _ = read_with(vessels="\n".join(["vessel,teu", *lines, f"Total,{sum(fleet.values())}"]))
        assert {row["vessel"]: row["teu"] for row in tables["vessels"]} == fleet


def test_what_is_only_called_total_is_data():
    history = SMALL["history"].replace("outcome", "outcome,customer") + ",Total"
    tables, warnings = read_with(vessels=SMALL["vessels"] + "\nTotal,700,", history=history)
    assert (tables["vessels"][-1]["teu"], tables["history"][0]["customer"]) == (700, "Total")
    assert warnings == [("vessels", 4, "total_row")]


def with_units(units):
    return SMALL["vessels"].replace("\n", f"\n{units}\n", 1)


@pytest.mark.parametrize("units", [",-,-", ",TEU,(t)"])
def test_a_row_of_units_is_left_out_with_a_warning(units):
    assert read_with(vessels=with_units(units)) == (CLEAN, [("vessels", 2, "units_row")])


@pytest.mark.parametrize(("units", "column"), [(",FFE,t", "teu"), (",TEU,kg", "tonnes")])
def test_another_unit_than_ours_is_refused(units, column):
    assert ("vessels", 2, column, "not_a_number") in faults_of(
        as_zip({**SMALL, "vessels": with_units(units)})
    )


def test_a_code_fence_is_no_class_and_a_footnote_is_warned_of():
    assert read_with(classes=f"```csv\n{SMALL['classes']}\n```") == (CLEAN, [])
    assert read_with(classes=SMALL["classes"] + "\nSource: finance")[1] == [("classes", 4, "lone_name")]


def test_full_width_and_invisible_characters_read_as_they_look():
    def wide(text):
        return "".join(c if c in ",\n" else chr(ord(c) + 0xFEE0) for c in text)

    header, _, rows = SMALL["demand"].partition("\n")
    texts = {
        "demand": f"{header}\n{wide(rows)}",
        "vessels": SMALL["vessels"].replace("Aurora", "Aurora\u200b"),
        "locations": SMALL["locations"].replace("Göteborg, S", "Go\u0308teborg,\u00a0S"),
    }
    assert read_with(**texts) == (CLEAN, [])


def test_an_exponent_and_a_trailing_minus():
    locations = "code,handling_cost,longitude\nDEHAM,1.860E+03,74.04-\nSEGOT,1,\nFIHEL,1,"
    first = read_with(locations=locations)[0]["locations"][0]
    assert (first["handling_cost"], first["longitude"]) == (Decimal(1860), -74.04)


def test_a_near_miss_of_a_mode_is_warned_of():
    vessels = "vessel,teu,mode\nAurora,1000,vessel.\nBirka,400,ferry"
    assert read_with(vessels=vessels)[1] == [("vessels", 2, "unusual_mode")]


def test_an_empty_file_is_called_empty():
    with pytest.raises(ValueError, match="'book' is empty"):
        read(b"")
