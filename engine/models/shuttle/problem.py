"""A `shuttle` problem: inputs that meet the model's assumptions."""

from typing import Self

from pydantic import model_validator

from engine.models.shuttle.inputs import ShuttleInputs
from engine.models.shuttle.trade import Trade


class ShuttleProblem(ShuttleInputs):
    @model_validator(mode="after")
    def _check_trade(self) -> Self:
        Trade(self).check()
        return self
