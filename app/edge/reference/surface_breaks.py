"""Finds what a program, script or workbook written for one surface would lose on another."""

from collections.abc import Callable, Iterator
from operator import eq
from typing import Any

from app.edge.reference.surface import WITHIN, Surface

# When a fact may go from `old` to `new`. Any other must stay as it is. A limit of None is no limit.
_MAY_CHANGE: dict[str, Callable[[Any, Any], bool]] = {
    "required": lambda old, new: old or not new,
    "choices": lambda old, new: new is None or (old is not None and all(each in new for each in old)),
    "bases": lambda old, new: new is not None and set(old) <= set(new),
    "low": lambda old, new: new is None or (old is not None and new <= old),
    "high": lambda old, new: new is None or (old is not None and new >= old),
    "max_length": lambda old, new: new >= old,
}


def surface_breaks(released: Surface, today: Surface) -> list[str]:
    return [*_changed(released, today), *_newly_required(released, today)]


def _changed(released: Surface, today: Surface) -> Iterator[str]:
    for name, facts in released.items():
        whole = name.rpartition(WITHIN)[0]
        if name not in today:
            if not whole or whole in today:
                yield f"{name}: is removed"
            continue
        for fact, old in facts.items():
            new: Any = today[name].get(fact)
            if fact == "default" and facts["required"]:
                continue  # every caller gave a value
            if fact == "excludes":  # no released caller gives an argument that is new
                kept = all(each in old or whole + WITHIN + each not in released for each in new)
            elif fact == "key":  # a new column is blank in every released workbook
                kept = [each for each in new if name + WITHIN + each in released] == old
                kept = kept and bool(new) == bool(old)
            elif fact == "values" and (old, new) == (None, "?"):
                kept = True
            else:
                kept = _MAY_CHANGE.get(fact, eq)(old, new)
            if not kept:
                yield f"{name}: `{fact}` was {old!r}, and is {new!r}"


def _newly_required(released: Surface, today: Surface) -> Iterator[str]:
    """A new command, table or function may require what it likes of those who choose to use it."""
    for name, facts in today.items():
        whole = name.rpartition(WITHIN)[0]
        if name not in released and facts.get("required") and (not whole or whole in released):
            yield f"{name}: is new, and required"
