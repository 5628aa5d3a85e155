import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import app.core.ledger.cache
import app.core.ledger.reader
import db.plans
from app.planning.plans.service import make_and_activate
from tests.support.api import open_api, shipment
from tests.support.empties import count


def test_another_ledger_uses_a_new_plan_from_its_next_answer(api):
    with open_api(api.url, api.keys) as other:
        old = other.book()["plan"]["id"]
        new = make_and_activate(api.context)["id"]
        assert other.decide()["plan"]["id"] == other.book()["plan"]["id"] == new != old


@pytest.mark.parametrize("few", [0, 256])
def test_a_reader_that_follows_events_agrees_with_a_new_one(api, monkeypatch, few):
    monkeypatch.setattr(app.core.ledger.reader, "MAX_BATCH", few)
    before = api.decide()
    with open_api(api.url, api.keys) as other:
        other.book(30)
        other.planner.post(f"/v1/bookings/{other.book(5)['id']}/cancel").raise_for_status()
    with open_api(api.url, api.keys) as new:
        assert api.booked() == new.booked()
        assert api.decide() == new.decide() != before


def test_the_event_loop_runs_on_while_tables_are_reloaded(api, monkeypatch):
    read_tables, entered, release = app.core.ledger.cache.read_compiled, threading.Event(), threading.Event()

    def slowly(*arguments):
        entered.set()
        assert release.wait(10)
        return read_tables(*arguments)

    api.decide()
    with open_api(api.url, api.keys) as other:
        count(other.planner, "VNSGN", 40)
    monkeypatch.setattr(app.core.ledger.cache, "read_compiled", slowly)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(api.decide)
        assert entered.wait(10)
        assert api.anonymous.get("/healthz").status_code == 200
        release.set()
        assert waiting.result()["decision"] == "accept"


def test_an_unreadable_plan_stops_decisions_but_not_cancellations(api):
    booking = api.book()
    with api.context.database.write() as connection:
        connection.execute(db.plans.plans.update().values(blob=b"damaged"))
    with open_api(api.url, api.keys) as restarted:
        assert restarted.planner.post("/v1/bookings", json=shipment()).status_code == 503
        assert restarted.planner.post(f"/v1/bookings/{booking['id']}/cancel").status_code == 200


def test_reads_that_wait_together_share_a_query_and_a_later_one_has_its_own(api, monkeypatch):
    ledger, queries = api.context.ledger, []
    name = "_sqlite_head" if ledger.database.is_sqlite else "_remote_head"
    query = getattr(ledger._reader, name)
    monkeypatch.setattr(ledger._reader, name, lambda: queries.append(1) or query())

    async def write_and_read():
        await ledger.read()
        written = ledger.write_sync(lambda txn: txn.record("note.made", "note", {}))  # within the same turn
        return written, (await ledger.read()).seq

    async def together():
        return await asyncio.gather(*(ledger.read() for _ in range(20)), write_and_read())

    written, seen = api.anonymous.portal.call(together)[-1]
    assert seen == written and len(queries) <= 3
