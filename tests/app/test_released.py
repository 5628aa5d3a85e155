"""Today's code opens the databases, backups and policies of every release, and answers as that release did.

Mend a failure here with a migration or a default. Rebuilding a released folder would only hide it.
"""

import gzip
import json
import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.cli import main
from app.core.retirement.service import retire
from db import copying
from db.base import full_metadata
from engine import Policy, get_model
from tests.support.api import at, shipment
from tests.support.ledgers import findings, post
from tests.support.released import ANSWERS, BACKUP, DUMP, FOLDER, open_with_new_keys
from tests.support.released_formats import DECISIONS, ROLLS, ROLLS_DUMP


def stored_json(release, name):
    return json.loads((FOLDER / release / name).read_text())


REVISIONS = sorted(path.parent.name for path in FOLDER.glob(f"*/{DUMP}"))
RELEASES = sorted(path.parent.name for path in FOLDER.glob(f"*/{DECISIONS}"))
POLICIES = [(release, model) for release in RELEASES for model in stored_json(release, DECISIONS)]


def within(now, then):
    """Today's answer, less the fields that were added since."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: within(value, then[name]) for name, value in now.items() if name in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(within, now, then))
    return pytest.approx(now, rel=1e-9) if isinstance(now, float) else now


def carries_on(url, revision):
    stored = stored_json(revision, ANSWERS)
    with open_with_new_keys(url, suffix="-today") as api:
        with api.context.database.read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), full_metadata()) == []
        assert not findings(api)
        for exchange in stored["exchanges"]:
            answer = api.planner.request(**exchange["request"]).json()
            assert within(answer, exchange["answer"]) == exchange["answer"], exchange["request"]
        assert api.booked() == stored["booked"]

        # The desk may improve, but the stored plan's prices must still be the ones that it uses.
        now, then = (
            post(api.planner, "/v1/decisions", stored["decision"]["request"]),
            stored["decision"]["answer"],
        )
        assert (now["decision"], now["plan"]["id"], now["plan"]["basis"]) == (
            "accept",
            then["plan"]["id"],
            "plan",
        )
        assert then["economics"]["slot_cost"] > 0
        assert now["economics"]["slot_cost"] == pytest.approx(then["economics"]["slot_cost"], rel=0.05)

        for deal in ("quote", "contract"):
            made = post(api.agent, "/v1/bookings", shipment(1, rate=None, **{deal: stored["ids"][deal]}))
            assert made["status"] == "confirmed"
        post(api.planner, f"/v1/bookings/{stored['ids']['booking']}/cancel")
        assert not findings(api)

        assert api.planner.put("/v1/clock", json={"now": at(120)}).is_success
        sailed = api.viewer.get("/v1/legs").json(), api.viewer.get("/v1/stock/depots").json()
        assert retire(api.context.ledger).subjects
        assert (api.viewer.get("/v1/legs").json(), api.viewer.get("/v1/stock/depots").json()) == sailed
        assert not findings(api)


def test_todays_schema_has_a_stored_database(database):
    with database.read() as connection:
        assert copying.revision(connection) in REVISIONS, "run `python -m tests.support.released`"


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_released_database_is_migrated_and_carries_on(revision, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((FOLDER / revision / DUMP).read_text(encoding="utf-8"))
    carries_on(f"sqlite:///{tmp_path}/old.db", revision)


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_released_backup_is_restored_and_carries_on(revision, databases, monkeypatch):
    url = databases.empty()
    monkeypatch.setenv("HEADHAUL_DATABASE_URL", url)
    assert main(["restore", str(FOLDER / revision / BACKUP)]) == 0
    carries_on(url, revision)


def test_the_first_release_has_a_policy_of_each_of_its_models():
    assert sum(release == "929670e" for release, _ in POLICIES) == 11


@pytest.mark.parametrize(("release", "model"), POLICIES)
def test_a_released_policy_opens_and_decides_alike(release, model):
    then = stored_json(release, DECISIONS)[model]
    policy = Policy.from_bytes((FOLDER / release / f"{model}.npz").read_bytes())
    assert within(get_model(model).decide(policy, then["state"]), then["action"]) == then["action"]


@pytest.mark.parametrize("shorter", [False, True], ids=["as stored", "with shorter holds"])
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_roll_plan_is_applied_alike(release, shorter, tmp_path):
    """A hold without its last, default fields is what a release sees once `Hold` has grown."""
    dump = gzip.decompress((FOLDER / release / ROLLS_DUMP).read_bytes()).decode()
    if shorter:
        assert ',"",0]' in dump
        dump = dump.replace(',"",0]', "]")
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript(dump)
    then = stored_json(release, ROLLS)
    with open_with_new_keys(f"sqlite:///{tmp_path}/old.db", suffix="-today") as api:
        assert not findings(api)
        applied = post(api.planner, f"/v1/roll-plans/{then['applied']['id']}/apply")
        assert within(applied, then["applied"]) == then["applied"]
        assert api.booked() == then["booked"]
        assert api.viewer.get("/v1/legs/SHA-1").status_code == 200  # its curve is read from the events
        assert not findings(api)
