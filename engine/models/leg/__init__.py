"""Which requests to accept on one sailing (Maragos, chapters 3, 4 and 6 to 8)."""

from engine.models.leg.problem import LegProblem, LegState
from engine.models.leg.solver import decide, simulate, solve
from engine.models.model import Model

MODEL = Model(
    name="leg",
    problem_type=LegProblem,
    state_type=LegState,
    example={
        "capacity": 40,
        "max_overbooking": 4,
        "steps": 200,
        "classes": [
            {"name": "saver", "rate": 900, "arrival": 0.3, "cancel": 0.002, "roll_cost": 400, "booked": 6},
            {"name": "express", "rate": 1700, "arrival": 0.12, "cancel": 0.0005, "roll_cost": 1500},
        ],
    },
    example_state={"step": 60, "held": {"saver": 18, "express": 8}, "class": "saver"},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
