"""An `intermodal` problem: inputs whose tables are small enough to solve."""

from typing import Self

from pydantic import model_validator

from engine.models.intermodal.inputs import IntermodalInputs
from engine.models.intermodal.tables import Tables


class IntermodalProblem(IntermodalInputs):
    @model_validator(mode="after")
    def _check_tables(self) -> Self:
        Tables(self)
        return self
