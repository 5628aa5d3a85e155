"""What a solved version's periods and counts stand for in the carrier's dates and containers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.plan.steady import steady_window
from engine.sources.depot_weeks import week_starts
from engine.sources.source import Json

IN_SLOTS = ("leg", "network")


@dataclass(frozen=True)
class Solved:
    model: str
    request: Any  # the source with its defaults, or None if it was put as a problem
    problem: Json
    result: Json
    anchor: Json
    built_at: int

    @property
    def slot_teu(self) -> float | None:
        return self.anchor.get("slot_teu")

    @property
    def lot(self) -> int:
        """The containers that the model counts as one."""
        return int(self.anchor.get("lot") or self.problem.get("lot") or 1)


def freight(anchor: Json, product: str, margin_per_slot: float) -> float:
    """The freight per container that leaves a margin."""
    booking = anchor["bookings"][product]
    return float(round(margin_per_slot / anchor["slot_teu"] * booking["teu"] + booking["cost"], 2))


def period_starts(solved: Solved, network: Network) -> list[int] | None:
    """When each period or step begins, and when the last ends. None if they have no dates."""
    request, problem, anchor, built_at = solved.request, solved.problem, solved.anchor, solved.built_at

    def every(seconds: int, count: int, first: int = built_at) -> list[int]:
        return [first + period * seconds for period in range(count + 1)]

    match solved.model if request else None:
        case "leg" | "network":
            steps = np.arange(problem["steps"] + 1)
            return [int(time) for time in np.interp(steps, anchor["steps"], anchor["times"])]
        case "depot":
            return every(DAY, problem["periods"], built_at // DAY * DAY)
        case "intermodal":
            return every(DAY, problem["days"], built_at // DAY * DAY)
        case "restock" | "lease":
            return [int(time) for time in week_starts(built_at, problem["periods"])]
        case "fleet":
            return every(request.period_s, problem["periods"])
        case "listing":
            return every(WEEK, problem["periods"])
        case "tariff":
            return every(request.weeks * WEEK, 1)
        case "flow":
            return [int(time) for time in steady_window(network, built_at, built_at)]
        case "shuttle":
            return _voyages(anchor["calls"], network)
    return None


def _voyages(calls: list[list[str]], network: Network) -> list[int] | None:
    """A voyage begins as its first ship leaves, and the last one ends as its second does."""
    found = [[network.call(name) for name in pair] for pair in zip(*calls, strict=True)]
    departures = [[call.departure for call in pair if call] for pair in found]
    return [*map(min, departures), max(departures[-1])] if all(departures) else None
