"""A mirror that is stepped through changes equals one built afresh, in the writing process and in another."""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
import sqlalchemy as sa

import db.itineraries
import db.ledger
import engine.carrier.network
import engine.carrier.search
from app.core.ledger.ledger import Ledger
from app.core.ledger.reader import Reader
from app.core.retirement.service import retire
from app.core.snapshot.tables import read_tables
from app.kit.problems import Problem
from app.operations.tables import service as tables
from app.planning.plans.service import make_and_activate
from app.workbook.edits import draft_of_patch
from db import workbook
from engine.base.clock import DAY
from engine.carrier.orders import Line, Order, OrderError
from tests.support.api import at, open_api, schedule, shipment
from tests.support.empties import count, haul, supply, upsert
from tests.support.ledgers import disrupt, findings, order_move, set_day

PORTS = ("CNSHA", "USLAX", "VNSGN")
LANES = (("CNSHA", "USLAX"), ("VNSGN", "USLAX"), ("USLAX", "CNSHA"))
PRODUCT = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "standard"}
ARRAYS = ("loads", "stock", "change_by_call", "inbound", "leased", "counted_at", "unrepaired", "empties")


def flat(value):
    if isinstance(value, tuple | list):
        return [part for each in value for part in flat(each)]
    return [value]


def state_of(position, desk, now):
    """Copies of all that a mirror knows, and its answers."""
    position.advance(now)
    network = position.network
    arrays = {name: getattr(position, name).copy() for name in ARRAYS}
    arrays |= {"rollovers": position.rollovers.load.copy(), "expected": position.expected_changes()}
    arrays |= {name: getattr(network, name) for name in ("itineraries", "capacity", "call_times", "cutoff")}
    arrays["acme"] = np.array([position.accounts.held_teu("acme", leg) for leg in range(len(network.calls))])
    answers = []
    for lane in LANES:
        for days, name, rate in ((1, "standard", None), (9, "flex", 1500.0), (20, "standard", None)):
            order = Order(*lane, now + days * DAY, [Line("42G1", 4, None, rate)], name)
            try:
                answers += flat([desk.decide(order, now), desk.offers(order, now)])
            except OrderError as error:
                answers.append(str(error))
    held = dict(position.moves), dict(position.allotments.live)
    return network.tables, held, arrays, answers


def state_of_view(view):
    return state_of(view.position, view.desk, view.now)


def read_state(api):
    async def read():
        ledger = api.context.ledger
        await ledger.read()
        if renewal := ledger._reader._renewal:  # after a retirement
            await renewal
        return state_of_view(await ledger.read())

    return api.anonymous.portal.call(read)


def fresh_state(api):
    """From a ledger that shares nothing with the others."""
    ledger = Ledger(api.context.database, api.context.settings)

    async def read():
        return state_of_view(await ledger.read())

    try:
        return api.anonymous.portal.call(read)
    finally:
        ledger.close()


def assert_alike(found, wanted, note):
    assert found[:2] == wanted[:2], note
    for name, array in wanted[2].items():
        np.testing.assert_allclose(found[2][name], array, atol=1e-7, err_msg=f"{name} after {note}")
    near = [
        pytest.approx(each, abs=1e-5, nan_ok=True) if isinstance(each, float) else each for each in wanted[3]
    ]
    assert found[3] == near, note


class Carrier:
    """Each method is one thing that may happen, and says whether it did."""

    def __init__(self, sides, chance, monkeypatch):
        self.sides, self.chance, self.monkeypatch, self.day = sides, chance, monkeypatch, 0
        self.bookings, self.plans = [], [sides[0].viewer.get("/v1/plans/current").json()["id"]]

    def post(self, api, path, body=None):
        answer = api.planner.post(path, json=body)
        assert answer.status_code < 500, answer.text
        return answer.is_success

    def patch(self, api, table, *rows, query="?confirm=true", how="upsert"):
        answer = api.planner.patch(f"/v1/tables/{table}{query}", json={how: rows})
        assert answer.status_code < 500, answer.text
        return answer.is_success

    def call(self):
        week = min(self.day // 7 + self.chance.randint(0, 3), 9)
        return f"{self.chance.choice(['SHA', 'LAX', 'SGN', 'HUB'])}-{week}"

    def book(self, api):
        pick = self.chance.choice
        for _ in range(3):
            origin, destination = pick(LANES)
            fields = {"origin": origin, "destination": destination, "class": pick(["standard", "flex"])}
            body = shipment(pick([1, 4, 15]), ready=at(self.day + pick([1, 6, 13])), **fields)
            self.bookings.append(pick([api.planner, api.agent]).post("/v1/bookings", json=body).json()["id"])
        return True

    def cancel(self, api):
        return bool(self.bookings) and self.post(
            api, f"/v1/bookings/{self.chance.choice(self.bookings)}/cancel"
        )

    def order(self, api):
        week, when = self.day // 7 + 1, at(self.day + 2)
        move = {"itinerary": f"LAX-{week}:SHA-{week + 2}", "equipment": "42G1", "containers": 3}
        path, body = self.chance.choice(
            [("moves", move), ("moves", haul(departure=when)), ("supply-orders", supply(available=when))]
        )
        return self.post(api, f"/v1/{path}?confirm=true", body)

    def sign(self, api):
        terms = {**PRODUCT, "containers": 4, "rate": 3000, "start": at(self.day + 7)[:10], "weeks": 3}
        more = {"account": "zenith", self.chance.choice(["match", "in_demand"]): True}
        return self.post(api, "/v1/contracts", terms | more)

    def count(self, api):
        row = {
            "location": self.chance.choice(PORTS),
            "equipment": "42G1",
            "empty": self.chance.randint(0, 99),
        }
        return self.patch(
            api, "stock", row | {"counted_at": at(self.day - self.chance.choice([0, 0, 9, 28]))}
        )

    def delay(self, api):
        hours = {"hours": self.chance.choice([6, 130]), "recover_hours": self.chance.choice([0, 24])}
        return self.post(api, "/v1/disruptions", {"kind": "delay", "call": self.call(), **hours})

    def omit(self, api):
        return self.post(api, "/v1/disruptions", {"kind": "omitted_call", "call": self.call()})

    def add_call(self, api):
        arrival = 7 * (self.day // 7 + self.chance.randint(0, 2)) + 5
        row = {"call": f"X-{arrival}", "vessel": "ALBA", "location": "VNSGN"}
        return self.patch(api, "schedule", row | {"arrival": at(arrival), "departure": at(arrival + 0.1)})

    def shrink(self, api):
        return self.patch(api, "schedule", {"call": self.call(), "teu": self.chance.choice([10, 60])})

    def price(self, api):
        rate, start = self.chance.randint(900, 3000), at(self.day + self.chance.choice([0, 10]))
        table, row = self.chance.choice(
            [
                ("tariff", {**PRODUCT, "valid_from": start, "rate": rate}),
                ("tariff", {**PRODUCT, "valid_from": start, "rate": rate, "currency": "EUR"}),
                ("demand", {**PRODUCT, "rate": rate}),
                ("charges", {"charge": "BAF", "valid_from": start, "amount": rate // 10}),
                ("currencies", {"currency": "EUR", "date": start, "rate": rate / 2000}),
                ("market", {"date": start, "index": rate}),
            ]
        )
        return self.patch(api, table, row)

    def change_terms(self, api):
        pick = self.chance.choice
        table, row = pick(
            [
                (
                    "locations",
                    {"code": "CNSHA", "connection_hours": pick([0, 140]), "turn_days": pick([2, 7])},
                ),
                ("locations", {"code": "AAAAA", "handling_cost": 10}),
                ("classes", {"class": "flex", "cancel_share": pick([0.1, 0.3])}),
                ("accounts", {"account": "acme", "max_share": pick([None, 0.6, 0.9])}),
                ("equipment", {"code": "42G1", "teu": pick([2, 2.25]), "tare_t": 3.8}),
            ]
        )
        return self.patch(api, table, row)

    def load(self, api):
        """Calls that were omitted come back."""
        api.load(schedule=schedule(self.chance.choice([0, 0.25])))
        return True

    def plan(self, api):
        if len(self.plans) < 2 or self.chance.random() < 0.5:
            self.plans.append(make_and_activate(api.context)["id"])
            return True
        self.plans.reverse()
        return self.post(api, f"/v1/plans/{self.plans[-1]}/activate")

    def wait(self, api):
        self.day += self.chance.choice([1, 3])
        return api.planner.put("/v1/clock", json={"now": at(self.day)}).is_success

    def retire(self, api):
        return retire(api.context.ledger).before > 0

    def rehearse(self, api):
        body = {"kind": "smaller_vessel", "call": self.call(), "teu": 5}
        return self.post(api, "/v1/disruptions?dry_run=true", body)

    def refuse(self, api):
        """A write that changes the tables, looks at them, holds something, and then fails."""
        delay = self.chance.random() < 0.5

        def write(txn):
            vessel = draft_of_patch("vessels", [{"vessel": "ALBA", "teu": 7}], [])
            if delay:  # so that the change is not its first event
                txn.record("test.noted", "nothing", {})
            tables.edit(txn, vessel, tables.Options(confirm=True))
            hold = txn.desk.network.terms.cargo_hold("SHA-8:LAX-8", "42G1", 2, 10, 0.0, txn.now)
            txn.record("test.held", "nothing", {}, holds=[hold])
            raise Problem(409, "refused", "It is refused.")

        with pytest.raises(Problem, match="It is refused"):
            api.context.ledger.write_sync(write)
        return True

    def lose_commit(self, api):
        database = api.context.database
        write = database.write

        @contextmanager
        def failing():
            with write() as connection:
                yield connection
                raise sa.exc.OperationalError("COMMIT", None, OSError("connection lost"))

        with self.monkeypatch.context() as patch:
            patch.setattr(database, "write", failing)
            row = {"location": "VNSGN", "equipment": "42G1", "empty": 777}
            return api.planner.patch("/v1/tables/stock", json={"upsert": [row]}).status_code == 503


WEIGHTS = {
    "book": 5,
    "count": 2,
    "delay": 3,
    "price": 4,
    "change_terms": 2,
    "wait": 2,
    "cancel": 2,
    "order": 2,
}
WEIGHTS |= dict.fromkeys(("sign", "omit", "add_call", "shrink", "load", "plan"), 1)
WEIGHTS |= dict.fromkeys(("rehearse", "refuse", "lose_commit", "retire"), 1)


def run(api, monkeypatch, seed, rounds, age_days=0):
    """Each round has every action as often as its weight, in a random order and by a random process."""
    chance, done = random.Random(seed), Counter()
    upsert(api.planner, "hauls", {"origin": "VNSGN", "destination": "CNSHA", "days": 1, "cost": 50})
    upsert(api.planner, "accounts", {"account": "acme", "max_share": 0.9})
    upsert(api.planner, "currencies", {"currency": "EUR", "date": at(-9), "rate": 1.1})
    with open_api(api.url, api.keys) as other:
        carrier = Carrier([api, other], chance, monkeypatch)
        if age_days:  # so that there is something to retire
            for side in carrier.sides:
                side.context.ledger.settings = side.context.settings.model_copy(
                    update={"keep_finished_days": 1}
                )
                assert carrier.book(side) and carrier.order(side)
            carrier.day = age_days
            assert carrier.wait(api) and carrier.plan(other) and retire(other.context.ledger).before
        actions = list(Counter(WEIGHTS).elements())
        for number, action in enumerate(
            a for _ in range(rounds) for a in chance.sample(actions, len(actions))
        ):
            done[action] += getattr(carrier, action)(chance.choice(carrier.sides))
            wanted = fresh_state(api)
            for side in carrier.sides:  # each is left behind at times, to catch up on several changes
                if chance.random() < 0.6:
                    assert_alike(read_state(side), wanted, (number, action))
                if chance.random() < 0.4:
                    found = side.context.ledger.write_sync(lambda t: state_of(t.position, t.desk, t.now))
                    assert_alike(found, wanted, (number, action))
    with api.context.database.read() as connection:
        assert read_tables(connection) == read_state(api)[0]
        held = db.ledger.held_itineraries(connection)
        found = {(hold["itinerary"], hold["subject"]) for hold in workbook.holders(connection, held)}
        assert found == {(name, subject) for name in held for subject in held[name]}
    assert not findings(api)
    return done


@pytest.mark.slow
def test_a_stepped_mirror_equals_a_fresh_one(api, monkeypatch):
    assert len(+run(api, monkeypatch, seed=0, rounds=1, age_days=30)) >= 14


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_it_does_so_through_long_histories(api, monkeypatch, seed):
    assert len(+run(api, monkeypatch, seed, rounds=3, age_days=30 * (seed % 2))) >= len(WEIGHTS) - 3


@pytest.fixture
def pair(api):
    """Two processes, each with both its mirrors."""
    with open_api(api.url, api.keys) as other:
        for side in (api, other):
            side.book(3)
            side.decide()
        yield api, other


def note_threads(monkeypatch, name, *modules):
    threads, function = [], getattr(modules[0], name)

    def noted(*arguments):
        threads.append(threading.current_thread().name)
        return function(*arguments)

    for module in modules:
        monkeypatch.setattr(module, name, noted)
    return threads


def test_small_changes_read_no_holds_and_no_whole_table(pair, monkeypatch):
    api, other = pair
    plan = api.decide()["plan"]["id"]
    make_and_activate(api.context)
    upsert(api.planner, "tariff", {**PRODUCT, "valid_from": at(0), "rate": 2100})
    other.book()
    whole, read_rows = [], workbook.read_rows
    folds = note_threads(monkeypatch, "live_holds", db.ledger)
    scans = note_threads(monkeypatch, "held_things", workbook)
    monkeypatch.setattr(workbook, "read_rows", lambda *a, **k: (whole.append(a[1]), read_rows(*a, **k))[1])

    count(api.planner, "VNSGN", 0)
    upsert(api.planner, "tariff", {**PRODUCT, "valid_from": at(0), "rate": 2200})
    assert len(disrupt(api, "delay", call="SHA-1", hours=6)["retimed"]) == 3
    api.planner.post(f"/v1/plans/{plan}/activate").raise_for_status()
    assert api.planner.post(
        "/v1/disruptions?dry_run=true", json={"kind": "omitted_call", "call": "LAX-1"}
    ).is_success

    for side in pair:
        answer = side.book(rate=None)
        assert (answer["plan"]["id"], answer["cargo"][0]["rate"]) == (plan, 2200)
        assert answer["itinerary"]["departure"] == at(9.75)
        assert side.decide(origin="VNSGN")["reason"] == "no_equipment"
    assert not folds and not scans and not {"schedule", "stock", "tariff", "demand"} & set(whole)


@pytest.mark.parametrize("damaged", [False, True])
def test_a_delay_is_searched_once_and_outside_the_lock(pair, monkeypatch, damaged):
    api = pair[0]
    searches = note_threads(monkeypatch, "find_itineraries", engine.carrier.search, engine.carrier.network)
    disrupt(api, "delay", call="HUB-0", hours=130)  # so that it misses SHA-1
    if damaged:
        with api.context.database.write() as connection:
            connection.execute(db.itineraries.last_search.update().values(blob=b"damaged"))
    assert np.array_equal(*(read_state(side)[2]["itineraries"] for side in pair))
    assert len(searches) == 1 + damaged and "ledger-writer" not in searches


def test_decisions_and_bookings_go_on_while_an_edit_is_prepared(pair, monkeypatch):
    api, entered, release = pair[0], threading.Event(), threading.Event()
    find = engine.carrier.network.find_itineraries

    def slowly(*arguments):
        entered.set()
        assert release.wait(30)
        return find(*arguments)

    monkeypatch.setattr(engine.carrier.network, "find_itineraries", slowly)
    with ThreadPoolExecutor(1) as pool:
        delay = pool.submit(disrupt, api, "delay", call="SHA-1", hours=6)
        assert entered.wait(30)
        meanwhile = api.book()
        assert meanwhile["itinerary"]["departure"] == api.decide()["itinerary"]["departure"] == at(9.5)
        release.set()
        assert meanwhile["id"] in [held["id"] for held in delay.result()["retimed"]]
    fetches = note_threads(monkeypatch, "_fetch", Reader)
    if api.context.database.is_sqlite:  # elsewhere any event is fetched in a thread
        assert api.decide()["itinerary"]["departure"] == at(9.75) and not fetches
    assert api.book()["itinerary"]["departure"] == at(9.75)


def test_decisions_go_on_while_a_retirement_is_taken_in(pair, monkeypatch):
    api, other = pair
    set_day(monkeypatch, 45)
    before, release, live_holds = api.decide(ready=at(50)), threading.Event(), db.ledger.live_holds
    assert retire(other.context.ledger).subjects == 2
    monkeypatch.setattr(
        db.ledger, "live_holds", lambda connection: release.wait(30) and live_holds(connection)
    )
    assert api.decide(ready=at(50)) == before and api.context.ledger._reader._mirror.position.booked.any()
    release.set()
    assert not read_state(api)[2]["loads"].any()
    assert api.decide(ready=at(50)) == before


def test_an_itinerarys_holders_are_found_by_index(api):
    if not api.context.database.is_sqlite:
        pytest.skip("Postgres scans any table this small")
    wanted, statements = {api.book()["id"], order_move(api)["id"]}, []
    with api.context.database.read() as connection:
        sa.event.listen(connection, "before_cursor_execute", lambda *call: statements.append(call[2:4]))
        names = ["SHA-1:LAX-1", *(f"SHA-{week}:LAX-9" for week in range(50))]
        assert {hold["subject"] for hold in workbook.holders(connection, names)} == wanted
        plans = [
            connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {sql}", values).first()[3]
            for sql, values in list(statements)
            if sql.startswith("SELECT")
        ]
    assert len(plans) == 2 and all("(itinerary=?)" in plan for plan in plans), plans
