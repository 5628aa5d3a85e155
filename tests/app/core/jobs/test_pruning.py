import time

import pytest

import db.jobs
import db.ledger
import db.plans
from app.core.jobs import nightly
from app.core.jobs.worker import Worker
from app.kit.settings import Settings
from app.planning.plans.service import make_and_activate
from tests.support.api import at, shipment
from tests.support.ledgers import findings


@pytest.fixture(autouse=True)
def _small_steps(monkeypatch):
    monkeypatch.setattr(nightly, "ANSWERS_AT_ONCE", 2)
    monkeypatch.setattr(nightly, "PAUSE_SECONDS", 0)


def test_old_plans_and_answers_go_and_the_ledger_stays_whole(api):
    def book(key):
        return api.agent.post("/v1/bookings", json=shipment(), headers={"Idempotency-Key": key}).json()["id"]

    def prune(days):
        return nightly.prune(api.context.database, Settings(fixed_now=at(days)))

    def plans():
        return [plan["id"] for plan in api.viewer.get("/v1/plans").json()["items"]]

    for _ in range(5):
        make_and_activate(api.context)
    made, bookings = plans(), [book(key) for key in "abcde"]
    assert api.planner.post(f"/v1/plans/{made[-1]}/activate").status_code == 200
    with api.context.database.write() as connection:
        db.jobs.add(connection, {"id": "job_1", "kind": "replay", "parameters": {}, "created_at": 0})
        db.jobs.succeed(connection, db.jobs.take(connection, "job_1", "claim", 60, 0), {"seeds": 3}, 0)

    assert prune(14) == (0, 0)
    assert book("a") == bookings[0]
    assert prune(14.01) == (2, 5)
    assert plans() == [*made[:3], made[-1]]  # the newest three, and the one that serves
    assert api.decide()["plan"]["id"] == made[-1]
    assert book("a") not in bookings
    assert not findings(api)
    with api.context.database.read() as connection:
        assert db.jobs.get(connection, "job_1")["result"] == {"seeds": 3}


@pytest.mark.parametrize(
    ("settings", "left"),
    [({}, {"young"}), ({"plan_at": "off"}, {"young"}), ({"fixed_now": "2190-01-01"}, {"young", "old"})],
)
def test_a_worker_prunes_unless_the_clock_is_fixed(database, settings, left):
    with database.write() as connection:
        for scope, days in (("young", 13), ("old", 15)):
            row = {"key": "k", "scope": scope, "fingerprint": "", "answer": {}}
            connection.execute(
                db.ledger.answers.insert(), row | {"created_at": int(time.time()) - days * 86400}
            )
    Worker(database, Settings(**settings))._watch_clock()
    with database.read() as connection:
        assert {row["scope"] for row in db.ledger.find_answers(connection, ["k"])} == left
