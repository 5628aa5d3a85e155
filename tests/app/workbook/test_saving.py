"""However a workbook is saved, it reads as the clean one does."""

import io
import re
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pytest

from app.core.snapshot.tables import from_path, to_engine
from app.workbook.spec import NUMERIC_KINDS, TABLES, TIME_KINDS
from engine.base.clock import week_of
from engine.carrier.tables import Call, Location
from tests.support.workbooks import NOW, SMALL, as_csv, as_xlsx, as_zip, at, faults_of, grids, read

CLEAN, _ = read(as_zip(SMALL))


def respell(kinds, spell):
    """The small workbook with `spell` applied to each filled cell of some kinds of column."""
    tables = grids()
    for name, (header, *rows) in tables.items():
        for row in rows:
            for i, column in enumerate(header):
                if row[i] and TABLES[name].by_name[column].kind in kinds:
                    row[i] = spell(row[i])
    return tables


def zipped(tables, **how):
    return as_zip({name: as_csv(grid, **how) for name, grid in tables.items()})


def moment(text):
    return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)


def test_the_clean_workbook_means_what_it_says():
    tables = to_engine(CLEAN)
    assert tables.locations[1] == Location(
        "SEGOT", 180.0, "Göteborg, Skandia", timezone="Europe/Stockholm", connection_hours=12
    )
    assert CLEAN["locations"][2]["handling_cost"] == Decimal("1095.25")
    assert CLEAN["locations"][2]["turn_days"] is None
    # Berlin is an hour ahead of UTC in winter, and Helsinki has been given no zone.
    assert tables.schedule[0] == Call(
        "Aurora-DEHAM-20270105", "Aurora", "DEHAM", at("2027-01-05T06:00"), at("2027-01-05T18:00"), voyage="1"
    )
    assert tables.schedule[7].arrival == at("2027-01-10T07:00")
    assert [call.closed for call in tables.schedule].count(True) == 1
    assert [row.week for row in tables.demand] == [None, week_of(at("2027-01-11")), None]
    assert [row.counted_at for row in tables.stock] == [NOW, at("2026-12-30T07:00")]
    # The 31st is included, to its local end.
    assert tables.tariff[0].valid_from == at("2027-01-14T23:00")
    assert tables.tariff[0].valid_to == at("2027-01-31T23:00")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("delimiter", ",;\t|")
def test_encodings_and_delimiters(encoding, delimiter):
    assert read(zipped(grids(), delimiter=delimiter, encoding=encoding)) == (CLEAN, [])


@pytest.mark.parametrize("delimiter", ",;")
@pytest.mark.parametrize(
    ("separator", "mark"), [("", ","), (",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("'", ".")]
)
def test_number_formats(delimiter, separator, mark):
    def spell(text):
        return f"{Decimal(text):,.4f}".translate({ord(","): separator, ord("."): mark})

    assert read(zipped(respell(NUMERIC_KINDS, spell), delimiter=delimiter)) == (CLEAN, [])


@pytest.mark.parametrize("form", ["${}", "$ {}", "{} €", "USD {}", "{} usd", "US${}", "£{}"])
def test_currency_signs(form):
    assert read(zipped(respell(["money"], lambda text: form.format(f"{Decimal(text):,.2f}")))) == (CLEAN, [])


def test_percentages():
    assert read(zipped(respell(["share"], lambda text: f"{Decimal(text):%}"))) == (CLEAN, [])


@pytest.mark.parametrize("clock", ["%H:%M", "%H:%M:%S", "%I:%M %p"])
@pytest.mark.parametrize(
    "day",
    [
        "%d.%m.%Y",
        "%m/%d/%Y",
        "%d/%m/%Y",
        "%Y/%m/%d",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a, %d %b %Y",
        "%Y%m%d",
        "%d%b%Y",
    ],
)
def test_date_spellings(day, clock):
    def spell(text):
        return moment(text).strftime(f"{day} {clock}" if "T" in text else day)

    assert read(zipped(respell(TIME_KINDS, spell))) == (CLEAN, [])


def test_excel_serial_dates_in_a_csv_file():
    def spell(text):
        return f"{(at(text) - at('1899-12-30')) / 86400:.5f}"

    assert read(zipped(respell(TIME_KINDS, spell))) == (CLEAN, [])


def test_titles_blank_rows_spaces_letter_case_and_extra_columns():
    files = {"__MACOSX/book/._stock.csv": b"\0\5", "book/notes.txt": "Ask sales."}
    for name, (header, *rows) in grids().items():
        header = [f" {column.replace('_', ' ').title()} " for column in header]
        body = [line for row in rows for line in (["x", *(f" {cell}\u00a0" for cell in row)], [], ["", ""])]
        grid = [["sep=;"], [f"{name}, as of January"], [], ["Remarks", *header], *body]
        files[f"book/{name.title()}.CSV"] = as_csv(grid, ";")
    tables, warnings = read(as_zip(files))
    assert tables == CLEAN
    assert [warning.code for warning in warnings] == ["unknown_table"] + ["unknown_column"] * len(grids())


def test_codes_in_other_letter_case_and_trade_names():
    names = {"42G1": "40' DV", "45G1": "40hc", "22G1": "22GP", "DEHAM": "de ham", "standard": "STANDARD"}
    tables = respell(["code"], lambda text: names.get(text, text))
    tables.update({name: grids()[name] for name in ("locations", "classes")})
    tables["locations"][2][0] = "segot"
    assert read(zipped(tables)) == (CLEAN, [])


def test_a_defined_equipment_code_wins_over_a_trade_name():
    files = {
        **SMALL,
        "equipment": "code,teu,tare_t\n40HC,2,4",
        "stock": "location,equipment,empty\nDEHAM,40hc,1",
    }
    assert read(as_zip(files))[0]["stock"][0]["equipment"] == "40HC"


def native_cells():
    tables = respell(TIME_KINDS, moment)
    for grid in tables.values():
        for row in grid:
            row[:] = [float(c) if re.fullmatch(r"[\d.]+", str(c)) else c or None for c in row]
    return tables


def test_xlsx_with_text_cells_or_with_real_numbers_and_dates():
    assert read(as_xlsx(grids())) == (CLEAN, [])
    assert read(as_xlsx(native_cells())) == (CLEAN, [])


def test_a_formula_is_read_as_its_result_and_refused_without_one():
    tables = native_cells()
    tables["locations"][1][4], tables["locations"][2][4] = "=600*2", '=""'
    content = as_xlsx(tables)
    assert faults_of(content) == [("locations", row, "lease_cost", "uncalculated_formula") for row in (2, 3)]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = re.sub(rb"(<f>600\*2</f>)<v ?(/>|></v>)", rb"\1<v>1200</v>", parts["xl/worksheets/sheet1.xml"])
    parts["xl/worksheets/sheet1.xml"] = sheet.replace(b'<c r="E3"', b'<c r="E3" t="str"')
    assert read(as_zip(parts)) == (CLEAN, [])


def test_a_folder_a_zip_and_an_xlsx_file_give_the_same_tables(tmp_path):
    for name, text in SMALL.items():
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    (tmp_path / "book.zip").write_bytes(as_zip(SMALL))
    (tmp_path / "book.xlsx").write_bytes(as_xlsx(native_cells()))
    for path in (tmp_path, tmp_path / "book.zip", tmp_path / "book.xlsx"):
        assert from_path(path, NOW) == to_engine(CLEAN)
