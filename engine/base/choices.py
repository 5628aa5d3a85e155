"""The choice rows of a program: small markets, each of which can be cleared alone at given prices.

In such a row, ways to carry (+1) balance offers (-1), and all are bounded. Once the other rows have prices,
the cheapest ways take the richest offers until the two meet, and the column at which they meet sets the
row's dual. A column that is unbounded or in two choice rows is a link, and is left out of this.
"""

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.lp import Arrays

_NO_AMOUNT = 1e-9


class Choices:
    def __init__(self, program: Arrays, rows: Ints) -> None:
        self._program = program
        self.is_choice: Flags = np.zeros(len(program.lower), bool)  # by row
        self.is_choice[rows] = True
        matrix, limit = program.matrix, program.limit
        entries = np.flatnonzero(self.is_choice[matrix.indices])
        row, sign = matrix.indices[entries], matrix.data[entries]
        column = np.searchsorted(matrix.indptr, entries, side="right") - 1
        linking = (np.bincount(column)[column] > 1) | np.isinf(limit[column]) | (np.abs(sign) != 1)
        self._link_row, self._link_column = row[linking], column[linking]
        self.is_link: Flags = np.zeros(len(limit), bool)  # this and the next two: by column
        self.is_link[self._link_column] = True
        kept = np.flatnonzero(~linking & (limit[column] > 0))
        kept = kept[np.argsort(row[kept], kind="stable")]
        self._row, self._column, self._sign = row[kept].astype(np.int64), column[kept], sign[kept]
        self.row_of: Ints = np.full(len(limit), -1)
        self.row_of[self._column] = self._row
        self.is_member: Flags = self.row_of >= 0
        self._used, self._first, self._count = np.unique(self._row, return_index=True, return_counts=True)
        most = limit[self._column]
        self._carriable = self._sum(most * (self._sign > 0))
        self.offered: Floats = self._sum(most * (self._sign < 0))  # by row
        worth = np.abs(program.profit[self._column]) @ (most * (self._sign < 0))
        self.mean_offer = float(worth / max(self.offered.sum(), _NO_AMOUNT))  # money per unit

    def _sum(self, by_member: Floats) -> Floats:
        return np.bincount(self._row, by_member, len(self.is_choice)).astype(float)

    def total(self, by_column: Floats | Flags) -> Floats:
        """By row: the sum over its members."""
        return self._sum(by_column[self._column].astype(float))

    def members(self, rows: Flags) -> Flags:
        """By column."""
        return np.asarray(self.is_member & rows[self.row_of])

    def linked(self, columns: Flags) -> Flags:
        """By row: whether any of these columns links it."""
        return np.bincount(self._link_row, columns[self._link_column], len(self.is_choice)) > 0

    def clear(self, duals: Floats) -> tuple[Floats, Floats, Flags]:
        """The duals with each choice row's at its best, the members' amounts, and each row's marginal one."""
        program, row = self._program, self._row
        duals = np.where(self.is_choice, 0.0, duals)
        price = self._sign * (program.profit - program.matrix.T @ duals)[self._column]
        order = np.argsort(row + price / (2 * np.abs(price).max() + 1), kind="stable")
        column, sign = self._column[order], self._sign[order]
        # As the row's dual rises past each price, a way drops out or an offer comes in.
        passed = np.cumsum(program.limit[column])
        balanced = np.append(0.0, passed)[self._first] + self._carriable[self._used] - _NO_AMOUNT
        meets = np.clip(np.searchsorted(passed, balanced), self._first, self._first + self._count - 1)
        beyond = np.arange(len(row)) > np.repeat(meets, self._count)
        amount = np.where(beyond == (sign > 0), program.limit[column], 0.0)
        amount[meets] = 0.0
        amount[meets] = np.maximum(-self._sum(amount * sign)[self._used] * sign[meets], 0.0)
        duals[self._used] = price[order[meets]]
        x, marginal = np.zeros(len(program.limit)), np.zeros(len(program.limit), bool)
        x[column], marginal[column[meets]] = amount, True
        return duals, x, marginal
