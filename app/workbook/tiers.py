"""Headings on two rows, such as `BAF USD` merged across `20DV` and `40HC`, made into one row."""

from collections.abc import Sequence

from app.workbook.marks import Place
from app.workbook.numbers import possible_values
from app.workbook.sheets import HEADER_WITHIN_ROWS, Grid, is_blank


def join_tiers(grid: Grid, merged: Sequence[tuple[Place, Place]]) -> Grid:
    """The lower row gets the whole headings and the upper is blanked, so rows keep their numbers."""
    for top in range(min(len(grid) - 1, HEADER_WITHIN_ROWS)):
        upper, lower = grid[top], grid[top + 1]
        over = {
            column: upper[left]
            for (row, left), (bottom, right) in merged
            if row == bottom == top and left < right
            for column in range(len(upper))[left : right + 1]
            if not is_blank(upper[left])
        }
        alone = [j for j, cell in enumerate(upper) if j not in over and not is_blank(cell)]
        if not alone:  # a title
            continue
        is_tall = all(is_blank(lower[j]) or lower[j] == upper[j] for j in alone)
        if over and is_tall and all(_is_heading(over[j]) and _is_heading(lower[j]) for j in over):
            joined = [
                f"{over[j]} {cell}" if j in over else upper[j] if j in alone else cell
                for j, cell in enumerate(lower)
            ]
            return [*grid[:top], [None] * len(upper), joined, *grid[top + 2 :]]
        if len(alone) > 2:  # the header, and below it are data
            break
    return grid


def _is_heading(cell: object) -> bool:
    """A box's length is the only number that heads a column."""
    return str(cell) in ("20", "40", "45") or (isinstance(cell, str) and not possible_values(cell))
