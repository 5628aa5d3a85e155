"""Loads and empties across a network of depots, steered by scarcity prices (Gao et al., 3.1, 4 and 6)."""

from typing import Any

from engine.models.intermodal.inputs import IntermodalState
from engine.models.intermodal.problem import IntermodalProblem
from engine.models.intermodal.solver import decide, simulate, solve
from engine.models.model import Model


def _lane(origin: str, destination: str, margin: int, mean: int) -> dict[str, Any]:
    load = {"name": "standard", "margin": margin, "lead": 1, "demand": {"kind": "poisson", "mean": mean}}
    return {
        "origin": origin,
        "destination": destination,
        "transit_days": 2,
        "empty_cost": 300,
        "classes": [load],
    }


MODEL = Model(
    name="intermodal",
    problem_type=IntermodalProblem,
    state_type=IntermodalState,
    example={
        "days": 14,
        "trial_runs": 8,
        "depots": [
            {
                "name": "port",
                "stock": 14,
                "holding_cost": 20,
                "return_chance": 0.7,
                "lease_cost": 1400,
                "lease_limit": 5,
            },
            {"name": "inland", "stock": 25, "holding_cost": 20, "return_chance": 0.7, "laden_due": [8, 7]},
            {"name": "mill", "stock": 6, "holding_cost": 20},
        ],
        "lanes": [
            _lane("port", "inland", 1800, 8),
            _lane("inland", "port", 600, 3),
            _lane("inland", "mill", 500, 2),
            _lane("mill", "port", 1100, 3),
        ],
    },
    example_state={
        "depots": {"port": {"stock": 4}},
        "requests": [{"origin": "port", "destination": "inland", "class": "standard", "containers": 9}],
    },
    solver=solve,
    decider=decide,
    simulator=simulate,
)
