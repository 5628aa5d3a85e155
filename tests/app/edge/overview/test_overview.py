import pytest

from app.edge.overview.schemas import Overview
from app.planning.plans.service import make_and_activate
from tests.support.api import RICH, open_api, schedule, tables


def overview(api):
    answer = api.viewer.get("/v1/overview").json()
    assert Overview.model_validate(answer).model_dump(mode="json") == answer
    return answer


def test_the_status_changes_with_the_ledger_and_the_minute(api):
    first = api.agent.get("/v1/status")
    assert first.json()["key"] == {"name": "agent", "role": "agent", "account": "acme"}
    assert first.json()["plan"] == api.viewer.get("/v1/plans/current").json()["id"]
    held = {"If-None-Match": first.headers["etag"]}
    for now, status in (("00:00:59", 304), ("00:01:00", 200)):
        with open_api(api.url, api.keys, now=f"2027-01-04T{now}Z") as later:
            assert later.agent.get("/v1/status", headers=held).status_code == status
    api.book()
    assert api.agent.get("/v1/status", headers=held).status_code == 200


def test_requests_are_counted_in_containers_over_28_days(api):
    api.planner.post(f"/v1/bookings/{api.book(3)['id']}/cancel")
    api.book(5, rate=1)
    api.book(7, mode="record")
    with open_api(api.url, api.keys, now="2027-01-31T23:00Z") as later:
        later.book(2, ready="2027-02-08", **{"class": "flex"})
        later.book(60, ready="2027-02-08")
        requests = overview(later)["requests"]
    assert (requests["accepted"], requests["rejected"], requests["freight"]) == (12, 65, 12 * RICH)
    assert requests["reasons"] == {"below_floor": 5, "no_space": 60}
    assert requests["classes"]["flex"] == {"accepted": 2, "rejected": 0}
    assert requests["days"][0] == {"date": "2027-01-04", "accepted": 10, "rejected": 5}
    assert requests["days"][-1] == {"date": "2027-01-31", "accepted": 2, "rejected": 60}
    with open_api(api.url, api.keys, now="2027-02-01T00:00Z") as later:
        assert overview(later)["requests"]["accepted"] == 2
    assert overview(api)["requests"]["accepted"] == 10  # the clock set back


def test_overbooked_legs_come_likeliest_to_roll_first(api):
    api.book(50, ready="2027-01-25")  # full, and no more
    api.book(55, mode="record", **{"class": "flex"})
    api.book(52, mode="record", ready="2027-01-18")
    found = [(leg["id"], leg["fill"], leg["expected_fill"]) for leg in overview(api)["overbooked"]]
    assert found == [("SHA-2", 1.04, 1.04), ("SHA-1", 1.1, 0.88)]


def test_a_leg_is_weak_against_its_own_other_weeks(api):
    """The back-haul is always light, which is no news. A ship of four times the size in one week is."""
    api.load(schedule=[row | {"teu": 400} if row["call"] == "SHA-3" else row for row in schedule()])
    make_and_activate(api.context)
    weak = overview(api)["weak"]
    assert weak[0]["id"] == "SHA-3"
    assert weak[0]["forecast_fill"] < 0.5 < weak[0]["usual_fill"]
    assert {leg["destination"] for leg in weak} == {"USLAX"}


def test_changes_between_plans_are_the_largest_first(api):
    """With 100 containers a week for 50 places, a TEU is worth half a container's margin: 250 more here."""

    def plan_at(rate):
        row = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "standard"}
        api.load(demand=[row | {"containers": 100, "rate": rate}, tables()["demand"][2]])
        return make_and_activate(api.context)["id"]

    before, after = plan_at(2000), plan_at(2500)
    legs = api.viewer.get(f"/v1/plans/{after}/changes?since={before}").json()["legs"]
    gaps = [abs(leg["after"] - leg["before"]) for leg in legs]
    assert gaps == pytest.approx(sorted(gaps, reverse=True), abs=0.02)
    assert next(leg["after"] - leg["before"] for leg in legs if leg["id"] == "SHA-4") == pytest.approx(250)
    assert api.viewer.get(f"/v1/plans/{after}/changes?since={after}").json() == {"legs": [], "boxes": []}


def test_box_values_change_where_boxes_become_scarce(api):
    before = api.viewer.get("/v1/plans/current").json()["id"]
    api.load(stock=[row | {"empty": 0} if row["location"] == "CNSHA" else row for row in tables()["stock"]])
    after = make_and_activate(api.context)["id"]
    boxes = api.viewer.get(f"/v1/plans/{after}/changes?since={before}").json()["boxes"]
    shanghai = next(box for box in boxes if (box["location"], box["equipment"]) == ("CNSHA", "42G1"))
    assert shanghai["before"] < shanghai["after"] == 900  # the cost of a lease


def test_bookings_page_newest_first(api):
    made = [api.book()["id"] for _ in range(3)]
    first = api.viewer.get("/v1/bookings?newest_first=true&limit=2").json()
    rest = api.viewer.get(f"/v1/bookings?newest_first=true&cursor={first['next']}").json()
    assert [each["id"] for each in first["items"] + rest["items"]] == made[::-1]


@pytest.mark.parametrize(
    ("who", "path", "status"),
    [
        ("anonymous", "status", 401),
        ("agent", "overview", 403),
        ("agent", "leg-weeks", 403),
        ("viewer", "leg-weeks?weeks=0", 422),
        ("system", "plans/a/changes?since=b", 403),
        ("viewer", "plans/a/changes?since=b", 404),
    ],
)
def test_refusals(shared_api, who, path, status):
    assert getattr(shared_api, who).get(f"/v1/{path}").status_code == status
