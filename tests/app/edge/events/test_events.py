from concurrent.futures import ThreadPoolExecutor

from app.core.context import Context
from app.kit.problems import Problem
from tests.support.api import shipment
from tests.support.ledgers import disrupt, hold_every_kind, post


def poll(client, cursor=None, **filters):
    page = client.get("/v1/events", params={**filters, **({"cursor": cursor} if cursor else {})}).json()
    return page["items"], page["next"] or cursor


def test_polling_gives_each_new_event_once(api):
    start, cursor = poll(api.viewer)
    assert [event["seq"] for event in start] == list(range(1, len(start) + 1))
    assert "plan.activated" in [event["kind"] for event in start]
    assert poll(api.viewer, cursor) == ([], cursor)
    made = api.book(2)
    post(api.planner, f"/v1/bookings/{made['id']}/cancel")
    (confirmed, cancelled), _ = poll(api.viewer, cursor)
    assert (confirmed["kind"], confirmed["actor"], confirmed["data"]) == (
        "booking.confirmed",
        "planner",
        made,
    )
    assert cancelled["data"]["status"] == "cancelled"
    disrupt(api, "delay", call="SHA-1", hours=5)
    assert (
        poll(api.viewer, kind="booking")[0]
        == poll(api.viewer, subject=made["id"])[0]
        == [confirmed, cancelled]
    )
    assert poll(api.viewer, kind=["booking.cancelled", "%"], after=confirmed["seq"])[0] == [cancelled]


def test_a_reader_misses_nothing_while_writers_race_and_fail(api):
    """Each writer has a ledger and connections of its own, as a process has."""

    def write(name):
        def record(txn, number):
            txn.record("test.written", name, {"number": number})
            if txn.connection and number % 5 == 0:
                raise Problem(409, "refused", "Rolled back after taking a number.")

        with Context.open(api.context.settings) as context:
            for number in range(40):
                try:
                    context.ledger.write_sync(lambda txn, number=number: record(txn, number))
                except Problem as problem:
                    assert problem.code == "refused"

    seen, cursor = [], None
    with ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(write, name) for name in "abc"]
        while True:
            finished = all(writer.done() for writer in writers)
            items, cursor = poll(api.viewer, cursor, limit=7)
            seen += items
            if finished and not items:
                break
    assert [writer.result() for writer in writers] == [None] * 3
    assert [event["seq"] for event in seen] == list(range(1, len(seen) + 1))
    for name in "abc":
        assert [e["data"]["number"] for e in seen if e["subject"] == name] == [n for n in range(40) if n % 5]


def test_an_agent_sees_its_own_account_and_no_floor(api):
    hold_every_kind(api)
    post(api.agent, "/v1/quotes", shipment(1, rate=None))
    api.book(1, account="acme", override={"reason": "a favour"})
    api.book(1, rate=1, account="acme", mode="record")
    post(api.rival, "/v1/bookings", shipment(1))
    disrupt(api, "omitted_call", call="SHA-1")
    events, _ = poll(api.agent)
    assert [e["seq"] for e in events] == [e["seq"] for e in poll(api.viewer, account="acme")[0]]
    assert {"booking", "quote", "contract"} <= {event["kind"].partition(".")[0] for event in events}
    for form in ("json", "csv"):
        own, staff = (client.get(f"/v1/events?format={form}").text for client in (api.agent, api.viewer))
        for secret in ("floor", "slot_cost", "a favour", "leased", "zenith"):
            assert secret in staff and secret not in own
    assert api.agent.get("/v1/events?account=zenith").status_code == 403


def test_a_bad_cursor_or_filter_is_refused(shared_api):
    assert shared_api.viewer.get("/v1/events?cursor=abc").json()["code"] == "invalid_cursor"
    assert shared_api.viewer.get("/v1/events?kinds=booking").json()["field"] == "kinds"
