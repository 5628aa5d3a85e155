"""On the short-sea workbook: the gain that a scenario predicts, against the gain that replays measure.

python -m benchmarks.scenarios PATH [--seeds N]
"""

import argparse
import time
from dataclasses import replace
from typing import Any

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
from app.sales.contracts.service import terms_of
from engine.base.garbage import seldom_collected
from engine.base.statistics import paired_difference
from engine.carrier.orders import Line, Order
from engine.plan.scenario import Scenario
from engine.pricing.contracts import allotment, place
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting, open_books

NOW = "2027-03-01T06:00Z"
WEEKS = 10


def extra_ship(service: str, *calls: tuple[str, str]) -> dict[str, Any]:
    schedule = [
        {"vessel": "Extra", "service": service, "location": code}
        | {"arrival": f"2027-{day}T06:00", "departure": f"2027-{day}T20:00"}
        for code, day in calls
    ]
    vessel = {"vessel": "Extra", "teu": 300, "tonnes": 4000, "plugs": 30}
    return {"changes": {"vessels": {"upsert": [vessel]}, "schedule": {"upsert": schedule}}}


def blank(vessel: str, voyage: str) -> dict[str, Any]:
    return {"disruptions": [{"kind": "blank_sailing", "vessel": vessel, "voyage": voyage}]}


def contract(origin: str, destination: str, rate: float) -> dict[str, Any]:
    terms = {"equipment": "45G1", "containers": 20, "weeks": 4, "start": "2027-03-22", "account": "tender"}
    return {"contracts": [{"origin": origin, "destination": destination, "rate": rate, **terms}]}


CASES = {
    "extra ship, Ireland": extra_ship(
        "IRX",
        ("NLRTM", "03-25"),
        ("BEANR", "03-26"),
        ("IEDUB", "03-28"),
        ("IEORK", "03-29"),
        ("NLRTM", "04-01"),
    ),
    "extra ship, Baltic": extra_ship(
        "BAX",
        ("NLRTM", "03-22"),
        ("PLGDY", "03-26"),
        ("LTKLJ", "03-27"),
        ("FIHEL", "03-29"),
        ("NLRTM", "04-03"),
    ),
    "blank sailing, Ireland": blank("Tern", "IRX13"),
    "blank sailing, Scandinavia": blank("Puffin", "SCX13"),
    "contract, headhaul at 1,100": contract("NLRTM", "IEDUB", 1100),
    "contract, headhaul at 500": contract("NLRTM", "IEDUB", 500),
    "contract, backhaul at 300": contract("IEDUB", "NLRTM", 300),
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
        for sailing in filter(None, (week.itinerary for week in place(view.desk, terms, view.now))):
            holds.append(allotment(terms, sailing.id, view.network, view.now))
            line = Line(terms.equipment, terms.containers, terms.weight_t, tried.rate)
            order = Order(terms.origin, terms.destination, sailing.departure, (line,), terms.cargo_class)
            order = order._replace(itinerary=sailing.id, waive_floor=True, firm=True, customer="contract")
            requests.append(Request(sailing.departure - terms.release_before_s, order))
    return Scenario(tables, view.now, holds), requests


@seldom_collected()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    setting = Setting(times.parse(NOW), WEEKS)
    with carrier_of(arguments.path, Settings(fixed_now=setting.start)) as live:
        load_rows(
            live.ledger, {"history": []}
        )  # so both go by the `demand` table, from which requests are drawn
        make_and_activate(live)
        started = time.process_time()
        make_and_activate(live)
        plan_seconds = time.process_time() - started
        unchanged = staged(live, ScenarioRequest())[0]
        books = open_books(unchanged.network, setting)
        streams = [draw(unchanged.network, setting, seed) for seed in range(arguments.seeds)]

        def profits(scenario: Scenario, promised: list[Request]) -> list[float]:
            found, refused = [], list[Order]()

            def watch(now: int, kind: str, step: Any) -> None:
                if kind == "request" and step[0].customer == "contract" and not step[2]:
                    refused.append(step[0])

            for stream in streams:
                requests = sorted([*promised, *stream], key=lambda request: request.time)
                run = Run(replace(scenario), setting, books, POLICIES["headhaul"], watch)
                found.append(run.play(requests).profit)
            if refused:
                print(f"  {len(refused)} of {len(promised) * len(streams)} contract bookings were refused")
            return found

        usual = profits(unchanged, [])
        print(f"{'':28}{'predicted':>10}{'replayed':>10}{'95%':>8}{'ratio':>7}  time over a plan's")
        for name, body in CASES.items():
            asked, started = ScenarioRequest.model_validate(body), time.process_time()
            predicted = try_out(live, asked)["gain"]
            slower = (time.process_time() - started) / plan_seconds
            measured = paired_difference(profits(*staged(live, asked)), usual)
            figures = f"{predicted:10,.0f}{measured.mean:10,.0f}{measured.half_width:8,.0f}"
            print(f"{name:28}{figures}{predicted / measured.mean:7.2f}  {slower:.1f}", flush=True)


if __name__ == "__main__":
    main()
