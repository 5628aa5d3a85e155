"""Moves old records to a file. Each is on the disk before it leaves the database, so a crash loses none."""

import gzip
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import sleep
from typing import BinaryIO

import orjson

import db.archiving
from app.core.context import Context
from app.core.ledger.txn import Txn
from app.core.retirement.service import PAUSE_SECONDS
from app.kit.problems import Problem
from app.kit.times import iso
from db.archiving import Kind, Row
from engine.base.clock import WEEK
from engine.forecast.records import LOOK_BACK_S

YOUNGEST_S = 13 * WEEK  # the market and the overview read what is newer
AT_ONCE: dict[Kind, int] = {"rejections": 500, "quotes": 500, "jobs": 20}  # a job's result can be large


def count(context: Context, kinds: Sequence[Kind], before: int) -> dict[Kind, int]:
    if before > (latest := context.now() - YOUNGEST_S):
        detail = f"Records of the last {YOUNGEST_S // WEEK} weeks are still in use."
        raise Problem(422, "too_recent", detail, mend=f"Give a date no later than {iso(latest)[:10]}.")
    with context.database.read() as connection:
        return {kind: db.archiving.count(connection, kind, before) for kind in kinds}


def shortens_forecast(context: Context, found: dict[Kind, int], before: int) -> bool:
    with context.database.read() as connection:
        kept_since = db.archiving.requests_kept_since(connection)
    has_requests = any(number for kind, number in found.items() if kind != "jobs")
    return has_requests and before > max(context.now() - LOOK_BACK_S, kept_since)


def archive(context: Context, path: Path, kinds: Sequence[Kind], before: int) -> dict[Kind, int]:
    moved = dict.fromkeys(kinds, 0)
    with _new_file(path) as file:
        for kind in kinds:
            after, number = 0, db.archiving.number_of(kind).name
            while True:
                with context.database.read() as connection:
                    rows = db.archiving.old_rows(connection, kind, before, after, AT_ONCE[kind])
                    events = db.archiving.events_of(connection, [row["id"] for row in rows])
                if not rows:
                    break
                _append(file, kind, rows, events)
                numbers = [row[number] for row in rows]
                moved[kind] += context.ledger.write_sync(partial(_remove, kind, before, numbers, path.name))
                after = numbers[-1]
                if len(rows) == AT_ONCE[kind]:
                    sleep(PAUSE_SECONDS)
    return moved


@contextmanager
def _new_file(path: Path) -> Iterator[BinaryIO]:
    """Never one that exists, which may be the only copy of earlier records. Only its owner can read it."""
    if not path.parent.is_dir():
        raise Problem(404, "not_found", f"There is no folder {path.parent}.")
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise Problem(409, "file_exists", f"{path} exists.", mend="Name a new file.") from None
    with open(descriptor, "wb", buffering=0) as file:
        if os.name == "posix":  # so that its name outlasts a power cut too
            folder = os.open(path.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
        yield file


def _append(file: BinaryIO, kind: Kind, rows: Sequence[Row], events: Sequence[Row]) -> None:
    """As a gzip member of its own, so that the file is whole after each step."""
    own: dict[str, list[Row]] = {row["id"]: [] for row in rows}
    for event in events:
        own[event["subject"]].append(event)
    lines = ({"records": kind, "row": row, "events": own[row["id"]]} for row in rows)
    text = b"".join(orjson.dumps(line, default=str, option=orjson.OPT_NON_STR_KEYS) + b"\n" for line in lines)
    whole_to, unwritten = file.tell(), gzip.compress(text, 6)
    try:
        while unwritten:
            unwritten = unwritten[file.write(unwritten) :]
        os.fsync(file.fileno())
    except OSError:
        file.truncate(whole_to)
        raise


def _remove(kind: Kind, before: int, numbers: Sequence[int], file: str, txn: Txn) -> int:
    records, events = db.archiving.remove(txn.connection, kind, before, numbers, txn.seq + 1)
    if records:
        data = {"records": kind, "count": records, "events": events, "before": iso(before), "file": file}
        txn.record(db.archiving.EVENT, db.archiving.SUBJECT, data)
    return records
