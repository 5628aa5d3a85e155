import io

import pytest
from openpyxl import load_workbook

from app.cli import main
from app.core.snapshot.tables import from_path, read_tables
from app.operations.tables.service import load_path
from app.workbook.spec import TABLES
from tests.support.workbooks import NOW

AWKWARD = [
    {"code": "=1+1", "name": '=HYPERLINK("x")', "handling_cost": 2.125, "longitude": -0.1 - 0.2},
    {"code": "007", "name": "'=a\r\nb; 上海", "handling_cost": "999999999.9999", "turn_days": 1e-7},
]


@pytest.mark.parametrize("name", ["book.xlsx", "book.zip", "folder"])
def test_an_export_loads_back_unchanged(client, ledger, database_url, name, tmp_path, monkeypatch):
    assert client.patch("/v1/tables/locations", json=AWKWARD).status_code == 200
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", database_url)
    assert main(["export", str(tmp_path / name)]) == 0
    seq = ledger.snapshot()[1]
    report = load_path(ledger, tmp_path / name)
    assert (report["warnings"], ledger.snapshot()[1]) == ([], seq)
    assert report["tables"].keys() == TABLES.keys() - {"bookings", "empty_moves"}
    with ledger.database.read() as connection:
        assert from_path(tmp_path / name, 0) == read_tables(connection)


def test_the_route_exports_no_formula_and_its_tag_guards_the_import(client, ledger):
    client.patch("/v1/tables/locations", json=AWKWARD)
    exported = client.get("/v1/export?format=xlsx")
    cells = [cell for row in load_workbook(io.BytesIO(exported.content))["locations"] for cell in row]
    assert "'=1+1" in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}
    guard = {"If-Match": exported.headers["ETag"]}
    assert client.post("/v1/imports", content=client.get("/v1/export").content, headers=guard).is_success


@pytest.mark.parametrize("name", ["book.xlsx", "folder"])
def test_the_template_fills_every_table_and_replaces_no_file(client, name, tmp_path, capsys):
    path = str(tmp_path / name)
    assert [main(["template", path, *force]) for force in ([], [], ["--force"])] == [0, 1, 0]
    assert "--force" in capsys.readouterr().err
    report = load_path(client.app.state.context.ledger, path)
    assert all(report["tables"][table]["rows"] for table in TABLES)
    assert (report["warnings"], report["bookings_entered"]) == ([], 1)
    assert min(call.arrival for call in from_path(path, NOW).schedule) > NOW
