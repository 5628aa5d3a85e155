"""How compiled code is declared: cached on disk, serial, and free of the interpreter lock.

numba freezes globals and called functions into a kernel, yet watches only the kernel's own file. So the
cache is keyed here on the source of that file and of every engine module that it imports, however far.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*(?:from (engine[\w.]*) import (\([^)]*\)|.*)|import (engine[\w.]*))", re.MULTILINE)


@cache
def _imported_by(file: Path) -> frozenset[Path]:
    names = set()
    for package, members, module in _IMPORT.findall(file.read_text("utf-8")):
        names |= {package or module, *(f"{package}.{member}" for member in re.findall(r"\w+", members))}
    paths = [_ROOT.joinpath(*name.split(".")) for name in names]
    return frozenset(
        f for path in paths for f in (path.with_suffix(".py"), path / "__init__.py") if f.is_file()
    )


@cache
def source_stamp(file: Path) -> str:
    """A digest of all the source that can end up in a file's kernels."""
    found, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in sorted(found))).hexdigest()


class _SourceCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = source_stamp(Path(function.__code__.co_filename))
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """A kernel with options of numba's, such as `fastmath`."""

    def declare(function: Function) -> Function:
        compiled = njit(nogil=True, **options)(function)
        with suppress(RuntimeError):  # neither the install folder nor the home folder can hold a cache
            compiled._cache = _SourceCache(function)
        return cast(Function, compiled)

    return declare


def kernel(function: Function) -> Function:
    return kernel_with(error_model="numpy")(function)


def helper(function: Function) -> Function:
    """A small function for kernels to call.

    It may not allocate, which spares it the reference counting that would cost more than its work.
    """
    return cast(Function, njit(nogil=True, error_model="numpy", _nrt=False)(function))


def inlined(function: Function) -> Function:
    """A `helper` that takes a tuple of many arrays. A call would copy every field of each."""
    return cast(Function, njit(nogil=True, error_model="numpy", _nrt=False, forceinline=True)(function))


def shared(function: Function) -> Function:
    """A `helper` that stays plain Python when plain code calls it."""
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))
