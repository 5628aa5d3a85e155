"""How the engine hands out independent tasks, without knowing where they run."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

# Like the built-in `map`: the results, in the order of the tasks. Function, tasks and results can be
# pickled, and a task may be run twice.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
