import csv
import io
from decimal import Decimal

import db.bookings
import db.ledger
from app.sales.bookings.schemas import BookingWithTrail
from tests.support.api import open_api, schedule, shipment


def test_a_booking_takes_slots_and_boxes_until_it_is_cancelled(api):
    def boxes():
        position, _ = api.context.ledger.snapshot()
        return position.committed("CNSHA", "42G1", api.context.settings.now() + 20 * 86400)

    cargo = shipment(3)["cargo"] + shipment(2, equipment="45R1", weight_t=20)["cargo"]
    response = api.system.post("/v1/bookings", json=shipment(cargo=cargo, account="acme"))
    booking, address = response.json(), response.headers["location"]
    assert (response.status_code, booking["status"], booking["version"]) == (201, "confirmed", 1)
    assert api.booked() == {"teu": 10, "tonnes": 90.6, "plugs": 2}  # 3 x 13.8 + 2 x 24.6 t
    assert boxes() == 997
    for _ in range(2):
        cancelled = api.agent.post(f"{address}/cancel").json()
        assert (cancelled["status"], cancelled["version"]) == ("cancelled", 2)
    assert api.booked() == {"teu": 0, "tonnes": 0, "plugs": 0}
    assert boxes() == 1000
    read = api.viewer.get(address).json()
    declared = set(BookingWithTrail.model_validate(read).model_dump(by_alias=True))
    explained, itemised = {"full_legs", "would_pass", "refusal"}, {"charges", "home_freight", "exchange"}
    assert set(read) == declared - explained - itemised - {"substitutes"}
    trail = [(event["kind"], event["actor"], event["version"]) for event in read["events"]]
    assert trail == [("booking.confirmed", "system", 1), ("booking.cancelled", "agent", 2)]


def test_a_rejected_request_is_kept_as_demand_and_holds_nothing(api):
    booking = api.book(4, 1, customer="ACME")
    kept = api.viewer.get(f"/v1/bookings/{booking['id']}").json()
    assert (kept["status"], kept["reason"], kept["customer"]) == ("rejected", "below_floor", "ACME")
    assert (kept["requested_at"], kept["ready"]) == ("2027-01-04T00:00:00Z", "2027-01-10T16:00:00Z")
    assert (kept["class"], kept["containers"], kept["cargo"][0]["rate"]) == ("standard", 4, 1)
    assert api.booked()["teu"] == 0
    assert api.planner.post(f"/v1/bookings/{booking['id']}/cancel").json()["code"] == "booking_closed"
    assert api.book(ready="2030-01-01")["reason"] == "no_route"


def test_money_is_exact(api):
    assert 3 * 4999.1 != 14997.3
    booking = api.book(3, 4999.1)
    assert booking["freight"] == 14997.3
    with api.context.database.read() as connection:
        assert db.bookings.get(connection, booking["id"]).freight == Decimal("14997.3")
        assert db.ledger.events_of(connection, booking["id"])[0]["data"]["freight"] == "14997.3000"


def test_an_override_passes_the_floor_but_not_the_limit(api):
    override = {"reason": "Key account"}
    taken = api.book(50, 1, override=override)
    assert (taken["status"], taken["override"]) == ("confirmed", override)
    assert api.book(1, override=override)["reason"] == "no_space"


def test_a_recorded_booking_is_stored_with_the_advice_it_would_have_had(api):
    booking = api.book(60, 1500, mode="record", account="acme")
    assert (booking["status"], booking["decision"], booking["reason"]) == ("confirmed", "reject", "no_space")
    assert (booking["advice"]["decision"], booking["itinerary"]["id"]) == ("reject", "SHA-1:LAX-1")
    assert api.booked()["teu"] == 120
    assert api.agent.get(f"/v1/bookings/{booking['id']}").json()["decision"] == "accept"


def test_an_agent_sees_its_own_account_and_no_floor(api):
    once = {"Idempotency-Key": "k"}
    body = shipment(account="acme")
    address = api.planner.post("/v1/bookings", json=body, headers=once).headers["location"]
    api.book(1, 1, account="acme", override={"reason": "under the floor"})
    api.book(account="zenith")
    seen = [
        api.agent.post("/v1/bookings", json=body, headers=once),
        api.agent.post("/v1/bookings", json=shipment(rate=1)),
        api.agent.get(address),
        api.agent.get("/v1/bookings"),
        api.agent.get("/v1/bookings?format=csv"),
        api.agent.patch(address, json={"cargo": shipment(2)["cargo"]}),
        api.agent.patch(address, json={"cargo": shipment(2, 1)["cargo"]}),
        api.agent.post(f"{address}/cancel"),
    ]
    assert [response.status_code for response in seen] == [201, 201, 200, 200, 200, 200, 409, 200]
    assert seen[0].headers["location"] == address
    for response in seen:
        text = response.text.replace("below_floor", "").replace("is below the floor of", "")
        assert not [word for word in ("floor", "economics", "_cost", "leased", "zenith") if word in text]
    assert len(seen[3].json()["items"]) == 3
    assert api.agent.get("/v1/bookings?account=zenith").status_code == 403
    tries = api.rival.get(address), api.rival.patch(address, json={}), api.rival.post(f"{address}/cancel")
    assert [response.status_code for response in tries] == [404] * 3


def test_idempotency_keys_are_scoped_to_the_account_and_outlive_the_process(api):
    def post(client, **fields):
        return client.post("/v1/bookings", json=shipment(**fields), headers={"Idempotency-Key": "k"})

    assert post(api.agent, origin="XXXXX").status_code == 422  # does not use the key up
    first = post(api.agent)
    assert post(api.rival).json()["id"] != first.json()["id"]
    with open_api(api.url, api.keys, now="2027-01-12T00:00Z") as later:  # `ready` has passed
        assert post(later.agent).content == first.content
    assert api.booked()["teu"] == 4


def test_lists_filter_page_and_come_as_csv(api):
    ids = [api.book(customer="=1+1")["id"], api.book(rate=1)["id"], api.book(origin="VNSGN")["id"]]

    def found(query):
        return [ids.index(item["id"]) for item in api.viewer.get(f"/v1/bookings?{query}").json()["items"]]

    assert found("status=confirmed") == [0, 2]
    assert found("origin=VNSGN&class=standard") == found("leg=SHA-2") == found("leg=SGN-1") == [2]
    assert found("ready_from=2027-01-10T17:00") == [2]  # midnight is an hour later in Vietnam
    assert found("requested_to=2027-01-04") == []
    page = api.viewer.get("/v1/bookings?limit=2").json()
    assert found("limit=2") + found(f"cursor={page['next']}") == [0, 1, 2]
    rows = list(csv.DictReader(io.StringIO(api.viewer.get("/v1/bookings?format=csv").text)))
    assert [row["id"] for row in rows] == ids
    assert rows[0]["customer"] == "'=1+1"


def test_retiming_keeps_every_booking_on_its_call(api):
    """Eight days' delay puts each call later than the next week's was."""
    bookings = [api.book(3), api.book(2, origin="VNSGN")]
    address = f"/v1/bookings/{bookings[0]['id']}"
    held = {"If-None-Match": api.viewer.get(address).headers["etag"]}
    assert api.viewer.get(address, headers=held).status_code == 304
    api.load(schedule=schedule(delay_days=8))
    for booking in bookings:
        read = api.viewer.get(f"/v1/bookings/{booking['id']}").json()
        assert (read["status"], read["itinerary"]["id"]) == ("confirmed", booking["itinerary"]["id"])
    assert api.viewer.get(address, headers=held).json()["itinerary"]["departure"] == "2027-01-21T12:00:00Z"
    assert [api.booked(leg)["teu"] for leg in ("SHA-0", "SHA-1", "SHA-2", "SGN-1")] == [0, 6, 4, 4]


def test_a_booking_whose_call_is_removed_is_kept_and_can_be_rebooked(api):
    address = f"/v1/bookings/{api.book(3)['id']}"
    api.load(schedule=[row for row in schedule() if row["call"] != "LAX-1"])
    lost = api.viewer.get(address).json()
    assert (lost["status"], lost["itinerary"]["id"]) == ("disrupted", "SHA-1:LAX-1")
    assert lost["disruption"] and api.booked()["teu"] == 0
    assert api.planner.patch(address, json={"cargo": shipment(2)["cargo"]}).json()["status"] == "disrupted"
    rebooked = api.planner.patch(address, json={"ready": "2027-01-18"}).json()
    assert (rebooked["status"], rebooked["disruption"]) == ("confirmed", None)
    assert api.booked("SHA-2")["teu"] == 4
