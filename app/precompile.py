"""`python -m app.precompile` fills numba's cache, so that no first request or job waits for the compiler.

Kernels compile for the types that they are called with, so it does real work.
"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.core.context import Context
from app.core.snapshot.market import read_market
from app.edge.demo.history import populate
from app.kit.settings import Settings
from engine.carrier.orders import Line, Order
from engine.forecast.market.state import MIN_ANSWERS
from engine.models import get_model, model_names

# Changes to a model's example that reach the kernels which the example itself does not need.
VARIANTS: dict[str, dict[str, Any]] = {
    "depot": {
        "stock": 0,
        "supply": {"kind": "constant", "value": 7},
        "classes": [
            {"name": "premium", "margin": 900, "lead": 2, "demand": {"kind": "poisson", "mean": 4}},
            {"name": "regular", "margin": 800, "lead": 0, "demand": {"kind": "poisson", "mean": 9}},
        ],
    },
    "restock": {"demand": {"kind": "autoregressive", "mean": 12, "coefficients": [0.5], "sd": 2}},
}


def _run_carrier() -> None:
    with tempfile.TemporaryDirectory(prefix="headhaul-precompile-") as folder:
        settings = Settings(database_url=f"sqlite:///{Path(folder, 'demo.db')}", dask_scheduler=None)
        populate(settings, print)
        with Context.open(settings) as context:
            view = context.ledger.private_view()
            with context.database.read() as connection:
                market = read_market(connection)
    assert market
    _ = replace(market, answers=MIN_ANSWERS).rates  # the demo has too few quotes for a response
    count = view.network.tables.stock[0]
    view.desk.box_value(count.location, count.equipment, view.now, view.now)
    view.desk.bid_prices(0, view.now)
    view.desk.slot_cost(view.network.numbered(0).id, (1, 1, 0), view.now)
    row = view.network.tables.demand[0]
    order = Order(row.origin, row.destination, view.now, [Line(row.equipment, 1, rate=0.0)], explain=True)
    view.desk.force(order, view.now)


def _run_model(name: str) -> None:
    print(f"Solving the example of {name}")
    model = get_model(name)
    policy = model.solve(model.example)
    model.decide(policy, model.example_state)
    model.simulate(policy, runs=2)
    if name in VARIANTS:
        model.solve(model.example | VARIANTS[name])


if __name__ == "__main__":
    _run_carrier()
    for model_name in model_names():
        _run_model(model_name)
