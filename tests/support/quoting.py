"""Quotes and the market of the carrier in `tests.support.api`, through its routes."""

from tests.support.api import at, open_api, shipment

LANE = {"origin": "CNSHA", "destination": "USLAX"}
PRODUCT = {**LANE, "equipment": "42G1", "class": "standard"}


def quote(api, customer=None, **fields):
    """Ready late enough for any clock of these tests."""
    asked = shipment(rate=None, **{"ready": at(35), "customer": customer, **fields})
    answer = api.planner.post("/v1/quotes", json=asked)
    assert answer.status_code == 201, answer.text
    return answer.json()


def price(api, **fields):
    return quote(api, **fields)["offers"][0]["rates"][0]


def markup(api, **fields):
    """Over the floor. With the default elasticity of 2, that is half the market's rate."""
    offer = quote(api, **fields)["offers"][0]
    return offer["rates"][0] - offer["floors"][0]


def win(api, given):
    booked = api.book(rate=None, quote=given["id"], ready=given["ready"])
    assert booked["status"] == "confirmed"
    api.planner.post(f"/v1/bookings/{booked['id']}/cancel").raise_for_status()  # so that no ship fills


def offer_rates(api, rate, count, name="Shipper", **fields):
    """Bookings at a rate that shippers name, cancelled so that no ship fills."""
    for number in range(count):
        booked = api.book(rate=rate, ready=at(35), customer=f"{name} {number}", **fields)
        assert booked["status"] == "confirmed"
        api.planner.post(f"/v1/bookings/{booked['id']}/cancel").raise_for_status()


def put(api, table, *rows, method="PUT"):
    answer = api.planner.request(method, f"/v1/tables/{table}", json=list(rows))
    assert answer.status_code == 200, answer.text


def index(*points, **scope):
    """Rows from pairs of days since the start and values."""
    return [{"date": at(days), "index": value, **scope} for days, value in points]


def product(api, **wanted):
    (lane,) = api.viewer.get("/v1/market", params={**PRODUCT, **wanted}).json()["items"]
    (found,) = lane["products"]
    return found


def later(api, days):
    return open_api(api.url, api.keys, at(days))


def events(api, kind="market"):
    return api.viewer.get("/v1/events", params={"kind": kind, "limit": 10_000}).json()["items"]


def plan_jobs(api):
    return [job["status"] for job in api.viewer.get("/v1/jobs", params={"kind": "plan"}).json()["items"]]
