"""Helpers that are compiled into their callers."""

from typing import cast

from numba import njit

from engine.base.kernels import Function


def inlined(function: Function) -> Function:
    """A `helper` that takes a tuple of many arrays. A call would copy every field of each."""
    return cast(Function, njit(nogil=True, error_model="numpy", _nrt=False, forceinline=True)(function))
