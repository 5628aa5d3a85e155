"""Empties that are under way at go-live, on day 10 of the made-up carrier."""

import pytest

from app.core.snapshot.tables import read_workbook
from engine.base.clock import DAY
from tests.support.api import START, at
from tests.support.empties import by_day, count, items, post, set_clock, upsert

PATH = "/v1/tables/empty_moves"
AT_SEA = {
    **{"reference": "E1", "equipment": "40DV", "origin": "USLAX", "destination": "CNSHA"},
    **{"containers": 30, "vessel": "ALBA", "departure": at(8.5)},
}


@pytest.fixture
def api(unplanned_api, monkeypatch):
    set_clock(monkeypatch, START.timestamp() + 10 * DAY)
    for place in ("CNSHA", "USLAX", "VNSGN"):
        count(unplanned_api.planner, place, 100, counted_at=at(10))
    return unplanned_api


def load(api, *rows, status=200):
    response = api.planner.patch(PATH, json={"upsert": list(rows)})
    assert response.status_code == status, response.text
    return response.json()


@pytest.mark.database
def test_boxes_at_sea_land_once_however_often_they_are_loaded(api):
    assert [load(api, AT_SEA)["moves_entered"] for _ in "12"] == [1, 0]
    assert by_day(api.viewer, "CNSHA")[5:8] == [100, 130, 130]  # SHA-2 arrives on day 16
    assert set(by_day(api.viewer, "USLAX")) == {100}  # they had left before the count
    (move,) = items(api.viewer, "/v1/moves")
    post(api.planner, f"/v1/moves/{move['id']}/complete", {"containers": 28}, 200)
    assert load(api, AT_SEA)["warnings"] == []
    assert [warning["code"] for warning in load(api, {**AT_SEA, "containers": 9})["warnings"]] == [
        "already_ordered"
    ]
    assert by_day(api.viewer, "CNSHA")[-1] == 128
    with api.context.database.read() as connection:
        assert "empty_moves" not in read_workbook(connection)


def test_a_move_still_to_leave_takes_its_boxes_and_may_overfill_its_leg(api):
    report = load(api, {**AT_SEA, "vessel": "BORA", "departure": at(15.5), "containers": 60})
    assert [warning["code"] for warning in report["warnings"]] == ["overbooked"]
    assert (by_day(api.viewer, "USLAX")[-1], by_day(api.viewer, "CNSHA")[-1]) == (40, 160)


def test_a_row_without_a_vessel_is_a_haul(api):
    row = {**AT_SEA, "origin": "VNSGN", "vessel": None, "departure": at(9)}
    assert load(api, row, status=422)["errors"][0]["code"] == "no_haul"
    upsert(api.planner, "hauls", {"origin": "VNSGN", "destination": "CNSHA", "days": 3, "cost": 300})
    load(api, row)
    assert (by_day(api.viewer, "VNSGN")[:3], by_day(api.viewer, "CNSHA")[:3]) == ([100] * 3, [100, 100, 130])


def test_one_bad_row_loads_nothing(api):
    (fault,) = load(api, AT_SEA, {**AT_SEA, "reference": "E2", "departure": at(-20)}, status=422)["errors"]
    assert (fault["table"], fault["column"], fault["code"]) == ("empty_moves", "departure", "unknown_sailing")
    assert items(api.viewer, "/v1/moves") == []
