"""Long lists and exports: what they send, what they keep in memory, and what a bad client can hold."""

import asyncio
import threading
import tracemalloc

import orjson
import pytest
import sqlalchemy as sa
from fastapi import FastAPI, Request
from fastapi.testclient import TestClient

import db.ledger
from app.core.context import LONG_READS_AT_ONCE
from app.kit import etags, handlers, spools
from app.kit.lists import Listing, Paging
from app.kit.problems import Problem
from app.workbook import output
from app.workbook.template import example
from db.records import streamed


def rows(count, fails_at=None):
    for number in range(count):
        if number == fails_at:
            raise RuntimeError("the disk is gone")
        late = {"late": {"days": 2}} if number == count - 1 else {"late": None}
        yield {"number": number, "text": f"{number:>2000}"} | late


def request(*messages):
    waiting = list(messages)

    async def receive():
        return waiting.pop() if waiting else await asyncio.Event().wait()

    return Request({"type": "http", "path": "/", "query_string": b"", "headers": []}, receive)


@pytest.fixture
def files(monkeypatch):
    made, new = [], spools.new
    monkeypatch.setattr(spools, "new", lambda: made.append(new()) or made[-1])
    return made


@pytest.fixture(scope="module")
def client():
    api = FastAPI()
    handlers.install(api)

    @api.get("/rows")
    def listed(page: Paging, count: int, fails_at: int | None = None):
        return page.respond(rows(count, fails_at), lambda row: row["number"], beside={"total": count})

    return TestClient(api)


def test_a_long_page_is_the_same_document_with_its_length_and_tag(client, files):
    answer = client.get("/rows?count=1500&limit=1500")
    assert answer.content == orjson.dumps({"items": list(rows(1500)), "next": None, "total": 1500})
    assert int(answer.headers["content-length"]) == len(answer.content) > spools.IN_MEMORY_BYTES
    assert answer.headers["etag"] == etags.of(answer.content)
    again = client.get("/rows?count=1500&limit=1500", headers={"If-None-Match": answer.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")
    assert [file.closed for file in files] == [True, True]


def test_a_column_that_only_the_last_row_has_is_in_the_header(client):
    lines = client.get("/rows?count=1500&format=csv").text.splitlines()
    assert lines[0] == "number,text,late.days"
    assert lines[1:] == [f"{n},{n:>2000},{2 if n == 1499 else ''}" for n in range(1500)]


@pytest.mark.parametrize("format", ["json", "csv"])
def test_a_failure_midway_is_a_problem_and_no_part_of_a_file(client, files, format):
    answer = client.get(f"/rows?count=1500&limit=1500&fails_at=1400&format={format}")
    assert (answer.status_code, answer.json()["code"]) == (500, "internal_error")
    assert files and all(file.closed for file in files)


@pytest.mark.parametrize("as_csv", [False, True])
def test_a_list_of_20_mb_is_made_and_sent_in_under_5(as_csv):
    sent = []

    async def send(message):
        sent.append(len(message.get("body", b"")))

    tracemalloc.start()
    try:
        answer = Listing(request(), None, 100_000, as_csv).respond(rows(10_000), lambda row: row["number"])
        asyncio.run(answer({}, None, send))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert sum(sent) > 20e6 and peak < 5e6


def test_a_client_that_stops_reading_takes_room_until_it_loses_its_file(files, monkeypatch):
    monkeypatch.setattr(spools, "MOST_UNSENT_BYTES", 2_000_000)
    monkeypatch.setattr(spools, "STALLED_SECONDS", 0.01)

    async def send(message):
        if message.get("body"):
            with pytest.raises(Problem, match="slow clients"):
                spools.require_room()
            await asyncio.Event().wait()

    answer = Listing(request(), None, 2000, False).respond(rows(1500), lambda row: row["number"])
    assert not files[0].closed
    with pytest.raises(TimeoutError):
        asyncio.run(answer({}, None, send))
    assert files[0].closed
    spools.require_room()


def test_long_reads_wait_their_turn_and_one_whose_caller_left_is_not_run(shared_api):
    context, go, begun = shared_api.context, threading.Event(), []

    def slow(_connection):
        begun.append(True)
        go.wait(30)

    async def crowd():
        callers = [request() for _ in range(30)] + [request({"type": "http.disconnect"})]
        reads = asyncio.gather(*(context.long_query(c, slow) for c in callers), return_exceptions=True)
        while len(begun) < LONG_READS_AT_ONCE:
            await asyncio.sleep(0.001)
        assert (await context.query(db.ledger.read_head)).seq > 0
        at_once = len(begun)
        go.set()
        return at_once, await reads

    at_once, outcomes = shared_api.anonymous.portal.call(crowd)
    assert (at_once, len(begun), outcomes[-1].code) == (LONG_READS_AT_ONCE, 30, "client_gone")


def test_a_cursor_left_open_does_not_pass_on_its_snapshot(api):
    database, abandoned = api.context.database, []
    for _ in range(5):  # on each connection of the pool
        with database.read() as connection:
            abandoned.append(streamed(connection, sa.select(db.ledger.events.c.seq), at_once=1))
            next(abandoned[-1])
    for _ in range(5):
        booked = api.book()["id"]
        assert api.viewer.get(f"/v1/bookings/{booked}").status_code == 200


@pytest.mark.parametrize("name", ["folder", "book.zip"])
def test_an_export_that_fails_midway_leaves_the_old_one(tmp_path, name):
    def failing():
        raise OSError("the database is gone")
        yield

    def contents():
        return {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}

    output.write_path(tmp_path / name, example(1_800_000_000), overwrite=False)
    before = contents()
    with pytest.raises(OSError, match="gone"):
        output.write_path(tmp_path / name, {**example(1_900_000_000), "history": failing()}, overwrite=True)
    assert contents() == before


def test_a_table_too_long_for_a_sheet_is_refused(tmp_path, monkeypatch):
    tables = example(1_800_000_000)
    monkeypatch.setattr(output, "SHEET_ROWS", max(map(len, tables.values())))
    with pytest.raises(Problem, match="more rows than a sheet holds"):
        output.write_path(tmp_path / "book.xlsx", tables, overwrite=False)
    assert not list(tmp_path.iterdir())
