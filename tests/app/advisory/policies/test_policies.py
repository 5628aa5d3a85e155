import io
import zipfile

import pytest

import db.jobs
import db.policies
from app.core.jobs import queue
from app.core.jobs.kinds import KINDS
from app.core.jobs.policies import KEPT_VERSIONS, queue_refreshes
from app.core.jobs.worker import Worker
from engine.base.clock import DAY
from engine.models import get_model, model_names
from tests.support.empties import items, paged, post, set_clock, upsert
from tests.support.policies import NOW, PATH, claim, decide, put, work

# One slot and two steps: the last is worth 0.5 x 100 + 0.2 x 400 = 130, so the first refuses 100.
PROBLEM = {
    "capacity": 1,
    "steps": 2,
    "classes": [{"name": "low", "rate": 100, "arrival": 0.5}, {"name": "high", "rate": 400, "arrival": 0.2}],
}


@pytest.mark.slow
def test_a_worker_solves_a_problem_which_then_answers(api):
    job = put(api, problem=PROBLEM)
    assert api.viewer.get(PATH).json()["status"] == "queued"
    assert decide(api, status=409)["code"] == "policy_not_solved"
    Worker(api.context.database, api.context.settings).run_next()
    assert api.viewer.get(f"/v1/jobs/{job['id']}").json()["result"] == {
        "model": "leg",
        "name": "one",
        "version": 1,
    }

    policy = api.viewer.get(PATH).json()
    assert policy["problem"] == PROBLEM
    assert policy["result"]["value"] == pytest.approx(130 + 0.2 * 270)
    assert policy["result"]["charts"][0]["kind"] == "lines"
    answer = decide(api, **{"class": "low"})
    assert (answer["action"]["decision"], answer["action"]["floor"], answer["advice"]) == ("reject", 130, [])
    assert decide(api, status=422, **{"class": "none"})["field"] == "state.class"
    with api.context.database.read() as connection:
        blob = connection.scalar(db.policies.policies.select().with_only_columns(db.policies.policies.c.blob))
    assert {name.rpartition(".")[2] for name in zipfile.ZipFile(io.BytesIO(blob)).namelist()} == {
        "json",
        "npy",
    }


def test_the_newest_solved_version_answers_whichever_job_ends_last(api):
    for capacity in (1, 2, 3):
        put(api, problem={**PROBLEM, "capacity": capacity})
    first, second = claim(api), claim(api)
    work(api, second)
    work(api, first)
    assert [row["status"] for row in paged(api.viewer, f"{PATH}/versions", 2)] == [
        "queued",
        "solved",
        "solved",
    ]
    assert [row["version"] for row in items(api.viewer, "/v1/policies")] == [2]
    assert decide(api, **{"class": "low"})["action"]["decision"] == "accept"
    assert decide(api, query="?version=1", **{"class": "low"})["action"]["decision"] == "reject"
    assert api.planner.put(PATH, json={"problem": PROBLEM}, headers={"If-Match": '"old"'}).status_code == 412


def test_old_versions_go_but_never_the_one_that_answers(api):
    put(api, problem=PROBLEM)
    work(api)
    for _ in range(KEPT_VERSIONS + 2):
        put(api, problem=PROBLEM)
        job = claim(api)
        with api.context.database.write() as connection:
            db.jobs.fail(connection, job, queue.failure("worker_lost", "It died."), NOW)
    assert [row["version"] for row in items(api.viewer, f"{PATH}/versions")][-2:] == [4, 1]
    assert api.viewer.get(PATH).json()["version"] == 1


def test_a_job_never_brings_a_deleted_policy_back(api):
    put(api, problem=PROBLEM)
    assert api.planner.delete(PATH).status_code == 204
    assert api.viewer.get(PATH).status_code == 404
    put(api, problem={**PROBLEM, "capacity": 2})
    assert work(api)["code"] == "policy_deleted"
    assert api.viewer.get(PATH).json()["status"] == "queued"


@pytest.mark.parametrize(
    ("path", "body", "status", "field"),
    [
        ("tea/one", {"problem": PROBLEM}, 404, "model"),
        ("leg/one", {}, 422, None),
        ("leg/one", {"problem": PROBLEM, "source": {}}, 422, None),
        ("leg/one", {"problem": {**PROBLEM, "capacity": -1}}, 422, "problem.capacity"),
        ("leg/=A1", {"problem": PROBLEM}, 422, "name"),
        ("leg/one", {"source": {"leg": "SHA-99"}}, 422, "source.leg"),
        ("leg/one", {"source": {"service": "PACIFIC"}}, 422, "source"),
        ("leg/one", {"source": {"service": "PACIFIC", "origin": "VNSGN"}}, 422, "source.service"),
        ("network/one", {"source": {"services": ["PACIFIC", "POLAR"]}}, 422, "source.services.1"),
    ],
)
def test_bad_input_is_refused_before_any_job(shared_api, path, body, status, field):
    assert put(shared_api, f"/v1/policies/{path}", status, **body)["field"] == field
    assert items(shared_api.viewer, "/v1/jobs") == items(shared_api.viewer, "/v1/policies") == []


def test_a_plan_does_not_wait_for_policies(api):
    put(api, problem=PROBLEM)
    post(api.planner, "/v1/plans", status=202)
    assert queue.claim(api.context.database, api.context.settings, list(KINDS))["kind"] == "plan"


def test_roles(shared_api):
    assert shared_api.viewer.put(PATH, json={"problem": PROBLEM}).status_code == 403
    assert shared_api.viewer.delete(PATH).status_code == 403
    assert (
        shared_api.agent.get(PATH).status_code
        == shared_api.agent.post(f"{PATH}/decisions").status_code
        == 403
    )


def test_every_model_is_described(shared_api):
    listed = paged(shared_api.viewer, "/v1/models", 1)
    assert [row["model"] for row in listed] == sorted(model_names())
    for row in listed:
        detail = shared_api.viewer.get(f"/v1/models/{row['model']}").json()
        assert detail["example"] == get_model(row["model"]).example
        assert (detail["source_schema"] is not None) == row["has_source"]


def test_a_leg_source_holds_the_forecast_and_follows_the_ledger(api):
    put(api, source={"leg": "SHA-8"})
    assert work(api) is None
    problem = api.viewer.get(PATH).json()["problem"]
    requests = {row["name"]: sum(row["arrival"]) for row in problem["classes"] if row["arrival"]}
    # Cargo is ready 51.5 to 58.5 days from now, so all but exp(-55 / 14) of it has yet to be requested.
    assert problem["capacity"] == 50
    assert requests == pytest.approx(
        {
            "CNSHA-USLAX 42G1 standard": 30 * 0.98,
            "CNSHA-USLAX 42G1 flex": 20 * 0.8 * 0.98,
            "VNSGN-USLAX 42G1 standard": 3 * 0.965,  # ready eight days sooner
        },
        rel=0.01,
    )

    answer = decide(api, containers=20)
    (advice,) = answer["advice"]
    assert advice["body"]["cargo"] == [
        {"equipment": "42G1", "containers": 20, "rate": pytest.approx(2000, abs=0.02)}
    ]
    assert post(api.planner, advice["path"], advice["body"])["status"] == "confirmed"
    later = decide(api, containers=20)
    assert later["state"]["held"] == {"booked on SHA-8": 20}
    assert later["action"]["floor"] > answer["action"]["floor"]
    assert decide(api, containers=31)["action"]["reason"] == "no_space"


def test_a_network_source_joins_the_legs_that_cargo_shares(api, monkeypatch):
    path = "/v1/policies/network/one"
    put(api, path, source={"legs": ["SGN-2", "SHA-3"]})
    assert work(api) is None
    products = {row["name"]: row["legs"] for row in api.viewer.get(path).json()["problem"]["products"]}
    assert products["VNSGN-USLAX 42G1 standard"] == ["SGN-2", "SHA-3"]
    (advice,) = decide(api, path, product="VNSGN-USLAX 42G1 standard")["advice"]
    assert advice["body"]["itinerary"] == "SGN-2:HUB-2,SHA-3:LAX-3"
    set_clock(monkeypatch, NOW + 10 * DAY)
    assert decide(api, path)["state"]["step"] > 0
    set_clock(monkeypatch, NOW + 30 * DAY)
    assert "cut-off" in decide(api, path, 422)["detail"]


def test_each_night_solves_the_sources_again_once(api, monkeypatch):
    put(api, source={"service": "PACIFIC", "origin": "CNSHA"})
    put(api, "/v1/policies/leg/dated", source={"leg": "SHA-0"})
    put(api, "/v1/policies/leg/replaced", source={"leg": "SHA-3"})
    put(api, "/v1/policies/leg/replaced", problem=PROBLEM)
    assert [work(api) for _ in range(4)] == [None] * 4
    assert list(api.viewer.get(PATH).json()["anchor"]["slots"]) == ["SHA-1"]
    assert queue_refreshes(api.context.database, NOW, NOW) == 0

    set_clock(monkeypatch, night := NOW + 3 * DAY)
    upsert(api.planner, "vessels", {"vessel": "ALBA", "teu": 60})
    assert [queue_refreshes(api.context.database, night, night) for _ in range(2)] == [2, 0]
    assert {error and error["code"] for error in (work(api), work(api))} == {None, "invalid_source"}
    assert api.viewer.get(PATH).json()["anchor"]["slots"] == {"SHA-2": 30}
    assert api.viewer.get("/v1/policies/leg/dated").json()["status"] == "solved"


def test_a_source_that_needs_a_plan_says_that_there_is_none(unplanned_api):
    assert put(unplanned_api, status=503, source={"leg": "SHA-8"})["code"] == "no_plan"
