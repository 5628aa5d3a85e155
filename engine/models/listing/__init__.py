"""What to charge on a marketplace, where sales now set the audience later (Jiang, chapter 4)."""

from engine.models.listing.problem import ListingProblem, ListingState
from engine.models.listing.solver import decide, simulate, solve
from engine.models.model import Model

MODEL = Model(
    name="listing",
    problem_type=ListingProblem,
    state_type=ListingState,
    example={
        "periods": 26,
        "audience": 80,
        "audience_cap": 100,
        "growth": 1.5,
        "cost": 400,
        "prices": [
            {"price": 900, "buy_share": 0.85},
            {"price": 1300, "buy_share": 0.65},
            {"price": 1900, "buy_share": 0.5},
        ],
    },
    example_state={"period": 4, "sales": 52},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
