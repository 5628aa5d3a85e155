"""Every test gets a database of its own: SQLite, or Postgres if HEADHAUL_TEST_POSTGRES_URL is set."""

import os

import pytest

from tests.support.databases import PostgresDatabases, SqliteDatabases


def pytest_configure(config):
    config.addinivalue_line("markers", "database: uses a database, so it is worth running on Postgres too")
    config.addinivalue_line("markers", "slow: takes more than a few seconds, so `make test` leaves it out")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "databases" in item.fixturenames and "browser" not in item.fixturenames:
            item.add_marker("database")


@pytest.fixture(scope="session", autouse=True)
def _no_outside_settings():
    """A developer's own HEADHAUL_DATABASE_URL must never be written to."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("HEADHAUL_") and not name.startswith("HEADHAUL_TEST_"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def databases(tmp_path_factory):
    """`.empty()`, `.migrated()` and `.copy(url)` each give the URL of a new database."""
    cluster = os.environ.get("HEADHAUL_TEST_POSTGRES_URL")
    maker = PostgresDatabases(cluster) if cluster else SqliteDatabases(tmp_path_factory.mktemp("databases"))
    yield maker
    maker.close()


@pytest.fixture
def database_url(databases):
    url = databases.migrated()
    yield url
    databases.drop(url)


@pytest.fixture
def database(database_url):
    from db.database import Database

    opened = Database(database_url)
    yield opened
    opened.close()
