"""Throwaway databases. Copying a migrated one is much quicker than migrating each."""

import sqlite3
import uuid
from contextlib import closing
from functools import cached_property

from sqlalchemy import make_url

from db.database import Database


def migrate(url):
    """Migrate, and return the revision reached."""
    with closing(Database(url)) as database:
        database.migrate()
        with database.read() as connection:
            return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar_one()


class Databases:
    @cached_property
    def _template(self):
        url = self.empty()
        migrate(url)
        return url

    def migrated(self):
        return self.copy(self._template)


class SqliteDatabases(Databases):
    def __init__(self, folder):
        self.folder = folder

    def empty(self):
        return f"sqlite:///{self.folder / uuid.uuid4().hex}.db"

    def copy(self, source):
        url = self.empty()
        with (
            closing(sqlite3.connect(make_url(source).database)) as old,
            closing(sqlite3.connect(make_url(url).database)) as new,
        ):
            old.backup(new)
        return url

    def drop(self, url):
        """pytest clears the folder."""

    def close(self):
        """Nothing is held open."""


class PostgresDatabases(Databases):
    def __init__(self, cluster_url):
        self.cluster = Database(cluster_url)
        self.urls = set()

    def empty(self):
        return self._create("template0")

    def copy(self, source):
        """Nobody may be connected to the source."""
        return self._create(make_url(source).database)

    def drop(self, url):
        self._run(f'DROP DATABASE IF EXISTS "{make_url(url).database}" WITH (FORCE)')
        self.urls.discard(url)

    def close(self):
        for url in list(self.urls):
            self.drop(url)
        self.cluster.close()

    def _create(self, template):
        name = f"headhaul_test_{uuid.uuid4().hex}"
        self._run(f'CREATE DATABASE "{name}" TEMPLATE "{template}"')
        url = self.cluster.engine.url.set(database=name).render_as_string(hide_password=False)
        self.urls.add(url)
        return url

    def _run(self, statement):
        with self.cluster.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(statement)
