"""An export does not say when it was made. What it does to the bookings tells whether it is an old one."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec

from app.kit.problems import Problem
from app.operations.mappings.statements import Statement
from app.operations.tables.service import Options
from app.workbook.faults import Findings, show


class Change(NamedTuple):
    """Of a booking that an earlier export named."""

    was: Statement
    now: Statement
    earlier: Sequence[str]  # digests of what was said before `was`
    as_of: int  # the newest request in the export that said `was`


class Age(NamedTuple):
    as_of: int  # the export's newest request
    newest_before: int  # of any export
    repeats: bool  # it has unchanged bookings too, so it is no list of changes


def digest(statement: Statement) -> str:
    return hashlib.blake2b(msgspec.json.encode(statement), digest_size=6).hexdigest()


def doubt_age(
    changes: Mapping[str, Change], reopened: Sequence[str], age: Age, options: Options, findings: Findings
) -> None:
    """Raises Problem for a step back that is not confirmed."""
    undone = [
        reference
        for reference, change in changes.items()
        if age.as_of <= age.newest_before and digest(change.now) in change.earlier
    ]
    # A booking's way is from open to shipped or closed, so such a step is news in a file of any age.
    older = [
        reference
        for reference, change in changes.items()
        if age.repeats
        and age.as_of < change.as_of
        and (change.was.status != "open" or change.now.status == "open")
    ]
    doubts = []
    if undone:
        doubts.append(
            ("older_export", f"The export has no new request, and undoes later changes to {_listed(undone)}.")
        )
    if reopened:
        doubts.append(("reopens_bookings", f"The export reopens what was closed: {_listed(reopened)}."))
    if doubts and not (options.confirm or options.dry_run):
        detail = " ".join([*(detail for _, detail in doubts), "Nothing was loaded."])
        raise Problem(409, doubts[0][0], detail, "confirm", "Load the newest export, or confirm this one.")
    if older and not undone:
        doubts.append(
            (
                "older_export",
                f"The export has no request as new as the last one had, and changes {_listed(older)}.",
            )
        )
    for code, detail in doubts:
        findings.warn("bookings", None, None, code, detail, "If it is an old one, load the newest again.")


def _listed(references: Sequence[str]) -> str:
    more = f" and {len(references) - 10} more" if len(references) > 10 else ""
    return ", ".join(map(show, references[:10])) + more
