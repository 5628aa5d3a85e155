"""A dry run shows the rows that change, and warns of loads that are probably a mistake."""

import io

import pytest
from openpyxl import load_workbook

from app.cli import main
from app.operations.tables.diff import MAX_SHOWN
from tests.support.spreadsheets import parts_of
from tests.support.workbooks import SMALL, as_zip, at


def dry(client, method, path, **body):
    response = client.request(method, f"/v1/{path}?dry_run=true", **body)
    assert response.status_code == 200, response.text
    return response.json()


def warned(report):
    return [(warning["table"], warning["code"]) for warning in report["warnings"]]


def test_old_and_new_rows_are_those_before_and_after_the_real_load(client, ledger):
    def rows():
        return client.get("/v1/tables/hauls").json()["items"]

    lane = {"origin": "SEGOT", "destination": "DEHAM"}
    patch = {
        "upsert": [{**lane, "cost": 400}, {"origin": "DEHAM", "destination": "FIHEL", "days": 2, "cost": 5}],
        "delete": [{"origin": "FIHEL", "destination": "SEGOT"}],
    }
    before, changes = rows(), dry(client, "PATCH", "tables/hauls", json=patch)["changes"]
    assert "changes" not in client.patch("/v1/tables/hauls", json=patch).json()
    assert [(row["change"], row["old"], row["new"]) for row in changes] == [
        ("changed", before[0], rows()[0]),
        ("added", None, rows()[1]),
        ("removed", before[1], None),
    ]
    assert (changes[0]["key"], changes[0]["columns"]) == (lane, ["cost"])
    assert dry(client, "PUT", "tables/hauls", json=rows())["changes"] == []


def test_many_added_rows_are_cut_short_and_hide_no_removed_one(client, ledger):
    report = dry(client, "PUT", "tables/accounts", json=[{"account": f"A{n}"} for n in range(200)])
    assert [row["change"] for row in report["changes"]] == ["added"] * MAX_SHOWN + ["removed"] * 2
    assert report["tables"]["accounts"]["added"] == 200


def test_an_emptied_table_a_past_schedule_and_an_older_count(client, ledger, clock):
    assert warned(dry(client, "PUT", "tables/tariff", json=[])) == [("tariff", "emptied")]
    assert warned(dry(client, "PUT", "tables/rotations", json=[])).count(("schedule", "past_schedule")) == 0
    count = {**client.get("/v1/tables/stock").json()["items"][0], "counted_at": "2026-11-01"}
    assert warned(dry(client, "PATCH", "tables/stock", json=[count])) == [("stock", "older_count")]
    calls = client.get("/v1/tables/schedule").json()["items"]
    clock.now = max(at(call["departure"].removesuffix("Z")) for call in calls)
    assert warned(dry(client, "PUT", "tables/schedule", json=calls)) == []
    clock.now += 1
    assert warned(dry(client, "PUT", "tables/schedule", json=calls)) == [("schedule", "past_schedule")]


def with_a_new_account(content, format):
    if format == "zip":
        parts = parts_of(content)
        return as_zip(parts | {"accounts.csv": parts["accounts.csv"] + b"New,,\n"})
    book, out = load_workbook(io.BytesIO(content)), io.BytesIO()
    book["accounts"].append(["New"])
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize("format", ["zip", "xlsx"])
def test_an_edited_export_is_old_only_for_tables_that_changed_since(client, ledger, format):
    edited = with_a_new_account(client.get(f"/v1/export?format={format}").content, format)
    assert warned(dry(client, "POST", "imports", content=edited)) == []
    client.patch("/v1/tables/vessels", json=[{"vessel": "Aurora", "teu": 1234}]).raise_for_status()
    assert warned(dry(client, "POST", "imports", content=edited)) == [("vessels", "stale_export")]


def test_the_command_line(database_url, clock, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)
    (tmp_path / "book.zip").write_bytes(as_zip(SMALL))
    (tmp_path / "hauls.csv").write_text("origin,destination,days,cost\nSEGOT,DEHAM,1.5,400")
    main(["load", str(tmp_path / "book.zip")])
    main(["export", str(tmp_path / "old")])
    main(["load", str(tmp_path / "hauls.csv")])
    capsys.readouterr()
    main(["load", str(tmp_path / "old" / "hauls.csv"), "--dry-run"])
    out, err = capsys.readouterr()
    assert "hauls, changed:\n  SEGOT DEHAM: cost 400 -> 410.25, weekly_limit (blank) -> 30\n" in out
    assert "hauls, added:\n  FIHEL SEGOT: days 3, cost 600\n" in out
    assert "hauls: The export is older than the stored table" in err
