"""What a decision adds to a booking's `Costs`: an override's price, and how it stood against the advice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from db.bookings import Costs, OverrideCost
from engine.results.advice import compare


def with_override(
    costs: Costs, key: str | None, time: int, reason: str, containers: int, freight: float, floor: float
) -> Costs:
    entry = OverrideCost(
        key=key, time=time, reason=reason, containers=containers, freight=freight, floor=floor
    )
    return replace(costs, overrides=[*costs.overrides, entry])


def with_advice(costs: Costs, taken: bool, advice: Mapping[str, Any], freight: float, show: float) -> Costs:
    """`advice` is as a booking shows it. An increase adds to the gain, and never hides a difference."""
    floor = advice["economics"]["floor"] if advice["economics"] else None
    difference, gain = compare(taken, advice["reason"], freight, floor, show)
    kind = costs.advice if costs.advice and difference == "agreed" else difference
    return replace(costs, advice=kind, advice_gain=round(costs.advice_gain + gain, 4))
