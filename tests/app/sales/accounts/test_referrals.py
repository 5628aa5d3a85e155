"""Referring a request that is outside an account's limits."""

from contextlib import closing

from app.edge.backup.archive import back_up, restore
from app.sales.bookings import referring
from db.database import Database
from db.referrals import referrals
from tests.support.accounts import LIST, amend, book, line, load, outcome, teu_held
from tests.support.api import at, open_api, shipment
from tests.support.ledgers import booking, findings, post


def refer(api, containers=2, rate=1500, **fields):
    made = book(api.agent, containers, rate, refer=True, **fields)
    assert made["status"] == "referred"
    return made


def settle(client, referral, action, body=None, status=200):
    return post(client, f"/v1/referrals/{referral}/{action}", body, status)


def read(client, referral):
    return client.get(f"/v1/referrals/{referral}").json()


def overview(api):
    return api.viewer.get("/v1/overview").json()


def freight_earned(api):
    return sum(
        item["freight"] for item in api.viewer.get("/v1/results?by=account&to=2027-03-01").json()["items"]
    )


def test_a_referral_holds_and_earns_nothing_until_it_is_approved(limited):
    made = refer(limited)
    seen = read(limited.planner, made["referral"])
    assert seen["cargo"] == [{"equipment": "42G1", "containers": 2, "rate": 1500, "list_price": LIST}]
    assert (seen["status"], seen["reason"], seen["share"]) == ("waiting", "over_discount", 0.04)
    assert seen["economics"] == limited.decide(2)["economics"]
    assert (limited.booked()["teu"], freight_earned(limited)) == (0, 0)
    assert (overview(limited)["waiting_referrals"], overview(limited)["requests"]["accepted"]) == (1, 0)
    approved = settle(limited.planner, made["referral"], "approve", {"note": "This once"})
    assert (approved["status"], approved["closed_by"], approved["note"]) == (
        "approved",
        "planner",
        "This once",
    )
    now = booking(limited, made)
    assert (now["status"], now["decision"], now["reason"]) == ("confirmed", "accept", None)
    assert [event["kind"] for event in now["events"]] == ["booking.referred", "booking.confirmed"]
    assert settle(limited.planner, made["referral"], "approve") == approved
    assert (limited.booked()["teu"], freight_earned(limited)) == (4, 3000)
    assert (overview(limited)["waiting_referrals"], overview(limited)["requests"]["accepted"]) == (0, 2)
    assert settle(limited.planner, made["referral"], "decline", status=409)["code"] == "referral_closed"
    assert [outcome(book(limited.agent, containers)) for containers in (14, 13)] == ["over_share", None]
    assert findings(limited) == []


def test_only_a_request_outside_the_limits_is_referred(limited):
    assert book(limited.agent, refer=True)["status"] == "confirmed"
    assert book(limited.agent, 51, 1, refer=True)["reason"] == "no_space"
    assert book(limited.system, 1, 1, refer=True)["status"] == "rejected"
    assert limited.planner.get("/v1/referrals").json()["items"] == []


def test_an_agent_sees_its_own_referrals_and_no_floor(limited):
    name = refer(limited)["referral"]
    assert limited.rival.get(f"/v1/referrals/{name}").status_code == 404
    assert limited.rival.get("/v1/referrals").json()["items"] == []
    settle(limited.rival, name, "withdraw", status=404)
    settle(limited.agent, name, "approve", status=403)
    for path in (f"/v1/referrals/{name}", "/v1/referrals", "/v1/events", "/v1/bookings"):
        assert name in limited.agent.get(path).text
        assert "floor" not in limited.agent.get(path).text
        assert "floor" in limited.planner.get(path).text


def test_a_declined_or_withdrawn_booking_is_rejected(limited):
    declined, withdrawn, cancelled = (refer(limited) for _ in range(3))
    assert amend(limited.agent, declined, cargo=[line(40)]).json()["code"] == "booking_referred"
    settle(limited.planner, declined["referral"], "decline", {"note": "Too cheap"})
    settle(limited.agent, withdrawn["referral"], "withdraw")
    post(limited.agent, f"/v1/bookings/{cancelled['id']}/cancel")
    for made, status in ((declined, "declined"), (withdrawn, "withdrawn"), (cancelled, "withdrawn")):
        assert (booking(limited, made)["status"], booking(limited, made)["fee"]) == ("rejected", 0)
        assert read(limited.agent, made["referral"])["status"] == status
        settle(limited.planner, made["referral"], "approve", status=409)
    assert overview(limited)["requests"]["reasons"] == {"over_discount": 6}
    assert findings(limited) == []


def test_approval_passes_the_floor_only_with_an_override_and_never_a_full_ship(limited):
    cheap, large = refer(limited, 1, 1), refer(limited, 40, None)
    limited.book(20)
    before = limited.dump()
    assert settle(limited.planner, cheap["referral"], "approve", status=409)["reason"] == "below_floor"
    override = {"override": {"reason": "Key account"}}
    assert settle(limited.planner, large["referral"], "approve", override, 409)["reason"] == "no_space"
    assert (limited.dump(), overview(limited)["waiting_referrals"]) == (before, 2)
    settle(limited.planner, cheap["referral"], "approve", override)
    (logged,) = limited.viewer.get("/v1/results/overrides?to=2027-03-01").json()["items"]
    assert (logged["booking"], logged["key"]) == (cheap["id"], "planner")


def test_a_late_approval_does_not_book_a_later_sailing(limited):
    made = refer(limited)
    limited.planner.put("/v1/clock", json={"now": at(10)})
    assert settle(limited.planner, made["referral"], "approve", status=409)["reason"] == "past_cutoff"


def test_approval_uses_up_a_live_quote_once(limited):
    quote = post(limited.agent, "/v1/quotes", shipment(16, None))
    first, second = (refer(limited, 16, None, quote=quote["id"]) for _ in range(2))
    settle(limited.planner, first["referral"], "approve")
    settle(limited.planner, second["referral"], "approve", {"override": {"reason": "Both are wanted"}})
    assert limited.agent.get(f"/v1/quotes/{quote['id']}").json()["booking"] == first["id"]
    assert [booking(limited, made)["quote"] for made in (first, second)] == [quote["id"], None]
    assert booking(limited, first)["freight"] == quote["offers"][0]["freight"]
    assert findings(limited) == []


def test_approval_keeps_the_price_and_charges_of_the_day_of_the_request(limited):
    charge = {"charge": "DOC", "valid_from": "2026-01-01", "per": "booking"}
    load(limited, charges=[charge | {"amount": 50}])
    made = refer(limited, 16, None)
    load(limited, charges=[charge | {"amount": 90}])
    settle(limited.planner, made["referral"], "approve")
    assert booking(limited, made)["freight"] == made["freight"] == 16 * LIST + 50


def test_a_referred_amendment_leaves_the_booking_until_it_is_approved(limited):
    made = book(limited.agent, 2, None)
    body = {"cargo": [line(20, rate=1700)], "ready": "2027-01-18", "class": "standard", "refer": True}
    referred = amend(limited.agent, made, **body)
    assert (referred.status_code, "economics" in referred.json()) == (202, False)
    assert referred.headers["location"] == f"/v1/referrals/{referred.json()['id']}"
    assert (booking(limited, made)["version"], teu_held(limited)) == (1, {"SHA-1": 4})
    settle(limited.planner, referred.json()["id"], "approve")
    assert (booking(limited, made)["freight"], teu_held(limited)) == (34_000, {"SHA-2": 40})
    assert findings(limited) == []


def test_a_planner_cannot_approve_an_amendment_that_the_agent_has_since_changed(limited):
    made = book(limited.agent, 2, None)
    first, second = (
        amend(limited.agent, made, cargo=[line(2, rate=r)], refer=True).json() for r in (1700, 900)
    )
    amend(limited.agent, made, reference="no change to the cargo")
    assert read(limited.agent, second["id"])["status"] == "waiting"
    amend(limited.agent, made, ready="2027-01-18")
    for referral, status in ((first, "withdrawn"), (second, "lapsed")):
        assert read(limited.agent, referral["id"])["status"] == status
        settle(limited.planner, referral["id"], "approve", status=409)
    assert booking(limited, made)["freight"] == 2 * LIST


def test_an_accounts_queue_is_bounded(limited, monkeypatch):
    monkeypatch.setattr(referring, "MAX_WAITING", 2)
    refer(limited), refer(limited)
    before = limited.dump()
    full = post(limited.agent, "/v1/bookings", shipment(1, 1500, refer=True), 409)
    assert (full["code"], limited.dump()) == ("too_many_referrals", before)
    assert book(limited.rival, 1, 1500, refer=True)["status"] == "referred"


def test_referrals_survive_a_backup_and_can_then_be_approved(limited, databases, tmp_path):
    new, declined = refer(limited), refer(limited)
    settle(limited.planner, declined["referral"], "decline", {"note": "Zu günstig"})
    made = book(limited.agent, 15)
    grown = amend(limited.agent, made, cargo=[line(16)], refer=True).json()
    back_up(limited.context.database, tmp_path / "saved.zip", 0)
    url = databases.empty()
    with closing(Database(url)) as database:
        restore(database, tmp_path / "saved.zip", False)
    with open_api(url, limited.keys) as again:
        listed = again.viewer.get("/v1/referrals").json()["items"]
        assert [each["status"] for each in listed] == ["waiting", "declined", "waiting"]
        assert listed == limited.viewer.get("/v1/referrals").json()["items"]
        assert findings(again) == []
        assert outcome(book(again.agent)) == "over_share"
        for name in (new["referral"], grown["id"]):
            settle(again.planner, name, "approve")
        assert (teu_held(again), findings(again)) == ({"SHA-1": 36}, [])


def test_the_audit_finds_a_referral_that_was_tampered_with(limited):
    name = refer(limited)["referral"]
    with limited.context.database.engine.begin() as connection:
        connection.execute(referrals.update().values(status="approved"))
    assert [(found.check, found.subject) for found in findings(limited)] == [("referrals", name)]
