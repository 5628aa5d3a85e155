"""Lasting names as 64-bit hashes, by which one program's rows are found again in the next.

Two rows that get one name by chance can only make a start worse, and never an answer wrong.
"""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.base.arrays import Ints

Hashes = NDArray[np.uint64]

_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio


def hashed(texts: Iterable[str]) -> Hashes:
    digests = (blake2b(text.encode(errors="replace"), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), "<u8")


def joined(kind: str, *parts: ArrayLike) -> Hashes:
    """One name from several names or whole numbers, in their broadcast shape."""
    name = hashed([kind])
    for part in parts:
        name = (name ^ np.asarray(part).astype(np.uint64)) * _ODD
        name ^= name >> np.uint64(29)
    return name


def find(names: Hashes, among: Hashes) -> Ints:
    """Each name's place `among` others, of which there is at least one, or -1."""
    order = np.argsort(among, kind="stable")
    place = order[np.minimum(np.searchsorted(among[order], names), len(among) - 1)]
    return np.where(among[place] == names, place, -1)
