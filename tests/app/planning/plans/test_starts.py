import pytest
import sqlalchemy as sa

import db.plans
from app.planning.plans.service import make_and_activate
from engine.base import starts
from tests.support.jobs import result_of

pytestmark = pytest.mark.database


@pytest.fixture(autouse=True)
def any_size(monkeypatch):
    monkeypatch.setattr(starts, "LEAST_ROWS", 0)


def begun(plan):
    return plan["summary"]["start"], plan["summary"].get("started_from")


def test_a_plan_starts_from_the_one_that_serves_unless_asked_not_to(api):
    first = make_and_activate(api.context)
    assert begun(first) == ("cold", None)  # the one before was stored without a start
    assert begun(same := make_and_activate(api.context)) == ("same", first["id"])
    api.book(10)
    assert begun(make_and_activate(api.context)) == ("warm", same["id"])
    api.planner.post(f"/v1/plans/{first['id']}/activate")
    assert begun(make_and_activate(api.context)) == ("warm", first["id"])
    asked = result_of(api, api.planner.post("/v1/plans", json={"cold": True}))["plan"]
    assert begun(api.viewer.get(f"/v1/plans/{asked}").json()) == ("cold", None)


def test_a_damaged_start_is_passed_over_and_replaced(api):
    make_and_activate(api.context)
    with api.context.database.write() as connection:
        connection.execute(sa.update(db.plans.plans).values(start=b"junk"))
    assert begun(mended := make_and_activate(api.context)) == ("cold", None)
    assert begun(make_and_activate(api.context)) == ("same", mended["id"])
