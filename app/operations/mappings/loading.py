"""Load files, through saved mappings where they have their columns."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from app.core.clock import read_now
from app.core.ledger.idempotency import Idempotency
from app.core.ledger.ledger import Actor, Ledger
from app.core.ledger.txn import Txn
from app.kit.giving_way import giving_way
from app.operations.mappings import exports, service
from app.operations.mappings.drafting import PROPOSE, MappedDraft, draft_of_matches, match_sheets
from app.operations.tables import history
from app.operations.tables.expected import guarded
from app.operations.tables.service import Options, Report, loading, write_or_rehearse
from app.workbook.edits import draft_of_sheets
from app.workbook.faults import Fault, Findings, WorkbookError
from app.workbook.files import Sheets, is_table_file, read_files, read_path
from app.workbook.mapping.places import as_in_files
from app.workbook.sources import Source
from db import workbook

Files = Sequence[tuple[str, bytes | Source]]


def load_path(ledger: Ledger, path: Path, options: Options, mapping: str | None = None) -> Report:
    def files() -> Files:
        with suppress(OSError):  # reading it as a workbook words the fault
            paths = [p for p in sorted(path.iterdir()) if is_table_file(p.name)] if path.is_dir() else [path]
            return [read_file(each) for each in paths if each.is_file()]
        return []

    return _load(
        ledger, files, lambda findings: read_path(path, findings, options.encoding), options, mapping
    )


def read_file(path: Path) -> tuple[str, Source]:
    return path.name, Source.at(path)


def load_files(
    ledger: Ledger,
    files: Files,
    options: Options,
    mapping: str | None = None,
    actor: Actor | None = None,
    idempotency: Idempotency | None = None,
) -> Report:
    return _load(
        ledger,
        lambda: files,
        lambda findings: read_files(files, findings, options.encoding),
        options,
        mapping,
        actor,
        idempotency,
    )


@giving_way()
def _load(
    ledger: Ledger,
    files: Callable[[], Files],
    as_workbook: Callable[[Findings], Sheets],
    options: Options,
    named: str | None,
    actor: Actor | None = None,
    idempotency: Idempotency | None = None,
) -> Report:
    """Raises WorkbookError for faults in the files, and Problem for a conflict with the ledger. Blocks."""
    try:
        mapped = _draft(ledger, files, as_workbook, named, options.encoding)
        with history.staged(ledger.database, mapped.draft, options.dry_run) as draft:
            write = guarded(
                _writing(ledger, replace(mapped, draft=draft), options), options.expect, mapped.basis
            )
            return write_or_rehearse(ledger, write, options.dry_run, actor, idempotency)
    except WorkbookError as error:
        faults = [_with_hint(fault) for fault in as_in_files(error.faults)]
        raise WorkbookError(faults, error.count - len(error.faults) + len(faults)) from None


def _writing(ledger: Ledger, mapped: MappedDraft, options: Options) -> Callable[[Txn], Report]:
    write_tables = loading(ledger, mapped.draft, options)
    with ledger.database.read() as connection:  # a search of history is too long for the lock
        version = _history_version(connection)
        early = exports.closed_in_history(connection, mapped.shipments)

    def write(txn: Txn) -> Report:
        same = not mapped.shipments or _history_version(txn.connection) == version
        closed = early if same else exports.closed_in_history(txn.connection, mapped.shipments)
        report = write_tables(txn)
        followed = exports.follow(txn, mapped.shipments, closed, ledger.settings.currency, options)
        warnings = [*(Fault(**warning) for warning in report["warnings"]), *followed.findings.warnings]
        return report | {
            "bookings_entered": report["bookings_entered"] + followed.entered,
            "bookings_changed": followed.changes,
            "mappings": mapped.used,
            "warnings": list(map(Fault._asdict, as_in_files(warnings))),
        }

    return write


def _history_version(connection: Connection) -> int:
    return int(workbook.read_versions(connection)["history"]["version"])


def _draft(
    ledger: Ledger,
    files: Callable[[], Files],
    as_workbook: Callable[[Findings], Sheets],
    named: str | None,
    encoding: str | None,
) -> MappedDraft:
    with ledger.database.read() as connection:
        if named is not None:
            service.find(connection, named)
        saved = service.saved(connection)
    findings = Findings()
    matched = match_sheets(files(), saved, named, findings, encoding) if saved else []
    if not any(fit for _, fit in matched):
        findings = Findings()
        return MappedDraft(draft_of_sheets(as_workbook(findings), findings))
    with ledger.database.read() as connection:
        now = read_now(connection, ledger.settings)
        return draft_of_matches(connection, matched, ledger.settings.currency, now, findings, encoding)


def _with_hint(fault: Fault) -> Fault:
    is_foreign = fault.code in ("unknown_table", "no_header")
    return fault._replace(mend=f"{fault.mend} {PROPOSE}") if is_foreign else fault
