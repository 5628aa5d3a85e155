"""On the short-sea workbook: the gain that a scenario predicts, against the gain that replays measure.

python -m benchmarks.scenarios PATH [--seeds N]
"""

import argparse
import time
from typing import Any

import numpy as np

from app.core.context import Context
from app.core.snapshot.tables import read_own_tables
from app.kit import times
from app.kit.settings import Settings
from app.operations.tables.service import Options, load_rows
from app.planning.plans.service import make_and_activate
from app.planning.scenarios import sandbox
from app.planning.scenarios.edits import editing
from app.planning.scenarios.offline import carrier_of
from app.planning.scenarios.schemas import ScenarioRequest
from app.planning.scenarios.trial import try_out
from app.sales.contracts.terms import terms_of
from engine.base.garbage import seldom_collected
from engine.base.statistics import estimate
from engine.carrier.orders import Line, Order
from engine.plan.scenario import Scenario
from engine.pricing.contracts import place
from engine.pricing.holding import holds_for
from engine.replay.books import Books, open_books
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting

NOW = "2027-03-01T06:00Z"
WEEKS = 8


_CALLS = (("NLRTM", "03-25"), ("BEANR", "03-26"), ("IEDUB", "03-28"), ("IEORK", "03-29"), ("NLRTM", "04-01"))
_VOYAGE = [
    {"vessel": "Extra", "service": "IRX", "location": code}
    | {"arrival": f"2027-{day}T06:00", "departure": f"2027-{day}T20:00"}
    for code, day in _CALLS
]
_SHIP = {"vessel": "Extra", "teu": 300, "tonnes": 4000, "plugs": 30}
_LANE = {"origin": "NLRTM", "destination": "IEDUB", "equipment": "45G1", "account": "tender"}
CASES: dict[str, dict[str, Any]] = {
    "extra ship": {"changes": {"vessels": {"upsert": [_SHIP]}, "schedule": {"upsert": _VOYAGE}}},
    "blank sailing": {"disruptions": [{"kind": "blank_sailing", "vessel": "Tern", "voyage": "IRX13"}]},
    "contract": {"contracts": [{**_LANE, "containers": 20, "weeks": 4, "start": "2027-03-22", "rate": 1100}]},
}


def staged(live: Context, asked: ScenarioRequest) -> tuple[Scenario, list[Request]]:
    """The changed tables with no bookings. Each allotment is held from the start, and booked as it lapses."""
    with sandbox.copy_of(live) as copy:
        copy.ledger.write_sync(editing(copy.ledger, asked, Options(confirm=True)))
        with copy.database.read() as connection:
            tables = read_own_tables(connection)
        view, holds, requests = copy.ledger.private_view(), [], []
    for tried in asked.contracts:
        terms = terms_of(tried, view.desk, view.now)
        for sailing in (sailing for week in place(view.desk, terms, view.now) for sailing in week.sailings):
            holds += holds_for(
                terms, [sailing], terms.quantity, terms.gross_kg(view.network), view.network, view.now
            )
            line = Line(terms.equipment, terms.containers, terms.weight_t, tried.rate)
            order = Order(terms.origin, terms.destination, sailing.departure, (line,), terms.cargo_class)
            order = order._replace(itinerary=sailing.id, waive_floor=True, firm=True, customer="contract")
            requests.append(Request(sailing.departure - terms.release_before_s, order))
    return Scenario(tables, view.now, holds), requests


def profit(scenario: Scenario, requests: list[Request], setting: Setting, books: Books) -> float:
    def watch(now: int, kind: str, step: Any) -> None:
        if kind == "request" and step[0].customer == "contract" and not step[2]:
            print(f"A contract booking was refused: {step[1].reason}")

    in_turn = sorted(requests, key=lambda request: request.time)
    return Run(scenario, setting, books, POLICIES["headhaul"], watch).play(in_turn).profit


@seldom_collected()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    setting, predicted, states = Setting(times.parse(NOW), WEEKS), {}, {}
    with carrier_of(arguments.path, Settings(fixed_now=setting.start)) as live:
        load_rows(live.ledger, {"history": []})  # so both go by the `demand` table
        make_and_activate(live)
        started = time.process_time()
        make_and_activate(live)
        plan_seconds, unchanged = time.process_time() - started, staged(live, ScenarioRequest())[0]
        for name, body in CASES.items():
            asked, started = ScenarioRequest.model_validate(body), time.process_time()
            predicted[name] = try_out(live, asked)["gain"]
            slower = (time.process_time() - started) / plan_seconds
            print(
                f"{name}: predicted {predicted[name]:,.0f}, in {slower:.1f} times a plan's time", flush=True
            )
            states[name] = staged(live, asked)
    books, gains = open_books(unchanged.network, setting), {name: list[float]() for name in CASES}
    for seed in range(arguments.seeds):
        stream = draw(unchanged.network, setting, seed)
        usual = profit(unchanged, stream, setting, books)
        for name, (scenario, promised) in states.items():
            gains[name].append(profit(scenario, [*promised, *stream], setting, books) - usual)
        print(f"seed {seed}:", *(f"{name} {runs[-1]:,.0f};" for name, runs in gains.items()), flush=True)
    for name, runs in gains.items():
        measured = estimate(np.array(runs))
        replayed = f"{measured.mean:,.0f} ± {measured.half_width:,.0f}"
        print(f"{name}: replayed {replayed}; predicted over that {predicted[name] / measured.mean:.2f}")


if __name__ == "__main__":
    main()
