"""Two servers on one database, while a third process retires cargo. Each test has sailings of its own."""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import sqlalchemy as sa

import db.ledger
from tests.support.accounts import SHARE_TEU, line, set_limits
from tests.support.api import api_on_copy, at, bearer, http_client, schedule, servers, shipment, tables
from tests.support.crashing import Retirer, add_old_cargo
from tests.support.ledgers import findings, post


@pytest.fixture(scope="module")
def cluster(databases, planned_carrier, tmp_path_factory):
    with ExitStack() as stack:
        api = stack.enter_context(api_on_copy(databases, planned_carrier))
        api.decide()  # compiles the kernels once, for the servers to load
        add_old_cargo(api.context.ledger)
        folder = tmp_path_factory.mktemp("servers")
        retirer = stack.enter_context(Retirer(api.url, folder))
        addresses = stack.enter_context(servers(api.url, folder, 2))
        retirer.await_steps()
        yield api, [stack.enter_context(http_client(a, api.keys["system"])) for a in addresses]


def at_once(clients, bodies, headers=None):
    """Send each body from a thread of its own, to each server in turn."""
    start = threading.Barrier(len(bodies))

    def send(number):
        start.wait(60)
        return clients[number % 2].post("/v1/bookings", json=bodies[number], headers=headers)

    with ThreadPoolExecutor(len(bodies)) as pool:
        return list(pool.map(send, range(len(bodies))))


def outcomes(responses):
    assert {response.status_code for response in responses} == {201}
    return Counter((answer["status"], answer["reason"]) for answer in (r.json() for r in responses))


def booked_teu(clients, leg):
    return [client.get(f"/v1/legs/{leg}").json()["booked"]["teu"] for client in clients]


def test_200_requests_for_the_last_50_slots(cluster):
    _, clients = cluster
    for client in clients:  # so that each server starts with a mirror that could go stale
        assert (
            client.post("/v1/bookings", json=shipment(25, equipment="22G1")).json()["status"] == "confirmed"
        )
    responses = at_once(clients, [shipment(equipment="22G1")] * 200)
    assert outcomes(responses) == {("confirmed", None): 50, ("rejected", "no_space"): 150}
    assert booked_teu(clients, "SHA-1") == [100, 100]


def test_the_last_50_boxes_wanted_by_two_sailings(cluster):
    _, clients = cluster
    sailings = [
        shipment(origin="VNSGN", destination="CNSHA", ready=day) for day in ("2027-01-11", "2027-01-18")
    ]
    responses = at_once(clients, [sailings[number // 2 % 2] for number in range(200)])
    assert outcomes(responses) == {("confirmed", None): 50, ("rejected", "no_equipment"): 150}
    assert booked_teu(clients, "SGN-1")[0] + booked_teu(clients, "SGN-2")[1] == 100


def test_one_key_sent_to_both_servers_at_once_makes_one_booking(cluster):
    api, clients = cluster
    body, headers = shipment(ready="2027-01-18", reference="once"), {"Idempotency-Key": "same"}
    responses = at_once(clients, [body] * 20, headers)
    assert {(response.status_code, response.content) for response in responses} == {
        (201, responses[0].content)
    }
    assert len(api.viewer.get("/v1/bookings?reference=once").json()["items"]) == 1
    for client in clients:
        refused = client.post("/v1/bookings", json={**body, "customer": "other"}, headers=headers)
        assert (refused.status_code, refused.json()["code"]) == (409, "idempotency_key_reused")
    assert booked_teu(clients, "SHA-2") == [2, 2]


def test_200_requests_of_one_account_fill_its_share_exactly(cluster):
    api, clients = cluster
    set_limits(api, max_discount=None)
    responses = at_once(clients, [shipment(equipment="22G1", ready=at(42))] * 200, bearer(api.keys["agent"]))
    assert outcomes(responses) == {("confirmed", None): SHARE_TEU, ("rejected", "over_share"): 170}
    assert booked_teu(clients, "SHA-6") == [SHARE_TEU, SHARE_TEU]


def test_200_bookings_quotes_moves_and_increases_never_pass_a_share(cluster):
    """Each kind wants one more TEU on SHA-7, where the account starts with 10 of its 30."""
    api, clients = cluster
    set_limits(api, max_discount=None)
    lane = {"origin": "CNSHA", "destination": "USLAX", "equipment": "22G1", "class": "standard"}
    api.load(demand=[*tables()["demand"], {**lane, "containers": 1, "rate": 1000}])
    here, later = (shipment(equipment="22G1", ready=at(day)) for day in (49, 56))

    def booked(body):
        return f"/v1/bookings/{post(api.agent, '/v1/bookings', body)['id']}"

    sent = [("PATCH", booked(here), {"cargo": [line(2, "22G1")]}) for _ in range(10)]
    sent += [("PATCH", booked(later), {"ready": at(49)}) for _ in range(30)]
    sent += [
        ("POST", "/v1/bookings", {**here, "quote": post(api.agent, "/v1/quotes", here)["id"]})
        for _ in range(40)
    ]
    sent += [("POST", "/v1/bookings", here)] * 120
    random.Random(0).shuffle(sent)
    start = threading.Barrier(len(sent))

    def send(number):
        method, path, body = sent[number]
        start.wait(60)
        return clients[number % 2].request(method, path, json=body, headers=bearer(api.keys["agent"])).json()

    with ThreadPoolExecutor(len(sent)) as pool:
        reasons = Counter(answer["reason"] for answer in pool.map(send, range(len(sent))))
    assert reasons == {None: 20, "over_share": 180}
    assert booked_teu(clients, "SHA-7") == [SHARE_TEU, SHARE_TEU]
    assert findings(api) == []


def race_an_import(api, clients, body, rows):
    """Import in the midst of 200 requests. Give the kinds of their events before and after it."""
    first = len(api.dump()[1])
    underway, imported = threading.Event(), threading.Event()

    def send(number):
        if number == 10:
            underway.set()
        if number >= 140:  # so that some surely come after
            assert imported.wait(60)
        return clients[number % 2].post("/v1/bookings", json=body)

    with ThreadPoolExecutor(4) as pool:
        sent = pool.map(send, range(200))
        assert underway.wait(60)
        try:
            api.load(schedule=rows)
        finally:
            imported.set()
        assert {response.status_code for response in sent} == {201}
    events = db.ledger.events
    with api.context.database.read() as connection:
        trail = connection.execute(sa.select(events).where(events.c.seq > first).order_by(events.c.seq)).all()
    assert [event.seq for event in trail] == list(range(first + 1, first + len(trail) + 1))
    kinds = [event.kind for event in trail]
    return Counter(kinds[: kinds.index("tables.changed")]), Counter(kinds[kinds.index("tables.changed") :])


def test_bookings_that_race_a_change_of_capacity_fill_the_new_one_exactly(cluster):
    api, clients = cluster
    api.load(schedule=[{**row, "teu": 20} if row["call"] == "SHA-3" else row for row in schedule()])
    larger = [{**row, "teu": 50} if row["call"] == "SHA-3" else row for row in schedule()]
    before, after = race_an_import(api, clients, shipment(equipment="22G1", ready="2027-01-25"), larger)
    assert 0 < before["booking.confirmed"] <= 20
    assert before["booking.confirmed"] + after["booking.confirmed"] == 50
    assert booked_teu(clients, "SHA-3") == [50, 50]


@pytest.mark.slow
def test_no_booking_that_races_the_removal_of_its_call_stays_confirmed(cluster):
    api, clients = cluster
    body = shipment(equipment="22G1", ready="2027-02-01", reference="gone")
    before, after = race_an_import(api, clients, body, [row for row in schedule() if row["call"] != "SHA-4"])
    assert after["booking.confirmed"] == 0
    listed = api.viewer.get("/v1/bookings?reference=gone&limit=1000").json()["items"]
    taken = before["booking.confirmed"]
    assert taken > 0
    assert Counter(booking["status"] for booking in listed) == {"disrupted": taken, "rejected": 200 - taken}
