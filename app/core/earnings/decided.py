"""What a decision adds to a booking's `Costs`: an override's price, and how it stood against the advice."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from db.bookings import Costs, OverrideCost
from engine.results.advice import difference


def with_override(
    costs: Costs, key: str | None, time: int, reason: str, containers: int, freight: float, floor: float
) -> Costs:
    entry = OverrideCost(
        key=key, time=time, reason=reason, containers=containers, freight=freight, floor=floor
    )
    return replace(costs, overrides=[*costs.overrides, entry])


def with_advice(costs: Costs, taken: bool, advice: Mapping[str, Any], freight: float) -> Costs:
    """`advice` is as a booking shows it. An increase adds to the gap, and never hides a difference."""
    kind = difference(taken, advice["reason"])
    if kind == "agreed":
        return replace(costs, advice=costs.advice or kind)
    if kind == "impossible" or not advice["economics"]:
        return replace(costs, advice=kind)
    gap = (costs.advice_gap or 0.0) + freight - advice["economics"]["floor"]
    return replace(costs, advice=kind, advice_gap=round(gap, 4))
