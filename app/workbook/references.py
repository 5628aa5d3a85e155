"""`bk1` after `BK1` is the same booking, so a reference keeps the spelling that it first came in."""

from collections.abc import Iterable


class Spellings:
    def __init__(self, stored: Iterable[str]) -> None:
        self._stored: set[str] = set()
        self._first: dict[str, str] = {}
        self.add_stored(stored)

    def add_stored(self, references: Iterable[str]) -> None:
        for name in sorted(references):
            self._stored.add(name)
            self._first.setdefault(name.casefold(), name)

    def of(self, reference: str) -> str:
        """Two that are already stored apart stay apart."""
        if reference in self._stored:
            return reference
        return self._first.setdefault(reference.casefold(), reference)
