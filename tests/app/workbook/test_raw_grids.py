"""A file's cells, whatever it is called and whichever columns it has."""

import pytest

from app.workbook.faults import Findings
from app.workbook.files import read_grids
from tests.support.workbooks import as_csv, as_xlsx, as_zip

GRID = [["Rates, as of March"], [], ["POL", "POD", "20DV", "40HC"], ["NLRTM", "IEDUB", "579,50", "837,25"]]


@pytest.mark.parametrize(
    "content",
    [*(as_csv(GRID, mark) for mark in ",;\t|"), as_zip({"x.csv": as_csv(GRID)}), as_xlsx({"Any": GRID})],
    ids=["comma", "semicolon", "tab", "bar", "zip", "xlsx"],
)
def test_rows_keep_their_numbers_and_cells(content):
    (sheet,) = read_grids("the body", content, Findings())
    assert [list(row) for row in sheet.grid[2:]] == GRID[2:]


def test_a_damaged_file_is_a_fault():
    findings = Findings()
    assert read_grids("x.xlsx", b"PK\x03\x04 and no more", findings) == []
    assert [fault.code for fault in findings.faults] == ["unreadable"]
