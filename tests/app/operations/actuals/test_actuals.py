"""SHA-1 leaves on day 9.5 and lands on day 15; its boxes are empty again on day 22."""

import pytest

from tests.support.api import at, shipment
from tests.support.ledgers import actual, book_on_contract, committed, findings, post, set_day, sign


def line(containers, equipment="42G1", **fields):
    return {"equipment": equipment, "containers": containers, **fields}


@pytest.mark.parametrize("day", [0, 10])
def test_a_no_show_gives_back_slots_and_boxes_also_after_departure(api, monkeypatch, day):
    made = api.book(5)
    set_day(monkeypatch, day)
    recorded = actual(api, made, "no_show")
    assert (recorded["status"], recorded["actuals"]) == ("no_show", [{"kind": "no_show", "at": at(day)}])
    assert (api.booked()["teu"], committed(api, "CNSHA", 30), committed(api, "USLAX", 30)) == (0, 1000, 1000)
    assert actual(api, made, "no_show") == recorded
    assert actual(api, made, "departure", 409)["code"] == "wrong_status"
    assert findings(api) == []


def test_a_no_show_on_a_contract_goes_back_to_its_allotment(api):
    contract = sign(api, 10)
    actual(api, book_on_contract(api, contract, 4), "no_show")
    assert api.viewer.get(f"/v1/contracts/{contract['id']}").json()["allotments"][0]["available"] == 10


def test_a_short_shipment_keeps_what_came_as_weighed(api, monkeypatch):
    made = api.book(cargo=shipment(5)["cargo"] + shipment(2, equipment="22G1")["cargo"])
    set_day(monkeypatch, 10)
    short = actual(api, made, "short_shipment", cargo=[line(3, weight_t=12)])
    assert (short["status"], short["containers"], short["freight"]) == ("confirmed", 3, 60_000)
    assert api.booked() == {"teu": 6, "tonnes": 47.4, "plugs": 0}
    assert [committed(api, "USLAX", 30, code) for code in ("42G1", "22G1")] == [1003, 0]
    assert actual(api, made, "short_shipment", cargo=[line(3)]) == short
    assert findings(api) == []


def test_departed_cargo_can_no_longer_cancel(api, monkeypatch):
    made = api.book(10, **{"class": "flex"})
    set_day(monkeypatch, 7)
    assert api.viewer.get("/v1/legs/SHA-1").json()["expected"]["teu"] < 19
    assert actual(api, made, "departure")["status"] == "shipped"
    assert api.viewer.get("/v1/legs/SHA-1").json()["expected"]["teu"] == 20
    assert post(api.planner, f"/v1/bookings/{made['id']}/cancel", status=409)["code"] == "booking_closed"
    assert actual(api, made, "no_show", 409)["code"] == "wrong_status"


def test_a_delivery_dates_the_return_of_the_boxes(api, monkeypatch):
    made = api.book(5)
    set_day(monkeypatch, 16)

    def stock():
        return [committed(api, "USLAX", day) - 1000 for day in (17, 19, 23, 31)], committed(api, "CNSHA", 31)

    assert actual(api, made, "delivery")["status"] == "delivered"
    assert stock() == ([0, 0, 5, 5], 995)
    actual(api, made, "delivery", empty_at=at(18))
    assert stock() == ([0, 5, 5, 5], 995)
    actual(api, made, "delivery", empty_at=at(30))
    assert (stock(), api.booked()["teu"], findings(api)) == (([0, 0, 0, 5], 995), 10, [])


def test_a_delivery_does_not_take_boxes_from_a_later_count(api, monkeypatch):
    made = api.book(5)
    set_day(monkeypatch, 16)
    count = {"location": "CNSHA", "equipment": "42G1", "empty": 700, "counted_at": at(9.5)}
    api.planner.patch("/v1/tables/stock", json={"upsert": [count]})
    actual(api, made, "delivery", empty_at=at(18))
    assert committed(api, "CNSHA", 30) == 700


def test_bad_actuals_name_the_field_and_change_nothing(api, monkeypatch):
    made = api.book(5, account="acme")
    before = api.dump()
    for kind, fields, code, field in [
        ("departure", {}, "too_early", "at"),
        ("no_show", {"at": at(1)}, "future_date", "at"),
        ("short_shipment", {"cargo": [line(6)]}, "more_than_booked", "cargo.0"),
        ("short_shipment", {"cargo": [line(1), line(1, "22G1")]}, "more_than_booked", "cargo.1"),
        ("short_shipment", {"cargo": [line(1, rate=1)]}, "invalid_request", "cargo.0.rate"),
    ]:
        refusal = actual(api, made, kind, (409, 422), **fields)
        assert (refusal["code"], refusal["field"]) == (code, field)
    assert "needs the cargo" in actual(api, made, "short_shipment", 422)["detail"]
    assert actual(api, {"id": "nope"}, "no_show", 404)["code"] == "not_found"
    assert (
        post(api.agent, f"/v1/bookings/{made['id']}/actuals", {"kind": "no_show"}, 403)["code"] == "forbidden"
    )
    set_day(monkeypatch, 16)
    assert actual(api, made, "delivery", 422, empty_at=at(9))["field"] == "empty_at"
    assert api.dump() == before
