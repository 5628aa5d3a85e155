"""One price for each product, so that expected volume fits the legs (Maragos, chapter 9)."""

from engine.models.model import Model
from engine.models.tariff.problem import TariffProblem, TariffState
from engine.models.tariff.simulation import simulate
from engine.models.tariff.solver import decide, solve

MODEL = Model(
    name="tariff",
    problem_type=TariffProblem,
    state_type=TariffState,
    example={
        "legs": [{"name": "SHA-PUS", "capacity": 300}, {"name": "PUS-LAX", "capacity": 360}],
        "products": [
            {
                "name": "SHA-PUS",
                "legs": ["SHA-PUS"],
                "cost": 180,
                "demand": {"kind": "linear", "intercept": 400, "slope": 0.4},
                "current_price": 450,
            },
            {
                "name": "PUS-LAX",
                "legs": ["PUS-LAX"],
                "cost": 400,
                "demand": {"kind": "exponential", "scale": 1200, "sensitivity": 0.001},
                "current_price": 1900,
            },
            {
                "name": "SHA-LAX saver",
                "legs": ["SHA-PUS", "PUS-LAX"],
                "cost": 450,
                "demand": {"kind": "exponential", "scale": 2000, "sensitivity": 0.0012},
                "current_price": 1800,
                "max_price": 2400,
            },
            {
                "name": "SHA-LAX express",
                "legs": ["SHA-PUS", "PUS-LAX"],
                "cost": 500,
                "demand": {"kind": "exponential", "scale": 500, "sensitivity": 0.0007},
                "current_price": 3100,
            },
        ],
        "ladders": [{"products": ["SHA-LAX saver", "SHA-LAX express"], "step": 800}],
    },
    example_state={"product": "SHA-LAX saver", "containers": 4, "sold": {"SHA-PUS": 40}},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
