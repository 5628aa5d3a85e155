import random

import pytest

from app.planning.legs.schemas import LegWeeks
from app.planning.plans.service import make_and_activate
from tests.support.api import open_api


def cells(api, query=""):
    answer = api.viewer.get(f"/v1/leg-weeks{query}").json()
    assert LegWeeks.model_validate(answer).model_dump() == answer
    return {leg["id"]: {**row, **leg} for row in answer["rows"] for leg in row["legs"]}


def test_the_weeks_agree_with_the_list_of_legs(api):
    draw = random.Random(1)
    for _ in range(12):
        api.book(draw.randint(1, 20), weight_t=draw.uniform(2, 28), ready=f"2027-01-{draw.randint(5, 28):02}")
    listed = api.viewer.get("/v1/legs?departure_to=2027-02-01").json()["items"]
    found = cells(api, "?weeks=4")
    assert found.keys() == {leg["id"] for leg in listed}
    for leg in listed:
        cell = found[leg["id"]]
        assert all(cell[name] == leg[name] for name in ("service", "origin", "destination", "fill"))
        assert cell["week"] == (int(leg["departure"][8:10]) - 4) // 7
        assert cell["bid_per_teu"] == pytest.approx(leg["bid_price"]["teu"], abs=0.006)


def test_the_forecast_is_the_plan_until_bookings_part_from_it(api):
    """The feeder's 3 containers a week are 6 of its 200 TEU, less what would have been asked for already."""
    planned = cells(api)["SGN-4"]["forecast_fill"]
    assert 0.02 < planned <= 0.03
    curve = api.viewer.get("/v1/legs/SGN-4").json()["planned_curve"]
    assert (curve[0]["time"], curve[-1]["time"]) == ("2027-01-04T00:00:00Z", "2027-02-02T12:00:00Z")
    assert [point["teu"] for point in curve] == sorted(point["teu"] for point in curve)
    assert (curve[0]["teu"], curve[-1]["teu"]) == (0, pytest.approx(200 * planned, abs=0.06))

    with open_api(api.url, api.keys, now="2027-01-25T00:00Z") as later:
        missed = next(point["teu"] for point in curve if point["time"].startswith("2027-01-25"))
        assert missed > 1
        assert cells(later)["SGN-4"]["forecast_fill"] == pytest.approx(planned - missed / 200, abs=5e-4)
    api.book(10, origin="VNSGN", ready="2027-02-01")
    assert cells(api)["SGN-4"]["forecast_fill"] == pytest.approx(planned + 0.1, abs=2e-4)


def test_no_forecast_past_the_horizon_or_without_a_plan(unplanned_api):
    before = cells(unplanned_api).values()
    assert {(cell["forecast_fill"], cell["bid_per_teu"]) for cell in before} == {(None, None)}
    leg = unplanned_api.viewer.get("/v1/legs/SHA-1").json()
    assert leg["planned_curve"] == leg["classes"] == []
    make_and_activate(unplanned_api.context)
    after = cells(unplanned_api, "?weeks=9").values()
    assert {cell["week"] for cell in after if cell["forecast_fill"] is None} == {8}


def test_a_class_is_open_exactly_when_the_desk_would_accept(api):
    seen = set()
    for containers in (1, 40, 9):  # the last fills the ship
        api.book(containers)
        rows = api.viewer.get("/v1/legs/SHA-1").json()["classes"]
        assert [row["origin"] for row in rows] == ["CNSHA", "CNSHA", "VNSGN"]  # direct cargo first
        for row in rows:
            terms = {name: row[name] for name in ("origin", "destination", "class", "itinerary")}
            decision = api.decide(1, None, weight_t=None, ready="2027-01-04", **terms)
            assert "SHA-1:" in row["itinerary"]
            assert (row["open"], row["reason"]) == (decision["decision"] == "accept", decision["reason"])
            assert row["rate"] == decision["freight"]
            seen.add(row["reason"])
    assert seen == {None, "below_floor", "no_space"}
