"""No route reads history that it does not show. Cost is SQLite's steps, or the rows that Postgres scans."""

from collections import Counter
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

import db.ledger
from app.kit.times import parse
from db import booking_search, folding
from db.base import full_metadata
from db.database import Database
from engine.base.clock import DAY, WEEK
from tests.support.api import NOW, open_api
from tests.support.routes import ROUTES

pytestmark = pytest.mark.slow

# Rows added to each table: enough to fill any bounded look back, and then many more. Reading a row takes at
# least three steps. Both are whole folds, so that the totals are folded at the same requests.
SOME, MANY = 2 * folding.EVERY, 8 * folding.EVERY
THEN = parse(NOW) - 60 * WEEK
STEPS_A_CALL = 10
STEPS_A_ROW = 3

# How an old row differs from one of today's. Nothing that a filter below asks for is among its values.
LANE = {"origin": "OLDAA", "destination": "OLDBB", "account": "gone", "customer": "Gone", "reference": None}
SAILED = {"itinerary": "OLD-1:OLD-2", "class": "old", "equipment": "OLD1", "planned": None, "contract": None}
TIMES = dict.fromkeys(
    ("ready", "departure", "time", "quoted_at", "expires_at", "available", "ordered_for"), THEN
)
HISTORY = {
    "bookings": {"status": "delivered", "mode": "decide", "requested_at": parse(NOW) - 3 * DAY},
    "earnings": {"call": "OLD-1", "advice": "agreed", "overridden": False},
    "events": {"kind": "booking.delivered", "posted": [], "released": []},
    "holds": {"ended_at": THEN, "booked_at": THEN},
    "quotes": {"booking": None},
    "referrals": {"status": "lapsed", "booking": "gone"},
    "moves": {"status": "completed"},
    "supply_orders": {"status": "ordered", "kind": "off_hire", "location": "OLDAA"},
    "roll_plans": {"status": "applied"},
    "jobs": {"status": "succeeded", "kind": "forecast", "occasion": None},
    "idempotency": {},
}

FILTERS = {
    "bookings": "status=disrupted status=confirmed&account=gone customer=Ann reference=R account=zenith "
    "origin=VNSGN destination=CNSHA origin=OLDAA&destination=USLAX class=flex mode=record contract=ct_1 "
    "leg=SHA-1 leg=SHA-1&status=delivered ready_from=2027-03-01 ready_to=2020-01-01 "
    "requested_from=2027-02-01 requested_to=2026-01-01 customer=Ann&status=delivered "
    "newest_first=true&customer=Ann newest_first=true&class=flex "
    "q=ann q=alba q=Gone&status=cancelled q=ann&account=gone q=ann&leg=SHA-1 q=old&class=flex",
    "events": "kind=plan kind=clock.moved kind=booking kind=quote&kind=move subject=tables account=zenith "
    "subject=timings&kind=booking",
    "referrals": "status=declined status=lapsed account=zenith booking=bk_1 newest_first=true",
    "quotes": "status=expired status=used status=expired&account=gone&days=90 q=nobody status=expired&q=gone",
    "moves": "status=disrupted status=ordered&origin=OLDAA origin=VNSGN destination=VNSGN equipment=22G1",
    "supply-orders": "status=cancelled kind=repair location=VNSGN equipment=22G1",
    "disruptions": "newest_first=true",
    "roll-plans": "status=proposed",
    "jobs": "kind=pilot status=failed",
}
RESULTS = [
    f"/v1/results?by={by}&from=2027-01-05T07:00&to=2027-03-03"
    for by in ("week", "voyage", "lane", "customer")
]
READS = [
    f"/v1/{name}?{query}&limit=1" for name, listed in FILTERS.items() for query in listed.split()
] + RESULTS


def age(url, rows):
    """Copies of a row of each table, made to look finished."""
    database, tables = Database(url), full_metadata().tables
    with database.write() as connection:
        head = db.ledger.read_head(connection)
        for name, differences in HISTORY.items():
            table = tables[name]
            like = (
                connection.execute(
                    sa.select(table).where(table.c.kind == "booking.confirmed")
                    if name == "events"
                    else sa.select(table)
                )
                .mappings()
                .first()
            )
            like = dict(like or {"scope": "", "fingerprint": "", "answer": {}, "created_at": parse(NOW)})
            copies = []
            for seq in range(head.seq + 1, head.seq + 1 + rows):
                own = {"number": seq, "seq": 1 if name == "moves" else seq} | dict.fromkeys(
                    ("id", "subject", "key"), f"old_{seq}"
                )
                values = like | LANE | SAILED | TIMES | own | differences
                copies.append({column.name: values[column.name] for column in table.c})
            connection.execute(table.insert(), copies)
        db.ledger.move_head(connection, head._replace(seq=head.seq + rows))
        connection.exec_driver_sql(
            f"UPDATE market SET bookings_read = {head.seq + rows}, quotes_read = {head.seq + rows}"
        )
        folding.keep_up(connection, -1, head.seq + rows)
        if not database.is_sqlite:
            connection.exec_driver_sql("ANALYZE")  # as autovacuum would
    database.close()


def rows_scanned(plan):
    own = (plan["Actual Rows"] + plan.get("Rows Removed by Filter", 0)) * plan["Actual Loops"]
    return own * ("Scan" in plan["Node Type"]) + sum(map(rows_scanned, plan.get("Plans", ())))


@contextmanager
def counting(database):
    """The steps of each statement, by its text."""
    steps, running = Counter(), [""]

    def step():
        steps[running[0]] += STEPS_A_CALL

    def begin(_connection, cursor, statement, values, *_):
        running[0] = " ".join(statement.split())
        if database.is_sqlite:
            cursor.connection.set_progress_handler(step, STEPS_A_CALL)
        elif running[0].startswith(("SELECT", "WITH")):
            explained = cursor.connection.execute(f"EXPLAIN (ANALYZE, FORMAT JSON) {statement}", values)
            steps[running[0]] += STEPS_A_ROW * rows_scanned(explained.fetchone()[0][0]["Plan"])

    sa.event.listen(database.engine, "before_cursor_execute", begin)
    yield steps


def costs(databases, carrier, rows):
    url, keys, ids = databases.copy(carrier[0]), *carrier[1:]
    age(url, rows)
    found = {}
    with open_api(url, keys) as api, counting(api.context.database) as steps:
        for path in READS:
            assert api.planner.get(path).status_code == 200, path
            found[path] = steps.copy()
            steps.clear()
        paths = api.anonymous.get("/openapi.json").json()["paths"]
        for route in ROUTES:
            # One item fills a page, so that both databases show as much.
            parameters = (
                paths.get(route.label.split()[1], {}).get(route.method.lower(), {}).get("parameters", ())
            )
            if any(parameter["name"] == "limit" for parameter in parameters):
                route = route._replace(query=(*route.query, ("limit", "1")))
            if route.label == "GET /v1/results":  # without a period, it shows all of history
                route = route._replace(query=(*route.query, ("from", NOW)))
            steps.clear()
            assert route.send(api.planner, ids).status_code == route.status, route.label
            found[route.label] = steps.copy()
    return found


def test_no_route_costs_more_after_a_long_history(databases, trading_carrier, monkeypatch):
    monkeypatch.setattr(booking_search, "WINDOW", SOME // 2)
    young, old = (costs(databases, trading_carrier, rows) for rows in (SOME, MANY))
    assert young["GET /v1/overview"].total() > 0
    growing = {
        request: (more.total(), more.most_common(1)[0][0][-330:])
        for request, steps in old.items()
        if (more := steps - young[request]).total() > MANY - SOME
    }
    if not trading_carrier[0].startswith("sqlite"):
        growing.pop("GET /metrics", None)  # Postgres counts the stored jobs one by one
    assert not growing, "\n".join(f"{request}: {cause}" for request, cause in growing.items())
