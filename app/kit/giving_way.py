"""Lets the event loop go on answering while another thread does long work in Python.

The loop gives up the interpreter lock at each system call, several times a request, and gets it back from a
busy thread only after the switch interval. A full garbage collection stops every thread.
"""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

SWITCH_SECONDS = 20e-6  # Python's own is 5 ms, which suits the loop and the writer when both are busy
NO_FULL_COLLECTION = 1 << 30

_lock = threading.Lock()
_inside = 0
_usual = (sys.getswitchinterval(), gc.get_threshold())


@contextmanager
def giving_way() -> Iterator[None]:
    """It holds for the whole process, until the last thread has left it."""
    global _inside, _usual
    with _lock:
        if not _inside:
            _usual = sys.getswitchinterval(), gc.get_threshold()
            sys.setswitchinterval(SWITCH_SECONDS)
            gc.set_threshold(*_usual[1][:2], NO_FULL_COLLECTION)
        _inside += 1
    try:
        yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                sys.setswitchinterval(_usual[0])
                gc.set_threshold(*_usual[1])
