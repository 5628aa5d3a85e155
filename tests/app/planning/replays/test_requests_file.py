import csv
import json

import pytest

from app.cli import main
from app.planning.replays.requests import past
from app.planning.replays.schemas import Comparison
from app.workbook.spec import TABLES
from tests.app.planning.replays.test_replays import saved  # noqa: F401
from tests.support.api import at

ROW = {"requested": at(1), "ready": at(7), "origin": "CNSHA", "destination": "USLAX", "equipment": "42G1"}


@pytest.fixture
def replay(saved, tmp_path, capsys):  # noqa: F811
    """The result, or else the error."""

    def run(rows, *flags):
        rows = [ROW | {"containers": 2} | row for row in rows]
        with (tmp_path / "requests.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, sorted({name for row in rows for name in row}))
            writer.writeheader()
            writer.writerows(rows)
        status = main([*saved(), "--requests", file.name, "--weeks", "2", "--json", *flags])
        printed = capsys.readouterr()
        return printed.err if status else Comparison.model_validate(json.loads(printed.out))

    return run


def test_a_file_of_rates_runs_the_usual_policies(replay):
    """Only the first sails: the next cancels, the third misses its handling, and the last is too late."""
    rows = [
        {"rate": "$2,500.00", "origin": "cnsha", "customer": "C01", "weight_t": 12},
        {"rate": 2500, "cancel_point": 0.5},
        {"rate": 100},
        {"rate": 2500, "ready": at(15)},
    ]
    result = replay(rows)
    assert (result.requests, list(result.policies)) == ("recorded", ["headhaul", "fcfs", "lp", "hindsight"])
    assert {policy.money["freight"] for policy in result.policies.values()} == {5000}


def test_a_file_of_highest_rates_is_quoted_for(replay):
    result = replay([{"highest_rate": 90_000}, {"highest_rate": 1, "containers": 5}])
    assert list(result.policies) == ["quotes", "index"]
    for policy in result.policies.values():
        assert policy.carried == 2 and 500 < policy.money["freight"] < 10_000


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ({"rate": "dear"}, "row 3, column rate: 'dear' is not"),
        ({"rate": None}, "row 3, column rate: The request has no price"),
        ({"origin": "CNSHX"}, "row 3, column origin:"),
        ({"destination": "CNSHA"}, "row 3, column destination: Origin and destination are both"),
        ({"class": "gold"}, "row 3, column class:"),
        ({"equipment": "99X9"}, "row 3, column equipment:"),
        ({"ready": "soon"}, "row 3, column ready: 'soon' is not a date"),
        ({"requested": None}, "row 3, column requested: The value is missing"),
        ({"containers": 0}, "row 3, column containers:"),
        ({"cancel_point": 1.5}, "row 3, column cancel_point:"),
        ({"weight_t": 40}, "row 3, column weight_t: One 42G1 carries at most"),
    ],
)
def test_a_fault_names_its_row_and_column(replay, cells, fault):
    error = replay([{"rate": 2500}, {"rate": 2500} | cells])
    assert f"requests, {fault}" in error and "1 fault" in error


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--policies", "hindsight"], "marginal revenue"),
        (["--moving-market"], "an option of drawn requests"),
        (["--demand-level", "2"], "an option of drawn requests"),
        (["--history"], "not both"),
        (["--requests", "absent.csv"], "absent.csv: No such file"),
    ],
)
def test_what_a_file_cannot_be_replayed_with_gets_one_line(replay, flags, cause):
    error = replay([{"highest_rate": 2500}], *flags)
    assert cause in error and error.count("\n") == 1


def test_the_past_holds_nothing_from_the_start_on():
    row = dict.fromkeys(TABLES["history"].by_name) | {
        "containers": 1,
        "outcome": "cancelled",
        "requested": 10,
    }
    times = [{"ready": 90, "cancelled": 99}, {"ready": 91, "cancelled": 100}, {"ready": 100, "cancelled": 50}]
    known = past([row | more for more in times], start=100)
    assert [(r.ready, r.outcome) for r in known] == [(90, "cancelled"), (91, "accepted")]
    assert list(known)[1].cancelled_at is None
