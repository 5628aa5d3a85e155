"""What is confirmed is what was previewed: amendments, cancellations and approvals."""

from tests.support.accounts import book, limited, line, load  # noqa: F401
from tests.support.api import at
from tests.support.ledgers import booking, findings, post, set_day

UNCHANGED = ("version", "updated_at", "preview")


def patch(client, made, body, **query):
    return client.patch(f"/v1/bookings/{made['id']}", json=body, params=query)


def terms(answer):
    return {name: value for name, value in answer.items() if name not in UNCHANGED}


def test_a_dry_run_stores_nothing_and_foretells_the_amendment(api):
    made = book(api.agent, 3)
    for body in ({"cargo": [line(5)]}, {"cargo": [line(2)]}, {"ready": "2027-01-18"}, {"customer": "Ann"}):
        before = api.dump()
        seen = patch(api.agent, made, body, dry_run=True).json()
        assert api.dump() == before and "economics" not in seen
        done = patch(api.agent, made, body, as_previewed=seen["preview"]).json()
        assert terms(done) == terms(seen) and done["version"] == seen["version"] + 1
    last = booking(api, made)["events"][-1]
    assert (last["customer"], last["sailing"], last["cargo"]) == ("Ann", done["itinerary"], [line(2)])


def test_an_amendment_is_refused_if_it_would_now_take_another_sailing(api):
    load(api, classes=[{"class": "standard", "wait_days": 21}, {"class": "flex"}])
    made, body = api.book(3), {"ready": "2027-01-18"}
    seen = patch(api.planner, made, body, dry_run=True).json()
    api.book(50, ready="2027-01-18", itinerary=seen["itinerary"]["id"], mode="record")
    before = api.dump()
    assert patch(api.planner, made, body, as_previewed=seen["preview"]).json()["code"] == "not_as_previewed"
    assert api.dump() == before
    assert patch(api.planner, made, body).json()["itinerary"] != seen["itinerary"]


def test_only_the_refusal_that_was_seen_is_referred(limited):  # noqa: F811
    made, body = book(limited.agent, 2, 2000), {"cargo": [line(2, rate=1500)], "refer": True}
    seen = patch(limited.agent, made, body, dry_run=True).json()
    assert seen["reason"] == "over_discount" and limited.agent.get("/v1/referrals").json()["items"] == []
    assert patch(limited.agent, made, body, as_previewed="other").json()["code"] == "not_as_previewed"
    referral = patch(limited.agent, made, body, as_previewed=seen["preview"]).json()
    actions = limited.agent.get(f"/v1/bookings/{made['id']}/actions").json()
    assert actions["waiting_referral"] == referral["id"]


def test_a_cancellation_owes_no_more_than_the_fee_that_was_shown(api, monkeypatch):
    fees = {"cancel_fee": 50, "no_show_fee": 300, "no_show_days": 3}
    load(api, classes=[{"class": "standard", **fees}, {"class": "flex"}])
    path = f"/v1/bookings/{api.book(3)['id']}"
    assert api.planner.get(f"{path}/actions").json()["cancel_fee"] == 150
    set_day(monkeypatch, 7)
    assert post(api.planner, f"{path}/cancel?max_fee=150", status=409)["code"] == "fee_too_high"
    assert api.planner.get(f"{path}/actions").json()["cancel_fee"] == 900
    assert post(api.planner, f"{path}/cancel?max_fee=900")["fee"] == 900


def test_an_approval_is_foreseen_at_todays_ledger(limited):  # noqa: F811
    api = limited
    fair, poor = (book(api.agent, 2, rate, refer=True, customer="Ann") for rate in (1700, 1))
    fair_path, poor_path = (f"/v1/referrals/{made['referral']}" for made in (fair, poor))
    listed = api.agent.get("/v1/referrals?newest_first=true").json()["items"]
    assert [(each["booking"], each["customer"], each["cutoff"]) for each in listed] == [
        (made["id"], "Ann", at(9.5)) for made in (poor, fair)
    ]
    before = api.dump()
    seen, low = (api.planner.get(f"{path}/approval").json() for path in (fair_path, poor_path))
    assert api.dump() == before
    assert [(each["possible"], each["needs_override"]) for each in (seen, low)] == [
        (True, False),
        (True, True),
    ]
    assert (seen["freight"], seen["economics"]) == (3400, api.decide(2)["economics"])
    assert post(api.planner, f"{fair_path}/approve?as_previewed=x", status=409)["code"] == "not_as_previewed"
    post(api.planner, f"{fair_path}/approve?as_previewed={seen['preview']}")
    assert booking(api, fair)["itinerary"] == seen["booking"]["itinerary"]
    assert api.planner.get(f"{fair_path}/approval").json()["reason"] == "referral_closed"
    api.book(48, mode="record")
    full = api.planner.get(f"{poor_path}/approval").json()
    assert (full["possible"], full["reason"], full["preview"]) == (False, "no_space", None)
    assert findings(api) == []
