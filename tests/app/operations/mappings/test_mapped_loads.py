"""Confirming a mapping, and loading later files through it."""

import json

import pytest

from app.cli import main
from app.edge.backup.archive import back_up, restore
from app.operations.mappings.service import saved
from db.database import Database
from tests.support.api import NOW
from tests.support.ledgers import findings
from tests.support.mappings import confirm, load, proposal, refused, rows, send
from tests.support.workbooks import as_xlsx

DEPOTS = "Depot,Size/Type,Available,Remarks\nCNSHA,40HC,120,ok\n"
LONG = """POL,POD,Type,Charge,Ccy,Amount
CNSHA,USLAX,40DV,BAS,USD,2000
CNSHA,USLAX,40DV,THC,USD,100
CNSHA,USLAX,40DV,BAF,EUR,80
"""
EURO = [{"currency": "EUR", "date": "2026-01-01", "rate": 1.25}]


@pytest.fixture
def desk(unplanned_api):
    assert unplanned_api.planner.put("/v1/tables/currencies", json=EURO).status_code == 200
    return unplanned_api


def test_nothing_loads_until_the_proposal_is_confirmed(desk):
    before = desk.dump()
    assert proposal(desk, DEPOTS)["tables"] == ["stock"]
    refusal = send(desk, DEPOTS).json()
    assert (
        len(refusal["errors"]) == 1
        and "headhaul mappings propose" in refusal["hint"]
        and desk.dump() == before
    )
    confirm(desk, "depots", DEPOTS)
    before = desk.dump()
    assert load(desk, DEPOTS, dry_run=True)["tables"]["stock"]["removed"] == 5 and desk.dump() == before
    assert load(desk, DEPOTS)["mappings"] == [{"source": "export.csv", "mapping": "depots", "rows": 1}]
    assert rows(desk, "stock", "location equipment empty") == [("CNSHA", "45G1", 120)]
    assert not findings(desk)


@pytest.mark.slow
def test_a_later_file_may_have_any_name_order_and_format(desk):
    confirm(desk, "depots", DEPOTS)
    grid = [["Stock, week 2"], ["AVAILABLE", "depot", "Size / Type"], [7, "uslax", "20DV"]]
    for content in (
        as_xlsx({"Blad1": grid}),
        "\n".join(";".join(map(str, row)) for row in grid).encode("utf-16"),
    ):
        desk.load()
        assert desk.planner.post("/v1/imports", content=content).status_code == 200
        assert rows(desk, "stock", "location equipment empty") == [("USLAX", "22G1", 7)]


def test_faults_name_the_files_own_rows_and_columns(desk):
    confirm(desk, "depots", DEPOTS)
    text = "Title\n\nAvailable,Depot,Size/Type\nmany,CNSHA,40HC\n\n5,ATLANTIS,40HC\n5,CNSHA,\n"
    assert refused(desk, text) == [
        (4, "Available", "not_a_number"),
        (6, "Depot", "unknown_location"),
        (7, "Size/Type", "required"),
    ]
    assert refused(desk, f"{DEPOTS}USLAX,40HC,1,200,ok\n") == [(3, None, "too_many_cells")]
    assert refused(desk, DEPOTS.partition("\n")[0]) == [(None, None, "no_rows")]


def test_a_changed_header_stops_the_load_if_it_may_matter(desk):
    confirm(desk, "depots", DEPOTS)
    assert refused(desk, "Depot,Size/Type,Remarks\nCNSHA,40HC,ok\n") == [(1, "Available", "missing_column")]
    wider = "Depot,Size/Type,Available,{}\nCNSHA,40HC,120,3\n"
    assert refused(desk, wider.format("Dmg")) == [(1, "Dmg", "new_column")]
    assert refused(desk, wider.format("depot")) == [(1, "Depot", "duplicate_column")]
    (warning,) = load(desk, wider.format("Surveyor"))["warnings"]
    assert (warning["column"], warning["code"]) == ("Surveyor", "unknown_column")


@pytest.mark.slow
def test_two_mappings_of_one_shape_must_be_told_apart(desk):
    text = "Size/Type,Available\n40HC,9\n"
    for port in ("CNSHA", "USLAX"):
        confirm(desk, port, text, table="stock", constants={"location": port}, mode="update")
    assert refused(desk, text) == [(None, None, "ambiguous_mapping")]
    load(desk, text, mapping="USLAX")
    assert rows(desk, "stock", "location equipment empty")[4:] == [
        ("VNSGN", "42G1", 50),
        ("USLAX", "45G1", 9),
    ]
    assert send(desk, text, mapping="nobody").status_code == 404
    assert refused(desk, "A,B\n1,2\n", mapping="USLAX")[0] == (1, "Size/Type", "missing_column")


@pytest.mark.slow
def test_our_own_workbook_loads_as_before_beside_mappings(desk):
    confirm(
        desk, "depots", "Location,Equipment,Empty,Remarks\nCNSHA,40HC,120,ok\n", constants={"damaged": "9"}
    )
    report = desk.planner.post("/v1/imports", content=desk.viewer.get("/v1/export").content).json()
    assert report["mappings"] == [] and not any(table["changed"] for table in report["tables"].values())


@pytest.mark.slow
def test_a_mapped_schedule_needs_confirming_where_it_strands_cargo(api):
    booking = api.book()
    text = "Vsl,Port,ETA,ETD\nCORA,VNSGN,25/01/2027 08:00,25/01/2027 20:00\n"
    confirm(api, "calls", text)
    assert send(api, text).json()["bookings"][0]["id"] == booking["id"]
    assert load(api, text, confirm=True)["disrupted"][0]["id"] == booking["id"]


def test_a_short_file_keeps_the_confirmed_order_of_dates_and_decimals(desk):
    header = "POL;POD;40HC;Valid from\n"
    confirm(desk, "rates", f"{header}CNSHA;USLAX;950,50;1/25/2027\n", classes={"standard": 1})
    load(desk, f"{header}CNSHA;USLAX;1.860;02/03/2027\n")
    assert rows(desk, "tariff", "rate valid_from") == [(1860, "2027-02-02T16:00:00Z")]
    assert sorted(refused(desk, f"{header}CNSHA;USLAX;950.5;25/01/2027\n")) == [
        (2, "40HC", "not_a_number"),
        (2, "Valid from", "not_a_time"),
    ]


def test_a_column_for_each_type_gives_a_tariff_row_for_each_price(desk):
    text = "POL,POD,20DV,40' HC\nCNSHA,USLAX,1000,1800\nVNSGN,USLAX,-,2200\n"
    confirm(desk, "rates", text, classes={"standard": 1, "flex": 0.75})
    assert list(load(desk, text)["tables"]) == ["tariff"]
    assert rows(desk, "tariff", "origin equipment class rate") == [
        ("CNSHA", "22G1", "standard", 1000),
        ("CNSHA", "22G1", "flex", 750),
        ("CNSHA", "45G1", "standard", 1800),
        ("CNSHA", "45G1", "flex", 1350),
        ("VNSGN", "45G1", "standard", 2200),
        ("VNSGN", "45G1", "flex", 1650),
    ]
    assert refused(desk, text.replace("2200", "ask")) == [(3, "40' HC", "not_a_number")]
    assert refused(desk, text.replace("HC\n", "HC,40RH\n")) == [(1, "40RH", "new_column")]


@pytest.mark.parametrize("text", [LONG, "POL,POD,Type,Rate,THC,BAF EUR\nCNSHA,USLAX,40DV,2000,100,80\n"])
@pytest.mark.parametrize(("multiple_of", "flex"), [("base_freight", 1800), ("all_in", 1760)])
def test_a_list_price_is_base_freight_and_charges_in_their_currencies(api, text, multiple_of, flex):
    """2,000 + 100 + 80 x 1.25 = 2,200. At 0.8 that is 1,600 + 200, or 1,760 in all."""
    api.planner.put("/v1/tables/currencies", json=EURO)
    confirm(api, "rates", text, classes={"standard": 1, "flex": 0.8}, multiple_of=multiple_of)
    load(api, text)
    assert rows(api, "charges", "charge amount currency") == [("THC", 100, "USD"), ("BAF", 80, "EUR")]
    assert [api.decide(rate=None, **{"class": name})["freight"] for name in ("standard", "flex")] == [
        2200,
        flex,
    ]


@pytest.mark.slow
def test_a_new_charge_or_currency_is_not_guessed_at(desk):
    confirm(desk, "rates", LONG)
    assert load(desk, f"{LONG}CNSHA,USLAX,20DV,THC,USD,12.5\n")["warnings"] == []
    assert refused(desk, f"{LONG}CNSHA,USLAX,40HC,OFT,USD,2100\n") == [(5, "Charge", "new_code")]
    assert refused(desk, LONG.replace("EUR", "SEK")) == [(4, "Ccy", "unknown_currency")]
    assert refused(desk, f"{LONG}CNSHA,USLAX,40DV,BAS,USD,2100\n") == [(5, "POL", "duplicate_key")]


def test_terminal_costs_by_size_hold_for_its_types_in_the_home_currency(desk):
    text = "Port,Size,Full lift EUR\nCNSHA,20,80\nCNSHA,40,120\nCNSHA,RF,200\n"
    confirm(desk, "terminals", text.replace("CNSHA,40,120\n", ""))
    load(desk, text)
    assert dict(rows(desk, "costs", "equipment handling_cost")) == {
        "22G1": 100,
        **dict.fromkeys(("42G1", "45G1"), 150),
        **dict.fromkeys(("22R1", "45R1"), 250),
    }
    assert refused(desk, text.replace("80", "$80")) == [(2, "Full lift EUR", "mixed_currencies")]


@pytest.mark.slow
def test_a_size_joins_its_type_and_a_date_its_time(desk):
    text = "Depot,Type,Size,Available,Count time,Count date\n"
    text += "CNSHA,HC,40,5,14:30,25/12/2026\nCNSHA,DV,20,6,,25/12/2026\n"
    confirm(desk, "depots", text)
    load(desk, text)
    assert sorted(rows(desk, "stock", "equipment counted_at"), reverse=True) == [
        ("45G1", "2026-12-25T06:30:00Z"),
        ("22G1", "2026-12-24T16:00:00Z"),
    ]


@pytest.mark.slow
def test_a_total_row_is_left_out_whatever_the_constants(desk):
    text = "Depot,20DV,40HC\nCNSHA,10,20\nUSLAX,1,2\nTotal,11,22\n"
    confirm(desk, "depots", text, constants={"damaged": "0"})
    assert [(each["row"], each["code"]) for each in load(desk, text)["warnings"]] == [(4, "total_row")]
    assert sorted(rows(desk, "stock", "empty")) == [(1,), (2,), (10,), (20,)]


@pytest.mark.slow
def test_a_constant_at_fault_is_named_once(desk):
    confirm(desk, "rates", LONG, constants={"valid_from": "soon"})
    assert refused(desk, LONG) == [(None, None, "not_a_time")]


def test_mappings_are_listed_changed_backed_up_and_deleted(desk, databases, tmp_path):
    mapping = confirm(desk, "depots", DEPOTS)
    tag = desk.viewer.get("/v1/mappings/depots").headers["ETag"]
    changed = mapping | {"constants": {"damaged": "2"}}
    for status in (200, 412):
        assert (
            desk.planner.put("/v1/mappings/depots", json=changed, headers={"If-Match": tag}).status_code
            == status
        )
    broken = desk.planner.put("/v1/mappings/depots", json=mapping | {"table": "vessels"})
    assert (broken.status_code, broken.json()["code"]) == (422, "invalid_mapping")
    assert [item["mapping"] for item in desk.viewer.get("/v1/mappings").json()["items"]] == [changed]

    back_up(desk.context.database, tmp_path / "backup", 0)
    restore(copy := Database(databases.empty()), tmp_path / "backup")
    with copy.read() as connection:
        assert saved(connection)["depots"].constants == {"damaged": "2"}
    copy.close()

    assert desk.planner.delete("/v1/mappings/depots").status_code == 204
    assert send(desk, DEPOTS).status_code == 422


def test_the_command_line_corrects_any_part(desk, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", desk.url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    path = tmp_path / "boekingen.csv"
    path.write_text(
        "Nummer,Booked,Ready,POL,POD,Type,Qty,Status,Massa,Freight\n"
        "B1,01/02/2026,03/04/2026,Shanghai,USLAX,40DV,2,V,44092,3200\n"
        "B2,01/02/2026,03/04/2026,Shanghai,USLAX,40DV,2,T,44092,3200\n"
    )
    save = ["mappings", "save", "nl", str(path), "--table", "booking_export"]
    assert main(["mappings", "propose", *save[3:]]) == 0 and "guess: dmy and mdy" in capsys.readouterr().out
    assert main(save) == 1
    assert "Nothing gives reference" in (said := capsys.readouterr().err) and "What does 'V' mean" in said
    save += [
        "--column",
        "Nummer=reference",
        "--column",
        "massa=weight_t unit:lb per:line",
        "--date-order",
        "mdy",
    ]
    save += ["--code", "Status:V=shipped", "--code", "Status:T=ignore", "--code", "POL:Shanghai=CNSHA"]
    assert (main(save), main(save), main([*save, "--force"])) == (0, 1, 0)
    assert (
        main(["mappings", "change", "nl", "--set", "currency=EUR", "--column", "Freight=rate per:line"]) == 0
    )
    assert main(["load", str(path)]) == 0
    ((*row, weight_t),) = rows(desk, "history", "reference origin ready rate weight_t")
    assert row == ["B1", "CNSHA", "2026-03-03T16:00:00Z", 2000] and weight_t == pytest.approx(10, abs=0.001)
    capsys.readouterr()
    assert (
        main(["mappings", "show", "nl"]) == 0 and json.loads(capsys.readouterr().out)["date_order"] == "mdy"
    )
    assert main(["mappings", "list"]) == 0 and "history, bookings" in capsys.readouterr().out
    assert (main(["mappings", "delete", "nl"]), main(["load", str(path)])) == (0, 1)


def test_a_missing_exchange_rate_is_one_fault_that_says_what_to_add(unplanned_api):
    text = LONG + "VNSGN,USLAX,40DV,BAS,EUR,900\nVNSGN,USLAX,20DV,BAS,EUR,600\n"
    confirm(unplanned_api, "rates", text, classes={"spot": 0.8}, multiple_of="all_in")
    (fault,) = send(unplanned_api, text).json()["errors"]
    assert (fault["row"], fault["column"], fault["code"]) == (4, "Ccy", "unknown_currency")
    assert "the USD paid for one EUR" in fault["mend"]
