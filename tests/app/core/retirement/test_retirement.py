"""The carrier of `tests.support.aged` on day 70. Its old cargo left on days 8.5 to 16.5."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import db.ledger
import db.retirement
from app.cli import main
from app.core.context import Context
from app.core.jobs import retiring
from app.core.retirement import service
from app.edge.backup.archive import back_up, restore
from app.kit.settings import Settings
from app.kit.times import parse
from db.database import Database
from tests.support.aged import LATER, by_reference, sailed_row
from tests.support.api import NOW, at, open_api
from tests.support.empties import upsert
from tests.support.ledgers import actual, committed, findings, post
from tests.support.waiting import until

# 1,000 counted, less 3 + 15 in cargo, 5 moved and 6 hauled.
AT_SHANGHAI = 971
# 1,000 counted, and 3 + 4 + 15 in cargo and 5 moved.
AT_LOS_ANGELES = 1027


def live_holds(api):
    with api.context.database.read() as connection:
        return db.retirement.count_live(connection)


def kinds(api):
    return [event["kind"] for event in api.viewer.get("/v1/events?kind=retirement").json()["items"]]


def stocks(api):
    return committed(api, "CNSHA", 70), committed(api, "USLAX", 70)


def test_finished_holds_and_past_calls_leave_and_no_answer_changes(backlog):
    def answers():
        paths = ("legs", "legs/SHA-1", "bookings", "bookings?leg=SHA-1", "moves", "tables/schedule", "plans")
        found = [backlog.viewer.get(f"/v1/{path}") for path in (*paths, "stock/depots", "results?by=voyage")]
        return [(each.json(), each.headers["ETag"]) for each in found], backlog.decide(ready=at(77))

    before = answers()
    # The haul waits while the first plan, which was made before it, can still be put back.
    assert service.retire(backlog.context.ledger).subjects == 4
    assert live_holds(backlog) == 3 and stocks(backlog) == (AT_SHANGHAI, AT_LOS_ANGELES)
    network = backlog.context.ledger.snapshot()[0].network
    assert min(call.departure for call in network.calls) == parse(at(50.5))  # 14 days, and a turn
    assert answers() == before
    assert backlog.booked("SHA-1")["teu"] == 2 * (3 + 5)
    assert kinds(backlog) == ["retirement.holds", "retirement.calls"] and findings(backlog) == []
    assert backlog.agent.get("/v1/events?kind=retirement").json()["items"] == []


def test_nothing_is_written_when_nothing_is_due(api, retired):
    for each in (api, retired):
        before = each.dump()
        assert service.retire(each.context.ledger).subjects == 0
        assert each.dump() == before


@pytest.mark.parametrize(
    ("day", "expected"),
    [(70, 500), (40, 500), (25, 500 + 4 + 15), (20, 500 + 3 + 4 + 15), (10, 500 + 3 + 4 + 15 + 5)],
)
def test_a_count_includes_the_retired_boxes_that_were_back_by_then(retired, day, expected):
    """The move lands on day 15. Cargo is back on day 22 from LAX-1, and on day 29 from LAX-2."""
    count = {"location": "USLAX", "equipment": "42G1", "empty": 500, "counted_at": at(day)}
    upsert(retired.planner, "stock", count)
    assert committed(retired, "USLAX", 70) == expected
    service.retire(retired.context.ledger)
    assert committed(retired, "USLAX", 70) == expected and findings(retired) == []


def test_a_late_delivery_leaves_its_booking_retired_and_a_late_no_show_recalls_it(retired):
    before = kinds(retired)
    assert actual(retired, by_reference(retired, "direct"), "delivery")["status"] == "delivered"
    assert kinds(retired) == before and findings(retired) == []
    actual(retired, by_reference(retired, "on extra slots"), "no_show")
    assert kinds(retired) == [*before, "retirement.recalled"] and findings(retired) == []
    assert stocks(retired) == (AT_SHANGHAI + 15, AT_LOS_ANGELES - 15)
    assert retired.booked("SHA-2")["teu"] == 2 * 4


def test_retired_cargo_has_sailed_and_cannot_be_cancelled(retired):
    path = f"/v1/bookings/{by_reference(retired, 'direct')['id']}/cancel"
    assert post(retired.planner, path, status=409)["code"] == "already_sailed"


def test_a_longer_turn_recalls_the_boxes_that_are_then_still_out(retired):
    upsert(retired.planner, "locations", {"code": "USLAX", "turn_days": 50})
    # Those of LAX-1 are back on day 65, and those of LAX-2 on day 72.
    assert [committed(retired, "USLAX", day) for day in (70, 73)] == [AT_LOS_ANGELES - 19, AT_LOS_ANGELES]
    assert findings(retired) == []


def test_a_corrected_past_call_shows_in_its_bookings(retired):
    upsert(retired.planner, "schedule", {"call": "LAX-1", "arrival": at(15.25)})
    assert by_reference(retired, "direct")["itinerary"]["arrival"] == at(15.25)
    assert findings(retired) == [] and service.retire(retired.context.ledger).subjects == 2


def test_a_schedule_without_the_past_keeps_the_calls_of_retired_cargo(retired):
    rows = retired.viewer.get("/v1/tables/schedule?limit=1000").json()["items"]
    coming = [row for row in rows if row["departure"] > LATER]
    report = retired.planner.put("/v1/tables/schedule", json={"items": coming}).json()
    assert report["tables"]["schedule"]["kept"] == 6  # SHA and LAX 1 and 2, SGN-1 and HUB-1
    assert live_holds(retired) == 3 and findings(retired) == []
    assert [retired.viewer.get(f"/v1/legs/{leg}").status_code for leg in ("SHA-1", "SHA-3")] == [200, 404]


def test_cargo_can_be_entered_on_a_retired_sailing(retired):
    upsert(retired.planner, "bookings", sailed_row("late", 3))
    assert retired.booked("SHA-3")["teu"] == 2 and stocks(retired) == (AT_SHANGHAI - 1, AT_LOS_ANGELES + 1)
    assert service.retire(retired.context.ledger).subjects == 1 and findings(retired) == []


def test_a_disrupted_booking_stays_live_however_old(backlog):
    upsert(backlog.planner, "schedule?confirm=true", {"call": "LAX-1", "location": "VNSGN"})
    made = by_reference(backlog, "direct")
    assert made["status"] == "disrupted" and made["afloat"]
    service.retire(backlog.context.ledger)
    with backlog.context.database.read() as connection:
        assert [row[-1] for row in db.ledger.holds_with_ends(connection, made["id"])] == [None]
    assert "SHA-1" in backlog.context.ledger.snapshot()[0].network.call_index and findings(backlog) == []


def test_a_clock_that_is_set_back_finds_its_cargo_live(databases, long_carrier):
    url, keys = databases.copy(long_carrier[0]), long_carrier[1]
    with open_api(url, keys) as api:
        api.book(3)
    with Context.open(Settings(database_url=url, fixed_now=LATER)) as context:
        assert service.retire(context.ledger).subjects == 1
    with open_api(url, keys) as api:
        assert api.booked("SHA-1")["teu"] == 6 and findings(api) == []
        assert [committed(api, "CNSHA", day) for day in (0, 10)] == [1000, 997]


def test_two_runs_at_once_retire_each_subject_once(backlog, monkeypatch):
    monkeypatch.setattr(service, "SUBJECTS_AT_ONCE", 1)
    with Context.open(backlog.context.settings) as other, ThreadPoolExecutor(2) as pool:
        runs = pool.map(service.retire, [backlog.context.ledger, other.ledger])
        assert sum(run.subjects for run in runs) == 4
    assert stocks(backlog) == (AT_SHANGHAI, AT_LOS_ANGELES) and findings(backlog) == []


def test_a_run_that_stops_halfway_leaves_the_ledger_whole(backlog, monkeypatch):
    def stop(subjects):
        raise KeyboardInterrupt

    monkeypatch.setattr(service, "SUBJECTS_AT_ONCE", 2)
    with pytest.raises(KeyboardInterrupt):
        service.retire(backlog.context.ledger, stop)
    with open_api(backlog.url, backlog.keys) as fresh:
        assert stocks(fresh) == stocks(backlog) == (AT_SHANGHAI, AT_LOS_ANGELES)
        assert fresh.booked("SHA-1")["teu"] == 16 and findings(fresh) == []
    assert service.retire(backlog.context.ledger).subjects == 2


def test_a_backup_carries_what_is_retired(retired, databases, tmp_path):
    back_up(retired.context.database, tmp_path / "saved.zip", 0)
    url = databases.empty()
    with closing(Database(url)) as database:
        restore(database, tmp_path / "saved.zip", False)
    with open_api(url, retired.keys) as restored:
        assert live_holds(restored) == 3 and findings(restored) == []
        assert stocks(restored) == (AT_SHANGHAI, AT_LOS_ANGELES)


@pytest.mark.parametrize(("keep_days", "subjects"), [("14", 4), ("45", 2), ("400", 0)])
def test_the_command_retires_what_has_been_kept_long_enough(
    backlog, monkeypatch, capsys, keep_days, subjects
):
    """By day 25, only the move and the cargo of LAX-1 had finished."""
    settings = {"DATABASE_URL": backlog.url, "NOW": NOW, "KEEP_FINISHED_DAYS": keep_days}
    for name, value in settings.items():
        monkeypatch.setenv(f"HEADHAUL_{name}", value)
    assert not main(["retire", "--json"])
    report = json.loads(capsys.readouterr().out)
    assert (report["retired"], report["live_holds"]) == (subjects, 7 - subjects)


def test_a_run_is_due_once_a_day(retired, backlog):
    def is_due(api, patience_days=0):
        with api.context.database.read() as connection:
            return retiring.occasion(connection, api.context.settings, patience_days) is not None

    assert is_due(backlog, 2) and not is_due(retired)
    retired.planner.put("/v1/clock", json={"now": at(71)})
    assert is_due(retired) and not is_due(retired, 2)


@pytest.mark.slow
def test_the_background_works_off_a_backlog(backlog):
    with retiring.in_background(backlog.context.settings):
        until(lambda: "retirement.calls" in kinds(backlog))
    assert live_holds(backlog) == 3 and findings(backlog) == []
