from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import at, open_api, schedule, shipment, tables


def enquiry(containers=2, **fields):
    return shipment(containers, rate=None, **fields)


def quote(client, body=None):
    response = client.post("/v1/quotes", json=body or enquiry())
    assert response.status_code == 201, response.text
    return response.json()


def cite(client, quoted, body=None, path="/v1/bookings"):
    return client.post(path, json={**(body or enquiry()), "quote": quoted["id"]})


def test_the_price_earns_most_over_the_floor_of_that_sailing(api):
    """Volume is exp(-2 x price / 2000), so the best mark-up is 1000."""
    quoted = quote(api.planner)
    assert (quoted["status"], quoted["expires_at"]) == ("live", at(1))
    assert quoted["offers"]
    for offer in quoted["offers"]:
        floor = api.decide(2, itinerary=offer["itinerary"]["id"])["economics"]["floor"] / 2
        assert offer["floors"] == [pytest.approx(floor, abs=1e-3)]
        assert offer["rates"] == [pytest.approx(floor + 1000, abs=0.01)]
        assert offer["freight"] == pytest.approx(2 * offer["rates"][0])
    assert api.viewer.get(f"/v1/quotes/{quoted['id']}").json() == quoted


def test_a_quote_holds_its_price_when_the_floor_has_passed_it_and_is_used_once(api):
    quoted = quote(api.agent)
    offer = quoted["offers"][0]
    dear = [{**row, "handling_cost": 9000} for row in tables()["locations"]]
    api.load(locations=dear)
    assert api.decide(2, rate=offer["rates"][0])["reason"] == "below_floor"
    before = api.dump()
    assert cite(api.agent, quoted, path="/v1/decisions").json()["decision"] == "accept"
    assert api.dump() == before

    booking = cite(api.agent, quoted).json()
    assert (booking["status"], booking["freight"]) == ("confirmed", offer["freight"])
    assert (booking["itinerary"], booking["quote"]) == (offer["itinerary"], quoted["id"])
    used = api.agent.get(f"/v1/quotes/{quoted['id']}").json()
    assert (used["status"], used["booking"]) == ("used", booking["id"])
    # Neither growing the booking nor cancelling it gets more out of the quote.
    grown = api.agent.patch(f"/v1/bookings/{booking['id']}", json={"cargo": enquiry(3)["cargo"]})
    assert grown.json()["reason"] == "below_floor"
    api.agent.post(f"/v1/bookings/{booking['id']}/cancel")
    assert cite(api.agent, quoted).json()["code"] == "quote_used"


def test_of_racing_bookings_on_two_ledgers_one_gets_the_quote(api):
    quoted = quote(api.agent)
    with open_api(api.url, api.keys) as other, ThreadPoolExecutor(12) as pool:
        answers = list(pool.map(lambda client: cite(client, quoted).json(), [api.agent, other.agent] * 6))
    assert (
        sorted(answer.get("code") or answer["status"] for answer in answers)
        == ["confirmed"] + ["quote_used"] * 11
    )
    assert api.booked()["teu"] == 4


def test_a_retry_gets_the_first_answer(api):
    once = {"Idempotency-Key": "q"}
    quoted, again = (api.agent.post("/v1/quotes", json=enquiry(), headers=once).json() for _ in range(2))
    assert quoted == again
    body, once = {**enquiry(), "quote": quoted["id"]}, {"Idempotency-Key": "b"}
    first, second = (api.agent.post("/v1/bookings", json=body, headers=once).json() for _ in range(2))
    assert first == second and first["status"] == "confirmed"


def test_a_quote_holds_no_space_and_survives_a_refusal(api):
    quoted = quote(api.agent)
    filling = api.book(49)
    refused = cite(api.agent, quoted).json()
    assert (refused["status"], refused["reason"]) == ("rejected", "no_space")
    api.planner.post(f"/v1/bookings/{filling['id']}/cancel")
    assert cite(api.agent, quoted).json()["status"] == "confirmed"


def test_a_later_sailing_is_taken_when_it_is_named(api):
    api.book(50)
    quoted = quote(api.agent)
    later = quoted["offers"][1]
    assert later["itinerary"]["departure"] == at(23.5)
    booking = cite(api.agent, quoted, enquiry(itinerary=later["itinerary"]["id"])).json()
    assert (booking["itinerary"], booking["freight"]) == (later["itinerary"], later["freight"])


@pytest.mark.parametrize(
    ("now", "outcome"), [("2027-01-04T23:59:59Z", "confirmed"), (at(1), "quote_expired")]
)
def test_expiry(api, now, outcome):
    quoted = quote(api.agent)
    with open_api(api.url, api.keys, now) as later:
        status = later.agent.get(f"/v1/quotes/{quoted['id']}").json()["status"]
        answer = cite(later.agent, quoted).json()
    assert (answer.get("code") or answer["status"]) == outcome
    assert status == ("live" if outcome == "confirmed" else "expired")


def test_other_cargo_is_refused_with_its_field_and_stores_nothing(api):
    quoted = quote(api.agent)
    before, line = api.dump(), enquiry()["cargo"][0]
    for field, body in {
        "origin": enquiry(origin="VNSGN"),
        "class": enquiry(**{"class": "flex"}),
        "cargo": enquiry(cargo=[line, line]),
        "cargo.0.containers": enquiry(3),
        "cargo.0.equipment": enquiry(equipment="22G1"),
        "cargo.0.weight_t": enquiry(weight_t=11),
        "cargo.0.shipper_owned": enquiry(cargo=[{**line, "shipper_owned": True}]),
        "cargo.0.rate": shipment(2, rate=1),
        "itinerary": enquiry(itinerary="SHA-5:LAX-5"),
    }.items():
        problem = cite(api.agent, quoted, body).json()
        assert (problem["status"], problem["code"], problem["field"]) == (422, "quote_mismatch", field)
    assert cite(api.agent, quoted, enquiry(contract="ct_1")).json()["code"] == "invalid_request"
    assert api.dump() == before


def test_the_quoted_request_can_be_sent_again_with_its_own_rate(api):
    quoted = quote(api.agent, shipment(2, rate=5))
    assert cite(api.agent, quoted, shipment(2, rate=5)).json()["freight"] == quoted["offers"][0]["freight"]


def test_an_agent_has_only_its_own_quotes_and_no_floor(api):
    quoted, carriers = quote(api.agent), quote(api.system)
    path = f"/v1/quotes/{quoted['id']}"
    assert "floors" in api.viewer.get(path).text
    for seen in (str(quoted), api.agent.get(path).text, api.agent.get("/v1/events").text):
        assert quoted["id"] in seen and "floor" not in seen
    assert api.rival.get(path).status_code == 404
    assert (
        cite(api.rival, quoted).json()["code"] == cite(api.agent, carriers).json()["code"] == "unknown_quote"
    )
    assert api.viewer.post("/v1/quotes", json=enquiry()).status_code == 403
    assert cite(api.system, quoted).json()["account"] == "acme"


def test_no_quote_where_the_floor_is_above_the_ceiling(api):
    api.load(
        demand=[{**row, "rate": 100, "min_rate": None, "max_rate": 120} for row in tables()["demand"]],
    )
    quoted = quote(api.agent)
    assert (quoted["offers"], quoted["reason"]) == ([], "no_price")
    assert cite(api.agent, quoted).json()["code"] == "quote_empty"
    assert quote(api.agent, enquiry(500))["reason"] == "no_space"


def test_a_quote_whose_sailings_are_gone(api):
    quoted = quote(api.agent, enquiry(itinerary="SHA-1:LAX-1"))
    api.load(schedule=[call for call in schedule() if call["call"] != "LAX-1"])
    assert cite(api.agent, quoted).json()["field"] == "quote"


def test_a_batch_mixes_cited_and_plain_requests(api):
    quoted = quote(api.agent)
    requests = [
        shipment(rate=1),
        {**enquiry(), "quote": quoted["id"]},
        {**enquiry(), "quote": "qt_0"},
        shipment(),
    ]
    low, cited, unknown, rich = api.agent.post("/v1/decisions/batch", json={"requests": requests}).json()[
        "items"
    ]
    assert (low["reason"], unknown["error"]["code"], rich["reason"]) == ("below_floor", "unknown_quote", None)
    assert cited["freight"] == quoted["offers"][0]["freight"]


def test_a_plain_decision_runs_no_query(api, monkeypatch):
    api.decide()
    monkeypatch.setattr(type(api.context.database), "read", lambda self: pytest.fail("a query was run"))
    assert api.decide()["decision"] == "accept"
    assert api.planner.post("/v1/decisions/batch", json={"requests": [shipment()]}).status_code == 200
