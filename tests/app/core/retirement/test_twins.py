"""Two ledgers get the same random requests and clock moves. One retires, and every answer must agree."""

import random
import re
from collections import Counter
from itertools import count
from types import SimpleNamespace
from unittest.mock import patch

import pytest

import db.ledger
import db.retirement
from app.core.context import Context
from app.core.retirement import service
from app.kit.settings import Settings
from app.kit.times import parse
from app.planning.plans.service import make_and_activate
from engine.base.lp import Program
from engine.plan.make import plan_from
from tests.support.aged import WEEKS, long_tables, sailed_row
from tests.support.api import api_on_copy, at, shipment
from tests.support.ledgers import findings

pytestmark = pytest.mark.slow

PLACES = ("CNSHA", "USLAX", "VNSGN")
LANES = (("CNSHA", "USLAX"), ("USLAX", "CNSHA"), ("VNSGN", "USLAX"))
# Retirement has events of its own, so their numbers differ.
NUMBERED = {"seq", "ledger_seq", "next", "request_id", "tables"}
LISTS = (
    *("legs?limit=1000", "legs?min_fill=0.1&vessel=BORA", "leg-weeks", "bookings?limit=1000", "contracts"),
    *(
        "stock?limit=1000&days=21",
        "stock/depots",
        "stock/timings",
        "tables/schedule?limit=1000",
        "tables/stock",
    ),
    *("moves", "moves?status=planned", "supply-orders", "supply-orders?status=planned"),
    *(f"results?by={key}" for key in ("week", "voyage", "lane")),
)


def differences(ours, theirs, path=""):
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        for key in sorted(ours.keys() - NUMBERED):
            yield from differences(ours[key], theirs[key], f"{path}.{key}")
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for number, pair in enumerate(zip(ours, theirs, strict=True)):
            yield from differences(*pair, f"{path}[{number}]")
    elif ours != (pytest.approx(theirs, abs=0.011) if isinstance(theirs, float) else theirs):
        yield f"{path}: {ours!r:.300} against {theirs!r:.300}"


class Twins:
    def __init__(self, sides, seed, monkeypatch):
        self.sides, self.draw, self.day, self.seen = sides, random.Random(seed), 0.0, Counter()
        self.made = {"bookings": [], "moves": [], "supply-orders": [], "contracts": []}
        self._steps, self._ids = count(), None
        monkeypatch.setattr(Settings, "now", lambda _: parse(at(self.day)))
        monkeypatch.setattr("app.kit.ids.secrets", self)
        monkeypatch.setattr("app.kit.ids.time", SimpleNamespace(time_ns=lambda: 0))
        monkeypatch.setattr(service, "SUBJECTS_AT_ONCE", 4)
        monkeypatch.setattr(service, "PAUSE_SECONDS", 0)
        monkeypatch.setattr("engine.plan.make.plan_from", self.same_plan)
        self.restart()

    def same_plan(self, *arguments):
        """Of equally good plans the solver may give either, so both serve the first, if they are as good."""
        values, solve = [], Program.solve

        def noted(*given, **options):
            solution = solve(*given, **options)
            values.append(solution.value)
            return solution

        with patch.object(Program, "solve", noted):
            self._plans.append((plan_from(*arguments), values))
        plan, ours = self._plans[0]
        assert values and ours == pytest.approx(values, rel=1e-6), f"day {self.day}"
        return plan

    def token_hex(self, _size):
        return next(self._ids)

    def both(self, act):
        """With the same ids on each side."""
        step, results = next(self._steps), []
        for side in self.sides:
            self._ids = (f"{step:010}{number:010}" for number in count())
            results.append(act(side))
        return results

    def send(self, method, path, body=None, role="planner"):
        ours, theirs = self.both(lambda side: getattr(side, role).request(method, f"/v1/{path}", json=body))
        said = f"day {self.day}: {method} {path} {body!s:.300}"
        if method != "GET":
            print(ours.status_code, said)  # shown when the test fails
        assert ours.status_code == theirs.status_code < 500, f"{said}\n{ours.text}\n{theirs.text}"
        found = list(differences(ours.json(), theirs.json()))
        assert not found, "\n".join([said, *found[:20]])
        self.seen[method, re.sub(r"/\w+_\d+|\?.*", "", path)] += ours.is_success
        return ours.json() if ours.is_success else None

    def make(self, kind, body, role="planner"):
        if (made := self.send("POST", kind, body, role)) and made.get("status") != "rejected":
            self.made[kind].append(made)

    def some(self, kind):
        return self.draw.choice(self.made[kind] or [{"id": "none"}])

    def week(self, low, high):
        return min(max(int(self.day // 7) + self.draw.randint(low, high), 0), WEEKS - 1)

    def call(self, low, high):
        return f"{self.draw.choice(['SHA', 'LAX', 'SGN', 'HUB'])}-{self.week(low, high)}"

    def cargo(self):
        (origin, destination), draw = self.draw.choice(LANES), self.draw
        lane = {"origin": origin, "destination": destination, "class": draw.choice(["standard", "flex"])}
        equipment = draw.choice(["42G1", "42G1", "42G1", "45R1", "FLAT"])
        return shipment(
            draw.randint(1, 12), equipment=equipment, ready=at(self.day + draw.randint(0, 14)), **lane
        )

    def book(self):
        body = self.cargo()
        if self.made["contracts"] and self.draw.random() < 0.3:
            body = shipment(2, rate=None, ready=body["ready"], contract=self.made["contracts"][-1]["id"])
        self.make("bookings", body, self.draw.choice(["planner", "agent"]))

    def go_live(self):
        row = sailed_row(f"OLD-{next(self._steps)}", self.week(-9, -1))
        self.send("PATCH", "tables/bookings", {"upsert": [row]})

    def revise(self):
        path = f"bookings/{self.some('bookings')['id']}"
        change = self.draw.choice([None, {"customer": "Kowalski"}, {"cargo": shipment(3)["cargo"]}])
        self.send(*(("PATCH", path, change) if change else ("POST", f"{path}/cancel")))

    def actual(self):
        booking, draw = self.some("bookings"), self.draw
        lines = [{"equipment": line["equipment"], "containers": 1} for line in booking.get("cargo", ())]
        body = draw.choice(
            [
                *({"kind": kind} for kind in ("departure", "delivery", "no_show")),
                {"kind": "delivery", "empty_at": at(self.day - draw.randint(-3, 30))},
                {"kind": "short_shipment", "cargo": lines},
            ]
        )
        self.send("POST", f"bookings/{booking['id']}/actuals", body)

    def move(self):
        week, draw = self.week(0, 2), self.draw
        way = draw.choice(
            [
                {"load_call": f"HUB-{week}", "discharge_call": f"SGN-{week + 1}"},
                {"origin": "CNSHA", "destination": "VNSGN", "departure": at(self.day + draw.randint(0, 9))},
            ]
        )
        self.make("moves", way | {"equipment": "42G1", "containers": draw.randint(1, 25)})

    def supply(self):
        draw = self.draw
        body = {"kind": draw.choice(["lease", "repair", "off_hire"]), "location": draw.choice(PLACES)}
        body |= {"equipment": draw.choice(["42G1", "42G1", "FLAT"]), "containers": draw.randint(1, 25)}
        self.make("supply-orders", body | {"available": at(self.day + draw.randint(0, 9))})

    def close_order(self):
        move, order = self.some("moves")["id"], self.some("supply-orders")["id"]
        paths = (f"moves/{move}/complete", f"moves/{move}/cancel", f"supply-orders/{order}/cancel")
        path = self.draw.choice(paths)
        self.send("POST", path, {"containers": 1} if path == paths[0] else None)

    def count(self):
        row = {
            "location": self.draw.choice(PLACES[:2]),
            "equipment": "42G1",
            "empty": self.draw.randint(50, 500),
        }
        days_ago = self.draw.choice([0, 0, 12, 16, 25, 50])
        self.send(
            "PATCH", "tables/stock?confirm=true", {"upsert": [row | {"counted_at": at(self.day - days_ago)}]}
        )

    def edit_call(self):
        name, draw = self.call(-10, 0), self.draw
        row = next(row for row in long_tables()["schedule"] if row["call"] == name)
        later = at((parse(row["arrival"]) - parse(at(0))) / 86_400 + 0.25)
        changes = ({"arrival": later}, {"voyage": "X"}, {"teu": 10}, {"location": "VNSGN"}, {})
        patch = draw.choice([{"delete": [{"call": name}]}, *({"upsert": [row | each]} for each in changes)])
        self.send("PATCH", "tables/schedule?confirm=true", patch)

    def drop_the_past(self):
        rows = self.send("GET", "tables/schedule?limit=1000")["items"]
        rows = [row for row in rows if row["departure"] > at(self.day - self.draw.choice([0, 40]))]
        self.send("PUT", "tables/schedule?confirm=true", {"items": rows})

    def edit_terms(self):
        draw = self.draw
        place = {"code": draw.choice(PLACES)}
        table, patch = draw.choice(
            [
                ("locations", {"upsert": [place | {"turn_days": draw.choice([2, 7, 30, 60])}]}),
                ("locations", {"upsert": [place | {"release_days": draw.choice([0, 2, 5])}]}),
                ("equipment", {"upsert": [{"code": "FLAT", "teu": draw.choice([1, 2]), "tare_t": 5}]}),
                ("equipment", {"delete": [{"code": "FLAT"}]}),
                ("vessels", {"upsert": [{"vessel": "ALBA", "teu": draw.choice([10, 20, 30])}]}),
            ]
        )
        self.send("PATCH", f"tables/{table}?confirm=true", patch)

    def disrupt(self):
        draw = self.draw
        delay = {
            "kind": "delay",
            "call": self.call(-6, 1),
            "hours": draw.choice([6, 60]),
            "recover_hours": 24,
        }
        self.send(
            "POST", "disruptions", draw.choice([delay, {"kind": "omitted_call", "call": self.call(0, 2)}])
        )
        if (plan := self.send("POST", "roll-plans", {})) and draw.random() < 0.7:
            self.send("POST", f"roll-plans/{plan['id']}/apply")

    def sign(self):
        terms = {
            "origin": "CNSHA",
            "destination": "USLAX",
            "equipment": "42G1",
            "containers": 4,
            "rate": 1000,
        }
        self.make("contracts", terms | {"start": at(self.day + 1), "weeks": 4, "account": "acme"})

    def restart(self):
        for side in self.sides:
            side.context.close()
            side.context = Context.open(side.context.settings.model_copy(update={"horizon_weeks": 3}))
            side.planner.app.state.context = side.context

    def pass_time(self):
        self.day += self.draw.choice([2, 5.5, 9, 16])
        if self.draw.random() < 0.8:
            self._plans = []
            self.both(lambda side: make_and_activate(side.context))
        self.retire()
        self.compare(LISTS[:1] + LISTS[6:7])

    def set_back(self):
        self.day = max(self.day - self.draw.choice([3, 30]), 0)
        self.restart()
        self.compare()

    def retire(self):
        self.seen["retired"] += service.retire(self.sides[0].context.ledger).subjects

    def compare(self, lists=LISTS):
        since = at(self.day - self.draw.randint(10, 60))[:10]
        leg = self.call(-10, 1)
        for path in (*lists, f"legs/{leg}", f"bookings?leg={leg}", f"results?by=service&from={since}"):
            self.send("GET", path)
        for _ in range(3):
            self.send("POST", "decisions?explain=true", self.cargo(), self.draw.choice(["planner", "agent"]))
        ours, theirs = (side.context.ledger.snapshot()[0] for side in self.sides)
        time = parse(at(self.day))
        for depot in ((place, code) for place in PLACES for code in ("42G1", "45R1")):
            for figure in ("committed", "available", "leasable"):
                assert getattr(ours, figure)(*depot, time) == getattr(theirs, figure)(*depot, time)
            assert ours.damaged(*depot) == theirs.damaged(*depot)
        self.seen["fewer calls"] += len(ours.network.calls) < len(theirs.network.calls)

    def run(self):
        weights = {self.book: 9, self.actual: 4, self.revise: 1, self.move: 2, self.supply: 2, self.count: 2}
        weights |= {self.close_order: 1, self.edit_call: 2, self.edit_terms: 1.5, self.disrupt: 1}
        weights |= {self.sign: 0.5, self.go_live: 0.6, self.drop_the_past: 0.3, self.set_back: 0.15}
        while self.day < 7 * (WEEKS - 12):
            for act in self.draw.choices(list(weights), list(weights.values()), k=14):
                act()
            self.compare()
            self.pass_time()
            assert findings(self.sides[0]) == []


@pytest.mark.parametrize("seed", [1, 3])
def test_every_answer_is_the_same_with_and_without_retirement(databases, long_carrier, monkeypatch, seed):
    with api_on_copy(databases, long_carrier) as ours, api_on_copy(databases, long_carrier) as theirs:
        twins = Twins((ours, theirs), seed, monkeypatch)
        try:
            twins.run()
            with ours.context.database.read() as connection:
                kinds = Counter(event["kind"] for event in db.ledger.events_of(connection, "ledger"))
            with theirs.context.database.read() as connection:
                assert db.retirement.read_horizon(connection).seq == 0
        finally:
            for side in twins.sides:
                side.context.close()
    print(twins.seen)
    assert sum(1 for what in +twins.seen if what[0] in ("POST", "PATCH", "PUT")) >= 14
    assert twins.seen["retired"] >= 20 and twins.seen["fewer calls"] >= 5
    assert kinds["retirement.recalled"] >= 5 and kinds["retirement.balances"]
