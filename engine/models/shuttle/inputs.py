"""The fields of a `shuttle` problem and of its live state."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from engine.models.curves import Curve
from engine.models.distributions import Binomial, Constant, Markov, Normal, Poisson, Samples, Table, Uniform
from engine.models.errors import ModelError
from engine.models.schema import Amount, Name, PerPeriod, Strict, check_periods, check_unique

MAX_BOXES = 10_000_000
MAX_LAG = 52

Boxes = Annotated[int, Field(ge=0, le=MAX_BOXES)]
Shiploads = Annotated[list[Boxes], Field(max_length=2 * MAX_LAG)]
Draw = Annotated[
    Constant | Table | Uniform | Poisson | Binomial | Normal | Samples | Markov, Field(discriminator="kind")
]
_NOTHING = Constant(kind="constant", value=0)


def _pair_or_pairs(value: Any) -> str:
    return "<each>" if isinstance(value, list) and value and isinstance(value[0], list) else "<one>"


_Pair = Annotated[list[Boxes], Field(min_length=2, max_length=2)]
VolumeRange = Annotated[
    Annotated[_Pair, Tag("<one>")] | Annotated[list[_Pair], Tag("<each>")], Discriminator(_pair_or_pairs)
]


class _Boxes(Strict):
    on_hand: Annotated[int, Field(ge=-MAX_BOXES, le=MAX_BOXES)]
    """Empties before this voyage loads. Negative: boxes on lease."""
    inbound: Shiploads = Field(default_factory=list)
    """Shiploads on their way here, the soonest first."""
    booked: Boxes
    """Laden boxes that leave on this voyage."""


class Port(_Boxes):
    name: Name
    holding_cost: PerPeriod[Amount]
    lease_cost: PerPeriod[Amount]
    """Per box and period."""
    leg_cost: PerPeriod[Amount] = 0.0
    """Per box that leaves this port, laden or empty."""
    inland: Annotated[int, Field(ge=0, le=MAX_LAG)] = 0
    """Periods from a box's discharge here until it can load again."""
    demand: Curve
    volume_range: VolumeRange
    """The least and the most volume that the rate may aim at: one pair, or a pair for each period."""
    noise: PerPeriod[Draw] = _NOTHING
    outside: PerPeriod[Draw] = _NOTHING
    """Boxes that other services bring before the next voyage; negative if they take them."""


class ShuttleInputs(Strict):
    periods: Annotated[int, Field(ge=1, le=520)]
    """Pricing decisions. One more voyage follows the last."""
    transit: Annotated[int, Field(ge=1, le=MAX_LAG)]
    discount: Annotated[float, Field(gt=0, le=1)] = 1.0
    laden_cost: PerPeriod[Amount]
    empty_cost: PerPeriod[Amount]
    correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """Of the two ports' noise, as a normal copula."""
    fleet_margin: Boxes = 0
    """Decisions are prepared for a fleet this much smaller or larger."""
    ports: Annotated[list[Port], Field(min_length=2, max_length=2)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique((port.name for port in self.ports), "ports")
        check_periods(self, self.periods, beyond=1)
        for index, port in enumerate(self.ports):
            needed = self.transit + port.inland - 1
            if len(port.inbound) != needed:
                detail = f"has {len(port.inbound)} shiploads, but needs transit + inland - 1 = {needed}"
                raise ModelError(detail, f"ports.{index}.inbound")
        return self


class PortState(_Boxes):
    max_empties: Boxes | None = None
    """The most empties that this voyage can lift here."""


class ShuttleState(Strict):
    period: Annotated[int, Field(ge=0)] = 0
    market: Annotated[int, Field(ge=0)] | None = None
    """The state of the Markov chain, if the problem has one."""
    ports: dict[Name, PortState] = Field(default_factory=dict)
    """By name. In period 0, a port left out is as in the problem."""
