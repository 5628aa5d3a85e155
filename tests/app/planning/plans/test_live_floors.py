"""Between plans, floors stay close to those of a new plan. The carrier is made up, and its cargo simulated.

It is that of `tests.support.api` with ships of 1,000 TEU. Both ways are full: eastbound with cargo, and
westbound with cargo and the empties that CNSHA needs.
"""

import random

import numpy as np
import pytest

from app.core.snapshot.scenario import read_scenario
from app.kit.times import parse
from app.planning.plans.service import make_and_activate
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from engine.plan.make import make_plan
from tests.support.api import api_on_copy, at, open_api, shipment, tables
from tests.support.empties import items, supply
from tests.support.ledgers import actual, booking, disrupt, order_move, post

EAST, WEST = ("CNSHA", "USLAX", 2), ("USLAX", "CNSHA", 8)  # and the day of the first sailing
PROBES = [(lane, week) for lane in (EAST, WEST) for week in range(1, 6)]
FARES = {EAST: range(1200, 3300, 300), WEST: range(500, 1600, 150)}


def carrier():
    rows = tables()
    ladders = ((EAST, 100, FARES[EAST]), (WEST, 55, FARES[WEST]))
    return {
        "vessels": [{"vessel": name, "teu": 1000} for name in ("ALBA", "BORA", "CORA")],
        "locations": [{**row, "lease_cost": 900} for row in rows["locations"]],
        "classes": [{"class": f"c{n}", "roll_cost": 500, "lead_days": 21} for n in range(8)],
        "demand": [
            {"origin": origin, "destination": destination, "equipment": "42G1", "class": f"c{n}"}
            | {"containers": containers, "rate": rate, "weight_t": 10}
            for (origin, destination, _), containers, rates in ladders
            for n, rate in enumerate(rates)
        ],
        "stock": [
            {"location": location, "equipment": "42G1", "empty": empty}
            for location, empty in (("CNSHA", 1500), ("USLAX", 4000))
        ],
    }


@pytest.fixture(scope="module")
def busy_carrier(databases, loaded_carrier):
    """With the cargo that would have been booked by now, in lots of 20."""
    url, keys = databases.copy(loaded_carrier[0]), loaded_carrier[1]
    with open_api(url, keys) as api:
        api.load(**carrier())
        make_and_activate(api.context)
        for lane, lots in ((EAST, 20), (WEST, 11)):
            for week in range(6):
                for _ in range(round(lots * np.exp(-(lane[2] + 7 * week) / 21))):
                    assert api.book(20, **trip(lane, week))["status"] == "confirmed"
        make_and_activate(api.context)
    return url, keys


@pytest.fixture
def api(databases, busy_carrier):
    with api_on_copy(databases, busy_carrier) as opened:
        yield opened


def trip(lane, week):
    return {"origin": lane[0], "destination": lane[1], "ready": at(lane[2] + 7 * week - 1), "class": "c0"}


def served(api):
    """The floor of one container on each sailing, from the process that has followed the events."""
    answers = (api.decide(**trip(*probe))["economics"] for probe in PROBES)
    return np.array([answer["floor"] if answer else np.nan for answer in answers])


def floors_at(desk, now):
    line = Line("42G1", 1, 10, shipment()["cargo"][0]["rate"])
    orders = [Order(*lane[:2], parse(trip(lane, week)["ready"]), [line], "c0") for lane, week in PROBES]
    return np.array([d.economics.floor if d.economics else np.nan for d in desk.decide_all(orders, now)])


def replanned(api):
    now = api.context.settings.now()
    with api.context.database.read() as connection:
        scenario = read_scenario(connection, now)
    return floors_at(Desk(scenario.position(), make_plan(scenario)), now)


def restarted(api):
    view = api.context.ledger.private_view()
    return floors_at(view.desk, view.now)


def planned(api):
    return items(api.viewer, "/v1/moves", status="planned", origin="USLAX")


def order_planned(api, move, share=1.0):
    """The list rounds, so one box is left out to stay within the plan."""
    return order_move(api, int((move["containers"] - 1) * share), move["load_call"], move["discharge_call"])


def roll(api):
    post(api.planner, f"/v1/roll-plans/{post(api.planner, '/v1/roll-plans', {})['id']}/apply")


def rollovers(api):
    """The TEU that are expected to roll onto each leg, or off it."""
    view = api.context.ledger.private_view()
    view.position.advance(view.now)
    teu = view.position.rollovers.load[:, 0].round(6)
    return {view.network.calls[leg].call: teu[leg] for leg in np.flatnonzero(teu)}


def close(floors, within=0.01):
    return pytest.approx(floors, abs=within, nan_ok=True)


@pytest.mark.parametrize("share", [0.5, 1])
def test_ordering_a_planned_move_leaves_floors_alone_as_does_cancelling_it(api, share):
    before = served(api)
    move = order_planned(api, planned(api)[2], share)
    assert served(api) == close(before)
    assert replanned(api) == close(before, 10)
    post(api.planner, f"/v1/moves/{move['id']}/cancel")
    assert served(api) == close(before)


def test_empties_beyond_the_plan_displace_cargo(api):
    probe = PROBES.index((WEST, 2))
    before = served(api)[probe]
    order_planned(api, planned(api)[2], 1.3)
    assert min(served(api)[probe], replanned(api)[probe]) > before + 300


def test_a_cancelled_move_that_a_plan_has_seen_is_expected_again_only_if_it_paid(api):
    useful, useless = order_planned(api, planned(api)[3], 0.9), order_move(api, 80, "SHA-3", "LAX-3")
    make_and_activate(api.context)
    before, west, east = served(api), PROBES.index((WEST, 3)), PROBES.index((EAST, 3))
    for move in (useful, useless):
        post(api.planner, f"/v1/moves/{move['id']}/cancel")
    after = served(api)
    assert after[west] == close(before[west])
    assert after[east] < before[east] - 100


def test_disrupted_cargo_counts_on_its_next_sailing_once(api):
    before, probe, teu = served(api), PROBES.index((EAST, 5)), api.booked("SHA-4")["teu"]
    disrupt(api, "omitted_call", call="SHA-4")
    assert rollovers(api)["SHA-5"] == teu > 0
    waiting = served(api), replanned(api)
    assert min(floors[probe] for floors in waiting) > before[probe] + 200
    roll(api)
    assert rollovers(api) == {}
    assert (served(api), replanned(api)) == (close(waiting[0]), close(waiting[1], 1))


def test_disrupted_cargo_that_is_cancelled_or_short_shipped_counts_no_more(api):
    probe = PROBES.index((EAST, 5))
    before = served(api)[probe]
    disrupt(api, "omitted_call", call="SHA-4")
    first, *others = items(api.viewer, "/v1/bookings", status="disrupted", origin="CNSHA")
    waiting = rollovers(api)["SHA-5"]
    actual(api, first, "short_shipment", cargo=[{"equipment": "42G1", "containers": 5}])
    assert waiting - rollovers(api)["SHA-5"] == 2 * (20 - booking(api, first)["containers"]) > 0
    assert served(api) == close(restarted(api))
    for made in (first, *others):
        post(api.planner, f"/v1/bookings/{made['id']}/cancel")
    assert served(api)[probe] == close(before)


def test_an_excess_is_expected_where_the_roll_plan_puts_it(api):
    before = {call: api.booked(call)["teu"] for call in ("SHA-1", "SHA-2", "SHA-3")}
    disrupt(api, "smaller_vessel", call="SHA-1", through="SHA-1", teu=before["SHA-1"] - 200)
    assert rollovers(api) == {"SHA-1": -200, "SHA-2": 200}
    floors = served(api)
    roll(api)
    assert [api.booked(call)["teu"] - teu for call, teu in before.items()] == [-200, 200, 0]
    assert served(api) == close(floors)


def test_rollovers_stop_no_sale_and_move_on_when_their_room_is_sold(api):
    booked = api.booked("SHA-1")["teu"]
    disrupt(api, "smaller_vessel", call="SHA-1", through="SHA-1", teu=booked - 200)
    served(api)
    made = api.book(round(1000 - api.booked("SHA-2")["teu"] - 40) // 2, **trip(EAST, 2))
    assert made["itinerary"]["id"] == "SHA-2:LAX-2"
    assert rollovers(api) == {"SHA-1": -200, "SHA-2": 40, "SHA-3": 160}
    assert served(api) == close(restarted(api))


def act(api, draw, moves):
    """One thing that a planner might do, or that might befall the carrier."""
    kind, week = (
        draw.choice(["move"] * 3 + ["cancel", "contract", "lease", "smaller", "omit"]),
        draw.randint(1, 4),
    )
    if kind == "move" and (coming := [move for move in planned(api)[1:6] if move["containers"] > 2]):
        move = draw.choice(coming)
        asked = {key: move[key] for key in ("load_call", "discharge_call", "equipment")}
        containers = int((move["containers"] - 1) * draw.choice([0.5, 1, 1]))
        answer = api.planner.post("/v1/moves", json={**asked, "containers": containers})
        moves += [answer.json()["id"]] if answer.is_success else []
    elif kind == "cancel" and moves:
        api.planner.post(f"/v1/moves/{moves.pop()}/cancel?confirm=true")
    elif kind == "contract":
        terms = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "c0", "rate": 2000}
        terms |= {"containers": draw.randint(5, 25), "start": at(7 * week), "weeks": 2, "account": "acme"}
        signed = api.planner.post("/v1/contracts", json=terms)
        if signed.is_success and draw.random() < 0.5:
            api.book(3, rate=None, contract=signed.json()["id"], account="acme", **trip(EAST, week))
    elif kind == "lease":
        post(api.planner, "/v1/supply-orders", supply(containers=draw.randint(20, 100)))
    elif kind == "smaller" and (leg := api.viewer.get(f"/v1/legs/SHA-{week}")).is_success:
        teu = max(leg.json()["booked"]["teu"] - draw.randint(100, 200), 1)
        disrupt(api, "smaller_vessel", call=f"SHA-{week}", through=f"SHA-{week}", teu=teu)
    elif kind == "omit":
        api.planner.post("/v1/disruptions", json={"kind": "omitted_call", "call": "SHA-4"})


@pytest.mark.parametrize("seed", range(6))
def test_after_any_move_contract_or_roll_floors_are_close_to_a_new_plans(api, seed):
    """The reference is a plan made once all cargo has rolled, which needs to expect nothing."""
    draw, moves, gaps = random.Random(seed), [], []
    for _ in range(6):
        act(api, draw, moves)
        floors = served(api)
        assert floors == close(restarted(api))
        planned_now = replanned(api)
        roll(api)
        reference = replanned(api)
        assert planned_now == close(reference, 1)
        gaps += [abs(floors - reference), abs(served(api) - reference)]
    print(
        f"Seed {seed}: floors are off by {np.nanmean(gaps):.0f} on average, and {np.nanmax(gaps):.0f} at most"
    )
    # A new plan's floor steps from fare to fare, and a live one slides between them.
    in_steps = np.array(gaps) / [FARES[lane].step for lane, _ in PROBES]
    assert np.nanmean(in_steps) < 0.2
    assert np.nanmax(in_steps) < 1
