"""Every format of spreadsheet gives the same rows, and hides no error."""

import random
from datetime import date, datetime, time

import pytest

from app.workbook import excel
from app.workbook.edits import draft_of_sheets
from app.workbook.faults import Findings, WorkbookError
from app.workbook.files import read_files, read_grids, read_path
from tests.support.spreadsheets import FORMATS, NOT_AVAILABLE, ods, parts_of, xlsx
from tests.support.workbooks import SMALL, as_xlsx, as_zip, faults_of, grids, read

every_format = pytest.mark.parametrize("save", FORMATS)
VESSELS = [["vessel", "teu"], ["Petrel", 400], ["Fulmar", 650.5]]


def rows_of(content, filename="book"):
    """The one table's rows as parsed, and what was found."""
    findings = Findings()
    (edit,) = draft_of_sheets(read_files([(filename, content)], findings), findings).edits.values()
    found = [(each.row, each.column, each.code) for each in (*findings.faults, *findings.warnings)]
    return [list(row.values.values()) for row in edit.rows or ()], found


@every_format
@pytest.mark.parametrize("from_1904", [False, True])
def test_dates_times_and_numbers_keep_their_meaning(save, from_1904):
    day, midnight, morning = (
        date(2027, 1, 31),
        *map(datetime.fromisoformat, ("2027-01-31", "2027-02-01T06:30")),
    )
    grid = [[], [None, "exclusion", "ready_to", "reference"]]
    grid += [[None, "a", day, 4711], [None, "b", midnight, "007"], [None, "c", morning, "Ö"]]
    assert rows_of(save("exclusions", grid, from_1904=from_1904)) == (
        [["a", day, "4711"], ["b", midnight, "007"], ["c", morning, "Ö"]],
        [],
    )
    grid = [["day", "arrival", "departure"], [0, time(0), time(18, 30)]]
    assert rows_of(save("rotations", grid, from_1904=from_1904)) == ([[0, "00:00", "18:30"]], [])


@pytest.mark.parametrize("save", FORMATS[:4])
def test_a_bare_serial_counts_from_its_own_workbooks_first_day(save):
    serial = (date(2027, 1, 8) - date(1904, 1, 1)).days
    content = save("market", [["date", "index"], [serial, serial]], from_1904=True)
    assert rows_of(content) == ([[date(2027, 1, 8), serial]], [])


@every_format
def test_an_error_is_never_a_blank(save):
    content = save("vessels", [["vessel", "teu", "tonnes"], ["Petrel", 400, NOT_AVAILABLE], [NOT_AVAILABLE]])
    assert sorted(rows_of(content)[1]) == [
        (2, "tonnes", "spreadsheet_error"),
        (3, "vessel", "spreadsheet_error"),
    ]


def test_an_ods_formula_needs_its_result():
    row = '<table:table-row><table:table-cell table:formula="of:=A2"/></table:table-row>'
    assert rows_of(ods("vessels", VESSELS, after=row))[1] == [(4, "vessel", "uncalculated_formula")]


@every_format
def test_a_merged_value_counts_in_every_row_and_column_that_it_covers(save):
    grid = [["Ports"], ["code", "handling_cost", "lease_cost", "timezone"], ["A", 100, None, "Europe/Oslo"]]
    grid += [["B"], ["C"], ["D", 5]]
    rows, found = rows_of(save("locations", grid, merged=[(0, 0, 0, 3), (2, 4, 1, 2), (2, 4, 3, 3)]))
    assert rows == [*([code, 100, "Europe/Oslo", 100] for code in "ABC"), ["D", 5, None, None]]
    assert found == []


@every_format
def test_tall_rows_and_wide_columns_are_not_doubled(save):
    grid = [["vessel", None, "teu"], [None, None, "TEU"], ["Petrel", None, 400], [], ["Fulmar", None, 650]]
    merged = [(0, 1, 0, 1), (2, 3, 0, 1), (2, 3, 2, 2), (4, 4, 0, 1)]
    assert rows_of(save("vessels", grid, merged=merged)) == (
        [["Petrel", 400], ["Fulmar", 650]],
        [(2, None, "units_row")],
    )


@every_format
def test_hidden_rows_are_read_with_a_warning(save):
    content = save("vessels", [VESSELS[0], [], *VESSELS[1:]], hidden=[1, 3])
    assert rows_of(content) == (VESSELS[1:], [(4, None, "hidden_rows")])
    (sheet,) = read_grids("fleet", content, findings := Findings())
    assert (sheet.grid[2:], [each.code for each in findings.warnings]) == (VESSELS[1:], ["hidden_rows"])


@every_format
def test_one_sheet_is_the_table_that_its_file_names(save, tmp_path):
    assert rows_of(save("Sheet1", VESSELS), "Vessels.bin") == (VESSELS[1:], [])
    files = {name: text for name, text in SMALL.items() if name != "vessels"}
    files["vessels.xlsx"] = save("Sheet1", grids()["vessels"])
    assert read(as_zip(files)) == read(as_zip(SMALL))
    for name, content in files.items():
        (tmp_path / (name if "." in name else f"{name}.csv")).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
    assert read_path(tmp_path, Findings()).keys() == SMALL.keys()
    assert "vessels" in [sheet.title for sheet in read_grids("all.zip", as_zip(files), Findings())]


def test_among_several_sheets_only_a_clear_choice_is_made():
    notes = {"Notes": [["Ask sales about the vessel"]], "Fleet": VESSELS, "Empty": []}
    assert rows_of(as_xlsx(notes), "vessels.xlsx") == (VESSELS[1:], [(None, None, "unknown_table")])
    years = as_xlsx({"2026": VESSELS, "2027": VESSELS})
    assert rows_of(years, "vessels.xlsx") == ([], [(None, None, "unknown_sheet")])
    assert faults_of(years) == [(None, None, None, "unknown_table")]


def test_a_csv_file_wins_over_the_spreadsheet_that_it_was_saved_from():
    tables, warnings = read(as_zip({**SMALL, "vessels.xlsx": xlsx("vessels", VESSELS)}))
    assert (tables, [each.code for each in warnings]) == (read(as_zip(SMALL))[0], ["duplicate_table"])


def test_text_that_is_called_xls():
    assert rows_of(b"vessel\tteu\nPetrel\t400", "vessels.xls") == ([["Petrel", 400]], [])
    assert rows_of(b"<html><table>", "vessels.xls") == ([], [(None, None, "unreadable")])


def test_a_small_file_cannot_ask_for_a_huge_sheet():
    parts = parts_of(xlsx("vessels", VESSELS))
    name = "xl/worksheets/sheet1.xml"
    parts[name] = parts[name].replace(b'r="B3"', b'r="XFD1048576"')
    row = (
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell office:value-type="float" '
        'office:value="1" table:number-columns-repeated="16000"/></table:table-row>'
    )
    for content in (as_zip(parts), ods("vessels", VESSELS, after=row)):
        assert faults_of(content) == [(None, None, None, "too_large")]


@every_format
def test_a_damaged_file_is_a_fault_and_no_crash(save):
    rng, content, refused = random.Random(1), save("vessels", VESSELS), 0
    for _ in range(30):
        try:
            rows_of(content[: rng.randrange(8, len(content) // 3)])
        except WorkbookError:
            refused += 1
    assert refused == 30


def test_text_that_is_stored_once_counts_for_each_cell(monkeypatch):
    monkeypatch.setattr(excel, "MAX_CHARACTERS", 5000)
    parts = parts_of(xlsx("vessels", VESSELS))
    cells = b'<row><c t="s"><v>0</v></c></row>' * 60
    parts["xl/worksheets/sheet1.xml"] = b"<worksheet><sheetData>%b</sheetData></worksheet>" % cells
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 100}</t></si></sst>"
    row = (
        '<table:table-row table:number-rows-repeated="60"><table:table-cell office:value-type="string">'
        '<text:p><text:s text:c="100"/></text:p></table:table-cell></table:table-row>'
    )
    for content in (as_zip(parts), ods("vessels", VESSELS, after=row)):
        assert faults_of(content) == [(None, None, None, "too_large")]


def test_formatting_to_the_end_of_the_sheet_is_no_data():
    parts, name = parts_of(xlsx("vessels", VESSELS)), "xl/worksheets/sheet1.xml"
    last = b'<row r="1048576" hidden="1"><c r="XFD1048576" s="0"/></row></sheetData>'
    parts[name] = parts[name].replace(b"</sheetData>", last).replace(b'"A1:B3"', b'"A1:XFD1048576"')
    rest = (
        '<table:table-row table:number-rows-repeated="1048573" table:visibility="collapse">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
    )
    for content in (as_zip(parts), ods("vessels", VESSELS, after=rest)):
        assert rows_of(content) == (VESSELS[1:], [])


def test_the_end_of_the_day_in_an_ods_file():
    row = '<table:table-row><table:table-cell office:value-type="time" office:time-value="PT24H00M00S"/>'
    assert rows_of(ods("rotations", [["departure"]], after=row + "</table:table-row>")) == ([["24:00"]], [])


def test_a_reference_that_a_spreadsheet_shortened_gets_a_warning():
    found = rows_of(b"exclusion,reference\na,450012345678\nb,4.50012E+11", "exclusions.csv")[1]
    assert found == [(3, "reference", "lost_digits")]
