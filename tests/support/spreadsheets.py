"""One sheet's cells in each format that people save.

A cell is text, a number, a date, a time, None or NOT_AVAILABLE. `merged` holds (top, bottom, left, right)
and `hidden` rows, all from 0.
"""

import io
import struct
import zipfile
from datetime import date, datetime, time
from xml.sax.saxutils import escape

from tests.support.workbooks import as_zip

NOT_AVAILABLE = "#N/A"


def _serial(cell, from_1904):
    if isinstance(cell, time):
        return (cell.hour * 60 + cell.minute) / 1440
    moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    return (
        moment - datetime.fromisoformat("1904-01-01" if from_1904 else "1899-12-30")
    ).total_seconds() / 86400


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def xlsx(title, grid, merged=(), hidden=(), from_1904=False, iso_dates=False):
    from openpyxl import Workbook
    from openpyxl.utils.datetime import CALENDAR_MAC_1904

    book, out = Workbook(iso_dates=iso_dates), io.BytesIO()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    sheet = book.active
    sheet.title = title
    for row in grid:
        sheet.append(row)
    for top, bottom, left, right in merged:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in hidden:
        sheet.row_dimensions[row + 1].hidden = True
    book.save(out)
    return out.getvalue()


def strict_xlsx(*sheet, **how):
    parts = parts_of(xlsx(*sheet, **how, iso_dates=True))
    for usual, strict in (
        (b"spreadsheetml/2006/main", b"spreadsheetml/main"),
        (b"officeDocument/2006/relationships", b"officeDocument/relationships"),
    ):
        old, new = b"schemas.openxmlformats.org/" + usual, b"purl.oclc.org/ooxml/" + strict
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    return as_zip(parts)


def xls(title, grid, merged=(), hidden=(), from_1904=False):
    import xlwt

    book, out = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet(title, cell_overwrite_ok=True)
    formats = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm", time: "hh:mm"}
    for area in merged:
        sheet.merge(*area)
    for i, row in enumerate(grid):
        sheet.row(i).hidden = i in hidden
        for j, cell in enumerate(row):
            if cell == NOT_AVAILABLE:
                sheet.row(i).set_cell_error(j, 42)
            elif type(cell) in formats:
                sheet.write(i, j, _serial(cell, from_1904), xlwt.easyxf(num_format_str=formats[type(cell)]))
            elif cell is not None:
                sheet.write(i, j, cell)
    book.save(out)
    return out.getvalue()


def _record(kind, body=b""):
    def short(number):
        return bytes([number] if number < 128 else [number & 127 | 128, number >> 7])

    return short(kind) + short(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(title, grid, merged=(), hidden=(), from_1904=False):
    styles = {date: 1, datetime: 2, time: 3}
    sheet = _record(129) + _record(148, struct.pack("<4I", 0, len(grid) - 1, 0, 20)) + _record(145)
    for i, row in enumerate(grid):
        sheet += _record(0, struct.pack("<IIHBBBI", i, 0, 300, 0, 16 * (i in hidden), 0, 0))
        for j, cell in enumerate(row):
            head = struct.pack("<II", j, styles.get(type(cell), 0))
            if cell == NOT_AVAILABLE:
                sheet += _record(3, head + b"\x2a")
            elif isinstance(cell, str):
                sheet += _record(6, head + _wide(cell))
            elif cell is not None:
                number = _serial(cell, from_1904) if type(cell) in styles else cell
                sheet += _record(5, head + struct.pack("<d", number))
    sheet += (
        _record(146) + b"".join(_record(176, struct.pack("<4I", *area)) for area in merged) + _record(130)
    )
    book = _record(131) + _record(153, struct.pack("<II", from_1904, 0) + _wide("")) + _record(143)
    book += _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide(title)) + _record(144)
    formats = b"".join(_record(47, struct.pack("<HH12x", 0, number)) for number in (0, 14, 22, 20))
    links = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship '
        'Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" '
        'Target="{}"/></Relationships>'
    )
    return as_zip(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": links.format("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book + _record(157, bytes(26)) + _record(132),
            "xl/_rels/workbook.bin.rels": links.format("worksheet", "worksheets/sheet1.bin"),
            "xl/styles.bin": _record(617, struct.pack("<I", 4)) + formats + _record(618),
            "xl/worksheets/sheet1.bin": sheet,
        }
    )


def _ods_cell(cell, span):
    kind, value, shown = "string", "", cell
    if cell is None:
        return "<table:table-cell/>"
    if cell == NOT_AVAILABLE:
        value = 'table:formula="of:=NA()" office:string-value="" calcext:value-type="error"'
    elif isinstance(cell, time):
        kind, value = "time", f'office:time-value="PT{cell:%HH%MM%SS}"'
    elif isinstance(cell, date):
        kind, value = "date", f'office:date-value="{cell.isoformat().removesuffix("T00:00:00")}"'
    elif not isinstance(cell, str):
        kind, value = "float", f'office:value="{cell}"'
    text = f"<text:p>{escape(str(shown))}</text:p>"
    return f'<table:table-cell office:value-type="{kind}" {value} {span}>{text}</table:table-cell>'


def ods(title, grid, merged=(), hidden=(), from_1904=False, after=""):
    """Its dates are text, whatever day they count from."""
    spans = {
        (top, left): f'table:number-rows-spanned="{bottom - top + 1}" '
        f'table:number-columns-spanned="{right - left + 1}"'
        for top, bottom, left, right in merged
    }
    rows = "".join(
        f'<table:table-row table:visibility="{"filter" if i in hidden else "visible"}">'
        + "".join(_ods_cell(cell, spans.get((i, j), "")) for j, cell in enumerate(row))
        + '<table:table-cell table:number-columns-repeated="1000"/></table:table-row>'
        for i, row in enumerate(grid)
    )
    names = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="{title}">{rows}{after}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return out.getvalue()


FORMATS = (xlsx, strict_xlsx, xls, xlsb, ods)
