"""What is wrong with a workbook, gathered so that one attempt shows all of it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple

from engine.base.words import counted

MAX_LISTED = 1000
_ENCODING_HINT = "Use `--encoding NAME` or `?encoding=NAME`."
_MAPPING_HINT = "`headhaul mappings propose` starts a mapping."
_HINTS = {
    "unknown_encoding": _ENCODING_HINT,
    "assumed_encoding": _ENCODING_HINT,
    "overlapping_calls": "Use `--push-back` or `?push_back=true`.",
    "unknown_currency": "HEADHAUL_CURRENCY sets the home currency.",
    "unknown_table": _MAPPING_HINT,
    "no_header": _MAPPING_HINT,
}


class Fault(NamedTuple):
    """`row` counts as a spreadsheet does, or from 1 in a JSON list. It is None for a stored row."""

    table: str | None
    row: int | None
    column: str | None
    code: str
    detail: str
    mend: str
    unknown: str | None = None  # the location, vessel, class, type or currency that no table defines

    @property
    def place(self) -> str:
        parts = (self.table, f"row {self.row}" if self.row else None, self.column and f"column {self.column}")
        return ", ".join(filter(None, parts)) or "workbook"

    @property
    def hint(self) -> str | None:
        return _HINTS.get(self.code)

    def __str__(self) -> str:
        """For the command line."""
        return " ".join(filter(None, (f"{self.place}:", self.detail, self.mend, self.hint)))


class CellError(ValueError):
    """A fault whose place only the caller knows."""

    def __init__(self, code: str, detail: str, mend: str, unknown: str | None = None) -> None:
        super().__init__(detail)
        self.code, self.detail, self.mend, self.unknown = code, detail, mend, unknown

    def at(self, table: str, row: int | None, column: str) -> Fault:
        return Fault(table, row, column, self.code, self.detail, self.mend, self.unknown)


class WorkbookError(ValueError):
    def __init__(self, faults: list[Fault], count: int) -> None:
        self.faults, self.count = faults, count
        self.summary = f"{counted(count, 'fault')} found; nothing was loaded."
        more = [f"and {count - len(faults)} more."] if count > len(faults) else []
        super().__init__("\n  ".join([self.summary, *map(str, faults), *more]))


class Findings:
    """Faults stop a load. Warnings say what was ignored or rounded."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.count = 0
        self._kinds: set[tuple[str | None, ...]] = set()

    def fault(
        self,
        table: str | None,
        row: int | None,
        column: str | None,
        code: str,
        detail: str,
        mend: str,
        unknown: str | None = None,
    ) -> None:
        self.count += 1
        kind = table, column, code, unknown
        # Past the limit a new kind of fault is still listed, so that one bad column hides no other.
        if len(self.faults) < MAX_LISTED or (kind not in self._kinds and len(self.faults) < 2 * MAX_LISTED):
            self._kinds.add(kind)
            self.faults.append(Fault(table, row, column, code, detail, mend, unknown))

    def warn(
        self,
        table: str | None,
        row: int | None,
        column: str | None,
        code: str,
        detail: str,
        mend: str,
        unknown: str | None = None,
    ) -> None:
        if len(self.warnings) < MAX_LISTED:
            self.warnings.append(Fault(table, row, column, code, detail, mend, unknown))

    @contextmanager
    def counting(self, faults: int) -> Iterator[None]:
        """For so many faults, of which only those that could be listed are reported."""
        before = self.count
        yield
        self.count = before + faults

    def add(self, other: "Findings") -> None:
        for fault in other.faults:
            self.fault(*fault)
        self.count += other.count - len(other.faults)
        for warning in other.warnings:
            self.warn(*warning)

    def copy(self) -> "Findings":
        other = Findings()
        other.faults, other.warnings = list(self.faults), list(self.warnings)
        other.count, other._kinds = self.count, set(self._kinds)
        return other

    def raise_faults(self) -> None:
        if self.count:
            ordered = sorted(self.faults, key=lambda fault: (fault.table or "", fault.row or 0))
            raise WorkbookError(ordered, self.count)


def show(value: object) -> str:
    """Quote a user's value in a message: short, on one line, and safe to encode."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggest(text: str, names: Iterable[str]) -> str:
    """Ask after the nearest name, as a sentence that can open a mend; empty if none is near."""
    folded = {name.casefold(): name for name in names}
    near = get_close_matches(text[:100].casefold(), folded, n=1, cutoff=0.75)
    return f"Did you mean {folded[near[0]]}? " if near else ""
