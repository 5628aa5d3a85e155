"""One steady week of cyclic services, and the deployment of vessels on them (Maragos, 9.4)."""

from engine.models.flow.problem import Cargo, FlowProblem
from engine.models.flow.solver import decide, simulate, solve
from engine.models.model import Model

MODEL = Model(
    name="flow",
    problem_type=FlowProblem,
    state_type=Cargo,
    example={
        "reject_cost": 50,
        "balanced": True,
        "ports": [
            {"code": "CNSHA", "handling_cost": 120, "empty_handling_cost": 50, "lease_cost": 900},
            {"code": "SGSIN", "handling_cost": 130, "transshipment_cost": 80, "empty_handling_cost": 50},
            {"code": "IDJKT", "handling_cost": 90, "empty_handling_cost": 40},
            {"code": "NLRTM", "handling_cost": 200, "empty_handling_cost": 80},
        ],
        "services": [
            {"name": "main", "capacity": 800, "calls": ["CNSHA", "SGSIN", "NLRTM", "SGSIN"]},
            {"name": "feeder", "capacity": 300, "calls": ["SGSIN", "IDJKT"]},
        ],
        "demand": [
            {"origin": "CNSHA", "destination": "NLRTM", "containers": 700, "rate": 2100},
            {"origin": "IDJKT", "destination": "NLRTM", "containers": 250, "rate": 1900},
            {"origin": "NLRTM", "destination": "CNSHA", "containers": 350, "rate": 600},
            {"origin": "CNSHA", "destination": "IDJKT", "containers": 180, "rate": 800},
        ],
        "vessels": [
            {"name": "small", "capacity": 300, "cost": 40_000},
            {"name": "medium", "capacity": 800, "cost": 150_000},
            {"name": "large", "capacity": 1200, "cost": 210_000, "services": ["main"]},
        ],
    },
    example_state={"origin": "IDJKT", "destination": "NLRTM", "rate": 1500},
    solver=solve,
    decider=decide,
    simulator=simulate,
)
