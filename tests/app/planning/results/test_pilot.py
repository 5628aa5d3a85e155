"""The pilot's report, through the API and from a workbook."""

import csv
import io
import json

import pytest

from app.cli import main
from app.kit import csv_text
from tests.support.api import NOW, RICH, at, schedule, shipment, tables
from tests.support.results import findings, results

RECORD = {"mode": "record"}


def test_each_difference_is_worth_its_gap_to_the_floor_times_the_chance_of_showing(api):
    api.book(2, **RECORD)
    api.book(1, rate=1, refused=True, **RECORD)
    api.book(3)  # decided here, so no part of the pilot
    cheap = api.book(4, rate=10, **RECORD, **{"class": "flex"})
    missed = api.book(5, refused=True, **RECORD)
    api.book(60, **RECORD)
    pilot = results(api, "/pilot")
    gains = [0.8 * (cheap["economics"]["floor"] - 40), 5 * RICH - missed["economics"]["floor"], 0]
    assert [row["advice"] for row in pilot["items"]] == ["refuse", "take", "impossible"]
    assert [row["gain"] for row in pilot["items"]] == pytest.approx(gains)
    assert pilot["gain"] == pytest.approx(sum(gains))
    assert [tally["containers"] for tally in pilot["differences"].values()] == [3, 4, 5, 60]
    assert (pilot["requests"], pilot["refusals"]) == (5, 2)
    assert pilot["margin"] == 62 * RICH + 40 - 66 * 250
    assert pilot["limits"][0].startswith("1 of the 5 requests")
    assert f"their freight of {60 * RICH:,}" in pilot["limits"][0]
    following = results(api, "/pilot", limit=2, cursor=results(api, "/pilot", limit=2)["next"])
    assert following["items"] == pilot["items"][2:]
    before_sailing = results(api, "/pilot", to="2027-01-11")  # a refusal counts when its cargo was ready
    assert (before_sailing["requests"], before_sailing["refusals"]) == (2, 2)
    assert not findings(api)


def test_a_recorded_refusal_holds_nothing_and_tells_an_agent_nothing_of_the_advice(api):
    made = api.book(5, refused=True, account="acme", **RECORD)
    assert (made["status"], made["reason"], made["advice"]["decision"]) == ("rejected", "refused", "accept")
    assert api.booked()["teu"] == 0
    seen = api.agent.get(f"/v1/bookings/{made['id']}").json()
    assert (seen["decision"], "advice" in seen) == ("reject", False)
    assert api.viewer.get("/v1/overview").json()["requests"]["reasons"] == {"refused": 5}
    unrecorded = api.planner.post("/v1/bookings", json=shipment(refused=True))
    assert (unrecorded.status_code, unrecorded.json()["field"]) == (422, "refused")


def test_the_command_reads_the_database_as_the_route_does(api, monkeypatch, capsys):
    api.book(4, rate=10, **RECORD)
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", api.url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    for flags, answer in (("--pilot", results(api, "/pilot")), ("--by=lane", results(api, by="lane"))):
        assert main(["results", flags, "--json"]) == 0
        assert json.loads(capsys.readouterr().out) == answer


def workbook(folder, **more):
    for name, rows in (tables() | more).items():
        (folder / f"{name}.csv").write_bytes(csv_text.write(rows))
    return str(folder)


LANE = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1"}
OPEN = [
    LANE | {"reference": name, "containers": 2, "rate": 900, "vessel": "BORA", "departure": at(9.5)}
    for name in ("OPEN", "BOTH")
]


def test_a_workbooks_bookings_and_history_count_once_each(tmp_path, monkeypatch, capsys):
    def row(outcome, containers, rate, day=2, **more):
        asked = {"requested": at(day), "ready": at(day + 5), "containers": containers, "rate": rate}
        return LANE | asked | {"outcome": outcome} | more

    history = [
        row("accepted", 7, 2000, day=-20),  # the forecast's past
        row("accepted", 2, 900, reference="BOTH"),
        row("accepted", 3, 10, day=9),
        row("cancelled", 4, 3000, cancelled=at(4)),
        row("no_show", 1, 3000),
        row("rejected", 5, 9000),
        row("lost", 6, None),
        row("accepted", 1, 2000, day=400),
    ]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book").mkdir()
    path = workbook(tmp_path / "book", bookings=OPEN, history=history)
    assert main(["results", path, "--by", "class", "--csv"]) == 0
    out, err = capsys.readouterr()
    standard = next(csv.DictReader(io.StringIO(out)))
    assert [float(standard[name]) for name in ("containers", "freight", "handling")] == [7, 3630, 7 * 250]
    assert float(standard["show_rate"]) == round(7 / 12, 4)
    assert "1 of the history's rows: lost_quote" in err and "beyond_schedule" in err
    assert "empties move as the plan advises" in err
    assert main(["results", path, "--pilot"]) == 0
    lines = {line[:36].strip(): line[36:].split() for line in capsys.readouterr().out.splitlines()}
    assert lines["refused, and the advice was to take"][:3] == ["1", "5", "45,000"]
    assert [entry.name for entry in tmp_path.iterdir()] == ["book"]  # and no database


def test_a_workbook_without_history_has_results_but_no_pilot(tmp_path, capsys):
    path = workbook(tmp_path, bookings=OPEN)
    assert main(["results", path]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["total", "4", "3,600", "2,600", "2,600"]
    assert main(["results", path, "--pilot"]) == 1
    assert "A pilot needs past requests" in capsys.readouterr().err
    assert main(["results", path, "--from", "soon"]) == 1
    assert "--from: expected a date" in capsys.readouterr().err


@pytest.mark.slow
def test_calibration_divides_the_estimate_by_its_error_in_simulated_pilots(api, monkeypatch, capsys):
    api.book(4, rate=10, **RECORD)
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", api.url)
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    assert main(["results", "--pilot", "--calibrate", "1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    (season,) = found["calibration"]["seasons"]
    assert season["gain"] != season["estimate"]
    expected = found["gain"] * season["gain"] / season["estimate"]
    assert found["calibration"]["gain"] == pytest.approx(expected, rel=1e-3)
    assert results(api, "/pilot")["requests"] == 1  # the simulation left the ledger alone


@pytest.mark.parametrize(
    ("flags", "more", "cause"),
    [
        (["--calibrate=1"], {}, "goes with --pilot"),
        (["--pilot", "--calibrate=0"], {}, "from 1 up"),
        (["--pilot", "--calibrate=1"], {"schedule": schedule()[:12]}, "The schedule covers"),
    ],
)
def test_a_calibration_that_cannot_run_says_why(tmp_path, capsys, flags, more, cause):
    row = LANE | {"requested": at(1), "ready": at(2), "containers": 1, "rate": 9, "outcome": "accepted"}
    history = [row, row | {"outcome": "lost"}]
    assert main(["results", workbook(tmp_path, history=history, **more), *flags]) == 1
    assert cause in capsys.readouterr().err
