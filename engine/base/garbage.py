"""Fewer garbage collections, for work that makes millions of small objects and keeps them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

NEW_OBJECTS = 50_000  # between collections of the youngest, where Python's own figure is 700 or 2,000


@contextmanager
def seldom_collected() -> Iterator[None]:
    """It holds for the whole process, so it is not for one that serves requests."""
    before = gc.get_threshold()
    gc.set_threshold(NEW_OBJECTS, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
