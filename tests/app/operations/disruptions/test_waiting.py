"""What waits to be settled, a disruption's preview, and a roll plan's check."""

from tests.support.api import at
from tests.support.ledgers import disrupt, post


def waiting(api):
    return api.viewer.get("/v1/disruptions/waiting").json()


def stale(api, plan):
    return api.viewer.get(f"/v1/roll-plans/{plan['id']}?check=true").json()["stale"]


def test_trouble_waits_by_its_freight_until_it_is_settled(api):
    small, large = api.book(1, customer="Ann"), api.book(3)
    fed = api.book(2, origin="VNSGN", itinerary="SGN-1:HUB-1,SHA-2:LAX-2")
    api.book(10, ready="2027-02-08", itinerary="SHA-5:LAX-5")
    disrupt(api, "omitted_call", call="SHA-1")
    disrupt(api, "delay", call="HUB-1", hours=6 * 24)
    disrupt(api, "smaller_vessel", call="SHA-5", teu=14)
    found = waiting(api)
    assert [each["id"] for each in found["bookings"]] == [large["id"], fed["id"], small["id"]]
    assert found["total"] == {"bookings": 3, "containers": 6, "freight": 120_000}
    (leg,) = found["legs"]
    assert (leg["id"], leg["over_capacity"]["teu"], leg["over_limit"]["teu"]) == ("SHA-5", 6, 6)
    kinds = [each["kind"] for each in api.viewer.get("/v1/disruptions?newest_first=true").json()["items"]]
    assert kinds == ["smaller_vessel", "delay", "omitted_call"]

    plan = post(api.planner, "/v1/roll-plans", {"leg": "SHA-5"})
    assert (plan["containers_rolled"], plan["asked"], stale(api, plan)) == (3, {"leg": "SHA-5"}, None)
    post(api.planner, f"/v1/roll-plans/{plan['id']}/apply")
    assert waiting(api) == found | {"legs": []}
    post(api.planner, f"/v1/roll-plans/{post(api.planner, '/v1/roll-plans', {})['id']}/apply")
    assert waiting(api)["bookings"] == []
    assert post(api.planner, "/v1/roll-plans", {"leg": "none"}, 422)["field"] == "leg"


def test_a_check_gives_the_cause_that_applying_would(api):
    made = api.book(10)
    disrupt(api, "omitted_call", call="SHA-1")
    for spoil in (
        lambda part: api.book(45, itinerary=part["itinerary"]["id"], mode="record"),
        lambda _: post(api.planner, f"/v1/bookings/{made['id']}/cancel"),
    ):
        plan = post(api.planner, "/v1/roll-plans", {})
        assert stale(api, plan) is None and plan["rolls"][0]["was"] == made["itinerary"]
        spoil(plan["rolls"][0]["parts"][0])
        cause = stale(api, plan)
        assert (
            cause and cause in post(api.planner, f"/v1/roll-plans/{plan['id']}/apply", status=409)["detail"]
        )


def test_a_disruption_is_recorded_only_as_it_was_previewed(api):
    def preview(body):
        return post(api.planner, "/v1/disruptions?dry_run=true", body)

    def record(body, seen, status):
        return post(api.planner, f"/v1/disruptions?as_previewed={seen['preview']}", body, status)

    made, delay = api.book(2, customer="Ann"), {"kind": "delay", "call": "SHA-1", "hours": 6}
    seen = preview(delay)
    assert [(each["id"], each["customer"], each["effect"]) for each in seen["bookings"]] == [
        (made["id"], "Ann", "retimed")
    ]
    done = record(delay, seen, 201)
    assert (done["asked"], done["first_call"]["departure"]) == ({"hours": 6}, at(9.5))
    assert record(delay, seen, 409)["code"] == "not_as_previewed"  # a second planner's, of the same delay

    omission = {"kind": "omitted_call", "call": "SHA-1"}
    seen = preview(omission)
    api.book(1)
    before = api.dump()
    assert record(omission, seen, 409)["code"] == "not_as_previewed" and api.dump() == before
    assert len(record(omission, preview(omission), 201)["disrupted"]) == 2
