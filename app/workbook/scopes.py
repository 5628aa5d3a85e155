"""Rows in which a blank means all. The most specific wins, so two that are as specific must not meet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations

from app.workbook.faults import Findings
from app.workbook.parse import Row
from app.workbook.spec import Table

Scope = tuple[str | None, ...]


def check_ties(table: Table, columns: Sequence[str], rows: Sequence[Row], findings: Findings) -> None:
    """A tie is settled by a row that names all that the two name."""
    first: dict[Scope, Row] = {}
    for row in sorted(rows, key=lambda row: row.number is None):
        if not any(name in columns for name in row.bad):
            first.setdefault(tuple(row.values.get(name) for name in columns), row)
    blamed = set()
    for pair in _rivals(list(first)):
        both = tuple(one or other for one, other in zip(*pair, strict=True))
        named = dict(zip(columns, both, strict=True))
        if both in first or (named.get("origin") and named["origin"] == named.get("destination")):
            continue
        other, scope = sorted(pair, key=lambda scope: first[scope].number or 0)
        if scope not in blamed:
            blamed.add(scope)
            ours, theirs, cargo = (_words(columns, part) for part in (scope, other, both))
            detail = f"The rows for {ours} and those for {theirs} are as specific, and both cover {cargo}."
            mend = f"Add rows for {cargo}, or make one of the two more specific."
            column = next(name for name, code in zip(columns, scope, strict=True) if code)
            findings.fault(table.name, first[scope].number, column, "tied_rows", detail, mend)


def _rivals(scopes: Sequence[Scope]) -> Iterator[tuple[Scope, Scope]]:
    """The pairs that name as many columns, and agree where both name one."""
    by_places = defaultdict(list)
    for scope in scopes:
        by_places[frozenset(place for place, code in enumerate(scope) if code)].append(scope)
    for ours, theirs in combinations(by_places, 2):
        if len(ours) == len(theirs):
            shared, agreeing = sorted(ours & theirs), defaultdict(list)
            for scope in by_places[theirs]:
                agreeing[tuple(scope[place] for place in shared)].append(scope)
            for scope in by_places[ours]:
                yield from ((scope, other) for other in agreeing[tuple(scope[place] for place in shared)])


def _words(columns: Sequence[str], scope: Scope) -> str:
    return " with ".join(f"{name} {code}" for name, code in zip(columns, scope, strict=True) if code)
