"""The pilot's report, through the API and from a workbook."""

import csv
import io
import json

import pytest

from app.cli import main
from app.kit import csv_text
from tests.support.api import NOW, RICH, at, shipment, tables
from tests.support.jobs import result_of
from tests.support.results import findings, results

RECORD = {"mode": "record"}


def test_each_difference_is_listed_with_its_gap_to_the_floor(api):
    api.book(2, **RECORD)
    api.book(1, rate=1, refused=True, **RECORD)
    api.book(3)  # decided here, so no part of the pilot
    cheap = api.book(4, rate=10, **RECORD, **{"class": "flex"})
    missed = api.book(5, refused=True, **RECORD)
    api.book(60, **RECORD)
    pilot = results(api, "/pilot")
    gaps = [40 - cheap["economics"]["floor"], 5 * RICH - missed["economics"]["floor"], None]
    assert [row["advice"] for row in pilot["items"]] == ["refuse", "take", "impossible"]
    assert [row["gap"] for row in pilot["items"]] == pytest.approx(gaps)
    assert [tally["containers"] for tally in pilot["differences"].values()] == [3, 4, 5, 60]
    assert (pilot["requests"], pilot["refusals"]) == (5, 2)
    assert pilot["margin"] == 62 * RICH + 40 - 66 * 250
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
    assert api.planner.put("/v1/clock", json={"now": at(8)}).is_success
    assert result_of(api, api.planner.post("/v1/results/pilot"))["parts"]["freight"] == -40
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
    assert main(["results", path, "--pilot", "--to", at(21)]) == 0
    lines = {line[:36].strip(): line[36:].split() for line in capsys.readouterr().out.splitlines()}
    assert lines["refused, and the advice was to take"][:3] == ["1", "5", "45,000"]
    assert ["freight", "44,970"] in [name.split() for name in lines]
    assert [entry.name for entry in tmp_path.iterdir()] == ["book"]  # and no database


def test_a_workbook_without_history_has_results_but_no_pilot(tmp_path, capsys):
    path = workbook(tmp_path, bookings=OPEN)
    assert main(["results", path]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["total", "4", "3,600", "2,600", "2,600"]
    assert main(["results", path, "--pilot"]) == 1
    assert "A pilot needs past requests" in capsys.readouterr().err
    assert main(["results", path, "--from", "soon"]) == 1
    assert "--from: must be a date" in capsys.readouterr().err


def test_an_export_counts_only_the_cargo_that_was_ready_by_its_last_request(tmp_path, capsys):
    """The workbook has no demand, so the replays have only its two rows to go by."""
    row = LANE | {"requested": at(3), "ready": at(7), "containers": 2, "rate": RICH, "outcome": "rejected"}
    path = workbook(tmp_path, history=[row])
    (tmp_path / "demand.csv").unlink()
    assert main(["results", path, "--pilot"]) == 0
    assert "There is no estimate" in capsys.readouterr().out
    (tmp_path / "history.csv").write_bytes(csv_text.write([row, row | {"requested": at(8), "ready": at(14)}]))
    assert main(["results", path, "--pilot", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["estimate"]
    assert (found["to"], found["requests"], found["parts"]["freight"]) == (at(8), 1, 2 * RICH)
