"""A workbook with every table that is small enough to check on paper, and ways to save it."""

import csv
import io
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.workbook.edits import draft_of_sheets
from app.workbook.faults import Findings, WorkbookError
from app.workbook.files import read_files
from app.workbook.merge import merge

SHARED = Path(__file__).parents[3] / "shared" / "workbooks"


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


NOW = at("2027-01-04")

# Aurora shuttles between Hamburg and Göteborg; Birka carries on to Helsinki.
SMALL = {
    "locations": """code,name,handling_cost,timezone,lease_cost,connection_hours
DEHAM,Hamburg,210.5,Europe/Berlin,1200,
SEGOT,"Göteborg, Skandia",180,Europe/Stockholm,,12
FIHEL,Helsinki,1095.25,,,""",
    "vessels": """vessel,teu,tonnes
Aurora,1000,12000.5
Birka,400,""",
    "schedule": """vessel,voyage,location,arrival,departure,closed
Aurora,1,DEHAM,2027-01-05T07:00,2027-01-05T19:00,
Aurora,1,SEGOT,2027-01-07T07:00,2027-01-07T19:00,
Aurora,2,DEHAM,2027-01-12T07:00,2027-01-12T19:00,
Aurora,2,SEGOT,2027-01-14T07:00,2027-01-14T19:00,true
Aurora,3,DEHAM,2027-01-19T07:00,2027-01-19T19:00,
Aurora,3,SEGOT,2027-01-21T07:00,2027-01-21T19:00,
Birka,7,SEGOT,2027-01-08T07:00,2027-01-08T19:00,
Birka,7,FIHEL,2027-01-10T07:00,2027-01-10T19:00,""",
    "rotations": """service,day,location,arrival,departure,vessels,first_date,frequency_days
NEXT,0,DEHAM,06:00,20:30,Aurora/Birka,2029-01-15,14
NEXT,2,SEGOT,22:15,04:00,,,""",
    "classes": """class,cancel_share,order_size
standard,0.125,2.5
saver,0.2,""",
    "demand": """origin,destination,equipment,class,week,containers,rate,weight_t
DEHAM,SEGOT,42G1,standard,,40.5,1860,14
DEHAM,SEGOT,42G1,standard,2027-01-13,60,1999.99,14
DEHAM,FIHEL,45G1,saver,,12.25,950,""",
    "stock": """location,equipment,empty,counted_at
DEHAM,42G1,1500,
SEGOT,22G1,30,2026-12-30T08:00""",
    "tariff": """origin,destination,equipment,class,valid_from,rate,valid_to
DEHAM,SEGOT,42G1,standard,2027-01-15,2100.5,2027-01-31""",
    "equipment": """code,teu,tare_t,reefer
22U1,1,2.4,false""",
    "substitutes": """equipment,substitute,origin,destination,cost
42G1,45G1,,,12.5
45G1,45R1,DEHAM,FIHEL,""",
    "hauls": """origin,destination,days,cost,weekly_limit
SEGOT,DEHAM,1.5,410.25,30
FIHEL,SEGOT,3,600,""",
    "market": """date,origin,destination,equipment,index
2026-12-18,,,,1012.5
2026-12-18,DEHAM,SEGOT,,98""",
    "exclusions": """exclusion,origin,ready_from,ready_to,requested_from,reference,customer
strike,DEHAM,2026-11-16,2026-11-29,,,
trials,,,,2026-12-15T08:30,T-1,Nordic Test AB""",
    "accounts": """account,max_discount,max_share
*,0.125,0.25
Nordic Agency,,0.5""",
    "bookings": """reference,equipment,origin,destination,containers,rate,vessel,departure
B1,42G1,DEHAM,SEGOT,3,1700.1,Aurora,2027-01-19""",
    "history": """requested,ready,origin,destination,equipment,containers,outcome
2026-11-20T09:30,2026-12-15,DEHAM,SEGOT,42G1,2,accepted""",
}


def grids():
    return {name: list(csv.reader(io.StringIO(text))) for name, text in SMALL.items()}


def records(*names):
    return {name: list(csv.DictReader(io.StringIO(SMALL[name]))) for name in names or SMALL}


def as_csv(grid, delimiter=",", encoding="utf-8"):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(grid)
    return out.getvalue().encode(encoding)


def as_zip(files):
    """`files` maps table or file names to text or bytes."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name if "." in name else f"{name}.csv", content)
    return out.getvalue()


def as_xlsx(sheets):
    from openpyxl import Workbook

    book, out = Workbook(), io.BytesIO()
    for name, grid in sheets.items():
        sheet = book.create_sheet(name)
        for row in grid:
            sheet.append(row)
    book.remove(book.worksheets[0])
    book.save(out)
    return out.getvalue()


def read(content, stored=None):
    """The checked tables of a zip or xlsx file, and the warnings."""
    findings = Findings()
    draft = draft_of_sheets(read_files([("book", content)], findings), findings)
    tables, findings = merge(draft, stored or {}, NOW)
    return tables, findings.warnings


def faults_of(content):
    with pytest.raises(WorkbookError) as refusal:
        read(content)
    assert all(fault.detail and fault.mend for fault in refusal.value.faults)
    return [fault[:4] for fault in refusal.value.faults]


def shared_workbook(name):
    if not (SHARED / name).is_dir():
        pytest.skip("../shared/workbooks is absent; its files are not ours to distribute")
    return SHARED / name
