import json
from collections import Counter
from functools import partial
from multiprocessing import Pipe

import pytest

import db.plans
from app.cli import main
from app.core.jobs.kinds import KINDS
from app.core.jobs.queue import claim
from app.core.jobs.run import execute
from app.kit.times import iso
from app.planning.plans.service import activate
from app.planning.replays.schemas import Comparison
from app.workbook.edits import draft_of_records
from app.workbook.merge import merge
from app.workbook.output import write_path
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.policies import POLICIES
from engine.replay.requests import draw
from engine.replay.run import Run
from engine.replay.setting import Setting
from tests.support.api import NOW, START, at, tables


def store(txn, plan, name):
    row = {"id": name, "made_at": plan.made_at, "ledger_seq": 0, "horizon_weeks": 8, "summary": {}}
    db.plans.add(txn.connection, {**row, "blob": plan.to_bytes()})
    activate(txn, name)


def test_the_replay_and_the_api_decide_alike(unplanned_api):
    api = unplanned_api
    stock = [{**row, "empty": 10} if row["location"] == "VNSGN" else row for row in tables()["stock"]]
    api.load(stock=stock)
    network = api.context.ledger.snapshot()[0].network
    setting, steps = Setting(int(START.timestamp()), weeks=3, demand_level=1.3), []
    run = Run(
        Scenario(network.tables, setting.start),
        setting,
        open_books(network, setting),
        POLICIES["headhaul"],
        lambda *step: steps.append(step),
    )
    assert run.play(draw(network, setting, 2)).rolled == 0

    confirmed, seen = {}, Counter()
    for time, kind, content in steps:
        # The replay lifts empties as the ship leaves; the API needs the order before that.
        object.__setattr__(api.context.settings, "fixed_now", time - (kind == "move"))
        seen[kind] += 1
        if kind == "plan":
            api.context.ledger.write_sync(partial(store, plan=content, name=f"plan-{time}"))
        elif kind == "move":
            move = {name: getattr(content, name) for name in ("itinerary", "equipment", "containers")}
            assert api.planner.post("/v1/moves", json=move).status_code == 201
        elif kind == "cancel":
            booking = confirmed[content.booked_at, content.itinerary, content.cancel_share].pop()
            assert api.planner.post(f"/v1/bookings/{booking}/cancel").status_code == 200
        else:
            order, decision, accepted = content
            line, lane = order.lines[0], {"origin": order.origin, "destination": order.destination}
            more = {"class": order.cargo_class, "ready": iso(order.ready), **lane}
            answer = api.book(line.containers, line.rate, line.equipment, line.weight_t, **more)
            assert (answer["status"] == "confirmed", answer["reason"]) == (accepted, decision.reason)
            seen[decision.reason] += 1
            if decision.economics:
                assert answer["economics"]["floor"] == pytest.approx(decision.economics.floor, abs=0.02)
            if accepted:
                assert answer["itinerary"]["id"] == decision.itinerary.id
                key = time, decision.itinerary.id, network.classes[order.cargo_class].cancel_share
                confirmed.setdefault(key, []).append(answer["id"])
    assert seen[None] > 100 and seen["below_floor"] > 10 and seen["cancel"] > 3 and seen["plan"] == 4


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.setenv("HEADHAUL_NOW", NOW)

    def save(**more):
        write_path(
            tmp_path / "carrier",
            merge(draft_of_records(tables() | more), {}, int(START.timestamp()))[0],
            True,
        )
        return ["replay", str(tmp_path / "carrier"), "--processes", "1"]

    return save


def test_the_command_prints_each_policy_with_its_interval(saved, capsys):
    command = [*saved(), "--weeks", "2", "--seeds", "2"]
    assert main([*command, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    Comparison.model_validate(result)
    assert list(result["policies"]) == ["headhaul", "fcfs", "lp", "hindsight"]
    ours, theirs = (result["policies"][name]["profit"] for name in ("headhaul", "fcfs"))
    assert ours["half_width"] > 0
    assert result["differences"]["fcfs"]["mean"] == pytest.approx(ours["mean"] - theirs["mean"], abs=0.02)
    assert main(command) == 0
    assert f"{ours['mean']:,.0f} ± {ours['half_width']:,.0f}" in capsys.readouterr().out


def test_history_is_replayed_as_it_was_recorded(saved, capsys):
    """Two containers at 2,500 sail. Three were cancelled, and four at 100 do not cover their handling."""
    row = {"requested": at(1), "ready": at(7), "origin": "CNSHA", "destination": "USLAX", "equipment": "42G1"}
    history = [
        {**row, "containers": 2, "rate": 2500, "outcome": "rejected"},
        {**row, "containers": 3, "rate": 2500, "outcome": "cancelled", "cancelled": at(8)},
        {**row, "containers": 4, "rate": 100, "outcome": "accepted"},
    ]
    assert main([*saved(history=history), "--history", "--weeks", "1", "--json"]) == 0
    for policy in json.loads(capsys.readouterr().out)["policies"].values():
        assert (policy["money"]["freight"], policy["money"]["handling"]) == (5000, -500)
        assert policy["profit"]["half_width"] is None
    assert main([*saved(history=history), "--history", "--weeks", "1", "--policies", "fcfs"]) == 0
    assert (
        capsys.readouterr().out.splitlines()[0].endswith("recorded requests; USD")
    )  # one run has no interval


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--weeks", "30"], "covers 9 whole weeks"),
        (["--seeds", "0"], "--seeds: "),
        (["--policies", "headhaul,best"], "no policy 'best'"),
        (["--history", "--weeks", "2"], "No recorded request"),
        (["--start", "2030-01-01"], "no departure after"),
        (["--policies", "quotes,hindsight"], "list prices only"),
    ],
)
def test_what_cannot_be_replayed_gets_one_line(saved, capsys, flags, cause):
    assert main([*saved(), *flags]) == 1
    error = capsys.readouterr().err
    assert cause in error and error.count("\n") == 1


def test_a_fault_in_the_workbook_is_named(saved, tmp_path, capsys):
    command = saved()
    (tmp_path / "carrier" / "vessels.csv").write_text("vessel,teu\nAURORA,many\n")
    assert main(command) == 1
    assert "vessels, row 2, column teu: 'many'" in capsys.readouterr().err


def test_the_command_draws_a_moving_market(saved, capsys):
    command = [*saved(), "--weeks", "3", "--seeds", "1", "--policies", "fcfs", "--json"]
    results = []
    for flags in ([], ["--moving-market"]):
        assert main([*command, *flags]) == 0
        results.append(Comparison.model_validate_json(capsys.readouterr().out))
    assert [result.moving_market for result in results] == [False, True]
    assert results[0].policies["fcfs"].profit != results[1].policies["fcfs"].profit


def test_a_replay_runs_as_a_job_and_leaves_the_ledger_alone(api):
    body = {"weeks": 1, "seeds": 1, "policies": ["headhaul"], "start": "2027-01-11"}
    job = api.planner.post("/v1/replays", json=body).json()
    assert api.viewer.get(f"/v1/replays/{job['id']}").json()["result"] is None
    before, (_receiver, sender) = api.dump(), Pipe(False)
    execute(
        api.context.settings,
        KINDS["replay"],
        claim(api.context.database, api.context.settings, ["replay"]),
        sender,
    )
    (replay,) = api.viewer.get("/v1/replays?status=succeeded").json()["items"]
    assert replay["result"]["start"] == "2027-01-11T00:00:00Z"
    assert replay["result"]["policies"]["headhaul"]["carried"] > 0
    assert api.dump() == before
