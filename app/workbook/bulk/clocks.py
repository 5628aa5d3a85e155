"""Times differ in nearly every row. Without their minutes and seconds, a year has few enough to read."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.workbook.frames import bytes_of
from engine.base.arrays import Flags, Ints

NANOS = 10**9
_ZERO, _PLACES = ord("0"), 9
_CLOCK = re.compile(r":00(?:(:00)(?:\.(\d+))?)?")


def to_the_hour(texts: Any) -> tuple[Any, Ints]:
    """The texts with zeros for minutes and seconds, and the nanoseconds taken out of each.

    A fraction of a second becomes .0 or .9, which rounds the same way. What is not plainly a clock stays.
    """
    taken, colon = np.zeros(len(texts), np.int64), pc.find_substring(texts, ":").fill_null(0).to_numpy()
    rows = np.flatnonzero((colon > 0) & pc.string_is_ascii(texts).fill_null(False).to_numpy(False))
    if not len(rows):
        return texts, taken
    joined, ends = bytes_of(texts)
    joined = np.append(joined, np.zeros(_PLACES + 8, np.uint8))
    at, end = (ends[rows] + colon[rows]).astype(np.int64), ends[rows + 1]

    def digit(place: int) -> Any:
        return joined[at + place] - np.uint8(_ZERO)  # anything else wraps to over 9

    def sixtieths(place: int) -> Flags:
        within = (joined[at + place] == ord(":")) & (at + place + 2 < end)
        return np.asarray(within & (digit(place + 1) < 6) & (digit(place + 2) < 10))

    has_minutes = sixtieths(0) & ~((digit(-2) == 2) & (digit(-1) == 4))  # nothing may follow 24:00
    has_seconds = has_minutes & sixtieths(3)
    running = has_seconds & (joined[at + 6] == ord("."))
    nanos, places = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.int64)
    for place in range(_PLACES + 1):
        if not (running := running & (at + 7 + place < end) & (digit(7 + place) < 10)).any():
            break
        nanos += running * digit(7 + place).astype(np.int64) * (NANOS // 10 ** (place + 1))
        places += running
    # Half a second goes to the even one, so there the seconds matter.
    plain = has_minutes & (places <= _PLACES) & (nanos // 1000 != 500_000)
    for place, has, unit in ((1, plain, 60 * NANOS), (4, plain & has_seconds, NANOS)):
        nanos += has * (10 * digit(place) + digit(place + 1)).astype(np.int64) * unit
        joined[at[has] + place] = joined[at[has] + place + 1] = _ZERO
    for place in range(places[plain].max(initial=0)):
        cells = at[plain & (places > place)] + 7 + place
        joined[cells] = _ZERO if place else np.where(joined[cells] < ord("5"), _ZERO, ord("9"))
    taken[rows] = nanos * plain
    buffers = [*texts.buffers()[:2], pa.py_buffer(joined)]
    return pa.Array.from_buffers(texts.type, len(texts), buffers, offset=texts.offset), taken


def as_written(cell: object, taken: int) -> object:
    """Undoes `to_the_hour`."""
    if not taken or not isinstance(cell, str):
        return cell
    (minutes, seconds), fraction = divmod(taken // NANOS, 60), f"{taken % NANOS:09}"

    def clock(found: re.Match[str]) -> str:
        text = f":{minutes:02}" + (f":{seconds:02}" if found[1] else "")
        return text + (f".{fraction[: len(found[2])]}" if found[2] else "")

    return _CLOCK.sub(clock, cell, count=1)
