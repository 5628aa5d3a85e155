from tests.support.api import RICH, open_api, schedule, shipment


def line(containers, equipment="42G1", **fields):
    return {"equipment": equipment, "containers": containers, **fields}


def amend(api, booking, headers=None, **body):
    return api.planner.patch(f"/v1/bookings/{booking['id']}", json=body, headers=headers)


def test_a_reduction_passes_even_under_the_floor_on_an_overfull_closed_leg(api):
    booking = api.book(60, 1, mode="record")
    api.load(schedule=[{**row, "closed": True} for row in schedule()])
    reduced = amend(api, booking, cargo=[line(55, weight_t=5)]).json()
    assert (reduced["version"], reduced["containers"], reduced["freight"]) == (2, 55, 55)
    assert api.booked() == {"teu": 110, "tonnes": 484, "plugs": 0}  # 55 x (5 + 3.8) t


def test_dropping_the_dearer_of_two_like_lines_is_a_reduction(api):
    cargo = [line(2, rate=RICH, weight_t=10), line(3, rate=1, weight_t=20)]
    reduced = amend(api, api.book(cargo=cargo), cargo=cargo[1:]).json()
    assert reduced["freight"] == 3
    assert api.booked()["tonnes"] == 71.4


def test_an_increase_is_judged_on_the_increment(api):
    """Forty boxes at 1 could never pass again, but they are not judged again."""
    booking = api.book(40, 1, override={"reason": "Key account"})
    floor = api.decide(2, equipment="22G1")["economics"]["floor"]
    poor = amend(api, booking, cargo=[line(40), line(2, "22G1", weight_t=10, rate=floor / 2 - 1)])
    assert (poor.status_code, poor.json()["economics"]["floor"]) == (409, floor)
    grown = amend(api, booking, cargo=[line(40), line(2, "22G1", weight_t=10, rate=floor / 2 + 1)]).json()
    assert (grown["containers"], grown["amendment"]["economics"]["floor"]) == (42, floor)
    assert api.booked()["teu"] == 82


def test_an_increase_may_use_the_room_that_a_reduction_frees(api):
    booking = api.book(50)
    assert amend(api, booking, cargo=[line(49), line(2, "22G1", rate=RICH, weight_t=10)]).status_code == 200
    assert api.booked()["teu"] == 100


def test_a_refused_amendment_leaves_the_booking_as_it_was(api):
    booking = api.book(30)
    api.book(50, ready="2027-01-18")
    before, floor = api.dump(), api.decide()["economics"]
    for body, reason in (
        ({"cargo": [line(51)]}, "no_space"),
        ({"cargo": [line(30, rate=1)]}, "below_floor"),
        ({"ready": "2027-01-18"}, "no_space"),
    ):
        refused = amend(api, booking, reference="new", **body)
        assert refused.status_code == 409
        assert (refused.json()["code"], refused.json()["reason"]) == ("amendment_refused", reason)
    unknown = amend(api, booking, cargo=[line(30), line(1, "99X9")])
    assert (unknown.status_code, unknown.json()["field"]) == (422, "cargo.1.equipment")
    assert api.dump() == before
    assert api.book()["economics"] == floor  # the writer's mirror is as it was too


def test_other_changes_are_decided_afresh_with_the_old_holds_released(api):
    booking = api.book(50)
    assert amend(api, booking, cargo=[line(50, weight_t=20)]).status_code == 200
    assert api.booked() == {"teu": 100, "tonnes": 1190, "plugs": 0}
    moved = amend(api, booking, ready="2027-01-18").json()
    assert (moved["itinerary"]["id"], moved["version"]) == ("SHA-2:LAX-2", 3)
    assert (api.booked()["teu"], api.booked("SHA-2")["teu"]) == (0, 100)
    assert amend(api, booking, itinerary="SHA-3:LAX-3").json()["itinerary"]["id"] == "SHA-3:LAX-3"
    assert amend(api, booking, **{"class": "flex"}).json()["itinerary"]["id"] == "SHA-3:LAX-3"


def test_leased_boxes_are_given_up_first(api):
    few = [{"location": "CNSHA", "equipment": "42G1", "empty": 3}]
    api.load(stock=few)
    booking = api.book(5)
    own = 5 - booking["cargo"][0]["leased"]
    assert own <= 3
    assert amend(api, booking, cargo=[line(4)]).json()["cargo"][0]["leased"] == 4 - own


def test_a_stale_etag_is_refused(api):
    created = api.planner.post("/v1/bookings", json=shipment(3))
    booking, held = created.json(), {"If-Match": created.headers["etag"]}
    changed = amend(api, booking, held, reference="mine")
    assert changed.json()["reference"] == "mine"
    assert amend(api, booking, held, reference="theirs").status_code == 412
    cancel = f"/v1/bookings/{booking['id']}/cancel"
    assert api.planner.post(cancel, headers=held).status_code == 412
    assert api.planner.post(cancel, headers={"If-Match": changed.headers["etag"]}).status_code == 200
    assert amend(api, booking, reference="late").json()["code"] == "booking_closed"


def test_an_amendment_that_changes_nothing_makes_no_version(api):
    booking = api.book(3)
    assert amend(api, booking, **shipment(3)).json() == booking


def test_sailed_legs_are_fixed(api):
    booking = api.book(3)
    with open_api(api.url, api.keys, now="2027-01-13T12:00Z") as later:
        cancel = later.planner.post(f"/v1/bookings/{booking['id']}/cancel")
        tries = [cancel, amend(later, booking, cargo=[line(2)]), amend(later, booking, ready="2027-01-18")]
        assert [response.json()["code"] for response in tries] == ["already_sailed"] * 3
        assert amend(later, booking, reference="B/L 7").json()["reference"] == "B/L 7"
        assert later.booked()["teu"] == 6


def test_a_reduction_that_repeats_the_whole_request_passes_after_its_ready_date(api):
    booking = api.book(3, 1, ready="2027-01-04", override={"reason": "Key account"})
    with open_api(api.url, api.keys, now="2027-01-05T12:00Z") as later:
        assert amend(later, booking, **shipment(2, 1, ready="2027-01-04")).json()["containers"] == 2
