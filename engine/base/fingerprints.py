"""Numbers that stand for texts where there are too many to keep. They are the same in every process."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Ints

BLANK = 0
_START, _PRIME = np.uint64(0xCBF29CE484222325), np.uint64(0x100000001B3)  # those of 64-bit FNV-1a


def of_texts(texts: Iterable[str | int | None]) -> Ints:
    """A number is a fingerprint already."""
    given = list(texts)
    encoded = [text.encode(errors="surrogatepass") if isinstance(text, str) else b"" for text in given]
    prints = of_bytes(np.frombuffer(b"".join(encoded), np.uint8), np.cumsum([0, *map(len, encoded)]))
    return prints + np.array([text if isinstance(text, int) else 0 for text in given], np.int64)


def of_bytes(joined: NDArray[np.uint8], ends: NDArray[np.integer]) -> Ints:
    """Of each `joined[ends[n] : ends[n + 1]]`."""
    lengths = np.diff(ends)
    prints, rows = np.where(lengths > 0, _START, np.uint64(BLANK)), np.arange(len(lengths))
    for place in range(lengths.max(initial=0)):
        rows = rows[lengths[rows] > place]
        prints[rows] = (prints[rows] ^ joined[ends[rows] + place]) * _PRIME
    return prints.view(np.int64)
