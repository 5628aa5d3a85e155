"""The one shape that every model has: solve, decide, simulate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from engine.models.errors import ModelError
from engine.models.policy import Policy
from engine.models.schema import Strict, parse

P = TypeVar("P", bound=Strict)
S = TypeVar("S", bound=Strict)

MAX_RUNS = 1_000_000

# What a model's solver returns: the result, and the arrays that its decisions look up.
Solution = tuple[dict[str, Any], dict[str, np.ndarray]]


@dataclass(frozen=True)
class Model(Generic[P, S]):
    """A model's types and functions. The methods check what goes in and make what comes out JSON-ready."""

    name: str
    problem_type: type[P]
    state_type: type[S]
    example: dict[str, Any]
    example_state: dict[str, Any]
    solver: Callable[[P], Solution]
    decider: Callable[[Policy[P], S], dict[str, Any]]
    simulator: Callable[[Policy[P], int, int], dict[str, Any]]

    def parse(self, problem: P | dict[str, Any]) -> P:
        """Check a problem, its size included, without solving it. Raises `ModelError`."""
        return parse(self.problem_type, problem)

    def solve(self, problem: P | dict[str, Any]) -> Policy[P]:
        """Compute the policy. The same problem always gives the same result."""
        checked = self.parse(problem)
        result, arrays = self.solver(checked)
        return Policy(self.name, checked, _plain({**result, "charts": result.get("charts", [])}), arrays)

    def decide(self, policy: Policy[P], state: S | dict[str, Any]) -> dict[str, Any]:
        """The policy's action in a live state."""
        self._check_own(policy)
        return _plain(self.decider(policy, parse(self.state_type, state)))

    def simulate(self, policy: Policy[P], runs: int = 1000, seed: int = 0) -> dict[str, Any]:
        """The policy's `mean` and 95% `half_width`, beside a `baseline`, the `gain` on it and a `bound`."""
        self._check_own(policy)
        if not 2 <= runs <= MAX_RUNS:
            raise ModelError(f"must be from 2 to {MAX_RUNS:,}", "runs")
        if seed < 0:
            raise ModelError("must not be negative", "seed")
        return _plain(self.simulator(policy, runs, seed))

    def _check_own(self, policy: Policy[P]) -> None:
        if policy.model != self.name:
            raise ModelError(f"this is a policy of the model {policy.model!r}, not {self.name!r}")


def _plain(value: Any, path: str = "result") -> Any:
    """Python's own types in place of numpy's. JSON has no NaN or infinity, and no answer should."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item, f"{path}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, path) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise ModelError(f"{path} is not a finite number; check the scale of the problem's figures")
    return value
