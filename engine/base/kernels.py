"""How compiled code is declared: cached on disk, serial, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A kernel with options of numba's, such as `fastmath`."""

    def declare(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, nogil=True, **options)(function))
        except RuntimeError:  # neither the install folder nor the home folder can hold a cache
            return cast(Function, njit(nogil=True, **options)(function))

    return declare


def kernel(function: Function) -> Function:
    return kernel_with(error_model="numpy")(function)


def helper(function: Function) -> Function:
    """A small function for kernels of the same file, as numba's cache watches only the caller's file.

    It may not allocate, which spares it the reference counting that would cost more than its work.
    """
    return cast(Function, njit(nogil=True, error_model="numpy", _nrt=False)(function))
