"""Running totals and coarse indexes give what a plain reading of the rows gives."""

import random
from collections import Counter, defaultdict
from dataclasses import replace

import pytest
import sqlalchemy as sa

import db.ledger
from app.edge.audit.checks import audit
from app.kit.times import parse
from app.planning.results.totals import KEYS
from db import blocks, booking_list, earnings, folding, legs, overview, results, tallies
from db.bookings import CODEC, bookings
from db.quotes import quotes
from engine.base.clock import DAY, week_of
from tests.support.api import NOW, api_on_copy, at, shipment
from tests.support.ledgers import findings, post

pytestmark = pytest.mark.slow

START = parse(NOW)


def trade(api, draw, steps):
    """Bookings, refusals, quotes, amendments, cancellations and delays, while the clock moves."""

    def check(response):
        assert response.status_code < 500

    made, planner = [], api.planner
    planner.event_hooks["response"] = [check]
    for step in range(steps):
        body = shipment(
            draw.randint(1, 3),
            draw.choice((1, 20_000.25, 30_000)),
            draw.choice(("42G1", "22G1")),
            origin=draw.choice(("CNSHA", "CNSHA", "VNSGN")),
            ready=at(draw.uniform(7, 40)),
            customer=draw.choice((None, "Ann", "=Bo", "null")),
            account=draw.choice((None, "acme")),
            mode=draw.choice(("decide", "decide", "record")),
        )
        action = draw.random()
        if action < 0.55 or not made:
            made.append(planner.post("/v1/bookings", json=body).json().get("id"))
        elif action < 0.65:
            planner.post(f"/v1/bookings/{draw.choice(made)}/cancel")
        elif action < 0.8:
            change = draw.choice(("cargo", "customer", "ready", "origin"))
            planner.patch(f"/v1/bookings/{draw.choice(made)}", json={change: body[change]})
        elif action < 0.95:
            del body["mode"], body["cargo"][0]["rate"]
            quote = post(planner, "/v1/quotes", body)
            if draw.random() < 0.5:
                planner.post("/v1/bookings", json={**body, "quote": quote["id"]})
        else:
            delay = {"kind": "delay", "call": f"SHA-{draw.randint(2, 5)}", "hours": draw.choice((1, 13, 20))}
            post(planner, "/v1/disruptions", delay)
        if step % 30 == 29:
            planner.put("/v1/clock", json={"now": at(step / 30)}).raise_for_status()


@pytest.fixture(scope="module")
def traded(databases, planned_carrier):
    with pytest.MonkeyPatch.context() as patch, api_on_copy(databases, planned_carrier) as api:
        patch.setattr(folding, "EVERY", 16)
        patch.setattr(blocks, "SIZE", 4)
        blocks._enter.cache_clear()
        trade(api, random.Random(1), 140)
        with api.context.database.read() as connection:
            behind = db.ledger.read_head(connection).seq - tallies.folded_to(connection)
        assert behind < 16
        patch.setattr(folding, "EVERY", 10**6)
        trade(api, random.Random(2), 15)  # these stay unfolded
        yield api
    blocks._enter.cache_clear()


@pytest.fixture
def connection(traded):
    """Whatever a test writes is rolled back."""
    with traded.context.database.engine.connect() as opened:
        yield opened


def periods(count):
    draw = random.Random(3)

    def bound():
        return draw.choice((None, START + draw.randrange(50) * DAY, START + draw.randrange(50 * DAY)))

    pairs = [(None, None), (START + 9 * DAY + 5, START + 9 * DAY + 50_000)] + [
        (bound(), bound()) for _ in range(count)
    ]
    return [pair if None in pair else tuple(sorted(pair)) for pair in pairs]


def is_within(time, period):
    return (period[0] or 0) <= time < (period[1] or 2**62)


def rows_of(connection, table):
    return connection.execute(sa.select(table)).mappings().all()


def test_the_audit_passes(traded):
    assert findings(traded) == []


@pytest.mark.parametrize("keys", [*KEYS.values(), ("itinerary",), ("advice",)])
def test_results_equal_the_sum_of_their_rows_in_any_period(connection, keys):
    rows = [{**row, "week": week_of(row["departure"])} for row in rows_of(connection, earnings.earnings)]
    for period in periods(15):
        due = defaultdict(lambda: dict.fromkeys((*earnings.COUNTS, *earnings.MONEY), 0))
        for row in rows:
            if is_within(row["departure"], period):
                sums = due[tuple(row[key] for key in keys)]
                sums.update({name: sums[name] + row[name] for name in sums})
        assert dict(earnings.sums(connection, keys, period)) == due, period


@pytest.mark.parametrize("by", ["week", "lane", "customer"])
def test_quotes_are_counted_once_they_are_won_or_have_expired(connection, by):
    rows = [{**row, "week": week_of(row["ready"])} for row in rows_of(connection, quotes)]
    for period, now in zip(periods(10), range(START, START + 12 * DAY, DAY), strict=True):
        settled, won = Counter(), Counter()
        for row in rows:
            if (
                row["offers"]
                and is_within(row["ready"], period)
                and (row["booking"] or row["expires_at"] <= now)
            ):
                key = tuple(row[name] for name in KEYS[by])
                settled[key] += 1
                won[key] += bool(row["booking"])
        found = results.quote_counts(connection, KEYS[by], period, now)
        assert set(found) == {(*key, settled[key], won[key]) for key in settled}
    assert any(row["booking"] for row in rows) and not all(row["booking"] for row in rows)


def test_requests_by_day_equal_their_rows(connection):
    due = Counter()
    for row in rows_of(connection, bookings):
        if row["requested_at"] >= START + DAY:
            refusal = row["reason"] if row["status"] == "rejected" else None
            due[(row["requested_at"] - START) // DAY - 1, row["class"], refusal] += row["containers"]
    assert {row[:3]: row[3] for row in overview.requests_by_day(connection, START // DAY + 1)} == due
    assert len(due) > 4


def test_any_filters_list_the_bookings_that_meet_them(connection):
    draw, rows = random.Random(4), sorted(rows_of(connection, bookings), key=lambda row: row["seq"])
    names, found = ("status", "account", "customer", "origin", "destination", "class", "mode"), 0
    for period in periods(150):
        like, newest_first = draw.choice(rows), draw.random() < 0.5
        equal = {name: like[name] for name in draw.sample(names, draw.randint(0, 3)) if like[name]}
        within = draw.choice(({}, {"ready": period}, {"requested_at": (like["requested_at"], None)}))
        after, limit = draw.choice((0, draw.choice(rows)["seq"])), draw.choice((3, 1000))
        due = [
            row["seq"]
            for row in (rows[::-1] if newest_first else rows)
            if all(row[name] == value for name, value in equal.items())
            and all(is_within(row[name], span) for name, span in within.items())
            and (not after or (row["seq"] < after if newest_first else row["seq"] > after))
        ]
        page = booking_list.page(connection, equal, within, None, after, limit, newest_first)
        assert [booking.seq for booking in page] == due[:limit], (equal, within)
        found += len(due)
    assert found > 1000


def test_a_leg_lists_the_bookings_that_sail_it_and_its_curve_ends_at_its_load(traded, connection):
    network, rows = traded.context.ledger.private_view().network, rows_of(connection, bookings)
    for name in ("SHA-2", "SHA-3", "SHA-4", "SGN-2", "SGN-3", "LAX-2"):
        due = {
            row["id"] for row in rows if network.call_index[name] in network.legs_of(row["itinerary"] or "")
        }
        listed = traded.viewer.get("/v1/bookings", params={"leg": name, "limit": 1000}).json()["items"]
        assert {item["id"] for item in listed} == due and bool(due) == (name != "LAX-2")
        leg = traded.viewer.get(f"/v1/legs/{name}").json()
        assert [0, *(point["teu"] for point in leg["booking_curve"])][-1] == leg["booked"]["teu"]


@pytest.mark.parametrize("kinds", [["booking"], ["quote", "booking.cancelled"], ["book"], ["clock.moved"]])
@pytest.mark.parametrize("account", [None, "acme"])
def test_the_feed_of_some_kinds_is_the_whole_feed_filtered(connection, kinds, account):
    due = [
        event
        for event in db.ledger.feed(connection, 30, 10_000, {"account": account}, ())
        if {event["kind"], event["kind"].partition(".")[0]} & set(kinds)
    ]
    for limit in (4, 10_000):
        assert list(db.ledger.feed(connection, 30, limit, {"account": account}, kinds)) == due[:limit]


def test_events_since_a_time_are_all_found(connection):
    events = list(db.ledger.feed(connection, 0, 10_000, {}, ["booking.confirmed"]))
    for time in {event["time"] + step for event in events for step in (0, 1)}:
        found = db.ledger.data_since(connection, ["booking.confirmed"], time)
        assert [data for _, data in found] == [event["data"] for event in events if event["time"] >= time]


def test_rows_that_are_archived_go_on_counting_and_the_totals_still_pass_the_audit(connection):
    def reports():
        return (
            dict(earnings.sums(connection, ("customer",), (None, None))),
            set(overview.requests_by_day(connection, 0)),
        )

    before, seqs = (
        reports(),
        [row["seq"] for row in rows_of(connection, bookings) if row["status"] == "rejected"],
    )
    assert min(seqs) <= tallies.folded_to(connection) < max(seqs)
    folding.keep_totals_of(connection, bookings, seqs)
    connection.execute(bookings.delete().where(bookings.c.seq.in_(seqs)))
    assert reports() == before
    assert list(folding.faults(connection)) == []


@pytest.mark.parametrize("table", [*folding.TABLES, tallies.watermark], ids=lambda table: table.name)
def test_the_audit_finds_a_total_or_an_entry_that_is_lost(connection, table):
    assert connection.execute(table.delete()).rowcount
    assert {found.check for found in audit(connection).findings} == {"totals"}


def test_the_audit_finds_a_booking_that_was_changed_behind_the_totals(connection):
    booking = CODEC.all(connection, sa.select(bookings).order_by(bookings.c.seq).limit(1))[0]
    db.bookings.update(connection, replace(booking, containers=99, origin="NOWHERE", itinerary="A:B"))
    wrong = {table for table, _ in folding.faults(connection)}
    assert {overview.REQUESTS.table.name, blocks.blocks.name, legs.rides.name} <= wrong


def test_a_sum_that_overflows_stops_the_totals_and_no_booking(api, monkeypatch):
    for _ in range(2):
        api.book()
    with api.context.database.write() as connection:
        connection.exec_driver_sql(f"UPDATE bookings SET freight = {2**62 + 2**61}")
    monkeypatch.setattr(folding, "EVERY", 1)
    assert api.book()["status"] == "confirmed"
    with api.context.database.read() as connection:
        assert tallies.folded_to(connection) == 0


def test_a_database_that_is_behind_is_folded_in_steps(api, monkeypatch):
    for _ in range(5):
        api.book()
    before = api.viewer.get("/v1/results?by=lane").json()
    monkeypatch.setattr(folding, "EVERY", 0)
    monkeypatch.setattr(folding, "MOST_AT_ONCE", 3)
    folding.catch_up(api.context.database)
    with api.context.database.read() as connection:
        assert tallies.folded_to(connection) == db.ledger.read_head(connection).seq
    assert api.viewer.get("/v1/results?by=lane").json() == before and findings(api) == []
