"""Which requests to accept when they share several legs (Maragos, chapters 5 to 8)."""

from engine.models.model import Model
from engine.models.network.problem import NetworkProblem, NetworkState
from engine.models.network.solver import decide, simulate, solve

MODEL = Model(
    name="network",
    problem_type=NetworkProblem,
    state_type=NetworkState,
    example={
        "steps": 120,
        "legs": [{"name": "SHA-PUS", "capacity": 30}, {"name": "PUS-LAX", "capacity": 36}],
        "products": [
            {"name": "SHA-PUS", "legs": ["SHA-PUS"], "rate": 450, "arrival": 0.15},
            {"name": "PUS-LAX", "legs": ["PUS-LAX"], "rate": 1900, "arrival": 0.15},
            {"name": "SHA-LAX saver", "legs": ["SHA-PUS", "PUS-LAX"], "rate": 1800, "arrival": 0.2},
            {"name": "SHA-LAX express", "legs": ["SHA-PUS", "PUS-LAX"], "rate": 3100, "arrival": 0.08},
        ],
    },
    example_state={"step": 40, "held": {"SHA-PUS": 6, "SHA-LAX saver": 12}, "product": "SHA-LAX saver"},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
