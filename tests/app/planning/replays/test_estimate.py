"""The pilot's estimate, against sums on paper and against simulated pilots whose truth is known."""

from dataclasses import replace

import pytest

import db.jobs
from app.kit import times
from app.kit.settings import Settings
from app.planning.replays.backtest import backtest
from app.planning.replays.estimate import estimate
from app.planning.replays.pilot_records import read_pilot
from app.workbook.edits import draft_of_records
from app.workbook.merge import merge
from benchmarks.pilot import estimate_of, simulate
from engine.base.clock import DAY, WEEK
from engine.carrier.terms import Terms
from engine.forecast.requests import Request as Seen
from engine.replay.pilot import Change, replay_pilot
from engine.replay.setting import Setting
from tests.support.api import NOW, RICH, at, tables
from tests.support.jobs import result_of
from tests.support.results import findings, post, results

START = times.parse(NOW)
RECORD = {"mode": "record"}
ON_SHA_1 = {"mode": "record", "itinerary": "SHA-1:LAX-1"}
ENDS = START + 8 * DAY


def wait_until(api, day):
    assert api.planner.put("/v1/clock", json={"now": at(day)}).status_code == 200


def estimated(api):
    return estimate(api.context, (None, None), ENDS)


def failure_of(api, body):
    """Run the job, and store its error as a worker would."""
    asked = api.planner.post("/v1/results/pilot", json=body)
    error = result_of(api, asked)
    with api.context.database.write() as connection:
        db.jobs.fail(connection, db.jobs.get(connection, asked.json()["id"]), error, START)
    return error["code"]


def read(api):
    with api.context.database.read() as connection:
        return read_pilot(connection, None, ENDS, ENDS)


def test_a_planner_asks_for_the_estimate_and_the_report_shows_the_latest(api):
    """Headhaul refuses 4 at 10 and takes 5 at RICH. Handling is 250 each."""
    api.book(2, **ON_SHA_1)
    api.book(4, rate=10, **ON_SHA_1)
    api.book(5, refused=True, **RECORD)
    api.book(6, refused=True, ready=at(20), **RECORD)  # its week is still being booked
    before = results(api, "/pilot")
    assert before["estimate"] is None and "has not been estimated yet" in before["note"]
    assert failure_of(api, {}) == "nothing_recorded"
    assert "No recorded request can be replayed" in results(api, "/pilot")["note"]
    wait_until(api, 8)
    asked = api.planner.post("/v1/results/pilot", json={"to": at(30)})
    assert "is queued" in results(api, "/pilot")["note"]
    found = result_of(api, asked)
    assert results(api, "/pilot") == before | {"estimate": found, "note": None}
    assert (found["to"], found["requests"]) == (at(8), 3)
    assert (found["parts"]["freight"], found["parts"]["handling"]) == (5 * RICH - 40, -250)
    assert found["gain"] == pytest.approx(sum(found["parts"].values()), abs=0.05)
    assert found["carrier"] == {"containers": 6, "rolled": 0, "margin": before["margin"]}
    assert failure_of(api, {"from": at(7.5)}) == "nothing_recorded"
    assert results(api, "/pilot")["estimate"] == found
    backwards = api.planner.post("/v1/results/pilot", json={"from": at(9), "to": at(8)})
    assert (backwards.status_code, backwards.json()["field"]) == (422, "to")
    assert not findings(api)


def test_a_carrier_that_decides_as_headhaul_does_gains_nothing(api):
    api.book(3, **ON_SHA_1)
    api.book(4, rate=10, refused=True, **RECORD)
    found = estimated(api)
    assert found["carrier"] == found["headhaul"]
    assert found["parts"]["freight"] == 0


@pytest.mark.parametrize(("other_first", "cancelled", "carried"), [(1, 0, 0), (1, 1, 10), (0, 0, 0)])
def test_other_bookings_take_their_space_while_they_hold_it(api, other_first, cancelled, carried):
    """The ship holds 50, and another booking has 45 of them."""
    if not other_first:
        api.book(1, rate=1, refused=True, **RECORD)
    other = api.book(45)
    if cancelled:
        api.book(1, rate=1, refused=True, **RECORD)
        wait_until(api, 1)
        post(api, f"/v1/bookings/{other['id']}/cancel")
    wait_until(api, 2)
    api.book(10, refused=True, **RECORD)
    found = estimated(api)
    assert (found["headhaul"]["containers"], found["parts"]["freight"]) == (carried, carried * RICH)


def test_a_shipper_who_was_refused_and_asked_again_counts_once(api):
    api.book(5, refused=True, reference="R1", **RECORD)
    api.book(5, reference="R1", **ON_SHA_1)
    found = estimated(api)
    assert (found["requests"], found["parts"]["freight"]) == (1, 0)
    assert any("1 refused and then asked again" in limit for limit in found["limits"])


def test_amended_cargo_is_background_and_cancelled_cargo_earns_nothing(api):
    amended, renamed, cancelled = (api.book(n, **ON_SHA_1) for n in (6, 3, 2))
    less = {"cargo": [{"equipment": "42G1", "containers": 4}]}
    assert api.planner.patch(f"/v1/bookings/{amended['id']}", json=less).is_success
    assert api.planner.patch(f"/v1/bookings/{renamed['id']}", json={"reference": "NEW"}).is_success
    wait_until(api, 1)
    post(api, f"/v1/bookings/{cancelled['id']}/cancel")
    pilot, left_out = read(api)
    assert left_out == {"amended": 1}
    assert [hold.containers for hold in pilot.opening.holds] == [6]
    assert [[hold.containers for hold in change.posted] for change in pilot.background] == [[4]]
    assert estimated(api)["carrier"]["margin"] == 3 * (RICH - 250)


def test_each_line_of_a_request_is_replayed(api):
    cargo = [{"equipment": code, "containers": 2, "rate": RICH} for code in ("42G1", "22G1")]
    api.book(cargo=cargo, refused=True, **RECORD)
    assert estimated(api)["parts"]["freight"] == 4 * RICH


def test_a_count_during_the_pilot_is_taken_back_to_its_start(api):
    """Seven boxes left CNSHA before it was counted at 900."""
    api.book(7, **ON_SHA_1)
    wait_until(api, 10)
    count = {"location": "CNSHA", "equipment": "42G1", "empty": 900, "counted_at": at(10)}
    assert api.planner.patch("/v1/tables/stock", json={"upsert": [count]}).is_success
    opening = read(api)[0].opening.position()
    assert [opening.committed(port, "42G1", START) for port in ("CNSHA", "USLAX")] == [907, 1000]


def test_refused_cargo_cancels_at_its_classs_share(api):
    """A fifth of `flex` cancels. Of 40 requests for 4 weeks, 32 should ship, give or take 2.5."""
    api.book(1, refused=True, **RECORD, **{"class": "flex"})
    pilot, _ = read(api)
    (one,) = pilot.requests
    many = [one._replace(order=one.order._replace(ready=START + (n % 4 + 1) * WEEK)) for n in range(40)]
    pilot = replace(pilot, requests=many, ends=START + 30 * DAY)
    carried = [replay_pilot(pilot, 2, seed)[1].carried for seed in (0, 1, 2, 0)]
    assert carried[0] == carried[3] and len(set(carried)) > 1
    assert sum(carried[:3]) / 3 == pytest.approx(32, abs=4)


def cheap_cargo_books_early():
    """It could fill each ship, so taking whatever fits loses much."""
    classes = [
        {"class": "standard", "lead_days": 4, "cancel_share": 0.1},
        {"class": "flex", "lead_days": 18, "cancel_share": 0.2},
    ]
    lane = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "weight_t": 10}
    demand = [
        lane | {"class": "standard", "containers": 35, "rate": 2500},
        lane | {"class": "flex", "containers": 55, "rate": 1300},
    ]
    stock = [row | {"empty": 5000} for row in tables()["stock"]]
    records = tables() | {"classes": classes, "demand": demand, "stock": stock}
    return merge(draft_of_records(records), {}, START)[0]


def test_neither_replay_sees_the_future():
    season = simulate(cheap_cargo_books_early(), Setting(START, 3), 0)
    with (
        backtest(season.rows, Settings(), START, advised=False) as played,
        played.context.database.read() as connection,
    ):
        pilot, _ = read_pilot(connection, None, START + 3 * WEEK, START + 3 * WEEK)
    cut = START + 9 * DAY

    def floors(pilot):
        """Of both replays: those before the cut, and those after it."""
        seen = []
        replay_pilot(pilot, watch=lambda *step: seen.append(step))
        asked = [(now, step[1].economics, step[2]) for now, kind, step in seen if kind == "request"]
        return [each for each in asked if each[0] < cut], [each for each in asked if each[0] >= cut]

    def other(cancelled_at):
        product = ("CNSHA", "USLAX", "42G1", "standard")
        asked = Seen(START + DAY, cut + DAY, product, 9, "accepted", 2500.0, live=True)
        return asked._replace(outcome="cancelled", cancelled_at=cancelled_at) if cancelled_at else asked

    hold = Terms(pilot.opening.tables).cargo_hold("SHA-2:LAX-2", "42G1", 20, 10, 0.0, cut)
    changed = replace(
        pilot,
        requests=[
            each._replace(cancelled_at=cut) if each.sailing and each.cancelled_at is None else each
            for each in pilot.requests
        ],
        background=[Change(cut, [hold])],
        others=[other(cut), other(None)._replace(requested=cut, rate=9000.0)],
    )
    # Cargo that sailed before the cut cannot cancel at it.
    pairs = zip(pilot.requests, changed.requests, strict=True)
    sailed = [was if was.sailing == "SHA-0:LAX-0" else now for was, now in pairs]
    (early, late), (same, moved) = (
        floors(replace(pilot, others=[other(None)])),
        floors(replace(changed, requests=sailed)),
    )
    assert early and early == same
    assert late != moved


@pytest.mark.slow
@pytest.mark.parametrize(("refuses", "seeds"), [("", 3), ("flex", 2)])
def test_a_simulated_pilots_estimate_is_within_a_quarter_of_the_replays_gain(refuses, seeds):
    rows = cheap_cargo_books_early()
    seasons = [simulate(rows, Setting(START, 8), seed, refuses=refuses) for seed in range(seeds)]
    gain = sum(season.gain for season in seasons)
    assert gain > 0.02 * sum(season.profit for season in seasons)
    assert sum(estimate_of(season)["gain"] for season in seasons) == pytest.approx(gain, rel=0.25)


def test_the_carriers_repairs_give_way_to_the_replays_own_and_its_leases_stand(api):
    places = [row | {"repair_cost": 120} for row in tables()["locations"]]
    api.load(locations=places, stock=[row | {"damaged": 8} for row in tables()["stock"]])
    api.book(2, **ON_SHA_1)
    for kind, containers in (("repair", 6), ("lease", 3)):
        order = {"kind": kind, "location": "CNSHA", "equipment": "42G1", "containers": containers}
        post(api, "/v1/supply-orders", order)
    assert [hold.boxes for change in read(api)[0].background for hold in change.posted] == [3]
