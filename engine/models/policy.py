"""A solved problem, and its stored form.

Policies of earlier releases must still decide. So a new field of a problem needs a default, and a decider
must do without a new array or a new member of `result`. tests/released/ has a policy of each model to hold
them to that.
"""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from engine.models import get_model
from engine.models.errors import ModelError
from engine.models.schema import Strict

P = TypeVar("P", bound=Strict)
D = TypeVar("D")

_FORMAT = 1
_HEADER = "policy.json"
# zipfile raises RuntimeError when damage makes a member look encrypted, or of an unknown compression.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, KeyError, TypeError, ValueError)


@dataclass(frozen=True, eq=False)
class Policy(Generic[P]):
    """All that `decide` and `simulate` need. `result` is JSON-ready; `arrays` are the look-up tables."""

    model: str
    problem: P
    result: dict[str, Any]
    arrays: dict[str, np.ndarray]
    _derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def derived(self, build: Callable[[P], D]) -> D:
        """`build(problem)`, computed once: for what each decision needs but is not worth storing."""
        if build not in self._derived:
            self._derived[build] = build(self.problem)
        return self._derived[build]

    def to_bytes(self) -> bytes:
        """An npz archive with one JSON member. Nothing is pickled."""
        header = {
            "format": _FORMAT,
            "model": self.model,
            "problem": self.problem.model_dump(mode="json", by_alias=True),
            "result": self.result,
        }
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            with archive.open(_HEADER, "w") as member:
                member.write(json.dumps(header, allow_nan=False).encode())
            for name, array in self.arrays.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, array, allow_pickle=False)
        return buffer.getvalue()

    @staticmethod
    def from_bytes(blob: bytes) -> Policy[Any]:
        """The policy that `to_bytes` stored."""
        try:
            with zipfile.ZipFile(io.BytesIO(blob)) as archive:
                header = json.loads(archive.read(_HEADER))
                if header["format"] != _FORMAT:
                    raise ValueError(f"its format is {header['format']}, not {_FORMAT}")
                arrays = {
                    name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
                    for name in archive.namelist()
                    if name != _HEADER
                }
            model = get_model(header["model"])
            return Policy(model.name, model.parse(header["problem"]), header["result"], arrays)
        except _DAMAGE as error:
            raise ModelError(f"the stored policy cannot be read ({error}); solve it again") from error
