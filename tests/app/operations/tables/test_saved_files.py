"""Small files that were once refused or misread, and others of their kinds."""

from pathlib import Path

import pytest

from app.cli import main
from app.operations.tables.schemas import MEDIA_TYPES
from tests.support.spreadsheets import FORMATS
from tests.support.workbooks import as_zip

FAULTS = Path(__file__).parents[3] / "cases" / "faults"
NAMES = ["青岛", "大连", "厦门"]


@pytest.fixture
def desk(client):
    files = {path.name: path.read_bytes() for path in (FAULTS / "base").iterdir()}
    client.post("/v1/imports", content=as_zip(files)).raise_for_status()
    return client


def upload(desk, case, **options):
    (path,) = (FAULTS / case).iterdir()
    return desk.post("/v1/imports", files={"file": (path.name, path.read_bytes())}, params=options).json()


def column(desk, table, name):
    return [row[name] for row in desk.get(f"/v1/tables/{table}").json()["items"]]


def warned(report):
    return [(warning["row"], warning["code"]) for warning in report["warnings"]]


def test_one_sheet_replaces_one_table(desk):
    assert upload(desk, "one-sheet-xlsx")["tables"].keys() == {"tariff"}
    assert column(desk, "tariff", "rate") == [950]


@pytest.mark.parametrize("save", FORMATS)
def test_a_spreadsheet_can_be_put_or_sent_under_its_tables_name(desk, save):
    first, second = (save("Sheet1", [["vessel", "teu"], ["Petrel", teu]]) for teu in (410, 420))
    desk.put("/v1/tables/vessels", content=first, headers={"Content-Type": MEDIA_TYPES["xlsx"]})
    assert column(desk, "vessels", "teu") == [410]
    desk.post("/v1/imports", files={"vessels": ("fleet.dat", second)})
    assert column(desk, "vessels", "teu") == [420]


def test_merged_cells(desk):
    assert warned(upload(desk, "merged-cells")) == []
    assert column(desk, "locations", "timezone") == ["Europe/Oslo"] * 3
    assert column(desk, "locations", "lease_cost") == [100] * 3


def test_gbk_is_named_and_loads_once_it_is_given(desk):
    (fault,) = upload(desk, "gbk")["errors"]
    assert "'青岛 大连' in gb18030 (GBK" in fault["detail"]
    assert upload(desk, "gbk", encoding="nonesuch")["field"] == "encoding"
    assert warned(upload(desk, "gbk", encoding="GBK")) == []
    assert column(desk, "locations", "name") == NAMES
    labelled = {"Content-Type": "text/csv; charset=windows-1251"}
    desk.patch("/v1/tables/locations", content="code,name\nXXALD,Азов".encode("cp1251"), headers=labelled)
    assert column(desk, "locations", "name")[0] == "Азов"


def test_the_command_line_takes_an_encoding(desk, database_url, monkeypatch):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)
    main(["load", str(FAULTS / "gbk" / "locations.csv"), "--encoding", "gbk"])
    assert column(desk, "locations", "name") == NAMES


def test_east_asian_dates(desk):
    upload(desk, "east-asian-date")
    assert column(desk, "tariff", "valid_from") == ["2027-01-08T00:00:00Z"] * 2
    times = [
        "2027年1月8日(金) 14時30分",
        "2027년 1월 8일 오후 2:30",
        "2027/1/8 下午2:30",
        "2027. 1. 8. 14:30",
    ]
    times += ["2027年01月08日 星期五 14:30", "8 Jan 2027 \u0433. 14:30"]
    text = "exclusion,ready_from\n" + "".join(f"x{n},{time}\n" for n, time in enumerate(times))
    desk.put("/v1/tables/exclusions", content=text.encode()).raise_for_status()
    assert column(desk, "exclusions", "ready_from") == ["2027-01-08T14:30:00Z"] * len(times)


def test_feet_and_high_cubes(desk):
    upload(desk, "ft-hc")
    assert (column(desk, "tariff", "equipment"), column(desk, "tariff", "rate")) == (
        ["42G1", "45G1"],
        [900, 950],
    )


def test_a_price_for_a_non_operating_reefer_is_not_taken_for_a_live_ones_in_silence(desk):
    text = (FAULTS / "ft-hc" / "tariff.csv").read_text().replace("40FT HC", "40NOR")
    assert warned(desk.put("/v1/tables/tariff", content=text).json()) == [(3, "non_operating")]
    assert column(desk, "tariff", "equipment") == ["42G1", "45R1"]


def test_no_ship_has_one_teu_but_a_truck_may(desk):
    assert warned(upload(desk, "teu-thousands")) == []
    assert column(desk, "vessels", "teu") == [1200, 2750]
    desk.put("/v1/tables/vessels", content="vessel;teu;tonnes\nPetrel;1.200;14.500")
    assert (column(desk, "vessels", "teu"), column(desk, "vessels", "tonnes")) == ([1200], [14500])
    truck = desk.patch("/v1/tables/vessels", content="vessel,teu,mode\nLorry,2.250,truck").json()
    assert [fault["code"] for fault in truck["errors"]] == ["ambiguous_number"]
    assert warned(desk.patch("/v1/tables/vessels", content="vessel,teu\nPetrel,2.75").json()) == [
        (2, "lost_thousands")
    ]


def test_thousands_that_became_fractions(desk):
    assert warned(upload(desk, "thousands-dot")) == [(3, "lost_thousands"), (4, "lost_thousands")]


@pytest.mark.parametrize(
    ("containers", "rates", "rows"),
    [
        ("5 6 7", "900.5 1.25 850", [3]),
        ("640.5 1.42 815.25", "900 900 900", []),  # a forecast, with fractions throughout
        ("12 1.5 30", "900 900 900", []),
        ("640 2 815", "900 900 900", []),
        ("640 1.3750 815", "900 900 900", []),
    ],
)
def test_only_a_fraction_out_of_place_is_doubted(desk, containers, rates, rows):
    text = "origin,destination,equipment,class,containers,rate\n"
    for cells in zip(("22G1", "42G1", "45G1"), containers.split(), rates.split(), strict=True):
        text += "XXALD,XXBRY,{},standard,{},{}\n".format(*cells)
    assert warned(desk.put("/v1/tables/demand", content=text).json()) == [
        (row, "lost_thousands") for row in rows
    ]


@pytest.mark.parametrize("save", FORMATS)
def test_a_mapping_saved_from_encoded_text_reads_every_format(desk, save):
    text = "Depot,Size/Type,Empties,备注\nXXALD,40HC,7,青岛".encode("gbk")
    assert desk.post("/v1/imports/proposals", content=text).json()["errors"][0]["code"] == "unknown_encoding"
    (proposal,) = desk.post("/v1/imports/proposals?encoding=gbk", content=text).json()["items"]
    desk.put("/v1/mappings/depots", json=proposal["mapping"]).raise_for_status()
    desk.post("/v1/imports?encoding=gbk", content=text).raise_for_status()
    assert column(desk, "stock", "empty")[-1] == 7
    grid = [["Depot", "Size/Type", "Empties", "备注"], ["XXALD", "40HC", 8], [None, "20DV", 9]]
    desk.post("/v1/imports", content=save("Report", grid, merged=[(1, 2, 0, 0)])).raise_for_status()
    assert column(desk, "stock", "empty")[-2:] == [8, 9]
