"""Checks name our tables and columns. A mapped row's number remembers the file's own."""

from collections.abc import Iterable, Mapping
from typing import Self

from app.workbook.faults import Fault


class Place(int):
    """A row's number, with its file and the heading behind each field. A constant's heading is None."""

    source: str
    headings: Mapping[str, str | None]

    @classmethod
    def of(cls, number: int, source: str, headings: Mapping[str, str | None]) -> Self:
        place = cls(number)
        place.source, place.headings = source, headings
        return place

    def renamed(self, **fields: str) -> "Place":
        """For a row whose new fields come from these old ones."""
        more = {new: self.headings[old] for new, old in fields.items() if old in self.headings}
        return Place.of(self, self.source, {**self.headings, **more})


def as_in_files(faults: Iterable[Fault]) -> list[Fault]:
    """Each once, although a row of the file may have become several."""
    return list(dict.fromkeys(map(_as_in_file, faults)))


def _as_in_file(fault: Fault) -> Fault:
    if not isinstance(place := fault.row, Place):
        return fault
    column = place.headings.get(fault.column or "", fault.column)
    if fault.column and column is None:
        detail = f"The mapping gives {fault.column}: {fault.detail}"
        return fault._replace(table=place.source, row=None, column=None, detail=detail)
    return fault._replace(table=place.source, row=int(place), column=column)
