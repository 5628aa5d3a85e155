"""A sheet's title and number formats say what its figures are."""

import io
import zipfile

import openpyxl
import pytest
import xlwt

from app.workbook.mapping.propose import propose
from app.workbook.mapping.survey import Known
from app.workbook.marks import sign_shown
from tests.support.mappings import confirm, load, rows, send, sheet_of

RATES = [["POL", "POD", "20DV", "40DV"], ["CNSHA", "USLAX", 600, 900], ["VNSGN", "USLAX", 650, 950]]
EUROS = "#,##0.00 [$€-407]"


def xlsx(number_format="General", title=None):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for row in [[title], *RATES]:
        book.active.append(row)
    for place in ("C3", "D3", "C4", "D4"):
        book.active[place].number_format = number_format
    book.save(out)
    return out.getvalue()


def xls(number_format):
    book, out = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Sheet"), xlwt.easyxf(num_format_str=number_format)
    for i, row in enumerate(RATES, 1):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, style)
    book.save(out)
    return out.getvalue()


def constants(content, home="EUR"):
    return propose(sheet_of(content), Known(home, {}, ["spot"]))[0].constants


@pytest.mark.parametrize(
    ("number_format", "sign"),
    [
        ("[$$-409]#,##0.00", "$"),
        (EUROS, "€"),
        ("[$USD] 0", "USD"),
        ('_("$"* #,##0_)', "$"),
        (r"\£0;[Red]-\£0", "£"),
        ("[$HK$-C04]0", "HK$"),
        ("[$-409]#,##0.00", None),
        (r"#,##0\ _€", None),
        ("General", None),
    ],
)
def test_the_sign_of_a_format(number_format, sign):
    assert sign_shown(164, {164: number_format}) == sign


@pytest.mark.parametrize("saved", [xlsx, xls])
def test_a_format_gives_the_proposed_currency(saved):
    dollars = saved("[$$-409]#,##0.00")
    assert [constants(dollars, home)["currency"] for home in ("EUR", "AUD")] == ["USD", "AUD"]
    assert constants(saved("0.00"))["currency"] == "EUR"


def test_an_ods_cell_keeps_its_currency():
    cell = '<table:table-cell office:value-type="currency" office:currency="USD" office:value="600"/>'
    table = f'<table:table table:name="S"><table:table-row>{cell}</table:table-row></table:table>'
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    assert sheet_of(out.getvalue()).signs == {(0, 0): "USD"}


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("All rates in USD, valid from 1 April 2027", ("USD", "2027-04-01", None)),
        ("£, effective April 1st, 2027 until 30/06/2027", ("GBP", "2027-04-01", "2027-06-30")),
        ("Validity: 2027-04-01 - 2027-06-30", ("EUR", "2027-04-01", "2027-06-30")),
        ("From Hong Kong SAR, printed 2 March 2027", ("EUR", "2000-01-01", None)),
    ],
)
def test_a_title_gives_the_proposed_currency_and_dates(title, expected):
    assert tuple(map(constants(xlsx(title=title)).get, ("currency", "valid_from", "valid_to"))) == expected


def test_a_later_sheet_that_contradicts_the_mapping_does_not_load_in_silence(unplanned_api):
    desk = unplanned_api
    confirm(desk, "rates", xlsx())
    for content, places in (
        (xlsx(EUROS), [(3, "20DV"), (3, "40DV")]),
        (xlsx(title="In EUR"), [(None, None)]),
    ):
        faults = send(desk, content).json()["errors"]
        assert [(f["row"], f["column"], f["code"]) for f in faults] == [
            (*p, "mixed_currencies") for p in places
        ]
    report = load(desk, xlsx("[$$-409]0", "In USD, valid from 1 April 2027"))
    assert [warning["code"] for warning in report["warnings"]] == ["title_date"]
    assert {rate for (rate,) in rows(desk, "tariff", "rate")} == {600, 650, 900, 950}


def test_headings_on_two_rows_are_read_together(unplanned_api):
    book, out = openpyxl.Workbook(), io.BytesIO()
    tiers = [["POL", "POD", "Ocean freight USD", None, "BAF USD"], [None, None, *["20DV", "40DV"] * 2]]
    for row in [["Rates"], *tiers, ["CNSHA", "USLAX", 600, 900, 45, 90]]:
        book.active.append(row)
    for cells in ("A1:F1", "A2:A3", "B2:B3", "C2:D2", "E2:F2"):
        book.active.merge_cells(cells)
    book.save(out)
    confirm(unplanned_api, "rates", out.getvalue())
    load(unplanned_api, out.getvalue())
    assert set(rows(unplanned_api, "tariff", "equipment rate")) == {("22G1", 600), ("42G1", 900)}
    assert rows(unplanned_api, "charges", "charge equipment amount") == [
        ("BAF", "22G1", 45),
        ("BAF", "42G1", 90),
    ]
