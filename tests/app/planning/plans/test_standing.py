"""What speaks against a stored plan, and how two plans are compared."""

from dataclasses import replace

import numpy as np
import pytest

from app.planning.plans.changes import changes
from app.planning.plans.schemas import Standing
from app.planning.plans.service import make_and_activate
from engine.base.clock import HOUR, WEEK
from tests.support.api import schedule, tables
from tests.support.quoting import index, later, put


def standing(api, plan_id):
    found = api.viewer.get(f"/v1/plans/{plan_id}/standing").json()
    assert Standing.model_validate(found).model_dump(mode="json") == found
    return found | {"warnings": {each["code"]: each["detail"] for each in found["warnings"]}}


def serving(api):
    return api.viewer.get("/v1/plans/current").json()["id"]


def test_an_old_plan_says_why_it_misfits_and_can_still_be_switched_to(api):
    first = serving(api)
    assert standing(api, first)["warnings"] == {}
    api.load(schedule=[row for row in schedule() if row["call"] != "HUB-2"])
    found = standing(api, first)
    assert (found["unknown_legs"], found["tables_changed"]) == (1, ["schedule"])
    assert found["warnings"] == {"tables_changed": "The schedule table has changed since it was made."}

    renamed = [row | {"call": f"NEW-{row['call']}"} for row in schedule()]
    api.load(schedule=renamed, locations=[*tables()["locations"], {"code": "DEHAM", "handling_cost": 1}])
    put(api, "market", *index((-14, 100), (0, 130)))
    with later(api, 3) as then:
        assert standing(then, make_and_activate(then.context)["id"])["warnings"] == {}
        found = standing(then, first)
        assert list(found["warnings"]) == ["other_network", "stale", "tables_changed", "market_moved"]
        assert found["unknown_legs"] == found["coming_legs"] > 0
        assert (found["new_locations"], found["market_move"]) == (["DEHAM"], pytest.approx(0.3))
        assert "3 days" in found["warnings"]["stale"]
        assert then.planner.post(f"/v1/plans/{first}/activate").status_code == 200
    with later(api, 56) as then:
        assert "horizon has passed" in standing(then, first)["warnings"]["stale"]
    assert api.viewer.get("/v1/plans/plan_none/standing").status_code == 404


@pytest.fixture
def view(shared_api):
    return shared_api.context.ledger.private_view()


def depot(plan, location):
    return plan.locations[plan.node_location] == location, plan.equipment.tolist().index("42G1")


def test_a_box_is_valued_at_the_same_moments_in_both_plans(view):
    """Each plan has a node at its own making, where a box that is needed at once is dear."""
    plan = view.plan
    first = np.flatnonzero(depot(plan, "CNSHA")[0])[0]

    def made_at(time):
        times, values = plan.node_time.copy(), plan.node_value.copy()
        times[first], values[first] = time, values[first] + 915
        return replace(plan, made_at=time, node_time=times, node_value=values)

    before, after = made_at(view.now), made_at(view.now + 60)
    assert changes(before, after, view.network, view.now + 60) == {"legs": [], "boxes": []}


def test_a_lasting_change_in_a_box_value_is_given_whole_unless_the_depot_is_idle(view):
    plan, (nodes, kind) = view.plan, depot(view.plan, "CNSHA")
    values = plan.node_value.copy()
    values[nodes, kind] += 200
    (box,) = changes(plan, replace(plan, node_value=values), view.network, view.now)["boxes"]
    assert (box["location"], box["after"] - box["before"]) == ("CNSHA", pytest.approx(200, abs=0.011))
    none = {
        name: getattr(plan, name) * ~nodes[:, None] for name in ("node_flow", "node_leases", "node_stock")
    }
    assert changes(plan, replace(plan, node_value=values, **none), view.network, view.now)["boxes"] == []


def test_slots_are_compared_only_on_the_same_leg_within_both_horizons(view):
    plan = view.plan
    dearer = replace(plan, leg_dual=plan.leg_dual + 100)

    def liner_legs(before, after):
        found = changes(before, after, view.network, view.now)["legs"]
        return sorted(leg["id"] for leg in found if leg["id"].startswith("SHA"))

    short = replace(plan, horizon_end=view.now + 2 * WEEK + HOUR)
    assert liner_legs(short, dearer) == liner_legs(dearer, short) == ["SHA-0", "SHA-1"]
    diverted = replace(short, calls=np.where(plan.calls == "LAX-1", "OAK-1", plan.calls))
    assert liner_legs(diverted, dearer) == ["SHA-0"]
