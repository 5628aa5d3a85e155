"""Prices and dispatch for lanes without a timetable (Topaloglu and Powell)."""

from typing import Any

from engine.models.fleet.problem import FleetProblem, FleetState
from engine.models.fleet.solver import decide, simulate, solve
from engine.models.model import Model


def _lane(origin: str, destination: str, transit: int, loads: float, slope: float) -> dict[str, Any]:
    costs = {"transit": transit, "cost": 600 * transit, "empty_cost": 450 * transit}
    demand = {"kind": "linear", "intercept": loads, "slope": slope}
    return {"origin": origin, "destination": destination, **costs, "demand": demand}


MODEL = Model(
    name="fleet",
    problem_type=FleetProblem,
    state_type=FleetState,
    example={
        "periods": 6,
        "locations": [
            {"name": "LAX", "vehicles": 6, "inbound": [2]},
            {"name": "DFW", "vehicles": 4},
            {"name": "CHI", "vehicles": 6},
        ],
        "lanes": [
            _lane("LAX", "DFW", 1, 9, 0.003),
            _lane("LAX", "CHI", 2, 10, 0.002),
            _lane("DFW", "LAX", 1, 2, 0.0015),
            _lane("DFW", "CHI", 1, 4, 0.002),
            _lane("CHI", "LAX", 2, 3, 0.0012),
            _lane("CHI", "DFW", 1, 3, 0.002),
        ],
    },
    example_state={
        "period": 1,
        "vehicles": {"LAX": 3, "DFW": 7, "CHI": 2},
        "inbound": {"CHI": [3], "LAX": [1]},
        "loads": [
            {"origin": "LAX", "destination": "DFW", "loads": 2},
            {"origin": "LAX", "destination": "CHI", "loads": 2},
        ],
    },
    solver=solve,
    decider=decide,
    simulator=simulate,
)
