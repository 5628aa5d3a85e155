import sqlite3
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from decimal import Decimal
from multiprocessing import get_context

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import Column, MetaData, Table, exc, func, select, text

from db.base import Money, full_metadata
from db.database import Database, DatabaseSetupError, outage
from tests.support.databases import migrate


@pytest.fixture
def amounts(database):
    table = Table("amounts", MetaData(), Column("amount", Money))
    with database.write() as connection:
        table.create(connection)
    return table


def test_the_migrations_build_exactly_the_declared_tables(database):
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), full_metadata()) == []


def test_processes_that_start_together_all_migrate(databases):
    urls = [databases.empty() for _ in range(4)]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert (
            list(pool.map(migrate, [url for url in urls for _ in range(2)]))
            == [migrate(databases.empty())] * 8
        )


def test_a_database_of_a_later_release_is_refused(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(DatabaseSetupError, match="another release"):
        database.migrate()


def test_money_sums_exactly(database, amounts):
    """In binary floating point, ten times 0.1 falls short of 1."""
    with database.write() as connection:
        connection.execute(amounts.insert(), [{"amount": 0.1}] * 10 + [{"amount": Decimal("999999999.0001")}])
        assert connection.scalar(select(func.sum(amounts.c.amount))) == Decimal("1000000000.0001")


def test_a_read_keeps_its_snapshot(database, amounts):
    count = select(func.count()).select_from(amounts)
    with database.read() as reader:
        assert reader.scalar(count) == 0
        with database.write() as writer:
            writer.execute(amounts.insert(), {"amount": 1})
        assert reader.scalar(count) == 0
    with database.read() as reader:
        assert reader.scalar(count) == 1


def test_a_failed_write_leaves_nothing(database, amounts):
    with pytest.raises(ZeroDivisionError), database.write() as connection:
        connection.execute(amounts.insert(), {"amount": 1})
        raise ZeroDivisionError
    with database.read() as connection:
        assert connection.scalars(select(amounts)).all() == []


def test_locked_writes_lose_no_update(database, amounts):
    def add_one(_):
        with database.write() as connection:
            amount = connection.scalar(select(amounts).with_for_update())
            connection.execute(amounts.update().values(amount=amount + 1))

    with database.write() as connection:
        connection.execute(amounts.insert(), {"amount": 0})
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_one, range(20)))
    with database.read() as connection:
        assert connection.scalar(select(amounts)) == 20


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_postgres_urls_use_psycopg_3(scheme):
    assert Database(f"{scheme}://user@127.0.0.1/name").engine.dialect.driver == "psycopg"


@pytest.mark.parametrize(
    "url", ["headhaul.db", "mysql://u:secret@h/n", "sqlite://", "postgres://u:secret@h:x/n"]
)
def test_other_urls_are_refused_without_repeating_them(url):
    with pytest.raises(DatabaseSetupError, match="sqlite:///FILE") as refusal:
        Database(url)
    assert "secret" not in str(refusal.value)


def test_outages_are_told_from_mistakes(tmp_path):
    (tmp_path / "notes.db").write_text("This is no database. " * 100)
    with pytest.raises(exc.DBAPIError) as damaged:
        Database(f"sqlite:///{tmp_path}/notes.db").migrate()
    assert outage(damaged.value) == "file is not a database"
    assert outage(sqlite3.IntegrityError("UNIQUE constraint failed")) is None
    assert outage(ValueError("no")) is None
