import json

import pytest

from app.cli import main
from app.core.jobs import nightly
from app.core.market.replan import is_planning
from app.edge.audit.checks import audit
from app.kit.settings import Settings
from app.kit.times import parse
from app.planning.plans.service import make_draft
from tests.support.api import NOW, at, shipment, tables
from tests.support.jobs import result_of

pytestmark = pytest.mark.database


def raise_demand(api):
    """So that a new plan differs from the one that serves, and has to bring empties to VNSGN."""
    api.load(
        demand=[
            {**row, "containers": 4 * row["containers"], "rate": 2 * row["rate"]}
            for row in tables()["demand"]
        ]
    )


def answers(api, **query):
    read = [
        api.viewer.get(f"/v1/{path}", params=query) for path in ("legs", "legs/SHA-1", "leg-weeks", "moves")
    ]
    asked = {"params": {**query, "explain": "true"}}
    read.append(api.viewer.post("/v1/decisions", json=shipment(5), **asked))
    read.append(api.viewer.post("/v1/decisions/batch", json={"requests": [shipment(5)]}, **asked))
    assert {response.status_code for response in read} == {200}
    return [response.json() for response in read]


def test_a_draft_changes_nothing_and_previews_what_it_will_answer(api):
    raise_demand(api)
    api.book(10)
    live, ledger = answers(api), api.dump()
    draft = result_of(api, api.planner.post("/v1/plans", json={"draft": True}))["plan"]
    previewed = answers(api, plan=draft)
    assert (answers(api), api.dump()) == (live, ledger)
    assert all(ours != theirs for ours, theirs in zip(previewed, live, strict=True))
    shown = api.viewer.get(f"/v1/plans/{draft}").json()
    assert (shown["draft"], shown["active"]) == (True, False)
    changes = api.viewer.get(f"/v1/plans/{draft}/changes").json()
    assert changes["legs"][0]["after"] > changes["legs"][0]["before"]

    shown = api.planner.post(f"/v1/plans/{draft}/activate").json()
    assert (shown["draft"], shown["active"]) == (False, True)
    assert shown == api.viewer.get("/v1/plans/current").json()
    assert answers(api) == previewed
    with api.context.database.read() as connection:
        assert not audit(connection).findings


def test_only_those_who_may_read_plans_may_preview_one(shared_api):
    api = shared_api
    plan = api.decide()["plan"]["id"]
    for client, name, status in ((api.agent, plan, 403), (api.system, plan, 403), (api.viewer, "none", 404)):
        assert client.post("/v1/decisions", params={"plan": name}, json=shipment()).status_code == status
    assert api.planner.post("/v1/bookings", params={"plan": plan}, json=shipment()).status_code == 422


def test_a_first_draft_can_be_tried_before_anything_serves(unplanned_api):
    api = unplanned_api
    draft = make_draft(api.context)["id"]
    assert api.viewer.post("/v1/decisions", json=shipment()).json()["code"] == "no_plan"
    assert api.viewer.post(f"/v1/decisions?plan={draft}", json=shipment()).json()["decision"] == "accept"


def test_drafts_hold_back_no_plan_and_push_out_none_to_roll_back_to(api, monkeypatch):
    monkeypatch.setattr(nightly, "NEWEST_PLANS_KEPT", 2)
    database, first = api.context.database, api.decide()["plan"]["id"]
    second = result_of(api, api.planner.post("/v1/plans", json={"horizon_weeks": 2}))["plan"]
    api.planner.put("/v1/clock", json={"now": at(1.5)})
    queued = api.planner.post("/v1/plans", json={"draft": True, "horizon_weeks": 2})
    with database.read() as connection:
        assert not is_planning(connection)
    draft = result_of(api, queued)["plan"]
    assert nightly.queue_plan(database, parse(at(1)), parse(NOW), parse(at(1.5)))
    for days, left in ((15, [draft, second, first]), (16, [second, first])):
        nightly.prune(database, Settings(fixed_now=at(days)))
        assert [plan["id"] for plan in api.viewer.get("/v1/plans").json()["items"]] == left


def test_on_the_command_line(api, monkeypatch, capsys):
    monkeypatch.setenv("HEADHAUL_NOW", NOW)
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", api.url)

    def run(*words, status=0):
        assert main(words) == status
        return capsys.readouterr()[status]

    def floor():
        return round(api.decide(weight_t=14, ready=at(7))["economics"]["floor"], 2)

    raise_demand(api)
    draft, before = json.loads(run("plan", "--draft", "--json"))["id"], floor()
    assert [line.split()[-1] for line in run("plans", "list").splitlines()] == ["STATE", "draft", "serving"]
    report, text = json.loads(run("plans", "show", draft, "--json")), run("plans", "show", draft)
    assert report["moves"] and report["changes"] == api.viewer.get(f"/v1/plans/{draft}/changes").json()
    assert "none" in run("plans", "activate", "none", status=1)
    run("plans", "activate", draft)
    (row,) = [row for row in report["floors"] if (row["origin"], row["class"]) == ("CNSHA", "standard")]
    assert (row["serving_floor"], row["floor"]) == (before, floor()) and before != floor()
    assert f"{floor():,.2f}" in text
    assert report["legs"][0] == api.viewer.get("/v1/legs").json()["items"][0]
