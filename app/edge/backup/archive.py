"""The backup file: a zip of `manifest.json` and, for each table, a file with one JSON list per row."""

import base64
import math
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import orjson
import sqlalchemy as sa
from pydantic import BaseModel, Field, ValidationError

import db.ledger
from app.kit.problems import Problem
from app.kit.times import iso
from db import copying
from db.database import Database, DatabaseSetupError, upgrade

VERSION = 1
_MANIFEST = "manifest.json"
_BATCH_BYTES = 4 << 20
_PIECE_BYTES = 3 << 16  # whole groups of three, so that base64 pads only the last piece
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError)
_REFUSED_ROWS = (sa.exc.IntegrityError, sa.exc.DataError)


class Contents(BaseModel):
    columns: list[str]
    rows: int


class Format(BaseModel):
    """The part of the manifest that no version will change."""

    format: Literal["headhaul-backup"]
    version: int
    release: str


class Manifest(Format):
    revision: str = Field(pattern=r"^\w+$")  # of the schema
    made_at: str
    last_event: int
    tables: dict[str, Contents]


def back_up(database: Database, path: Path, now: int, replace: bool = False) -> Manifest:
    """Write one snapshot while others go on writing. The file appears whole or not at all."""
    if database.file and path.exists() and path.samefile(database.file):
        raise Problem(409, "file_exists", f"{path} is the database itself.", mend="Name another file.")
    if path.is_dir() or (path.exists() and not replace):
        raise Problem(409, "file_exists", f"{path} exists.", mend="Name a new file, or add --force.")
    if not path.parent.is_dir():
        raise Problem(404, "not_found", f"There is no folder {path.parent}.")
    # Readable by its owner alone, as it holds every rate.
    descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with open(descriptor, "wb") as file, database.read() as connection:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                manifest = _write(connection, archive, now)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)
    return manifest


def restore(database: Database, path: Path, replace: bool = False) -> Manifest:
    """Build the schema as it was, fill it and migrate it, all in one transaction."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = _read_manifest(archive)
            with database.write() as connection:
                _clear(connection, replace)
                try:
                    upgrade(connection, manifest.revision)
                except DatabaseSetupError:
                    raise _too_new(manifest) from None
                _fill(connection, archive, manifest)
                upgrade(connection)
    except (*_DAMAGE, *_REFUSED_ROWS) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        detail = f"{path} is damaged, or is no Headhaul backup ({cause})."
        raise Problem(422, "invalid_backup", detail, mend="Nothing was changed.") from error
    return manifest


def _write(connection: sa.Connection, archive: zipfile.ZipFile, now: int) -> Manifest:
    tables = {}
    for table in copying.stored_tables(connection):
        count, coders = 0, _coders(table.c, None, _number_as_json)
        has_blobs = any(isinstance(column.type, sa.LargeBinary) for column in table.c)
        with archive.open(_member(table), "w", force_zip64=True) as member:
            text = bytearray()
            for row in copying.rows(connection, table):
                values = _coded(list(row), coders)
                for piece in _in_pieces(values) if has_blobs else (orjson.dumps(values), b"\n"):
                    text += piece
                    if len(text) > _PIECE_BYTES:
                        member.write(text)
                        text.clear()
                count += 1
            member.write(text)
        tables[table.name] = Contents(columns=[column.name for column in table.c], rows=count)
    manifest = Manifest(
        format="headhaul-backup",
        version=VERSION,
        release=version("headhaul"),
        revision=copying.revision(connection),
        made_at=iso(now),
        last_event=db.ledger.read_head(connection).seq,
        tables=tables,
    )
    archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def _read_manifest(archive: zipfile.ZipFile) -> Manifest:
    text = archive.read(_MANIFEST)
    try:
        if (stated := Format.model_validate_json(text)).version > VERSION:
            raise _too_new(stated)
        return Manifest.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        raise ValueError(f"{_MANIFEST} {'.'.join(map(str, fault['loc']))}: {fault['msg']}") from error


def _too_new(stated: Format) -> Problem:
    detail = f"The backup was made by a later release of Headhaul ({stated.release})."
    return Problem(422, "backup_too_new", detail, mend="Restore it with that release or a later one.")


def _clear(connection: sa.Connection, replace: bool) -> None:
    if not replace:
        if sa.inspect(connection).has_table(db.ledger.head.name):
            db.ledger.lock_head(connection)  # so that nothing is written between the look and the drop
        if filled := copying.filled(connection):
            detail = f"The database is not empty: there are rows in {', '.join(filled[:3])}."
            mend = "Point HEADHAUL_DATABASE_URL at a new one, or stop its servers and add --replace."
            raise Problem(409, "database_not_empty", detail, mend=mend)
    copying.drop_all(connection)


def _fill(connection: sa.Connection, archive: zipfile.ZipFile, manifest: Manifest) -> None:
    tables = copying.stored_tables(connection, {*manifest.tables, *db.ledger.metadata.tables})
    if odd := manifest.tables.keys() ^ {table.name for table in tables}:
        raise ValueError(f"it and revision {manifest.revision} disagree on the table {min(odd)}")
    for table in tables:
        contents, count = manifest.tables[table.name], 0
        for batch in _batches(archive, table, contents.columns):
            copying.insert(connection, table, batch)
            count += len(batch)
        if count != contents.rows:
            raise ValueError(f"{table.name} has {count} rows in place of {contents.rows}")
        copying.resume_numbering(connection, table)


def _batches(archive: zipfile.ZipFile, table: sa.Table, names: list[str]) -> Iterator[list[dict[str, Any]]]:
    coders = _coders([table.c[name] for name in names], base64.b64decode, float)
    batch, size = [], 0
    with archive.open(_member(table)) as member:
        for line in member:
            batch.append(dict(zip(names, _coded(orjson.loads(line), coders), strict=True)))
            if (size := size + len(line)) > _BATCH_BYTES:
                yield batch
                batch, size = [], 0
    yield batch


Coder = Callable[[Any], Any]


def _coders(columns: Any, binary: Coder | None, number: Coder) -> list[tuple[int, Coder]]:
    """The places of the columns that JSON cannot carry as they are, each with its conversion."""
    kinds = ((sa.LargeBinary, binary), (sa.Float, number))
    return [
        (i, coder)
        for i, c in enumerate(columns)
        for kind, coder in kinds
        if coder and isinstance(c.type, kind)
    ]


def _coded(row: list[Any], coders: Sequence[tuple[int, Coder]]) -> list[Any]:
    for place, coder in coders:
        if row[place] is not None:
            row[place] = coder(row[place])
    return row


def _in_pieces(values: Sequence[Any]) -> Iterator[bytes]:
    """A row's line, with bytes as base64. A plan is too large to be copied whole."""
    for place, value in enumerate(values):
        yield b"," if place else b"["
        if isinstance(value, bytes):
            yield b'"'
            for start in range(0, len(value), _PIECE_BYTES):
                yield base64.b64encode(value[start : start + _PIECE_BYTES])
            yield b'"'
        else:
            yield orjson.dumps(value)
    yield b"]\n"


def _number_as_json(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def _member(table: sa.Table) -> str:
    return f"tables/{table.name}.jsonl"
