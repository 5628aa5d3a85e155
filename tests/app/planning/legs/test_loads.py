"""What a leg is booked as, and what is over."""

from tests.support.api import at, open_api, tables
from tests.support.empties import post

NOTHING = {"teu": 0, "tonnes": 0, "plugs": 0}


def leg(api, name="SHA-1"):
    return api.viewer.get(f"/v1/legs/{name}").json()


def test_cargo_is_split_from_empties_and_allotments(api):
    api.book(5)
    post(api.planner, "/v1/moves", {"itinerary": "SHA-1:LAX-1", "equipment": "22G1", "containers": 7}, 201)
    terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "45R1", "containers": 3, "weight_t": 10}
    post(
        api.planner, "/v1/contracts", terms | {"start": at(7), "weeks": 2, "rate": 50, "account": "acme"}, 201
    )
    shown = leg(api)
    split = {name: (load["teu"], load["plugs"]) for name, load in shown["booked_as"].items()}
    assert split == {"cargo": (10, 0), "empties": (7, 0), "allotments": (6, 3)}
    assert (shown["booking_curve"][-1]["teu"], shown["cargo_curve"][-1]["teu"]) == (23, 10)
    listed = {each["id"]: each["booked_as"] for each in api.viewer.get("/v1/legs").json()["items"]}
    assert listed["SHA-1"] == shown["booked_as"] and listed["SHA-3"]["allotments"] == NOTHING

    with open_api(api.url, api.keys, now=at(7)) as released:
        split = leg(released)["booked_as"]
        assert (split["cargo"]["teu"], split["allotments"]) == (10, NOTHING)
    with open_api(api.url, api.keys, now=at(200)) as much_later:
        assert (leg(much_later)["booked"]["teu"], leg(much_later)["booked_as"]) == (17, None)


def test_one_plug_too_many_is_named(api):
    api.book(10, equipment="45R1")
    assert leg(api)["over"] == leg(api)["excess"] == NOTHING
    api.load(vessels=[row | {"plugs": 9} for row in tables()["vessels"]])
    assert leg(api)["over"] == leg(api)["excess"] == NOTHING | {"plugs": 1}


def test_overbooking_that_cancellations_justify_is_no_excess(api):
    for containers in (40, 12):
        assert api.book(containers, **{"class": "flex"})["status"] == "confirmed"
    assert (leg(api)["over"], leg(api)["excess"]) == (NOTHING | {"teu": 4}, NOTHING)
