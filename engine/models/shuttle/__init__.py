"""Rates and empties together on a two-port service (Lu, Lee and Lee)."""

from engine.models.model import Model
from engine.models.shuttle.inputs import ShuttleState
from engine.models.shuttle.problem import ShuttleProblem
from engine.models.shuttle.solver import decide, simulate, solve

MODEL = Model(
    name="shuttle",
    problem_type=ShuttleProblem,
    state_type=ShuttleState,
    example={
        "periods": 6,
        "transit": 2,
        "laden_cost": 330,
        "empty_cost": 90,
        "ports": [
            {
                "name": "KRPUS",
                "on_hand": 22,
                "inbound": [18],
                "booked": 20,
                "holding_cost": 10,
                "lease_cost": 450,
                "demand": {"kind": "linear", "intercept": 60, "slope": 0.045},
                "volume_range": [16, 23],
                "noise": {"kind": "uniform", "low": -2, "high": 2},
            },
            {
                "name": "JPHKT",
                "on_hand": 26,
                "inbound": [20],
                "booked": 11,
                "holding_cost": 10,
                "lease_cost": 425,
                "demand": {"kind": "linear", "intercept": 34, "slope": 0.035},
                "volume_range": [10, 16],
                "noise": {"kind": "uniform", "low": -2, "high": 2},
            },
        ],
    },
    example_state={
        "period": 1,
        "ports": {
            "KRPUS": {"on_hand": 20, "inbound": [21], "booked": 22},
            "JPHKT": {"on_hand": 25, "inbound": [20], "booked": 10},
        },
    },
    solver=solve,
    decider=decide,
    simulator=simulate,
)
