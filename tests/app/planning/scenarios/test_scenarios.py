"""SHA-w has 100 TEU and is full: `standard` pays 2,000 a box and `flex` 1,500. Handling costs 250."""

import json
import re

import pytest
import sqlalchemy as sa

from app.cli import main
from app.edge.audit.checks import audit
from app.kit import csv_text
from app.planning.plans.service import make_and_activate
from app.planning.scenarios.schemas import ScenarioResult
from app.workbook.spec import TABLES
from db.base import full_metadata
from engine.base import starts
from engine.plan.make import plan_from
from tests.support.api import NOW, at, shipment, tables
from tests.support.jobs import result_of, run_next
from tests.support.ledgers import sign

SMALLER = {"vessels": {"upsert": [{"vessel": "ALBA", "teu": 60}]}}
BLANK = {"kind": "omitted_call", "call": "SHA-1"}
CONTRACT = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 10, "weeks": 3}
CONTRACT |= {"rate": 1900, "start": "2027-01-25"}
SIGNED = {**CONTRACT, "account": "acme"}


def tried(api, **body):
    accepted = api.planner.post("/v1/scenarios", json=body)
    result = result_of(api, accepted)
    assert "gain" in result, result
    assert ScenarioResult.model_validate(result).model_dump(by_alias=True) == result
    for split in ("by_service", "by_lane", "by_week"):
        assert sum(row["gain"] for row in result[split]) == pytest.approx(result["gain"], abs=1e-6)
    assert sum(result["parts"].values()) == pytest.approx(result["gain"], abs=1e-6)
    return result | {"id": accepted.json()["id"]}


def everything(api):
    with api.context.database.read() as connection:
        found = full_metadata().sorted_tables
        return {t.name: connection.execute(sa.select(t)).all() for t in found if t.name != "jobs"}


def apply(api, scenario, **flags):
    return api.planner.post(f"/v1/scenarios/{scenario['id']}/apply", params=flags)


@pytest.mark.slow
def test_no_change_gains_nothing_even_with_cargo_in_trouble(api):
    api.book(20), api.book(3, **{"class": "flex"}), sign(api)
    assert api.planner.post("/v1/disruptions", json=BLANK).status_code == 201
    same = {name: {"upsert": api.viewer.get(f"/v1/tables/{name}").json()["items"]} for name in tables()}
    for body in ({}, {"changes": same}, {"changes": {name: {} for name in TABLES}}):
        result = tried(api, **body)
        assert result["gain"] == result["steady_week_gain"] == result["containers_rolled"] == 0
        assert not any(result[name] for name in ("by_lane", "floors", "fills", "moves", "notes"))


@pytest.mark.slow
def test_both_sides_start_from_the_serving_plan_and_no_change_still_gains_nothing(api, monkeypatch):
    monkeypatch.setattr(starts, "LEAST_ROWS", 0)
    make_and_activate(api.context)
    api.book(20)
    begun = []

    def watched(*arguments, **options):
        made = plan_from(*arguments, **options)
        begun.append(made.plan.summary["start"])
        return made

    monkeypatch.setattr("app.planning.scenarios.trial.plan_from", watched)
    result = tried(api, changes={"vessels": {"upsert": api.viewer.get("/v1/tables/vessels").json()["items"]}})
    assert begun == ["warm", "warm"]
    assert result["gain"] == 0 and not any(result[name] for name in ("by_lane", "floors", "fills", "moves"))


def test_a_scenario_leaves_the_ledger_the_tables_and_the_answers_untouched(api):
    api.book(20)
    asked = [shipment(n, ready=at(day)) for n in (1, 40) for day in (0, 7, 21)]

    def answers():
        return api.agent.post("/v1/decisions/batch", json={"requests": asked}).json(), api.decide(5)

    stored, before = everything(api), answers()
    market = {"upsert": [{"date": at(-7), "index": 100}, {"date": at(0), "index": 80}]}
    result = tried(api, changes=SMALLER | {"market": market}, disruptions=[BLANK], contracts=[SIGNED])
    assert result["gain"] < 0 and result["floors"] and result["containers_rolled"] == 20
    assert everything(api) == stored and answers() == before


def test_a_smaller_ship_loses_on_its_own_service_and_raises_floors(api):
    result = tried(api, name="Swap ALBA", changes=SMALLER)
    assert result["gain"] < 0 and result["steady_week_gain"] < 0
    assert result["by_service"][0]["service"] == "PACIFIC"
    assert (result["by_lane"][0]["origin"], result["by_lane"][0]["destination"]) == ("CNSHA", "USLAX")
    assert result["floors"][0]["after"] > result["floors"][0]["before"]
    assert {fill["vessel"] for fill in result["fills"]} >= {"ALBA"}


@pytest.mark.slow
def test_booked_cargo_that_is_rolled_costs_its_roll_cost_and_cargo_with_no_ship_its_freight(api):
    api.load(demand=[{**tables()["demand"][0], "containers": 0.001}])
    api.book(10, rate=3000)
    rolled = tried(api, disruptions=[BLANK])
    assert rolled["parts"]["rolling"] == -10 * 500 and rolled["gain"] == pytest.approx(-10 * 500, abs=5)
    closed = [{"call": f"SHA-{week}", "closed": True} for week in range(10)]
    lost = tried(api, changes={"schedule": {"upsert": closed}}, disruptions=[BLANK])
    assert lost["containers_unplaced"] == 10
    assert lost["gain"] == pytest.approx(-10 * (3000 - 250 + 500), abs=20)


def test_a_signed_allotment_that_loses_its_ship_loses_its_freight(api):
    api.load(demand=[{**tables()["demand"][0], "containers": 0.001}])
    assert api.planner.post("/v1/contracts", json=SIGNED).status_code == 201
    result = tried(api, disruptions=[{"kind": "omitted_call", "call": "SHA-4"}])
    assert result["parts"]["freight"] == pytest.approx(-10 * 1900, abs=5)


def test_dearer_handling_counts_on_booked_cargo_too(api):
    api.load(demand=[{**tables()["demand"][0], "containers": 0.001}])
    api.book(10)
    result = tried(api, changes={"locations": {"upsert": [{"code": "USLAX", "handling_cost": 170}]}})
    assert result["gain"] == pytest.approx(-10 * 20, abs=1)


def test_a_contract_gains_what_its_valuation_says_and_a_tender_less_than_its_lanes_alone(api):
    valued = result_of(
        api, api.planner.post("/v1/contracts/valuations", json={**CONTRACT, "utilisation": 0.8})
    )
    alone = tried(api, contracts=[{**SIGNED, "utilisation": 0.8}])
    assert alone["gain"] == valued["expected_gain"] != 0 and alone["contracts"][0]["weeks"] == valued["weeks"]
    tender = tried(api, contracts=[{**SIGNED, "containers": n} for n in (20, 20, 20)])
    first, second, third = (contract["expected_gain"] for contract in tender["contracts"])
    assert second < first and third is None and "Contract 3 of 3" in tender["notes"][0]
    assert tender["gain"] == pytest.approx(first + second, abs=0.02)


def test_a_contract_is_valued_on_the_changed_tables(unplanned_api):
    large = [{**SIGNED, "containers": 60}]
    assert not tried(unplanned_api, contracts=large)["contracts"][0]["feasible"]
    bigger = {
        "vessels": {"upsert": [{"vessel": name, "teu": 300, "tonnes": None} for name in ("ALBA", "BORA")]}
    }
    assert tried(unplanned_api, changes=bigger, contracts=large)["contracts"][0]["expected_gain"] > 0


@pytest.mark.slow
def test_the_market_moves_the_gain_its_own_way(api):
    def moved(*indices):
        rows = [{"date": at(-7 * n), "index": index} for n, index in enumerate(indices)]
        return tried(api, changes={"market": {"upsert": rows}})

    assert moved(90, 100)["gain"] < 0 < moved(110, 100)["gain"]
    assert "one row" in moved(90)["notes"][0]


@pytest.mark.slow
def test_a_fall_that_requests_have_already_shown_is_not_taken_for_the_whole_move(api):
    def fall(day):
        return tried(api, changes={"market": {"upsert": [{"date": at(day), "index": 90}]}})

    assert api.planner.patch("/v1/tables/market", json=[{"date": at(-7), "index": 100}]).is_success
    assert "a move of -10.0%" in fall(0)["notes"][0]
    for number in range(20):
        api.book(1, rate=1600, reference=f"R{number}")  # 20% under the usual rate
    assert api.planner.put("/v1/clock", json={"now": at(1)}).is_success
    today, ahead = fall(1), fall(2)
    assert -8 < float(re.search(r"a move of (\S+)%", today["notes"][0])[1]) < 8
    assert ahead["gain"] < min(today["gain"], 0) and not ahead["notes"]


@pytest.mark.slow
def test_scenarios_are_listed_and_compared(api):
    first, second = tried(api, name="=small", changes=SMALLER), tried(api, disruptions=[BLANK])
    listed = api.viewer.get("/v1/scenarios").json()["items"]
    assert [(row["name"], row["gain"]) for row in listed] == [
        (None, second["gain"]),
        ("=small", first["gain"]),
    ]
    assert ",=small" not in api.viewer.get("/v1/scenarios?format=csv").text
    assert api.viewer.get(f"/v1/scenarios/{first['id']}").json()["parameters"]["changes"] == SMALLER

    def compared(one, other):
        return api.viewer.get(f"/v1/scenarios/{one['id']}/comparison", params={"against": other["id"]}).json()

    between = compared(first, second)
    assert between["same_state"] and between["gain"] == pytest.approx(first["gain"] - second["gain"])
    assert sum(row["gain"] for row in between["by_week"]) == pytest.approx(between["gain"])
    api.book(1)
    assert not compared(first, tried(api))["same_state"]


@pytest.mark.slow
def test_applying_is_a_table_edit_that_is_refused_once_the_tables_have_changed(api):
    booking = api.book(5)
    scenario = tried(api, changes=SMALLER, disruptions=[BLANK], contracts=[SIGNED])
    rival, stored = tried(api, changes=SMALLER), everything(api)
    assert apply(api, scenario, dry_run=True).json()["changes"]["tables"]["vessels"]["changed"] == 1
    assert everything(api) == stored
    api.book(1, ready=at(28))  # bookings are no change of the tables
    assert apply(api, scenario).json()["disruptions"][0]["disrupted"][0]["id"] == booking["id"]
    assert api.viewer.get("/v1/tables/vessels?vessel=ALBA").json()["items"][0]["teu"] == 60
    assert api.viewer.get("/v1/contracts").json()["items"] == []
    for stale, cause, applied in (
        (scenario, "planner has applied", {"by": "planner", "at": at(0)}),
        (rival, "vessels", None),
    ):
        refusal = apply(api, stale).json()
        assert refusal["code"] == "tables_changed" and cause in refusal["detail"]
        assert api.viewer.get(f"/v1/scenarios/{stale['id']}").json()["applied"] == applied
    with api.context.database.read() as connection:
        assert not audit(connection).findings


def test_applying_needs_a_result_something_to_apply_and_consent_to_disrupt(api):
    api.book(5)
    waiting = api.planner.post(
        "/v1/scenarios", json={"changes": {"schedule": {"delete": [{"call": "SHA-1"}]}}}
    ).json()
    assert apply(api, waiting).json()["code"] == "scenario_unfinished"
    run_next(api)
    assert apply(api, waiting).json()["code"] == "bookings_affected"
    assert apply(api, waiting, confirm=True).status_code == 200
    assert apply(api, tried(api, contracts=[SIGNED])).json()["code"] == "nothing_to_apply"


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"ships": {"upsert": []}}, "changes.ships"),
        ({"vessels": {"upsert": [{"vessel": "ALBA", "teu": -1}]}}, "changes.vessels.1.teu"),
        ({"vessels": {"upsert": [{"vessel": "ALBA", "teu": 10**30}]}}, "changes.vessels.1.teu"),
        ({"vessels": {"upsert": [{"vessel": "ALBA", "teu": {"a": 1}}]}}, "changes.vessels.1.teu"),
        ({"vessels": {"delete": [{"vessel": "NONE"}]}}, "changes.vessels.1.vessel"),
        ({"vessels": {"replace": [], "delete": []}}, "changes.vessels"),
    ],
)
def test_faulty_rows_are_refused_at_once(shared_api, changes, field):
    refusal = shared_api.planner.post("/v1/scenarios", json={"changes": changes})
    assert (refusal.status_code, refusal.json()["field"]) == (422, field)
    assert shared_api.viewer.get("/v1/scenarios").json()["items"] == []


@pytest.mark.parametrize(
    ("body", "code", "where"),
    [
        ({"disruptions": [BLANK, BLANK]}, "unknown_call", "Disruption 2:"),
        ({"contracts": [{**SIGNED, "start": "2028-01-01"}]}, "beyond_schedule", "Contract 1:"),
        ({"changes": {"schedule": {"replace": tables()["schedule"][:1]}}}, "scenario_failed", "no departure"),
    ],
)
def test_a_failed_job_names_the_part_at_fault(api, body, code, where):
    error = result_of(api, api.planner.post("/v1/scenarios", json=body))
    assert error["code"] == code and where in error["detail"]


@pytest.mark.slow
def test_the_command_gives_the_servers_answer_from_a_workbook(api, tmp_path, monkeypatch, capsys):
    body = {"changes": SMALLER, "disruptions": [BLANK], "contracts": [SIGNED]}
    monkeypatch.chdir(tmp_path), monkeypatch.setenv("HEADHAUL_NOW", NOW)
    (tmp_path / "book").mkdir()
    for name, rows in tables().items():
        (tmp_path / "book" / f"{name}.csv").write_bytes(csv_text.write(rows, ()))
    (tmp_path / "a.json").write_text(json.dumps(body))
    (tmp_path / "b.json").write_text('{"changes": {"vessels": {"insert": []}}}')
    assert main(["scenario", "book", "a.json", "--json"]) == 0
    printed, served = json.loads(capsys.readouterr().out), tried(api, **body)
    assert all(printed[name] == served[name] for name in ("gain", "by_lane", "floors", "contracts"))
    assert main(["scenario", "book", "a.json"]) == 0 and f"{served['gain']:,.0f}" in capsys.readouterr().out
    assert main(["scenario", "book", "b.json"]) == 1
    assert "b.json: changes.vessels.insert" in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.json", "b.json", "book"]


@pytest.mark.slow
def test_a_free_extra_ship_gains_beside_booked_cargo_and_one_after_the_horizon_is_noted(api):
    api.book(30), api.book(10, ready=at(14), **{"class": "flex"}), sign(api)

    def extra(day):
        stops = (("CNSHA", day), ("USLAX", day + 6), ("CNSHA", day + 12))
        calls = [
            {"vessel": "X", "location": code, "arrival": at(n), "departure": at(n + 0.5)} for code, n in stops
        ]
        return tried(
            api, changes={"vessels": {"upsert": [{"vessel": "X", "teu": 100}]}, "schedule": {"upsert": calls}}
        )

    soon, late = extra(25), extra(64)
    assert soon["gain"] > 1000 and not soon["notes"]
    assert any(fill["vessel"] == "X" and fill["before"] is None for fill in soon["fills"])
    assert late["gain"] >= -0.01 and "lengthen the horizon" in late["notes"][0]


def test_a_table_that_tells_only_through_the_forecast_counts(api):
    lane = {"origin": "VNSGN", "destination": "CNSHA", "equipment": "42G1", "class": "standard"}
    history = [
        {
            **lane,
            "containers": 1,
            "rate": 3000,
            "outcome": "accepted",
            "requested": at(-n - 5),
            "ready": at(-n),
        }
        for n in range(-4, 120)
    ]
    best = tried(api, changes={"history": {"replace": history}})["by_lane"][0]
    assert (best["origin"], best["destination"]) == ("VNSGN", "CNSHA") and best["gain"] > 0


def test_applying_is_refused_if_it_would_harm_other_cargo_than_was_shown(api):
    scenario = tried(api, disruptions=[{"kind": "omitted_call", "call": "SHA-1"}])
    shown = apply(api, scenario, dry_run=True).json()
    booking = api.book(2)
    before = everything(api)
    refused = apply(api, scenario, expect=shown["harm"])
    assert (refused.status_code, refused.json()["code"], everything(api)) == (409, "harm_changed", before)
    shown = apply(api, scenario, dry_run=True).json()
    api.book(2, ready=at(21))  # on another sailing
    applied = apply(api, scenario, expect=shown["harm"]).json()
    assert [each["id"] for each in applied["disruptions"][0]["disrupted"]] == [booking["id"]]
