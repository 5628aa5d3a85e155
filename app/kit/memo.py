"""Results that are kept for as long as the immutable object that they follow from."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def kept_with_first(most: int) -> Callable[[Function], Function]:
    """Like `lru_cache`, which would keep a first argument such as a network alive after it was replaced.

    Pass arguments by position. A result is shared, so do not modify it, and it must not refer to the first
    argument. Past `most` results all are dropped, since callers choose the other arguments.
    """

    def declare(function: Function) -> Function:
        by_owner: WeakKeyDictionary[Any, dict[tuple[Hashable, ...], Any]] = WeakKeyDictionary()

        @wraps(function)
        def remembering(owner: Any, *others: Hashable) -> Any:
            try:
                return by_owner[owner][others]
            except KeyError:
                kept = by_owner.setdefault(owner, {})
            if len(kept) >= most:
                kept.clear()
            result = kept[others] = function(owner, *others)
            return result

        return cast(Function, remembering)

    return declare
