"""Which loads to accept at one depot of empties (Gao et al., sections 3.2, 5 and 6)."""

from engine.models.depot.problem import DepotProblem, DepotState
from engine.models.depot.solver import decide, simulate, solve
from engine.models.model import Model

_DEMAND = {"kind": "poisson", "mean": 7}

MODEL = Model(
    name="depot",
    problem_type=DepotProblem,
    state_type=DepotState,
    example={
        "periods": 10,
        "stock": 6,
        "holding_cost": 5,
        "supply": {"kind": "uniform", "low": 4, "high": 14},
        "classes": [
            {"name": "premium", "margin": 900, "lead": 1, "demand": _DEMAND},
            {"name": "regular", "margin": 300, "lead": 2, "demand": {**_DEMAND, "zero_share": 0.1}},
        ],
    },
    example_state={"period": 2, "stock": 12, "requests": {"premium": 6, "regular": 9}},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
