"""Change the tables, all or nothing, in one write to the ledger."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

import db.earnings
import db.ledger
from app.core.clock import read_now
from app.core.earnings import slots
from app.core.ledger.idempotency import Idempotency
from app.core.ledger.ledger import Actor, Ledger
from app.core.ledger.txn import Txn
from app.core.market.service import MARKET_TABLES, follow_edit
from app.core.retirement.edits import recall_for
from app.core.snapshot.compiled import Written
from app.core.snapshot.tables import to_engine
from app.empties.timings.service import note_counts, note_retimings
from app.kit import etags
from app.kit.giving_way import giving_way
from app.kit.problems import Problem
from app.operations.tables import early_history, effects, golive, history, in_use, surprises
from app.operations.tables.diff import Diff, compare, show_changes
from app.operations.tables.expected import guarded
from app.operations.tables.impact import HELD_TABLES, Impact, assess
from app.operations.tables.reach import Reach, read_reach, read_whole
from app.sales.contracts.allotments import release_lapsed, review
from app.workbook import stamps
from app.workbook.edits import Draft, draft_of_patch, draft_of_records, draft_of_sheets
from app.workbook.faults import Fault, Findings, WorkbookError
from app.workbook.files import read_path
from app.workbook.merge import merge
from app.workbook.parse import Values
from app.workbook.spec import LIVE_TABLES, TABLES
from db import workbook

Report = dict[str, Any]

_SEARCHED = {"schedule", "locations", "costs"}  # the tables from which itineraries are found


@dataclass(frozen=True)
class Options:
    confirm: bool = False  # go ahead although bookings are disrupted
    dry_run: bool = False
    if_match: str | None = None
    if_match_table: str | None = None  # whose tag that is; None for the tag of all the tables
    push_back: bool = False
    encoding: str | None = None  # of text files that are not Unicode
    expect: str | None = None  # the `effect` of a dry run


@dataclass
class _Prepared:
    versions: dict[str, dict[str, Any]]
    reach: Reach
    asked: Collection[str]  # the tables that the draft edits; rotations edit the schedule besides
    edited: dict[str, list[Values]] = field(default_factory=dict)
    diffs: dict[str, Diff] = field(default_factory=dict)
    findings: Findings = field(default_factory=Findings)
    error: WorkbookError | None = None
    moved_on: Collection[str] = ()  # the tables that have changed since the draft's files were exported
    past: history.Change | None = None  # `history` is in neither `stored` nor `edited`

    @property
    def stored(self) -> dict[str, list[Values]]:
        return self.reach.rows

    def holds_at(self, versions: Mapping[str, Mapping[str, Any]]) -> bool:
        read = [*self.stored, *(["history"] if self.past else [])]
        return all(versions[name] == self.versions[name] for name in read)

    def compare(self, name: str, rows: Sequence[Values]) -> Diff:
        return compare(TABLES[name], self.stored[name], rows, self.reach.last_id.get(name, 0))


class _DryRun(Exception):
    """Rolls the write back, and carries its report out."""

    def __init__(self, report: Report) -> None:
        self.report = report


def load_path(
    ledger: Ledger,
    path: str | Path,
    confirm: bool = False,
    dry_run: bool = False,
    push_back: bool = False,
    encoding: str | None = None,
) -> Report:
    """Load a workbook, or one CSV file named after its table."""
    findings = Findings()
    draft = draft_of_sheets(read_path(Path(path), findings, encoding), findings)
    return load(ledger, draft, Options(confirm, dry_run, push_back=push_back))


def load_rows(
    ledger: Ledger, tables: Mapping[str, Iterable[object]], confirm: bool = False, dry_run: bool = False
) -> Report:
    """Replace the named tables with rows of column names and values."""
    return load(ledger, draft_of_records(tables), Options(confirm, dry_run))


def load(
    ledger: Ledger,
    draft: Draft,
    options: Options,
    actor: Actor | None = None,
    idempotency: Idempotency | None = None,
) -> Report:
    """Raises WorkbookError for faults in the rows, and Problem for a conflict with the ledger. Blocks."""
    with history.staged(ledger.database, draft, options.dry_run) as staged:
        write = guarded(loading(ledger, staged, options), options.expect)
        return write_or_rehearse(ledger, write, options.dry_run, actor, idempotency)


@giving_way()
def loading(ledger: Ledger, draft: Draft, options: Options) -> Callable[[Txn], Report]:
    """The write that loads a draft."""
    home, draft = ledger.settings.currency, replace(draft, push_back=options.push_back)
    # The checks run before the lock is taken, so bookings go on meanwhile.
    with ledger.database.read() as connection:
        early = _prepare(connection, draft, read_now(connection, ledger.settings), home)

    def write(txn: Txn) -> Report:
        versions = workbook.read_versions(txn.connection)
        etags.require_match(options.if_match, etag(versions, options.if_match_table))
        prepared = early if early.holds_at(versions) else _prepare(txn.connection, draft, txn.now, home)
        if prepared.error:
            raise prepared.error
        users = in_use.users_of_removed(txn, prepared.stored, prepared.edited)
        (report, diffs), findings = _store(txn, prepared, options, users), prepared.findings.copy()
        if options.dry_run:
            report["changes"] = [
                row for name in report["tables"] for row in show_changes(TABLES[name], diffs[name])
            ]
        report["bookings_entered"] = 0
        if "bookings" in draft.edits:
            rows = reversed(draft.edits["bookings"].rows or ())
            numbers = {row.values["reference"]: row.number for row in rows}
            report["bookings_entered"] = golive.enter(
                txn, prepared.edited["bookings"], numbers, ledger.settings.currency, findings
            )
        report["moves_entered"] = 0
        if "empty_moves" in draft.edits:
            report["moves_entered"] = golive.enter_moves(
                txn, prepared.edited["empty_moves"], draft.edits["empty_moves"].rows or (), findings
            )
        findings.raise_faults()
        past = prepared.past
        early_rates = early_history.warnings(txn.connection, prepared.stored, prepared.edited, bool(past))
        odd = surprises.warnings(
            prepared.stored, prepared.edited, report["tables"], prepared.moved_on, txn.now
        )
        lost = history.warnings(past, report["tables"]["history"]) if past else ()
        report["warnings"] = list(
            map(Fault._asdict, [*in_use.warnings(users), *early_rates, *findings.warnings, *odd, *lost])
        )
        return report

    return write


def check(connection: Connection, draft: Draft, now: int, home: str) -> None:
    """Raise WorkbookError if the draft has faults against the stored tables."""
    if error := _prepare(connection, draft, now, home).error:
        raise error


def invalid_tables(error: WorkbookError, within: str = "") -> Problem:
    """`within` is the path of the tables in the request."""
    first = error.faults[0]
    field = ".".join(str(part) for part in (within, *first[:3]) if part) or None
    errors, detail = (
        list(map(Fault._asdict, error.faults)),
        f"{error.summary} The first: {first.place}: {first.detail}",
    )
    return Problem(
        422, "invalid_tables", detail, field, first.mend, first.hint, errors=errors, count=error.count
    )


def edit(txn: Txn, draft: Draft, options: Options) -> Report:
    """Change the tables within a write, for a draft that depends on what is stored."""
    prepared = _prepare(txn.connection, draft, txn.now)
    if prepared.error:
        raise prepared.error
    return _store(txn, prepared, options)[0]


def fill_schedule(txn: Txn) -> None:
    """Add the rounds that have come within each rotation's `weeks_ahead`."""
    if workbook.read_versions(txn.connection)["rotations"]["row_count"]:
        edit(txn, draft_of_patch("rotations", (), ()), Options())


@giving_way()
def write_or_rehearse(
    ledger: Ledger,
    write: Callable[[Txn], Report],
    dry_run: bool,
    actor: Actor | None,
    idempotency: Idempotency | None,
) -> Report:
    """A dry run is the write itself, rolled back, so it cannot report anything else."""

    def rehearse(txn: Txn) -> Report:
        raise _DryRun(write(txn))

    try:
        return ledger.write_tables(rehearse if dry_run else write, actor, None if dry_run else idempotency)
    except _DryRun as rehearsal:
        return rehearsal.report


def etag(versions: Mapping[str, Mapping[str, Any]], name: str | None = None) -> str:
    """The tag of one table, or of all."""
    if name:
        return version_tag(name, versions[name]["version"])
    return version_tag("tables", max(state["version"] for state in versions.values()))


def version_tag(name: str, version: int) -> str:
    return f'"{name}-{version}"'


def _prepare(connection: Connection, draft: Draft, now: int, home: str | None = None) -> _Prepared:
    draft = history.set_aside(connection, draft)
    versions = workbook.read_versions(connection)
    prepared = _merged(connection, draft, now, home, versions, read_reach(connection, draft, versions))
    if prepared.error or prepared.reach.tells_enough(prepared.edited, now):
        return prepared
    return _merged(connection, draft, now, home, versions, read_whole(connection, draft))


def _merged(
    connection: Connection,
    draft: history.Prepared,
    now: int,
    home: str | None,
    versions: dict[str, Values],
    reach: Reach,
) -> _Prepared:
    stored, prepared = reach.rows, _Prepared(versions, reach, draft.edits.keys(), past=draft.change)
    prepared.moved_on = [
        name for name, then in draft.exported.items() if stored[name] and stamps.digest(stored[name]) != then
    ]
    draft = replace(draft, repaired=partial(db.ledger.repaired, connection))
    try:
        prepared.edited, prepared.findings = merge(draft, stored, now, home)
    except WorkbookError as error:
        # Raised under the lock: a repeated request finds its rows already deleted, yet is no fault.
        prepared.error = error
    prepared.diffs = {name: prepared.compare(name, rows) for name, rows in prepared.edited.items()}
    return prepared


def _store(
    txn: Txn, prepared: _Prepared, options: Options, users: Sequence[in_use.User] = ()
) -> tuple[Report, dict[str, Diff]]:
    stored, in_part = prepared.stored, "schedule" in prepared.reach.beyond
    diffs = prepared.diffs
    if not any(diff.removed for diff in diffs.values()):  # so no row can be kept
        _search_aside(txn, diffs)
    if "schedule" in diffs:
        release_lapsed(txn)
    at_risk = any(diffs[name].dropped_ids or diffs[name].written for name in HELD_TABLES if name in diffs)
    retired = recall_for(txn, stored, prepared.edited) if at_risk else []
    impact = assess(txn, stored, prepared.edited, retired, in_part) if at_risk else Impact()
    disrupted = effects.describe(txn, impact.broken)
    if (disrupted or users) and not (options.confirm or options.dry_run):
        raise _needs_confirmation(disrupted, users)
    if "rotations" in diffs and "schedule" not in prepared.asked and not (options.confirm or options.dry_run):
        _require_unmoved(effects.describe(txn, [*impact.missed_connections, *impact.retimed]))
    kept = {name: list(impact.kept[name].values()) for name in diffs}
    final = {
        name: prepared.compare(name, [*prepared.edited[name], *kept[name]]) if kept[name] else diffs[name]
        for name in TABLES
        if name in diffs
    }
    _search_aside(txn, final)
    excess_before = effects.excess_by_call(txn) if impact.may_overfill else None
    may_rebill = impact.may_overfill or impact.broken
    bills = slots.at_risk(txn, stored, prepared.edited, in_part) if may_rebill else {}
    is_whole = stored.keys() >= set(LIVE_TABLES)
    before = txn.own_tables if not is_whole and MARKET_TABLES.intersection(diffs) else None

    counts, changed, ids = {}, [], {}
    for name, diff in final.items():
        rows = len(prepared.edited[name]) + len(kept[name]) + prepared.reach.beyond.get(name, 0)
        counts[name] = {
            "rows": rows,
            "added": diff.added,
            "changed": diff.changed,
            "removed": diff.removed,
            "kept": len(kept[name]),
            "version": prepared.versions[name]["version"],
        }
        if diff.written or diff.dropped_ids:
            workbook.write_rows(txn.connection, name, diff.dropped_ids, diff.written)
            if name == "schedule":
                db.earnings.retime(txn.connection, diff.written)
            workbook.set_version(txn.connection, name, txn.seq + 1, rows, txn.now)
            ids[name] = workbook.noted_ids(diff.dropped_ids, diff.written)
            changed.append(name)
            if not options.dry_run:
                counts[name]["version"] = txn.seq + 1
    if prepared.past:
        counts["history"], final["history"] = history.store(txn, prepared.past, options.dry_run)
        changed += ["history"] if final["history"].added or final["history"].removed else []
    if changed:
        txn.record("tables.changed", "tables", {name: counts[name] | ids.get(name, {}) for name in changed})
    if MARKET_TABLES.intersection(changed):
        follow_edit(txn, lambda: before or to_engine(stored))
    if "stock" in changed:
        effects.absorb(txn, diffs["stock"].written)
        note_counts(txn, stored["stock"], diffs["stock"].written)
    if "schedule" in changed:
        note_retimings(txn, stored["schedule"], diffs["schedule"].written)
    effects.cut_holds(txn, impact)
    slots.settle(txn, bills)
    if set(changed) & set(HELD_TABLES):
        review(txn)
    report = {
        "dry_run": options.dry_run,
        "tables": counts,
        "disrupted": disrupted,
        "missed_connections": effects.describe(txn, impact.missed_connections),
        "retimed": effects.describe(txn, impact.retimed),
        "overfilled_legs": [],
        "on_overfilled_legs": [],
    }
    if excess_before is not None:
        report |= effects.newly_overfilled(txn, excess_before)
    effects.notify(txn, report)
    return report, final


def _search_aside(txn: Txn, diffs: Mapping[str, Diff]) -> None:
    changes = {
        name: Written(d.dropped_ids, d.written) for name, d in diffs.items() if d.dropped_ids or d.written
    }
    if changes.keys() & _SEARCHED:
        txn.prepare(changes)


def _require_unmoved(moved: list[dict[str, Any]]) -> None:
    """One changed row of a rotation moves months of sailings, so its effect is shown first."""
    if moved:
        detail = f"The change would retime {len(moved)} of the bookings and orders held; nothing was loaded."
        raise Problem(409, "bookings_affected", detail, "confirm", "Confirm it to go ahead.", bookings=moved)


def _needs_confirmation(disrupted: list[dict[str, Any]], users: Sequence[in_use.User]) -> Problem:
    harms = [f"disrupt {len(disrupted)} of the bookings and orders held"] if disrupted else []
    harms += [f"remove {what}" for what in in_use.summary(users).values()]
    return Problem(
        409,
        "bookings_affected",
        f"The change would {', and '.join(harms)}; nothing was loaded.",
        "confirm",
        f"Keep what they need, or confirm the change{' to mark them as disrupted' if disrupted else ''}.",
        bookings=[*disrupted, *(user.shown for user in users)],
    )
