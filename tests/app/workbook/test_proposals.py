"""What is proposed for a file in a carrier's own columns."""

import random
from datetime import date, timedelta
from decimal import Decimal

import pytest

from app.workbook.faults import CellError
from app.workbook.mapping import notation
from app.workbook.mapping.model import FileMapping, flaws
from app.workbook.mapping.propose import open_codes, propose
from app.workbook.mapping.survey import Known
from app.workbook.numbers import possible_values
from tests.support.mappings import sheet_of
from tests.support.workbooks import SMALL

KNOWN = Known("EUR", {"NLRTM": "Rotterdam", "IEDUB": "Dublin"}, ["spot"])
BOOKED = "Bkg No,Booked,Ready,POL,POD,Type,Qty,Status"


def proposed(text, name="file.csv", **told):
    return propose(sheet_of(text, name), KNOWN, **told)


def fields(mapping):
    return " ".join(column.field or "-" for column in mapping.columns.values())


@pytest.mark.parametrize(
    ("header", "table", "expected"),
    [
        (
            "BOOKING_NO;Booking Date;CRD;Load Port;Disch. Port;Eq Type;No. of units;Bkg Status;Freight (USD)",
            "booking_export",
            "reference requested ready origin destination equipment containers status rate",
        ),
        (
            "Bkg #,Created,POL,POD,Sz/Tp,Qty,Status,Vsl,Voy,ETD,All-in EUR,Remarks",
            "booking_export",
            "reference requested origin destination equipment containers status vessel voyage departure "
            "rate -",
        ),
        (
            "Bkg No,POL,POD,Size/Type,Qty,Rate,Vessel,ETD",
            "bookings",
            "reference origin destination equipment containers rate vessel departure",
        ),
        ("Vsl,Voy,Port,ETA,ETD", "schedule", "vessel voyage location arrival departure"),
        ("Loop,Ships,Port,Day,ETA,ETD", "rotations", "service vessels location day arrival departure"),
        ("Ship,Capacity,DWT,Reefer plugs", "vessels", "vessel teu tonnes plugs"),
        ("UN/LOCODE,Port name,Time zone,Lift", "locations", "code name timezone handling_cost"),
        ("Depot,Size/Type,Available,Dmg", "stock", "location equipment empty damaged"),
        ("Depot,20DV,40HC,Total", "stock", "location empty empty -"),
        (
            "From,To,20' DV,40' HC,Valid from,Expiry",
            "rate_sheet",
            "origin destination amount amount valid_from valid_to",
        ),
        (
            "POL,POD,Type,Freight,BAF,THC,All-in",
            "rate_sheet",
            "origin destination equipment amount amount amount -",
        ),
        (
            "POL,POD,Type,Product,Weekly volume,Rate",
            "demand",
            "origin destination equipment class containers rate",
        ),
        ("Terminal,Size,Full lift,Storage/day", "costs", "location equipment handling_cost holding_cost"),
        ("Ccy,Date,ROE", "currencies", "currency date rate"),
    ],
)
def test_the_trades_headings_tell_the_table_and_its_columns(header, table, expected):
    mapping, _ = proposed(f"Report, printed 2027-01-04\n\n{header}\n")
    assert (mapping.table, fields(mapping)) == (table, expected)


@pytest.mark.parametrize("name", SMALL)
def test_our_own_tables_are_known_as_themselves(name):
    mapping, _ = proposed(SMALL[name], f"{name}.csv")
    assert (mapping.table, fields(mapping)) == (name, SMALL[name].partition("\n")[0].replace(",", " "))


def test_values_tell_what_headings_do_not():
    mapping, notes = proposed("Bkg No,Booked,Van,Naar,Soort,Qty,Fase\nB1,2027-01-02,NLRTM,IEDUB,40HC,1,CNF\n")
    assert fields(mapping) == "reference requested origin destination equipment containers status"
    assert next(note for note in notes if note.about == "Soort").why == "its values are equipment types"


def test_a_file_of_something_else_gets_no_proposal():
    assert proposed("Colour,Shape\nred,round\n") is None


@pytest.mark.parametrize("seed", range(12))
def test_units_and_totals_are_told_from_the_figures(seed):
    draw = random.Random(seed)
    weight_per, rate_per = draw.choice(("box", "line")), draw.choice(("box", "line"))
    unit, lines = draw.choice(("kg", "t")), [f"{BOOKED},Weight,Freight"]
    for number in range(60):
        boxes = draw.choice((1, 1, 2, 3, 5, 8))
        weight = draw.randint(6, 26) * (boxes if weight_per == "line" else 1) * (1000 if unit == "kg" else 1)
        rate = draw.randint(500, 2500) * (boxes if rate_per == "line" else 1)
        lines.append(f"B{number},2027-01-02,2027-01-09,NLRTM,IEDUB,40HC,{boxes},CNF,{weight},{rate}")
    columns = proposed("\n".join(lines))[0].columns
    assert (columns["Weight"].unit, columns["Weight"].per, columns["Freight"].per) == (
        unit,
        weight_per,
        rate_per,
    )


@pytest.mark.parametrize(
    ("day", "order", "guess"),
    [("25/01/2027", "dmy", False), ("1/25/27", "mdy", False), ("03/04/2027", "dmy", True)],
)
def test_a_date_order_is_a_guess_unless_the_dates_settle_it(day, order, guess):
    mapping, notes = proposed(f"{BOOKED}\nB1,02/01/2027,{day},NLRTM,IEDUB,40HC,1,CNF\n")
    assert (mapping.date_order, next(n.guess for n in notes if n.about == "date_order")) == (order, guess)


def test_a_status_that_the_trade_does_not_share_is_asked_about():
    text = BOOKED + "".join(f"\nB1,2027-01-02,2027-01-09,Rotterdam,IEDUB,40HC,1,{s}" for s in ("cxl", "Z9"))
    mapping, _ = proposed(text)
    assert (mapping.columns["Status"].codes, mapping.columns["POL"].codes) == (
        {"cxl": "cancelled"},
        {"Rotterdam": "NLRTM"},
    )
    assert open_codes(sheet_of(text), mapping) == [("Status", "Z9")]


def test_a_heading_may_name_a_charge_a_type_and_a_currency():
    mapping, _ = proposed("POL,POD,OFR 40HC,BAF 40HC (USD)\nNLRTM,IEDUB,800,90\n")
    assert [column.sets for column in mapping.columns.values()][2:] == [
        {"equipment": "45G1", "charge": "base_freight"},
        {"equipment": "45G1", "charge": "BAF", "currency": "USD"},
    ]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"table": "stok"}, "no table 'stok'"),
        ({"constants": {"damagd": "0"}}, "Did you mean damaged"),
        ({"columns": {"A": {"field": "location"}}}, "Nothing gives equipment"),
        ({"columns": {"A": {"field": "empty"}, "B": {"field": "empty"}}}, "Several columns fill empty"),
        ({"columns": {"A b": {"field": "empty"}, "A_B": {"field": None}}}, "2 headings are"),
        ({"columns": {"A": {"field": "empty", "unit": "kg"}}}, "empty cannot be in kg"),
        ({"columns": {"A": {"field": "empty", "per": "line"}}}, "can be per line"),
        ({"columns": {"A": {"field": "equipment", "codes": {"40": "42G1,45G1"}}}}, "several equipment types"),
        (
            {"table": "booking_export", "columns": {"A": {"field": "status", "codes": {"X": "gone"}}}},
            "no status",
        ),
        ({"table": "history", "mode": "update"}, "Nothing gives reference"),
        ({"classes": {"spot": 1}}, "Only a rate_sheet"),
    ],
)
def test_a_mapping_that_cannot_work_says_why(change, cause):
    columns = {name: {"field": name} for name in ("location", "equipment", "empty")}
    assert not list(flaws(FileMapping.model_validate(sound := {"table": "stock", "columns": columns})))
    assert any(cause in detail for _, detail in flaws(FileMapping.model_validate(sound | change)))


def test_any_date_is_read_back_in_the_order_it_was_written():
    draw = random.Random(0)
    for _ in range(300):
        day, mark = date(2026, 1, 1) + timedelta(draw.randrange(900)), draw.choice("/.-")
        for order, parts in (("dmy", "dmY"), ("dmy", "dmy"), ("mdy", "mdY"), ("mdy", "mdy"), ("ymd", "ymd")):
            text = day.strftime(mark.join(f"%{part}" for part in parts))
            assert notation.in_order(f"{text} 10:30", order) == f"{day} 10:30"
        assert notation.in_order(f"{day}T10:30:15+01:00", "dmy") == f"{day}T10:30:15+01:00"


def test_any_number_has_one_reading_under_its_decimal_mark():
    draw = random.Random(0)
    for _ in range(500):
        value = Decimal(draw.randrange(10 ** draw.randint(1, 8))).scaleb(-draw.randint(0, 3))
        text = format(value, draw.choice((",f", "f")))
        for mark, written in ((".", text), (",", text.translate(str.maketrans(".,", ",.")))):
            assert possible_values(notation.with_mark(written, mark)) == {value}, written
    with pytest.raises(CellError, match="decimal comma"):
        notation.with_mark("12,5", ".")
