"""How many boxes a depot repairs and leases to keep a service level (Jiang, chapter 3)."""

from engine.models.model import Model
from engine.models.restock.problem import RestockProblem, RestockState
from engine.models.restock.solver import decide, simulate, solve

MODEL = Model(
    name="restock",
    problem_type=RestockProblem,
    state_type=RestockState,
    example={
        "periods": 13,
        "lead": 1,
        "discount": 0.998,
        "service_level": 0.95,
        "holding_cost": 21,
        "shortage_cost": 400,
        "repair_cost": 250,
        "lease_cost": 600,
        "position": 18,
        "damaged": 6,
        "demand": {"kind": "poisson", "mean": 12},
        "returns": {"kind": "poisson", "mean": 5},
    },
    example_state={"period": 2, "position": 15, "damaged": 9},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
