"""A stored policy that cannot be read is solved again, once."""

import pytest

import db.jobs
import db.policies
from engine.base.clock import DAY
from tests.support.empties import items, set_clock
from tests.support.policies import NOW, PATH, decide, put, work

PROBLEM = {"capacity": 1, "steps": 2, "classes": [{"name": "low", "rate": 100, "arrival": 0.5}]}


def spoil(api, version=1, **values):
    with api.context.database.write() as connection:
        row = db.policies.get(connection, "leg", "one", version)
        db.policies.fill(connection, row["id"], {"blob": b"no archive", **values})


def repairs(api):
    with api.context.database.read() as connection:
        jobs = db.jobs.newest_first(connection, kind="policy")
    return [job for job in jobs if job["parameters"].get("repair")]


def test_it_is_solved_again_under_its_own_version(api, monkeypatch):
    for capacity in (1, 2):
        put(api, problem={**PROBLEM, "capacity": capacity})
        work(api)
    spoil(api)
    tag = api.viewer.get(f"{PATH}?version=1").headers["etag"]
    refusals = [decide(api, query="?version=1", status=409, **{"class": "low"}) for _ in range(3)]
    (job,) = repairs(api)
    for refusal in refusals:
        assert refusal["code"] == "policy_unreadable"
        assert "being solved again" in refusal["mend"] and job["id"] in refusal["hint"]
    set_clock(monkeypatch, NOW + DAY)
    work(api)
    # The last step sells the one slot at 100 half the time.
    assert decide(api, query="?version=1", **{"class": "low"})["action"]["floor"] == pytest.approx(50)
    assert decide(api, **{"class": "low"})["version"] == 2
    assert [row["version"] for row in items(api.viewer, f"{PATH}/versions")] == [2, 1]
    assert api.viewer.get(f"{PATH}?version=1").headers["etag"] != tag
    assert len(repairs(api)) == 1


def test_a_policy_with_a_source_keeps_its_problem(api, monkeypatch):
    put(api, source={"leg": "SHA-2"})
    work(api)
    before = api.viewer.get(PATH).json()
    spoil(api)
    set_clock(monkeypatch, NOW + DAY)
    decide(api, status=409)
    work(api)
    after = api.viewer.get(PATH).json()
    assert after == before | {"solved_at": after["solved_at"]}
    assert decide(api)["version"] == 1


@pytest.mark.parametrize("beyond_repair", [{"problem": {"capacity": -1}}, {"source": {"colour": "red"}}])
def test_a_failure_is_not_tried_again(api, beyond_repair):
    put(api, problem=PROBLEM)
    work(api)
    spoil(api, **beyond_repair)
    decide(api, status=409)
    job = repairs(api)[0]
    assert work(api)["code"].startswith("invalid_")
    for _ in range(3):
        refusal = decide(api, status=409)
        assert "did not help" in refusal["mend"] and job["id"] in refusal["hint"]
    assert [job["status"] for job in repairs(api)] == ["failed"]
    put(api, problem=PROBLEM)
    work(api)
    assert decide(api, **{"class": "low"})["version"] == 2
