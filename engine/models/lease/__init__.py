"""How many boxes to commit to in each period of a season, under one risk limit (Jiang, chapter 2)."""

from engine.models.lease.problem import LeaseProblem, LeaseState
from engine.models.lease.solver import decide, simulate, solve
from engine.models.model import Model

MODEL = Model(
    name="lease",
    problem_type=LeaseProblem,
    state_type=LeaseState,
    example={
        "periods": 8,
        "unit_cost": [600, 600, 620, 660, 720, 720, 660, 620],
        "holding_cost": 21,
        "shortage_cost": 150,
        "risk": 0.05,
        "stock": 10,
        "limit": 70,
        "demand": {"kind": "poisson", "mean": [30, 32, 40, 55, 70, 65, 45, 35]},
    },
    example_state={"period": 3, "stock": 25},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
