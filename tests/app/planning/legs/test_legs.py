import pytest

from app.planning.legs.schemas import LegDetail
from tests.support.api import open_api


def test_a_leg_shows_its_load_and_limit(api):
    """A fifth of `flex` cancels, so 20 TEU of it justify 4 TEU over capacity."""
    api.book(10, weight_t=26.2)
    api.book(10, weight_t=26.2, **{"class": "flex"})
    leg = api.viewer.get("/v1/legs/SHA-1").json()
    assert LegDetail.model_validate(leg).model_dump(by_alias=True) == leg
    assert leg["capacity"] == {"teu": 100, "tonnes": 1500, "plugs": 10}
    assert (leg["booked"]["teu"], leg["expected"]["teu"], leg["limit"]["teu"]) == (40, 36, 104)
    assert leg["fill"] == 0.4
    bids = [point["bid_per_teu"] for point in sorted(leg["bid_curve"], key=lambda p: p["remaining_teu"])]
    assert bids == sorted(bids, reverse=True) and bids[0] > leg["bid_price"]["teu"] > 0


def test_the_booking_curve_follows_the_events(api):
    first = api.book(5)
    api.book(7, ready="2027-01-18")
    with open_api(api.url, api.keys, now="2027-01-06T09:00Z") as later:
        later.book(2)
        later.planner.post(f"/v1/bookings/{first['id']}/cancel")
    curve = api.viewer.get("/v1/legs/SHA-1").json()["booking_curve"]
    assert curve == [{"date": "2027-01-04", "teu": 10}, {"date": "2027-01-06", "teu": 4}]


def test_legs_filter_and_page(api):
    def found(query):
        return [leg["id"] for leg in api.viewer.get(f"/v1/legs?{query}").json()["items"]]

    api.book(30)
    assert found("min_fill=0.5") == ["SHA-1"]
    assert found("service=PACIFIC&destination=USLAX&departure_to=2027-01-20") == ["SHA-0", "SHA-1"]
    assert found("vessel=CORA&voyage=V2&departure_from=2027-01-20") == ["HUB-2"]
    everything = found("")
    assert len(everything) == 40 - 3  # a vessel's last call begins no leg
    cursor = api.viewer.get("/v1/legs?limit=5").json()["next"]
    assert found("limit=5") + found(f"cursor={cursor}") == everything
    assert len(api.viewer.get("/v1/legs?format=csv").text.splitlines()) == 38


@pytest.mark.parametrize(
    ("who", "path", "status"),
    [
        ("agent", "", 403),
        ("agent", "/SHA-1", 403),
        ("viewer", "/nowhere", 404),
        ("viewer", "/HUB-9", 404),
        ("viewer", "?min_fill=nan", 422),
        ("viewer", "?departure_from=soon", 422),
    ],
)
def test_refusals(shared_api, who, path, status):
    assert getattr(shared_api, who).get(f"/v1/legs{path}").status_code == status


def test_legs_show_without_a_plan(unplanned_api):
    leg = unplanned_api.viewer.get("/v1/legs/SGN-1").json()
    assert (leg["bid_price"], leg["bid_curve"]) == (None, [])
    assert leg["limit"] == {"teu": 200, "tonnes": None, "plugs": None}
