import json
import shutil
import signal
import zipfile
from contextlib import closing
from importlib.resources import files

import pytest
import sqlalchemy as sa

import db.database
from app.cli import main
from app.core.keys.service import create_key
from app.edge.backup.archive import back_up, restore
from app.kit.problems import Problem
from db import copying, workbook
from db.base import full_metadata
from db.database import Database
from tests.support.api import open_api, shipment
from tests.support.ledgers import findings, hold_every_kind, order_move, post

ONCE = {"Idempotency-Key": "once"}


def contents(url):
    with closing(Database(url)) as database, database.read() as connection:
        return {
            name: sorted(map(repr, connection.execute(sa.select(table))))
            for name, table in full_metadata().tables.items()
        }


def restored(url, path, replace=False):
    with closing(Database(url)) as database:
        restore(database, path, replace)
    return url


@pytest.fixture(scope="module")
def saved(shared_api, tmp_path_factory):
    """A backup of a ledger with every kind of hold."""
    hold_every_kind(shared_api)
    post(shared_api.planner, "/v1/bookings", shipment(1, rate=1234.5678, weight_t=0.1 + 0.2), headers=ONCE)
    post(shared_api.planner, "/v1/plans", status=202)
    path = tmp_path_factory.mktemp("backup") / "saved.zip"
    back_up(shared_api.context.database, path, 0)
    return path


def rewritten(saved, path, change):
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        manifest = json.loads(members["manifest.json"])
        change(manifest, members)
        for name, content in {**members, "manifest.json": json.dumps(manifest)}.items():
            new.writestr(name, content)
    return path


def test_every_table_comes_back_the_same_by_way_of_sqlite(shared_api, saved, databases, tmp_path):
    """On Postgres, this crosses from one kind of database to the other and back."""
    original = contents(shared_api.url)
    sqlite = restored(f"sqlite:///{tmp_path / 'between.db'}", saved)
    with closing(Database(sqlite)) as database:
        assert back_up(database, tmp_path / "second.zip", 0).tables.keys() == original.keys()
    assert contents(sqlite) == contents(restored(databases.empty(), tmp_path / "second.zip")) == original


def test_the_service_goes_on_from_a_restored_database(shared_api, saved, databases):
    with open_api(restored(databases.migrated(), saved), shared_api.keys) as api:
        assert api.decide() == shared_api.decide()
        before = api.dump()
        post(api.planner, "/v1/bookings", shipment(1, rate=1234.5678, weight_t=0.1 + 0.2), headers=ONCE)
        assert api.dump() == before
        # Each of these takes the next number of a table that numbers its own rows.
        create_key(api.context.ledger, "another", "viewer")
        post(api.planner, "/v1/plans", {"horizon_weeks": 3}, 202)
        order_move(api)
        assert (api.book()["status"], findings(api)) == ("confirmed", [])


def test_a_backup_is_one_snapshot_though_bookings_go_on(api, databases, tmp_path, monkeypatch):
    api.book()
    before, rows = contents(api.url), copying.rows

    def interrupted(connection, table):
        if table.name in ("bookings", "events", "holds"):
            api.book()
        return rows(connection, table)

    monkeypatch.setattr(copying, "rows", interrupted)
    back_up(api.context.database, tmp_path / "live.zip", 0)
    assert contents(restored(databases.empty(), tmp_path / "live.zip")) == before != contents(api.url)


def test_infinite_numbers_survive(database, databases, tmp_path):
    with database.write() as connection:
        workbook.write_rows(connection, "vessels", [], [{"id": 1, "teu": float("inf")}])
    back_up(database, tmp_path / "inf.zip", 0)
    assert "inf" in contents(restored(databases.empty(), tmp_path / "inf.zip"))["workbook_vessels"][0]


def test_a_later_release_migrates_the_backup(saved, databases, tmp_path, monkeypatch):
    later = shutil.copytree(str(files("migrations")), tmp_path / "migrations")
    revision = json.loads(zipfile.ZipFile(saved).read("manifest.json"))["revision"]
    (later / "versions" / "later.py").write_text(
        f"from alembic import op\nrevision, down_revision = 'later', '{revision}'\n"
        "def upgrade():\n    op.execute('ALTER TABLE bookings RENAME COLUMN customer TO shipper')\n"
    )
    monkeypatch.setattr(db.database, "files", lambda _: later)
    with closing(Database(restored(databases.migrated(), saved))) as database, database.read() as connection:
        assert "Müller & Söhne" in connection.exec_driver_sql("SELECT shipper FROM bookings").scalars().all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda manifest, _: manifest.update(version=2, tables=None), "later release"),
        (lambda manifest, _: manifest.update(revision="9999"), "later release"),
        (lambda manifest, _: manifest.pop("format"), "format"),
        (lambda manifest, _: manifest["tables"].pop("holds"), "holds"),
        (lambda _, members: members.pop("tables/holds.jsonl"), "holds"),
        (lambda _, members: members.update({"tables/holds.jsonl": b""}), "holds has 0 rows"),
        (lambda _, members: members.update({"tables/holds.jsonl": b"[1]\n"}), "damaged"),
        (
            lambda _, members: members.update({"tables/holds.jsonl": 2 * members["tables/holds.jsonl"]}),
            "holds",
        ),
    ],
)
def test_a_bad_backup_leaves_the_database_as_it_was(
    saved, databases, loaded_carrier, tmp_path, change, words
):
    url = databases.copy(loaded_carrier[0])
    before = contents(url)
    with pytest.raises(Problem, match=words):
        restored(url, rewritten(saved, tmp_path / "bad.zip", change), replace=True)
    assert contents(url) == before


def test_a_failed_backup_keeps_the_old_file(shared_api, tmp_path, monkeypatch):
    (tmp_path / "old.zip").write_text("old")
    monkeypatch.setattr(copying, "revision", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        back_up(shared_api.context.database, tmp_path / "old.zip", 0, replace=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_commands_overwrite_nothing_unasked(shared_api, saved, databases, tmp_path, monkeypatch, capsys):
    def run(*words):
        status = main([str(word) for word in words])
        printed = capsys.readouterr()
        return status, printed.err if status else printed.out

    url, path = databases.empty(), tmp_path / "copy.zip"
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", url)
    assert "is empty" in run("backup", path)[1] and not path.exists()
    assert "equals its events" in run("restore", saved)[1]
    assert run("backup", path)[0] == 0 and path.stat().st_mode & 0o077 == 0
    assert "--force" in run("backup", path)[1]
    assert run("keys", "create", "extra", "--role", "viewer")[0] == 0
    assert "not empty" in run("restore", saved)[1] and "extra" in run("keys", "list")[1]
    damaged = bytearray(path.read_bytes())
    damaged[len(damaged) // 2] ^= 0xFF
    for content in (damaged, damaged[:-100], b"text"):
        path.write_bytes(content)
        assert "is damaged" in run("restore", path, "--replace")[1]
    assert run("restore", saved, "--replace")[0] == 0 and contents(url) == contents(shared_api.url)


def test_a_backup_that_is_terminated_leaves_no_file(shared_api, tmp_path, monkeypatch):
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", shared_api.url)
    monkeypatch.setattr(copying, "revision", lambda _: signal.raise_signal(signal.SIGTERM))
    assert main(["backup", str(tmp_path / "late.zip")]) == 130
    assert list(tmp_path.iterdir()) == []


def test_a_backup_never_replaces_the_database(tmp_path):
    file = tmp_path / "headhaul.db"
    with closing(Database(f"sqlite:///{file}")) as database:
        database.migrate()
        with pytest.raises(Problem, match="the database itself"):
            back_up(database, file, 0, replace=True)
    assert file.read_bytes().startswith(b"SQLite")
