"""Results against independent accounts: the bookings themselves, a replay, and an earlier release."""

import random
import sqlite3
from contextlib import closing
from typing import get_args

import pytest

from app.core.context import Context
from app.core.snapshot.tables import read_tables
from app.kit import times
from app.kit.settings import Settings
from app.planning.results.schemas import By
from engine.carrier.money import LINES
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.policies import POLICIES
from engine.replay.requests import draw
from engine.replay.run import Run
from engine.replay.setting import Setting
from tests.support.api import NOW, at, schedule, shipment, tables
from tests.support.released import DUMP, FOLDER, open_with_new_keys
from tests.support.results import findings, post, results

START = times.parse(NOW)
HANDLING = {("CNSHA", "USLAX"): 250, ("USLAX", "CNSHA"): 250, ("VNSGN", "USLAX"): 310}
FEES = [
    {"class": "standard", "roll_cost": 500, "reject_cost": 11},
    {"class": "flex", "roll_cost": 500, "cancel_share": 0.2, "cancel_fee": 35.5},
]


def listed(api):
    return api.viewer.get("/v1/bookings?limit=1000").json()["items"]


def carried(api):
    return [made for made in listed(api) if made["status"] in ("confirmed", "shipped", "delivered")]


def trade(api, rng, steps):
    """Whatever the service refuses is simply not done."""
    ids = []
    for _ in range(steps):
        path, act = f"/v1/bookings/{rng.choice(ids or ['none'])}", rng.random()
        cargo = [{"equipment": "42G1", "containers": rng.randint(1, 9)}]
        if act < 0.6:
            origin, destination = rng.choice(list(HANDLING))
            made = api.book(
                rng.randint(1, 9),
                rate=rng.choice([100.0001, 1999.99, 7000]),
                origin=origin,
                destination=destination,
                ready=at(rng.randint(1, 20)),
                customer=rng.choice(["A", "B", None]),
                account=rng.choice(["acme", None]),
                **{"class": rng.choice(["standard", "flex"])},
                **rng.choice([{}, {}, {"mode": "record"}, {"override": {"reason": "why not"}}]),
            )
            ids.append(made["id"])
        elif act < 0.7:
            api.planner.post(f"{path}/cancel")
        elif act < 0.85:
            api.planner.patch(path, json=rng.choice([{"cargo": cargo}, {"ready": at(22)}, {"customer": "C"}]))
        else:
            actual = rng.choice([{"kind": "no_show"}, {"kind": "short_shipment", "cargo": cargo}])
            api.planner.post(f"{path}/actuals", json=actual)
    smaller = [row | {"teu": 6} if row["call"] == "SHA-2" else row for row in schedule()]
    api.load(classes=FEES, schedule=[row for row in smaller if row["call"] != "SHA-1"])
    post(api, f"/v1/roll-plans/{post(api, '/v1/roll-plans', {})['id']}/apply")


@pytest.mark.parametrize("seed", range(3))
def test_every_grouping_gives_the_same_totals_and_those_are_the_bookings(api, seed):
    api.load(classes=FEES)
    post(
        api,
        "/v1/moves",
        {"load_call": "LAX-3", "discharge_call": "SHA-5", "equipment": "42G1", "containers": 3},
    )
    trade(api, random.Random(seed), 50)
    total, sailing = results(api)["total"], carried(api)
    assert total["containers"] == sum(made["containers"] for made in sailing) > 0
    assert total["freight"] == pytest.approx(sum(made["freight"] for made in sailing), abs=1e-6)
    assert total["fees"] == sum(made["fee"] for made in listed(api))
    assert total["handling"] == sum(
        HANDLING[m["origin"], m["destination"]] * m["containers"] for m in sailing
    )
    assert total["rolling"] > 0
    halves = [results(api, **{end: at(16)})["total"] for end in ("from", "to")]
    for parts in (halves, *(results(api, by=by)["items"] for by in get_args(By))):
        for name in ("containers", "teu", *LINES, "margin", "net_margin"):
            assert sum(part[name] for part in parts) == pytest.approx(total[name], abs=1e-6), name
    assert not findings(api)


@pytest.mark.slow
def test_a_replays_stream_through_the_api_gives_its_freight_and_costs(api):
    """CNSHA runs out of boxes, so the replay leases some and moves others."""
    stock = [row | {"empty": 60} if row["location"] == "CNSHA" else row for row in tables()["stock"]]
    calls = [row | {"max_overbooking": 0} for row in schedule()]
    api.load(classes=FEES, stock=stock, schedule=calls)
    with api.context.database.read() as connection:
        scenario = Scenario(read_tables(connection), START)
    setting, steps = Setting(START, weeks=4), []
    run = Run(
        scenario,
        setting,
        open_books(scenario.network, setting),
        POLICIES["headhaul"],
        lambda *s: steps.append(s),
    )
    money = run.play(draw(scenario.network, setting, seed=1)).money

    cancelled, made = [content for _, kind, content in steps if kind == "cancel"], {}
    for now, kind, content in steps:
        # A replay lifts empties as the ship leaves, and an order must come before that.
        api.planner.put("/v1/clock", json={"now": times.iso(now - 1)})
        if kind == "request":
            order, decision, accepted = content
            (line,) = order.lines
            body = shipment(line.containers, line.rate, line.equipment, line.weight_t, mode="record")
            body |= {"origin": order.origin, "destination": order.destination, "class": order.cargo_class}
            body |= {"ready": times.iso(order.ready), "refused": not accepted}
            if accepted:
                body["itinerary"] = decision.itinerary.id
            made[now, line.containers] = post(api, "/v1/bookings", body)["id"]
        elif kind == "cancel":
            post(api, f"/v1/bookings/{made[content.booked_at, content.containers]}/cancel")
        elif kind == "move":
            post(
                api,
                "/v1/moves",
                {name: getattr(content, name) for name in ("itinerary", "equipment", "containers")},
            )
    total = results(api)["total"]
    assert cancelled and money["empty_moves"] < 0 and money["leases"] < 0
    assert total["freight"] == pytest.approx(money["freight"])
    assert total["fees"] - total["refusals"] == pytest.approx(money["fees"])
    for name in ("handling", "leases", "empty_moves", "rolling"):
        assert total[name] == pytest.approx(-money[name]), name


def test_the_bookings_of_the_first_release_count_at_the_costs_that_they_were_decided_on(tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((FOLDER / "0001" / DUMP).read_text(encoding="utf-8"))
        connection.executescript("UPDATE workbook_locations SET handling_cost = 9990000")
    with open_with_new_keys(f"sqlite:///{tmp_path}/old.db", suffix="-today") as api:
        total, sailing = results(api)["total"], carried(api)
        assert total["freight"] == sum(made["freight"] for made in sailing) > 0
        assert total["handling"] == sum(
            HANDLING[m["origin"], m["destination"]] * m["containers"] for m in sailing
        )


def test_costs_that_are_worked_out_afterwards_match_those_that_were_kept(api):
    made = api.book(6, rate=10, override={"reason": "a favour"})
    api.planner.patch(f"/v1/bookings/{made['id']}", json={"cargo": [{"equipment": "42G1", "containers": 2}]})
    api.book(30)
    api.book(3, rate=10, mode="record")
    kept = [results(api, path) for path in ("", "/pilot", "/overrides")]
    with api.context.database.write() as connection:
        connection.exec_driver_sql("UPDATE bookings SET costs = NULL")
        connection.exec_driver_sql("DELETE FROM earnings")
    Context.open(Settings(database_url=api.url, fixed_now=NOW)).close()
    assert [results(api, path) for path in ("", "/pilot", "/overrides")] == kept
