"""Random histories through two servers on one database, against a ledger kept in plain dictionaries.

The model foretells every answer but for price: floors may rise to the rates that were booked. Its cargo
never cancels, so a request fits exactly when its calls exist and connect, its legs have room, and its depot
has the boxes. Hauls, off-hires, leases, repairs and substitutes must conserve the boxes of each type.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from app.core.context import Context
from app.kit.times import iso, parse
from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY, HOUR
from tests.support.api import at, open_api, schedule, shipment
from tests.support.empties import count, haul, supply, upsert
from tests.support.ledgers import findings

TARE_KG, TEU = 3800, 2
COUNTED = {"CNSHA": 1000, "USLAX": 1000, "VNSGN": 50}
HOLDING = ("confirmed", "ordered")
CARGO_ROUTES = [
    "SHA-1:LAX-1",
    "SHA-2:LAX-2",
    "SGN-0:HUB-0,SHA-1:LAX-1",
    "SGN-1:HUB-1,SHA-2:LAX-2",
    "SGN-2:HUB-2,SHA-3:LAX-3",
]
MOVE_ROUTES = ["HUB-0:SGN-1", "HUB-1:SGN-2", "SHA-1:LAX-1", "SGN-1:HUB-1"]
CALLS = ["SHA-1", "SHA-2", "LAX-2", "SGN-1", "HUB-0", "HUB-1"]
TYPES = ("42G1", "45G1")  # there is no 45G1 but what is leased
HAULS = {("VNSGN", "CNSHA"): 2, ("CNSHA", "VNSGN"): 3}  # days
WEEKLY_LIMIT, DAMAGED = 40, 30  # of each haul and of off-hires; the 42G1 at VNSGN

counts = st.sampled_from([10, 25, 1, 40, 15, 5])  # their sums often fill a leg or a depot exactly
picks = st.integers(0, 99)


@dataclass
class Call:
    vessel: str
    location: str
    arrival: int
    departure: int
    teu: int


@dataclass(frozen=True)
class Load:
    route: str
    containers: int
    cargo_kg: int
    status: str
    is_move: bool = False
    asked: str = "42G1"  # VNSGN has no 22G1, and gives 42G1 for it

    @property
    def rides(self):
        return [ride.split(":") for ride in self.route.split(",")]


@dataclass(frozen=True)
class Ashore:
    """A supply order, or a haul."""

    kind: str
    location: str
    destination: str | None
    equipment: str
    containers: int
    day: int

    def changes(self):
        sign = 1 if self.kind in ("lease", "repair") else -1
        yield self.location, parse(at(self.day)), sign * self.containers
        if self.destination:
            yield (
                self.destination,
                parse(at(self.day + HAULS[self.location, self.destination])),
                self.containers,
            )


class Model:
    def __init__(self):
        self.loads, self.ashore = {}, {}
        self.calls = {
            row["call"]: Call(
                *(row["vessel"], row["location"], parse(row["arrival"]), parse(row["departure"])),
                teu=200 if row["vessel"] == "CORA" else 100,
            )
            for row in schedule()
        }

    def held(self, but=None):
        return [load for name, load in self.loads.items() if name != but and load.status in HOLDING]

    def aboard(self, loads):
        """TEU and kilograms by leg. Every ride here is one leg long."""
        teu, kg = Counter(), Counter()
        for load in loads:
            for leg, _ in load.rides:
                teu[leg] += TEU * load.containers
                kg[leg] += (TARE_KG + load.cargo_kg) * load.containers
        return teu, kg

    def changes(self, location, loads, equipment):
        for order in self.ashore.values():
            if order.equipment == equipment:
                yield from ((when, boxes) for where, when, boxes in order.changes() if where == location)
        for load in loads if equipment == "42G1" else ():
            first, last = self.calls[load.rides[0][0]], self.calls[load.rides[-1][1]]
            if first.location == location:
                yield first.departure, -load.containers
            if last.location == location:
                yield last.arrival + (0 if load.is_move else 7 * DAY), load.containers

    def stock(self, location, time, loads, equipment="42G1"):
        changes = (boxes for when, boxes in self.changes(location, loads, equipment) if when <= time)
        return COUNTED[location] * (equipment == "42G1") + sum(changes)

    def spare(self, location, time, loads, equipment="42G1"):
        later = {when for when, _ in self.changes(location, loads, equipment) if when > time}
        return max(min(self.stock(location, when, loads, equipment) for when in (time, *later)), 0)

    def allows(self, new):
        like = [old for old in self.ashore.values() if (old.kind, old.location) == (new.kind, new.location)]
        if new.kind == "lease":
            return new.location != "VNSGN"
        if new.kind == "repair":
            damaged = DAMAGED * ((new.location, new.equipment) == ("VNSGN", "42G1"))
            return sum(each.containers for each in (*like, new)) <= damaged
        in_week = sum(each.containers for each in (*like, new) if each.day // 7 == new.day // 7)
        spare = self.spare(new.location, parse(at(new.day)), self.held(), new.equipment)
        return in_week <= WEEKLY_LIMIT and new.containers <= spare

    def sails(self, load):
        return all(call in self.calls for ride in load.rides for call in ride)

    def takes(self, load, others):
        rides = load.rides
        if not self.sails(load):
            return False
        if any(self.calls[off].arrival > self.calls[on].departure for (_, off), (on, _) in pairwise(rides)):
            return False
        teu, kg = self.aboard([*others, load])
        for leg, _ in rides:
            if teu[leg] > self.calls[leg].teu or (self.calls[leg].vessel != "CORA" and kg[leg] > 1_500_000):
                return False
        first = self.calls[rides[0][0]]
        return load.containers <= self.spare(first.location, first.departure, others)


def having(*statuses):
    return precondition(lambda self: any(load.status in statuses for load in self.model.loads.values()))


class Histories(RuleBasedStateMachine):
    def __init__(self, sides, url, seen):
        super().__init__()
        self.sides, self.url, self.seen, self.model, self.sent = sides, url, seen, Model(), []
        self.planned_after = self.repeated_after = 0  # these two cost most, so they wait for some writes
        for side in sides:
            self.start(side)
        self.plan = sides[0].viewer.get("/v1/plans/current").json()["id"]

    def start(self, side):
        side.context.close()
        side.context = Context.open(side.context.settings.model_copy(update={"database_url": self.url}))
        side.planner.app.state.context = side.context

    def write(self, side, method, path, body=None):
        request = {"json": body, "headers": {"Idempotency-Key": str(len(self.sent))}}
        answer = self.sides[side].planner.request(method, path, **request)
        self.sent.append((method, path, request, answer) if answer.is_success else None)
        return answer

    def pick(self, number, statuses, is_move=False):
        names = [
            n for n, load in self.model.loads.items() if load.status in statuses and load.is_move == is_move
        ]
        return names[number % len(names)] if names else None

    def agree(self, action, passed, foretold, answer):
        if foretold and answer.json().get("reason") == "below_floor":
            return False
        assert passed == foretold and answer.status_code < 500, answer.text
        self.seen[action, passed] += 1
        return passed

    def sailing(self, load):
        first = self.model.calls[load.rides[0][0]]
        return {"origin": first.location, "ready": iso(first.departure - HOUR), "itinerary": load.route}

    @rule(
        side=st.booleans(),
        route=st.sampled_from(CARGO_ROUTES),
        count=counts,
        tonnes=st.sampled_from([10, 28]),
        asked=st.sampled_from(["22G1", "42G1"]),
    )
    def book(self, side, route, count, tonnes, asked):
        asked = asked if route.startswith("SGN") else "42G1"
        load = Load(route, count, 1000 * tonnes, "confirmed", asked=asked)
        if self.model.sails(load):
            answer = self.write(
                side,
                "POST",
                "/v1/bookings",
                shipment(count, equipment=asked, weight_t=tonnes, **self.sailing(load)),
            )
            assert answer.status_code == 201, answer.text
            foretold = self.model.takes(load, self.model.held())
            taken = self.agree("book", answer.json()["status"] == "confirmed", foretold, answer)
            if taken and asked != "42G1":
                assert answer.json()["substitutes"] == [{"line": 0, "equipment": "42G1", "containers": count}]
                self.seen["substitute", True] += 1
            self.model.loads[answer.json()["id"]] = load if taken else replace(load, status="rejected")

    @having("confirmed")
    @rule(side=st.booleans(), number=picks, count=counts)
    def amend_the_count(self, side, number, count):
        if name := self.pick(number, ["confirmed"]):
            was = self.model.loads[name]
            added = replace(was, containers=count - was.containers)
            foretold = count <= was.containers or self.model.takes(added, self.model.held())
            body = {"cargo": [{"equipment": was.asked, "containers": count}]}
            answer = self.write(side, "PATCH", f"/v1/bookings/{name}", body)
            if self.agree("amend", answer.is_success, foretold, answer):
                self.model.loads[name] = replace(was, containers=count)

    @having("confirmed", "disrupted")
    @rule(side=st.booleans(), number=picks, route=st.sampled_from(CARGO_ROUTES))
    def amend_the_sailing(self, side, number, route):
        if name := self.pick(number, ["confirmed", "disrupted"]):
            load = replace(self.model.loads[name], route=route, status="confirmed")
            if load.asked != "42G1" and not route.startswith("SGN"):
                return
            if self.model.sails(load) and route != self.model.loads[name].route:
                answer = self.write(side, "PATCH", f"/v1/bookings/{name}", self.sailing(load))
                if self.agree(
                    "rebook", answer.is_success, self.model.takes(load, self.model.held(name)), answer
                ):
                    self.model.loads[name] = load

    @having("confirmed", "disrupted")
    @rule(side=st.booleans(), number=picks)
    def cancel(self, side, number):
        if name := self.pick(number, ["confirmed", "disrupted", "cancelled", "rejected"]):
            answer = self.write(side, "POST", f"/v1/bookings/{name}/cancel")
            if self.agree("cancel", answer.is_success, self.model.loads[name].status != "rejected", answer):
                self.model.loads[name] = replace(self.model.loads[name], status="cancelled")

    @rule(side=st.booleans(), route=st.sampled_from(MOVE_ROUTES), count=counts)
    def move(self, side, route, count):
        load = Load(route, count, 0, "ordered", is_move=True)
        answer = self.write(
            side,
            "POST",
            "/v1/moves?confirm=true",
            {"itinerary": route, "equipment": "42G1", "containers": count},
        )
        if self.agree("move", answer.is_success, self.model.takes(load, self.model.held()), answer):
            self.model.loads[answer.json()["id"]] = load

    @having("ordered")
    @rule(side=st.booleans(), number=picks)
    def cancel_a_move(self, side, number):
        if name := self.pick(number, ["ordered"], is_move=True):
            load = self.model.loads[name]
            port = self.model.calls[load.rides[0][1]]
            unpromised = load.containers <= self.model.spare(port.location, port.arrival, self.model.held())
            answer = self.write(side, "POST", f"/v1/moves/{name}/cancel")
            if self.agree("cancel a move", answer.is_success, unpromised, answer):
                self.model.loads[name] = replace(load, status="cancelled")

    @rule(
        side=st.booleans(),
        kind=st.sampled_from(["haul", "off_hire", "lease", "repair"]),
        ends=st.sampled_from(list(HAULS)),
        equipment=st.sampled_from(TYPES),
        count=counts,
        day=st.sampled_from([1, 4, 8, 13]),
    )
    def order_ashore(self, side, kind, ends, equipment, count, day):
        if kind == "repair":  # only these are damaged
            ends, equipment = ("VNSGN", "CNSHA"), "42G1"
        order = Ashore(kind, ends[0], ends[1] if kind == "haul" else None, equipment, count, day)
        if kind == "haul":
            path, body = "/v1/moves", haul(count, *ends, departure=at(day))
        else:
            path, body = "/v1/supply-orders", supply(kind, count, ends[0], available=at(day))
        answer = self.write(side, "POST", f"{path}?confirm=true", {**body, "equipment": equipment})
        if self.agree(kind, answer.is_success, self.model.allows(order), answer):
            self.model.ashore[answer.json()["id"]] = order

    @precondition(lambda self: self.model.ashore)
    @rule(side=st.booleans(), number=picks)
    def cancel_ashore(self, side, number):
        model = self.model
        name, order = list(model.ashore.items())[number % len(model.ashore)]
        unpromised = all(
            boxes <= model.spare(where, when, model.held(), order.equipment)
            for where, when, boxes in order.changes()
        )
        answer = self.write(
            side, "POST", f"/v1/{'moves' if order.destination else 'supply-orders'}/{name}/cancel"
        )
        if self.agree("cancel ashore", answer.is_success, unpromised, answer):
            del model.ashore[name]

    @having(*HOLDING)
    @rule(
        side=st.booleans(),
        name=st.sampled_from(CALLS),
        change=st.sampled_from([{"hours": 7}, {"hours": 131}, {"teu": 30}, {}]),
    )
    def reschedule(self, side, name, change):
        calls = self.model.calls
        if name not in calls:
            return
        kind = "delay" if "hours" in change else "smaller_vessel" if change else "omitted_call"
        body = {"kind": kind, "call": name, **change, **({} if kind == "delay" else {"through": name})}
        answer = self.write(side, "POST", "/v1/disruptions", body)
        self.agree(kind, answer.is_success, True, answer)
        if kind == "delay":
            first = replace(calls[name])
            for call in calls.values():
                if call.vessel == first.vessel and call.arrival >= first.arrival:
                    call.arrival += change["hours"] * HOUR
                    call.departure += change["hours"] * HOUR
        elif kind == "smaller_vessel":
            calls[name].teu = change["teu"]
        else:
            del calls[name]
            for subject, load in self.model.loads.items():
                if load.status in HOLDING and not self.model.sails(load):
                    self.model.loads[subject] = replace(load, status="disrupted")

    @precondition(lambda self: len(self.sent) >= self.planned_after + 8)
    @rule(side=st.booleans())
    def plan_again(self, side):
        self.planned_after = len(self.sent)
        self.plan = make_and_activate(self.sides[side].context)["id"]
        self.seen["plan", True] += 1

    @precondition(lambda self: any(self.sent[self.repeated_after + 3 :]))
    @rule(side=st.booleans(), number=picks, restart=st.booleans())
    def send_again(self, side, number, restart):
        self.repeated_after = len(self.sent)
        if restart:
            self.start(self.sides[side])
        done = list(filter(None, self.sent))
        method, path, request, first = done[number % len(done)]
        assert self.sides[side].planner.request(method, path, **request).json() == first.json()
        self.seen["repeat", True] += 1

    @invariant()
    def a_server_shows_the_model(self):
        # One is asked for a while, so that the other has several events to catch up on.
        self.compare(self.sides[len(self.sent) // 4 % 2])

    def compare(self, side):
        def items(path):
            return side.viewer.get(path).json()["items"]

        teu, kg = self.model.aboard(self.model.held())
        shown = {
            leg["id"]: leg["booked"]
            for leg in items(f"/v1/legs?departure_to={at(60)}")
            if leg["booked"]["teu"]
        }
        assert shown == {leg: {"teu": teu[leg], "tonnes": kg[leg] / 1000, "plugs": 0} for leg in teu}
        stored = items("/v1/bookings") + items("/v1/moves?status=ordered")
        stored += items("/v1/supply-orders?status=ordered")
        assert {row["id"]: (row["status"], row["containers"]) for row in stored} == {
            name: (load.status, load.containers)
            for name, load in self.model.loads.items()
            if not load.is_move or load.status == "ordered"
        } | {name: ("ordered", order.containers) for name, order in self.model.ashore.items()}
        fleet = Counter({"42G1": sum(COUNTED.values())})
        for order in self.model.ashore.values():
            fleet[order.equipment] += {"haul": 0, "off_hire": -1}.get(order.kind, 1) * order.containers
        usable = Counter({row["equipment"]: row["usable"] for row in items("/v1/fleet")})
        assert [usable[code] for code in TYPES] == [fleet[code] for code in TYPES]
        assert (usable["22G1"], usable["45R1"]) == (1000, 100)
        assert side.anonymous.get("/readyz").json()["plan"]["id"] == self.plan

    def teardown(self):
        for side in self.sides:
            self.compare(side)
            for row in side.viewer.get("/v1/stock?limit=10000").json()["items"]:
                if row["equipment"] in TYPES:
                    when = row["location"], parse(row["date"]) + DAY - 1
                    assert row["committed"] == self.model.stock(*when, self.model.held(), row["equipment"]), (
                        row
                    )
        assert not findings(self.sides[0])


def run(databases, carrier, histories, steps):
    """Returns how often each action passed and was refused."""
    seen = Counter()
    options = settings(
        max_examples=histories,
        stateful_step_count=steps,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    url = databases.copy(carrier[0])
    with open_api(url, carrier[1]) as first, open_api(url, carrier[1]) as second:
        machine = seed(1)(lambda: Histories([first, second], databases.copy(carrier[0]), seen))
        run_state_machine_as_test(machine, settings=options)
        first.context.close()
        second.context.close()
    return seen


@pytest.fixture(scope="module")
def carrier(databases, planned_carrier):
    url = databases.copy(planned_carrier[0])
    with open_api(url, planned_carrier[1]) as api:
        terms = {"cost": 300, "weekly_limit": WEEKLY_LIMIT}
        roads = ({"origin": ends[0], "destination": ends[1], "days": days} for ends, days in HAULS.items())
        upsert(api.planner, "hauls", *(road | terms for road in roads))
        terms = {"off_hire_cost": 50, "off_hire_limit": WEEKLY_LIMIT}
        upsert(api.planner, "locations", *({"code": code, **terms} for code in COUNTED))
        upsert(api.planner, "substitutes", {"equipment": "22G1", "substitute": "42G1", "origin": "VNSGN"})
        count(api.planner, "VNSGN", COUNTED["VNSGN"], damaged=DAMAGED)
    return url, planned_carrier[1]


@pytest.mark.slow
def test_short_histories(databases, carrier):
    assert run(databases, carrier, histories=4, steps=20).total() >= 10


@pytest.mark.slow
def test_long_histories(databases, carrier):
    seen = run(databases, carrier, histories=16, steps=50)
    passed = {"book", "amend", "cancel", "move", "delay", "plan", "repeat", "substitute"}
    passed |= {"haul", "off_hire", "lease", "repair", "cancel ashore"}
    assert not {action for action in passed if not seen[action, True]}, dict(seen)
    assert all(seen[action, False] for action in ("book", "move", "haul", "off_hire")), dict(seen)
