"""A proposal says what has changed since it was made, and can be published on that condition."""

from tests.support.api import at
from tests.support.jobs import result_of
from tests.support.quoting import LANE, PRODUCT, index, put


def proposed(api):
    return "/v1/tariffs/" + result_of(api, api.planner.post("/v1/tariffs"))["tariff"]


def test_tables_contracts_and_the_market_make_it_stale_and_a_count_of_boxes_does_not(api):
    address = proposed(api)
    put(api, "stock", {"location": "CNSHA", "equipment": "42G1", "empty": 900}, method="PATCH")
    fresh = {"stale": False, "tables": [], "contracts_signed": 0, "market_move": 0}
    assert api.viewer.get(f"{address}/changes").json() == fresh
    terms = {**LANE, "equipment": "42G1", "containers": 1, "weeks": 2, "rate": 900, "account": "acme"}
    assert api.planner.post("/v1/contracts", json=terms).status_code == 201
    assert api.viewer.get(f"{address}/changes").json() == {**fresh, "stale": True, "contracts_signed": 1}
    put(api, "market", *index((-14, 100), (0, 80)))
    moved = {"stale": True, "tables": ["market"], "contracts_signed": 1, "market_move": 0.2}
    assert api.viewer.get(f"{address}/changes").json() == moved


def test_each_new_change_needs_a_new_look_before_publishing(api):
    address = proposed(api)

    def publish(tag):
        return api.planner.post(f"{address}/publish", headers={"If-Match": tag}).status_code

    for rate in (1900, 1950):
        tag = api.viewer.get(f"{address}/changes").headers["ETag"]
        put(api, "tariff", {**PRODUCT, "valid_from": at(0), "rate": rate})
        assert (publish(tag), api.decide(rate=None)["freight"]) == (412, rate)
    tag = api.viewer.get(f"{address}/changes").headers["ETag"]
    assert [publish(tag), publish(tag)] == [200, 200]
