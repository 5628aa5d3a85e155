"""The actions listed for a booking are just those that the writes accept."""

import pytest

from tests.support.accounts import book, line
from tests.support.ledgers import actual, booking, disrupt, findings, post, set_day

WRITES = {
    "amend": ("PATCH", "", {"cargo": [line(1)]}),
    "relabel": ("PATCH", "", {"reference": "new"}),
    "cancel": ("POST", "/cancel", None),
    "short_shipment": ("POST", "/actuals", {"kind": "short_shipment", "cargo": [line(1)]}),
    **{kind: ("POST", "/actuals", {"kind": kind}) for kind in ("no_show", "departure", "delivery")},
}


def actions(client, made):
    return client.get(f"/v1/bookings/{made['id']}/actions").json()


@pytest.mark.parametrize(
    ("day", "then", "allowed"),
    [
        (0, None, "amend relabel cancel no_show short_shipment"),
        (10, None, "relabel no_show short_shipment departure"),
        (10, "departure", "short_shipment"),
        (16, "departure", "short_shipment delivery"),
        (0, "no_show", ""),
        (0, "omitted", "amend relabel cancel no_show short_shipment"),
        (10, "omitted", "relabel no_show short_shipment"),
    ],
)
def test_an_action_is_listed_if_and_only_if_it_changes_the_booking(api, monkeypatch, day, then, allowed):
    made = {action: api.book(2) for action in WRITES}
    set_day(monkeypatch, day)
    if then == "omitted":
        disrupt(api, "omitted_call", call="LAX-1")
    elif then:
        for each in made.values():
            actual(api, each, then)
    for action, (method, path, body) in WRITES.items():
        listed, version = actions(api.planner, made[action]), booking(api, made[action])["version"]
        assert listed["allowed"] == allowed.split()
        answer = api.planner.request(method, f"/v1/bookings/{made[action]['id']}{path}", json=body)
        assert (booking(api, made[action])["version"] > version) == (action in listed["allowed"]), action
        if answer.status_code != 200:
            assert listed["barred"][action] == {name: answer.json()[name] for name in ("code", "detail")}


def test_a_role_is_told_only_of_its_own_actions(api):
    made = book(api.agent)
    assert actions(api.agent, made)["allowed"] == ["amend", "relabel", "cancel"]
    assert actions(api.agent, made)["barred"] == {} and actions(api.viewer, made)["allowed"] == []
    assert actions(api.rival, made)["code"] == "not_found"


def test_cargo_at_sea_that_no_roll_can_save_is_settled_by_its_delivery(api, monkeypatch):
    made = api.book(2, arrive_by="2027-01-20")
    set_day(monkeypatch, 10)
    disrupt(api, "omitted_call", call="LAX-1")
    assert post(api.planner, "/v1/roll-plans", {})["containers_unplaced"] == 2
    set_day(monkeypatch, 22)
    assert "delivery" in actions(api.planner, made)["allowed"]
    assert actual(api, made, "delivery")["status"] == "delivered"
    assert api.viewer.get("/v1/disruptions/waiting").json()["bookings"] == []
    assert not api.context.ledger.snapshot()[0].rollovers.load.any()
    assert findings(api) == []
