"""Times the tariff model against SciPy's SLSQP, and a proposal against one solve at fixed prices.

python benchmarks/tariffs.py [WORKBOOK ...]
"""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.optimize import minimize

from app.core.snapshot.tables import from_path
from app.kit.settings import Settings
from engine import get_model
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.models.tariff.problem import Catalogue, catalogue_of
from engine.models.tariff.search import carry, search
from engine.pricing.tariffs import Curves, best_tariff, outcome

T = TypeVar("T")


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    started = time.process_time()
    return work(*arguments), time.process_time() - started


def rotation(ports: int, seed: int = 0) -> dict[str, Any]:
    """Every pair of ports on a line, with three ordered classes, and demand at twice the capacity."""
    random, products, ladders = np.random.default_rng(seed), [], []
    for first, last in zip(*np.triu_indices(ports, 1), strict=True):
        names = [f"{first}-{last} {grade}" for grade in range(3)]
        ladders.append({"products": names})
        for name, rate in zip(names, (800, 1000, 1400), strict=True):
            elasticity = random.uniform(1.2, 3)
            scale = random.uniform(5, 15) * np.exp(elasticity)
            demand = {"kind": "exponential", "scale": scale, "sensitivity": elasticity / rate}
            legs = [str(leg) for leg in range(first, last)]
            products.append({"name": name, "legs": legs, "cost": 200, "demand": demand})
    legs = [{"name": str(leg), "capacity": 15 * (leg + 1) * (ports - leg - 1)} for leg in range(ports - 1)]
    return {"legs": legs, "products": products, "ladders": ladders}


def by_slsqp(problem: dict[str, Any], catalogue: Catalogue) -> float:
    """The same program in prices, with exact gradients. Prices are in thousands, to suit the solver."""
    scale, slope = np.array(
        [(p["demand"]["scale"], 1000 * p["demand"]["sensitivity"]) for p in problem["products"]]
    ).T
    cost, uses, unit = catalogue.cost / 1000, catalogue.uses / catalogue.capacity[:, None], 10.0
    steps = np.diff(np.eye(len(cost)), axis=0)[np.arange(len(cost) - 1) % 3 != 2]

    def volume(price: np.ndarray) -> np.ndarray:
        return scale * np.exp(-slope * price)

    found = minimize(
        lambda p: (-(p - cost) @ volume(p) / unit, -volume(p) * (1 - slope * (p - cost)) / unit),
        np.full(len(cost), 1.5),
        jac=True,
        method="SLSQP",
        constraints=[
            {
                "type": "ineq",
                "fun": lambda p: 1 - uses @ volume(p),
                "jac": lambda p: uses * slope * volume(p),
            },
            {"type": "ineq", "fun": lambda p: steps @ p, "jac": lambda p: steps},
        ],
        options={"maxiter": 1000, "ftol": 1e-7},
    )
    return float(-found.fun * unit * 1000)


def main() -> None:
    model = get_model("tariff")
    model.solve(model.example)
    for ports in (6, 20, 30):
        problem = rotation(ports)
        catalogue = catalogue_of(model.parse(problem))
        (prices, _, bound), seconds = timed(search, catalogue)
        peer, peer_seconds = timed(by_slsqp, problem, catalogue)
        value = carry(catalogue, prices)[0]
        print(
            f"{len(problem['products'])} products: {seconds:.2f} s, SLSQP {peer_seconds:.2f} s "
            f"({peer_seconds / seconds:.2f}x); value ratio {value / peer:.6f}; gap {1 - value / bound:.1e}"
        )
    for path in sys.argv[1:]:
        now = Settings().now()
        curves = Curves(Position(Network(from_path(path, now)), [], now), now, 4, now)
        current, once = timed(outcome, curves, curves.listed)
        best, seconds = timed(best_tariff, curves)
        print(
            f"{path}: {len(curves.products)} products, {seconds:.2f} s, {seconds / once:.1f}x one solve; "
            f"gain {best.margin / current.margin - 1:.1%}"
        )


if __name__ == "__main__":
    main()
