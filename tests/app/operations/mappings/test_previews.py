"""What a screen needs to edit tables and to map a file: layouts, sheets, previews and guarded loads."""

import io
import json
import re
import zipfile

import pytest
from openpyxl import load_workbook

from app.workbook.spec import TABLES
from db import workbook
from tests.support.manual import pages

DEPOTS = b"Depot,40HC\nCNSHA,120\n"
EXPORT = (
    b"Bkg No,Bkg Date,Cargo Ready,POL,POD,Type,Qty,Status,Massa\n"
    b"B1,22/12/2026,25/01/2027,CNSHA,USLAX,40DV,2,CNF,28000\n"
    b"B2,23/12/2026,25/01/2027,CNSHA,USLAX,40DV,1,ZZ,14000\n"
)


def files(**contents):
    return [("file", (f"{name}.csv", content)) for name, content in contents.items()]


def sheets(api, **contents):
    return api.planner.post("/v1/imports/sheets", files=files(**contents)).json()["items"]


def preview(api, mapping, **contents):
    attached = ("mapping", ("mapping.json", json.dumps(mapping)))
    return api.planner.post("/v1/imports/previews", files=[*files(**contents), attached])


def test_every_column_is_described_and_its_default_is_the_manuals(shared_api):
    layouts = {each["name"]: each for each in shared_api.viewer.get("/v1/layouts").json()["items"]}
    assert set(layouts) == {*TABLES, "booking_export", "rate_sheet"}
    compared = 0
    for name, table in TABLES.items():
        columns = {column["name"]: column for column in layouts[name]["columns"] if column["stored"]}
        assert list(columns) == list(table.by_name)
        assert len({column["title"] for column in layouts[name]["columns"]}) == len(layouts[name]["columns"])
        assert (
            all(column["unit"] for column in columns.values() if column["kind"] == "money")
            or name == "charges"
        )
        section = re.search(
            rf"^### {name}\b.*?(?=^##)", pages()["workbook.md"].path.read_text(), re.M | re.S
        )[0]
        for column, default in re.findall(r"^\| (\w+) \| ([\d.]+) \|", section, re.M):
            if column in columns:
                scale, compared = 100 if columns[column]["kind"] == "share" else 1, compared + 1
                assert float(columns[column]["if_blank"]) == float(default) * scale, (name, column)
    assert compared > 20


def test_sheets_say_how_an_import_would_read_each(api):
    vessels = b"vessel,teu\nALBA,100\n"
    own, named, foreign = sheets(api, vessels=vessels, stock=DEPOTS, odd=b"a,b\n1,2\n")
    assert (own["table"], own["proposal"]) == ("vessels", None)
    assert (named["table"], named["saved"], named["proposal"]["mapping"]["table"]) == (None, None, "stock")
    assert named["columns"][1] == {"heading": "40HC", "samples": ["120"], "values": ["120"]}
    assert (foreign["file"], foreign["table"], foreign["proposal"]) == (2, None, None)

    saved = api.planner.put("/v1/mappings/depots", json=named["proposal"]["mapping"])
    (later,) = sheets(api, later=b"DEPOT,40hc,Remark\nCNSHA,120,x\n")
    assert later["saved"] == {"name": "depots", "etag": saved.headers["etag"]}
    fields = {heading: each["field"] for heading, each in later["proposal"]["mapping"]["columns"].items()}
    assert fields == {"DEPOT": "location", "40hc": "empty", "Remark": None}


def test_a_preview_lists_what_is_open_then_converts_and_stores_nothing(api):
    before = api.dump()
    said = {"table": "booking_export", "sheet": "export.csv", "heading": "Massa", "field": "weight_t"}
    proposed = api.planner.post("/v1/imports/proposals", params=said, files=files(export=EXPORT, d=DEPOTS))
    (mapping,) = (item["mapping"] for item in proposed.json()["items"])
    assert mapping["columns"]["Massa"]["unit"] == "kg"
    mapping["columns"]["Massa"]["per"] = "line"
    mapping["columns"]["POD"]["field"] = None
    first = preview(api, mapping, export=EXPORT).json()
    assert (first["missing"], first["rows"]) == (["destination"], [])
    assert first["open_codes"] == [{"heading": "Status", "code": "ZZ"}]

    mapping["columns"]["POD"]["field"] = "destination"
    mapping["columns"]["Status"]["codes"]["ZZ"] = None
    second = preview(api, mapping, export=EXPORT + b"B3,23/12/2026,soon,CNSHA,USLAX,40DV,1,CNF,9000\n").json()
    assert [row["row"] for row in second["rows"]] == [2, 4]
    assert (second["rows"][0]["values"]["weight_t"], second["rows"][0]["values"]["ready"]) == (
        14,
        "2027-01-25",
    )
    assert [(fault["row"], fault["column"]) for fault in second["errors"]] == [(4, "Cargo Ready")]
    assert api.dump() == before


def test_a_preview_names_what_is_wrong_with_its_request(shared_api):
    sound = {"table": "stock", "columns": {"Depot": {"field": "location"}}}
    assert preview(shared_api, sound | {"mode": "x"}, d=DEPOTS).json()["field"] == "mapping.mode"
    assert preview(shared_api, sound, d=DEPOTS, e=DEPOTS).json()["field"] == "sheet"
    assert "no table" in preview(shared_api, sound | {"table": "x"}, d=DEPOTS).json()["flaws"][0]


def test_a_taken_name_is_refused_only_on_request(api):
    mapping = sheets(api, depots=DEPOTS)[0]["proposal"]["mapping"]
    assert api.planner.put("/v1/mappings/d?replace=false", json=mapping).status_code == 200
    other = mapping | {"mode": "update"}
    assert api.planner.put("/v1/mappings/d?replace=false", json=other).json()["code"] == "mapping_exists"
    assert api.viewer.get("/v1/mappings/d").json()["mapping"] == mapping
    assert api.planner.put("/v1/mappings/d", json=other).status_code == 200


def test_a_load_that_would_disrupt_a_booking_made_since_its_dry_run_is_refused(api):
    def drop(**query):
        return api.planner.patch("/v1/tables/schedule", params=query, json={"delete": [{"call": "SHA-1"}]})

    api.book()
    seen = drop(dry_run=True).json()["effect"]
    api.book()
    before = api.dump()
    refused = drop(confirm=True, expect=seen)
    assert (refused.status_code, refused.json()["code"], api.dump()) == (409, "effect_changed", before)
    assert len(drop(confirm=True, expect=drop(dry_run=True).json()["effect"]).json()["disrupted"]) == 2


def test_a_load_through_a_mapping_changed_since_its_dry_run_is_refused(api):
    def load(**query):
        return api.planner.post("/v1/imports", params=query, files=files(depots=DEPOTS))

    mapping = sheets(api, depots=DEPOTS)[0]["proposal"]["mapping"] | {"mode": "update"}
    api.planner.put("/v1/mappings/d", json=mapping)
    seen = load(dry_run=True).json()["effect"]
    mapping["columns"]["40HC"]["sets"] = {"equipment": "L5G1"}  # as many rows, but other boxes
    api.planner.put("/v1/mappings/d", json=mapping)
    assert load(expect=seen).json()["code"] == "effect_changed"
    assert load(expect=load(dry_run=True).json()["effect"]).status_code == 200


def test_one_table_downloads_and_loads_back_unchanged(api):
    sheet = api.viewer.get("/v1/export?table=vessels&format=xlsx").content
    assert load_workbook(io.BytesIO(sheet)).sheetnames == ["vessels"]
    report = api.planner.post("/v1/imports", files={"file": ("any.xlsx", sheet)}).json()["tables"]
    assert [(name, n["rows"], n["changed"]) for name, n in report.items()] == [("vessels", 3, 0)]
    packed = zipfile.ZipFile(io.BytesIO(api.viewer.get("/v1/export?table=stock").content))
    assert [name for name in packed.namelist() if name.endswith(".csv")] == ["stock.csv"]
    assert api.viewer.get("/v1/export?table=ships").json()["field"] == "table"


@pytest.mark.parametrize("form", ["xlsx", "zip"])
def test_the_template_loads_and_is_not_taken_for_an_export(api, form):
    template = api.viewer.get("/v1/template", params={"format": form}).content
    report = api.planner.post("/v1/imports?dry_run=true", content=template).json()
    assert (report["tables"]["locations"]["added"], report["bookings_entered"]) == (3, 1)
    assert "stale_export" not in [warning["code"] for warning in report["warnings"]]


def test_an_unchanged_table_answers_304_without_reading_its_rows(shared_api, monkeypatch):
    address = "/v1/tables/history?customer=Nobody"
    tag = shared_api.viewer.get(address).headers["etag"]
    monkeypatch.delattr(workbook, "each_row")
    assert shared_api.viewer.get(address, headers={"If-None-Match": tag}).status_code == 304
