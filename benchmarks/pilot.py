"""The pilot's estimate beside the gain that a replay measures, where the truth is known.

    python -m benchmarks.pilot PATH [--weeks N] [--seeds N] [--carrier fcfs|lp]

A simulated carrier decides a drawn stream by its own rule. What it did becomes the workbook's `history`,
and goes through `headhaul results --pilot`. The truth is Headhaul's profit on the same stream, less the
carrier's.
"""

import argparse
from dataclasses import replace
from typing import Any, NamedTuple

from app.cli.replay import read_rows
from app.core.snapshot.tables import to_engine
from app.kit import times
from app.kit.settings import Settings
from app.planning.replays.backtest import backtest
from app.planning.replays.requests import Rows
from app.planning.results import pilot
from app.workbook.spec import TABLES
from engine.plan.scenario import Scenario
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting, open_books

START = "2027-01-04T00:00Z"


class Trial(NamedTuple):
    profit: float  # the carrier's
    gain: float  # measured by the replay
    report: dict[str, Any]


def trial(rows: Rows, start: int, weeks: int, seed: int, carrier: str = "fcfs") -> Trial:
    tables, setting = to_engine(rows), Setting(start, weeks)
    tables = replace(tables, stock=tuple(replace(count, counted_at=start) for count in tables.stock))
    scenario = Scenario(tables, start)
    books = open_books(scenario.network, setting)
    requests = draw(scenario.network, setting, seed)
    answers: list[Any] = []

    def watch(_now: int, kind: str, content: Any) -> None:
        if kind == "request":
            answers.append(content)

    own = Run(scenario, setting, books, POLICIES[carrier], watch).play(requests).profit
    advised = Run(scenario, setting, books, POLICIES["headhaul"]).play(requests).profit
    history = [_row(request, *answer[1:]) for request, answer in zip(requests, answers, strict=True)]
    with backtest({**rows, "history": history, "bookings": []}, Settings(), start) as played:
        assert not played.left_out, played.left_out
        with played.context.database.read() as connection:
            return Trial(own, advised - own, pilot.report(connection, (None, None)))


def _row(request: Request, decision: Any, accepted: bool) -> dict[str, Any]:
    order, (line,), cancels = request.order, request.order.lines, accepted and request.cancels
    return dict.fromkeys(TABLES["history"].by_name) | {
        **{name: getattr(order, name) for name in ("origin", "destination", "ready")},
        **{name: getattr(line, name) for name in ("equipment", "containers", "weight_t", "rate")},
        "class": order.cargo_class,
        "requested": request.time,
        "outcome": "cancelled" if cancels else "accepted" if accepted else "rejected",
        "cancelled": request.cancel_time(decision.itinerary.departure) if cancels else None,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--weeks", type=int, default=12)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--carrier", choices=("fcfs", "lp"), default="fcfs")
    arguments, start = parser.parse_args(), times.parse(START)
    rows, gains, estimates = read_rows(arguments.path, start), 0.0, 0.0
    start = max(start, min(call["arrival"] for call in rows["schedule"]))
    for seed in range(arguments.seeds):
        profit, gain, report = trial(rows, start, arguments.weeks, seed, arguments.carrier)
        gains, estimates = gains + gain, estimates + report["gain"]
        counts = {name: tally["requests"] for name, tally in report["differences"].items()}
        print(f"seed {seed}: profit {profit:,.0f}, gain {gain:,.0f}, estimate {report['gain']:,.0f}", end=" ")
        print(f"({report['gain'] / gain:.2f} of it), {counts}", flush=True)
    print(f"The estimates come to {estimates / gains:.2f} of the gains.")


if __name__ == "__main__":
    main()
