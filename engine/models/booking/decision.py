"""One request, answered from a floor."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from engine.models.booking.market import Market, clears
from engine.models.booking.simulation import Control
from engine.models.errors import ModelError
from engine.models.schema import Amount, Count, Name, Strict, index_of

# (step, product[request], held[request, product], load[request, leg], containers) -> floor[request]
Floors = Callable[[int, np.ndarray, np.ndarray, np.ndarray, int], np.ndarray]


class Request(Strict):
    step: Count = 0
    """The step in which the request comes, counted from 0."""
    held: dict[Name, Count] | None = None
    """Containers held now, by name. The default is the problem's `booked`."""
    containers: Annotated[int, Field(ge=1, le=10**9)] = 1
    """Taken whole or not at all."""
    rate: Amount | None = None
    """Offered per container. The default is the problem's."""


def answer(market: Market, floors: Floors, request: Request, product: int) -> dict[str, Any]:
    if request.step >= market.steps:
        raise ModelError(f"must be below {market.steps}, the number of steps", "step")
    held = market.booked
    if request.held is not None:
        held = np.zeros_like(held)
        for name, count in request.held.items():
            held[index_of(name, market.names, "held")] = count
        market.check_held(held, "held")

    rate = float(market.rate[product]) if request.rate is None else request.rate
    load = market.uses @ held
    if (load + request.containers * market.uses[:, product] > market.limit).any():
        return {"decision": "reject", "reason": "no_space", "rate": rate, "floor": None}
    floor = floors(request.step, np.array([product]), held[None], load[None], request.containers)[0]
    floor = max(floor, 0.0)
    if clears(rate, floor):
        return {"decision": "accept", "reason": None, "rate": rate, "floor": floor}
    return {"decision": "reject", "reason": "below_floor", "rate": rate, "floor": floor}


def floor_control(market: Market, floors: Floors) -> Control:
    """The same rule as `answer`, for simulation."""
    return lambda step, product, held, load: clears(
        market.rate[product], floors(step, product, held, load, 1)
    )
