"""Groups equal rows of whole numbers. `np.unique` with `axis=0` does too, but sorts them slowly."""

import numpy as np

from engine.base.arrays import Ints


def unique_rows(*columns: Ints) -> tuple[Ints, Ints]:
    """The different rows of these columns in order, and each row's place among them."""
    rows = np.stack(columns, axis=1)
    order = np.lexsort(columns[::-1])
    opens = np.ones(len(rows), bool)
    opens[1:] = np.diff(rows[order], axis=0).any(axis=1)
    place = np.empty(len(rows), np.int64)
    place[order] = np.cumsum(opens) - 1
    return rows[order[opens]], place
