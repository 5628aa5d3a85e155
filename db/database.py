"""Connections and transactions, alike on SQLite and Postgres."""

import re
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from decimal import Decimal
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from db import packing

BUSY_TIMEOUT_SECONDS = 30
OPEN_CURSORS = "open_cursors"  # in a connection's `info`
_SEVERAL_HOSTS = re.compile(r"postgres(ql)?(\+psycopg)?://([^/?]*@)?[^/?@]*,[^/?@]*([/?]|$)")
_MIGRATION_LOCK = 0x4865_6164  # any number that other users of the database are unlikely to lock

# A machine that loses power closes no socket. Unless both ends probe, its peer waits for hours: a server
# for its answer, or Postgres with the ledger lock still held.
_PROBES = {"keepalives_idle": 10, "keepalives_interval": 5, "keepalives_count": 3}
_LIBPQ_DEFAULTS = {"connect_timeout": 10, "tcp_user_timeout": 25_000, **_PROBES}


class DatabaseSetupError(Exception):
    """A database that this release cannot use, however often it tries."""


class Database:
    def __init__(self, url: str) -> None:
        address = _address(url)
        self.is_sqlite = address.drivername == "sqlite"
        self.file = _file_of(address) if self.is_sqlite else None
        open_engine = partial(
            create_engine,
            address,
            connect_args=(
                {"timeout": BUSY_TIMEOUT_SECONDS, "isolation_level": None, "check_same_thread": False}
                if self.is_sqlite
                else {name: address.query.get(name, value) for name, value in _LIBPQ_DEFAULTS.items()}
            ),
            pool_size=5,
            max_overflow=15,
            hide_parameters=True,
            json_serializer=_dump_json,
            json_deserializer=packing.load if self.is_sqlite else orjson.loads,
        )
        self.engine, self._aside = open_engine(), open_engine(pool_size=1, isolation_level="AUTOCOMMIT")
        self._reading = threading.local()
        self.engine.update_execution_options(aside=self._look_aside)
        for engine in (self.engine, self._aside):
            event.listen(engine, "connect", _prepare_sqlite if self.is_sqlite else _prepare_postgres)
        if self.is_sqlite:
            event.listen(self.engine, "begin", _begin_sqlite)
            self._reader = self.engine
            self._writer: Engine = self.engine.execution_options(sqlite_begin="BEGIN IMMEDIATE")
        else:
            self._reader = self.engine.execution_options(isolation_level="REPEATABLE READ")
            # A writer must see what was committed while it waited for the lock, whatever the default.
            self._writer = self.engine.execution_options(isolation_level="READ COMMITTED")

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent snapshot. It is rolled back at the end."""
        with self._reader.connect() as connection, _closing_cursors(connection):
            outer, self._reading.connection = getattr(self._reading, "connection", None), connection
            try:
                yield connection
            finally:
                self._reading.connection = outer

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction, committed at the end unless the block raises."""
        with self._writer.begin() as connection, _closing_cursors(connection):
            if connection.info.get("pooled"):
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = {int(1000 * BUSY_TIMEOUT_SECONDS)}")
            yield connection

    def migrate(self) -> None:
        """Bring the schema up to date. Processes that start together take turns."""
        with self.write() as connection:
            upgrade(connection)

    def close(self) -> None:
        self.engine.dispose()
        self._aside.dispose()

    def _look_aside(self) -> AbstractContextManager[Connection]:
        # Readers that each waited for a second connection could hold all of a pooler's, and never end.
        held = getattr(self._reading, "connection", None)
        return self._aside.connect() if held is None else nullcontext(held)


def aside(connection: Connection) -> Callable[[], AbstractContextManager[Connection]]:
    """Opens the same database for a look-up of what is committed, from any thread and at any later time."""
    return connection.get_execution_options()["aside"]


@contextmanager
def _closing_cursors(connection: Connection) -> Iterator[None]:
    """On SQLite, one that is left open would pass its old snapshot to the connection's next user."""
    cursors = connection.info.setdefault(OPEN_CURSORS, set())
    try:
        yield
    finally:
        while cursors:
            cursors.pop().close()


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate within a write transaction."""
    from alembic import command, util
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    if connection.dialect.name != "sqlite":
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
    config.attributes["connection"] = connection
    try:
        command.upgrade(config, revision)
    except util.CommandError as error:
        raise DatabaseSetupError(
            f"the database was written by another release of Headhaul ({error})"
        ) from error


def outage(error: BaseException) -> str | None:
    """The cause in a line if the database is down, full, locked or damaged; None for any other error."""
    if isinstance(error, exc.TimeoutError):
        return "no database connection came free in time"
    cause = error.orig if isinstance(error, exc.DBAPIError) else error
    kind = type(cause)
    if kind.__module__.partition(".")[0] not in ("sqlite3", "psycopg"):
        return None
    # The DB-API names these classes alike in both drivers; a damaged SQLite file raises the bare base.
    families = {parent.__name__ for parent in kind.__mro__}
    if families & {"OperationalError", "InterfaceError", "ReadOnlySqlTransaction", "InsufficientPrivilege"}:
        return str(cause).partition("\n")[0]
    return str(cause) if kind is sqlite3.DatabaseError else None


def _address(url: str) -> URL:
    try:
        address = _of_several_hosts(url) if _SEVERAL_HOSTS.match(url) else make_url(url)
    except (exc.ArgumentError, ValueError):
        address = URL.create("unreadable")
    if address.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        return address.set(drivername="postgresql+psycopg")
    if address.drivername == "sqlite" and address.database not in (None, "", ":memory:"):
        return address
    raise DatabaseSetupError(
        "HEADHAUL_DATABASE_URL must look like sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"
    )


def _file_of(address: URL) -> Path:
    file = Path(address.database or "").absolute()
    if not file.parent.is_dir():
        raise DatabaseSetupError(
            f"HEADHAUL_DATABASE_URL names a file in {file.parent}, and there is no such folder. "
            "A full path takes four slashes, as in sqlite:////var/lib/headhaul.db"
        )
    return file


def _of_several_hosts(url: str) -> URL:
    """As libpq writes it: postgresql://USER@ONE:5432,TWO:5432/NAME?target_session_attrs=read-write."""
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    try:
        given = {name: str(value) for name, value in conninfo_to_dict(url.replace("+psycopg", "", 1)).items()}
    except ProgrammingError as error:
        raise ValueError from error
    ports = given.get("port", "").split(",") + [""] * given["host"].count(",")
    given["port"] = ",".join(port or "5432" for port in ports[: given["host"].count(",") + 1])
    user, password, name = (given.pop(part, None) for part in ("user", "password", "dbname"))
    return URL.create("postgresql", user, password, database=name, query=given)


def _dump_json(value: Any) -> str:
    return orjson.dumps(value, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, tuple):
        return list(value)
    raise TypeError(f"{type(value).__name__} cannot be stored as JSON")


def _prepare_postgres(connection: Any, record: Any) -> None:
    """A pooler gives a process id of its own, and may run each transaction in another session."""
    (pid,) = connection.execute("SELECT pg_backend_pid()").fetchone()
    record.info["pooled"] = pid != connection.info.backend_pid
    if record.info["pooled"]:
        connection.prepare_threshold = None
    else:
        values = {f"tcp_{name}": value for name, value in _PROBES.items()}
        values["lock_timeout"] = int(1000 * BUSY_TIMEOUT_SECONDS)
        connection.execute("; ".join(f"SET {name} = {value}" for name, value in values.items()))
    connection.commit()


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    deadline = time.monotonic() + BUSY_TIMEOUT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:
            # The first switch to WAL ignores the busy timeout when two processes race for it.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA foreign_keys=ON")


def _begin_sqlite(connection: Connection) -> None:
    # Left to itself the driver begins only at the first write, so reads would share no snapshot.
    options = connection.get_execution_options()
    if options.get("isolation_level") != "AUTOCOMMIT":
        connection.exec_driver_sql(options.get("sqlite_begin", "BEGIN"))
