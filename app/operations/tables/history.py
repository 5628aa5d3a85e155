"""Changes to `history`. They are worked out and stored before the ledger's lock, and switched to under it."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from sqlalchemy import Connection
from sqlalchemy.exc import SQLAlchemyError

from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from app.operations.tables.diff import MAX_SHOWN, Diff
from app.operations.tables.surprises import emptied, stale_export
from app.workbook import frames, stamps
from app.workbook.edits import Draft
from app.workbook.faults import Fault, Findings
from app.workbook.merge import DEFINING, merge_history
from app.workbook.parse import Values
from db import history, workbook
from db.database import Database
from db.history import Block, Frame, Packed
from engine.base.arrays import Flags, Ints

log = logging.getLogger("headhaul")

REDONE_ROWS = 20_000  # a change that reads more is never worked out again under the lock


@dataclass
class Change:
    """Rows that stay keep their place, and new ones go last."""

    draft: Draft
    basis: dict[str, list[tuple[Any, ...]]]  # what the rows' codes and times were read by
    findings: Findings
    seen: list[Block] | None = None  # the blocks that rows were looked for in; None for an append
    cut: dict[str, Packed | None] = field(default_factory=dict)  # by blob: what is left of a block
    new: list[Packed] = field(default_factory=list)
    few: Frame | None = None  # new rows that are too few for a block of their own
    diff: Diff = field(default_factory=Diff)
    rows_read: int = 0
    stale_export: bool = False
    staged: set[str] = field(default_factory=set)

    @property
    def packed(self) -> list[Packed]:
        return [*filter(None, self.cut.values()), *self.new]


@dataclass
class Prepared(Draft):
    """A draft whose edit of history has become a change."""

    change: Change | None = None


def set_aside(connection: Connection, draft: Draft) -> Prepared:
    if isinstance(draft, Prepared):
        return draft
    if "history" not in draft.edits:
        return Prepared(**vars(draft))
    change, findings = _work_out(connection, draft), draft.findings.copy()
    findings.add(change.findings)
    edits = {name: edit for name, edit in draft.edits.items() if name != "history"}
    exported = {name: digest for name, digest in draft.exported.items() if name != "history"}
    return Prepared(**vars(replace(draft, edits=edits, findings=findings, exported=exported)), change=change)


@contextmanager
def staged(database: Database, draft: Draft, dry_run: bool) -> Iterator[Draft]:
    """Store the draft's blocks, each in a short transaction. Afterwards, remove those not in force."""
    if "history" not in draft.edits:
        yield draft
        return
    with database.read() as connection:
        prepared = set_aside(connection, draft)
    change = prepared.change
    assert change
    try:
        for packed in change.packed if change.rows_read > history.TAIL_ROWS and not dry_run else ():
            change.staged.add(packed.block.blob)
            _briefly(database, partial(history.stage, packed=packed))
        yield prepared
    finally:
        sweep(database, change.staged)


def sweep(database: Database, staged: Collection[str] = ()) -> None:
    """Remove the bytes that no block has. What is left by a failure here goes the next time."""
    try:
        with database.read() as connection:
            unwanted = history.unwanted(connection, staged)
        for blob in unwanted:
            _briefly(database, partial(history.sweep, blob=blob))
    except SQLAlchemyError:
        log.exception("Unused blocks of history could not be removed")


def _briefly(database: Database, write: Callable[[Connection], None]) -> None:
    with database.write() as connection:
        began = time.monotonic()
        write(connection)
    if database.is_sqlite:  # its writers do not queue, so a booking gets in only if the lock is often free
        time.sleep(min(2 * (time.monotonic() - began), 0.05))


def store(txn: Txn, change: Change, dry_run: bool) -> tuple[dict[str, int], Diff]:
    """Switch to the change, and give the table's counts. The caller records the event of a new version."""
    connection = txn.connection
    if _is_stale(connection, change):
        if change.rows_read > REDONE_ROWS:
            raise _overtaken()
        change = _work_out(connection, change.draft)
        change.findings.raise_faults()
    state, diff = workbook.read_versions(connection)["history"], replace(change.diff)
    last = history.last_block(connection)
    current = history.list_blocks(connection) if change.seen is not None else []
    dropped = [block for block in current if block.blob in change.cut]
    if change.draft.edits["history"].replace:  # it also replaces what has been appended since
        seen = {block.blob for block in change.seen or ()}
        dropped += [block for block in current if block.blob not in seen]
        diff.removed += state["row_count"] - sum(block.row_count for block in change.seen or ())
    rows = state["row_count"] + diff.added - diff.removed
    if diff.added or diff.removed:
        added, last_id = list(filter(None, change.cut.values())), last.last_id if last else 0
        new = list(change.new)
        if change.few is not None:
            joins = last and last not in dropped and last.row_count + len(change.few) <= history.TAIL_ROWS
            if last and joins:
                dropped.append(last)
                added.append(_joined(history.read(connection, last), change.few, last_id))
            else:
                new.append(history.pack(change.few))
        for block, content in new:
            last_id += block.row_count
            added.append(Packed(block._replace(last_id=last_id), content))
        for packed in (each for each in added if each.block.blob not in change.staged):
            history.stage(connection, packed._replace(content=b"") if dry_run else packed)
        if not history.switch(connection, dropped, [packed.block for packed in added]):
            raise _overtaken()
        if last in dropped and last and last.row_count <= history.TAIL_ROWS:
            history.sweep(connection, last.blob)  # which spares an append a second transaction
        workbook.set_version(connection, "history", txn.seq + 1, rows, txn.now)
    version = txn.seq + 1 if (diff.added or diff.removed) and not dry_run else state["version"]
    counts = {"rows": rows, "added": diff.added, "changed": 0, "removed": diff.removed, "kept": 0}
    return counts | {"version": version}, diff


def warnings(change: Change, counts: dict[str, int]) -> Iterator[Fault]:
    if counts["removed"] and not counts["rows"]:
        yield emptied("history", counts["removed"])
    if change.stale_export:
        yield stale_export("history")


def _joined(tail: Frame, more: Frame, last_id: int) -> Packed:
    import pyarrow as pa

    ids = pa.array(last_id + 1 + np.arange(len(more)))
    return history.pack(pa.concat_tables([tail, more.cast(history.schema()).append_column("id", ids)]))


def _overtaken() -> Problem:
    detail = "While the history was read, it or the codes that it names were changed; nothing was loaded."
    return Problem(409, "tables_changed", detail, mend="Load it again.")


def _is_stale(connection: Connection, change: Change) -> bool:
    if _basis(_defining(connection)) != change.basis:
        return True
    if change.seen is None:
        return False
    current, edit = history.list_blocks(connection), change.draft.edits["history"]
    if not edit.replace:
        return history.may_name(current, edit.superseded) != change.seen
    if change.rows_read <= REDONE_ROWS:
        return current != change.seen
    blobs = {block.blob for block in current}  # a long load is not held up by appends
    return any(block.blob not in blobs and block.blob not in change.cut for block in change.seen)


def _defining(connection: Connection) -> dict[str, list[Values]]:
    return {name: workbook.read_rows(connection, name) for name in DEFINING}


def _basis(stored: dict[str, list[Values]]) -> dict[str, list[tuple[Any, ...]]]:
    named = {"locations": ("code", "timezone"), "classes": ("class",), "equipment": ("code",)}
    return {name: [tuple(row[each] for each in named[name]) for row in stored[name]] for name in named}


def _work_out(connection: Connection, draft: Draft) -> Change:
    edit, stored = draft.edits["history"], _defining(connection)
    rows, findings = merge_history(draft, stored)
    change = Change(draft, _basis(stored), findings, rows_read=len(rows))
    if findings.count or draft.findings.count:
        return change
    frame, is_new = frames.frame_of(rows) if rows else None, np.ones(len(rows), bool)
    if edit.replace:
        change.seen = history.list_blocks(connection)
    elif edit.superseded:
        change.seen = history.may_name(history.list_blocks(connection), edit.superseded)
    if change.seen:
        is_new = _take_out(connection, change, change.seen, frame)
    change.diff.added = int(is_new.sum())
    if frame is not None and change.diff.added:
        fresh = _in_blocks(frame, np.flatnonzero(is_new))
        if change.diff.added < history.TAIL_ROWS:
            change.few = next(fresh)
        else:
            change.new = list(map(history.pack, fresh))
        change.diff.first[:0] = [(None, rows[n]) for n in np.flatnonzero(is_new)[:MAX_SHOWN].tolist()]
    if (then := draft.exported.get("history")) and change.seen and (change.diff.added or change.diff.removed):
        every = (row for part in history.frames(connection) for row in frames.History(part))
        change.stale_export = stamps.digest(every) != then
    return change


def _in_blocks(frame: Frame, places: Ints) -> Iterator[Frame]:
    for start in range(0, len(places), history.BLOCK_ROWS):
        some = places[start : start + history.BLOCK_ROWS]
        part = frame.slice(some[0], some[-1] + 1 - some[0])
        yield part if len(part) == len(some) else part.take(some - some[0])


def _take_out(connection: Connection, change: Change, seen: Sequence[Block], frame: Frame | None) -> Flags:
    """Cut out the rows that the edit replaces and does not repeat. Gives which of its own are new."""
    import pyarrow as pa
    import pyarrow.compute as pc

    edit = change.draft.edits["history"]
    references, at_stake, prints = pa.array(edit.superseded, pa.string()), [], []
    for block in seen:
        part = history.read(connection, block, history.COLUMNS, coded=True)
        named = (
            np.ones(len(part), bool) if edit.replace else pc.is_in(part["reference"], references).to_numpy()
        )
        at_stake.append(named)
        prints.append(frames.row_prints(part if edit.replace else part.filter(named)))
        change.rows_read += len(part) if edit.replace else int(named.sum())
    given = [frames.row_prints(part) for part in frames.in_blocks(frame)] if frame is not None else []
    old, new = np.concatenate(prints), np.concatenate([np.zeros(0, np.int64), *given])
    del prints, given
    goes, is_new = _unmatched(old, new)
    change.diff.removed, start = int(goes.sum()), 0
    for block, gone in zip(seen, at_stake, strict=True):
        stop = start + int(gone.sum())
        gone = gone.copy()
        gone[gone], start = goes[start:stop], stop
        shown = MAX_SHOWN - len(change.diff.first)
        # An append may rewrite the last block before the switch, so a replacement brings its own copy.
        is_open = edit.replace and block is seen[-1] and block.row_count < history.TAIL_ROWS
        if gone.all() and not shown:
            change.cut[block.blob] = None
        elif gone.any() or is_open:
            part = history.read(connection, block)
            change.diff.first += [(row, None) for row in history.rows_of(part.filter(gone).slice(0, shown))]
            change.cut[block.blob] = None if gone.all() else history.pack(part.filter(~gone))
    return is_new


def _unmatched(old: Ints, new: Ints) -> tuple[Flags, Flags]:
    """Equal values are paired off in order. Gives those left over on each side."""
    if np.array_equal(old, new):
        return np.zeros(len(old), bool), np.zeros(len(new), bool)
    orders = [np.argsort(prints, kind="stable") for prints in (old, new)]
    ranked, left = [old[orders[0]], new[orders[1]]], []
    for order, own, other in zip(orders, ranked, ranked[::-1], strict=True):
        twin = np.arange(len(own)) - np.searchsorted(own, own) + np.searchsorted(other, own)
        left.append(np.empty(len(own), bool))
        left[-1][order] = twin >= np.searchsorted(other, own, "right")
    return left[0], left[1]
