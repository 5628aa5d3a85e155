"""Random sequences through the API, against yards whose boxes are followed by hand."""

import random
from collections import Counter
from datetime import datetime
from itertools import permutations

import pytest

from app.kit.times import iso
from engine.base.clock import DAY, week_of
from tests.support.api import START, schedule, tables
from tests.support.empties import count, haul, items, move, post, set_clock, supply

PLACES = ("CNSHA", "USLAX", "VNSGN")
LANES = (("CNSHA", "USLAX"), ("USLAX", "CNSHA"), ("VNSGN", "USLAX"), ("CNSHA", "VNSGN"))
RIDES = (("LAX", "SHA", 2), ("SHA", "LAX", 0), ("SGN", "HUB", 0), ("HUB", "SGN", 1))
RELEASE, TURN, LEASE_LIMIT, OPENING, HAUL = 2 * DAY, 7 * DAY, 6, 14, 3 * DAY
CALLS = {call["call"]: call for call in schedule()}


def seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


class Yards:
    def __init__(self, api, seed):
        self.api, self.random, self.now = api, random.Random(seed), int(START.timestamp())
        self.flows = {place: [(0, place, OPENING)] for place in PLACES}  # by subject: time, place, boxes
        self.leases = {}  # by subject: place, week, boxes
        self.open = {}  # by subject: its route, and until when it is called off
        self.fleet = OPENING * len(PLACES)
        self.done = Counter()

    def level(self, place, time):
        return sum(
            n for flows in self.flows.values() for at, where, n in flows if where == place and at <= time
        )

    def lowest(self, place):
        times = {at for flows in self.flows.values() for at, where, _ in flows if where == place}
        return min(self.level(place, time) for time in {self.now, *times} if time >= self.now)

    def book(self):
        origin, destination = self.random.choice(LANES)
        ready, boxes = iso(self.now + self.random.randrange(18 * DAY)), self.random.randint(1, 9)
        booking = self.api.book(boxes, origin=origin, destination=destination, ready=ready)
        if booking["status"] != "confirmed":
            return booking["reason"]
        release = seconds(booking["itinerary"]["departure"]) - RELEASE
        back, leased = seconds(booking["itinerary"]["arrival"]) + TURN, booking["cargo"][0]["leased"]
        own = boxes - leased
        self.flows[booking["id"]] = [(max(release, self.now), origin, -own), (back, destination, own)]
        self.leases[booking["id"]] = (origin, week_of(release), leased)
        self.open[booking["id"]] = ("bookings", release)
        return "leased" if leased else "booked"

    def move(self):
        load, discharge, later = self.random.choice(RIDES)
        week, boxes = (self.now - int(START.timestamp())) // (7 * DAY) + 1, self.random.randint(1, 9)
        load, discharge = CALLS[f"{load}-{week}"], CALLS[f"{discharge}-{week + later}"]
        answer = self.api.planner.post("/v1/moves", json=move(boxes, load["call"], discharge["call"])).json()
        if "code" in answer:
            return answer["code"]
        leaves, arrives = seconds(load["departure"]), seconds(discharge["arrival"])
        self.flows[answer["id"]] = [
            (leaves, load["location"], -boxes),
            (arrives, discharge["location"], boxes),
        ]
        self.open[answer["id"]] = ("moves", leaves)
        return "moved"

    def supply(self):
        kind, place = (
            self.random.choice(("lease", "lease", "lease", "repair", "off_hire")),
            self.random.choice(PLACES),
        )
        boxes, due = self.random.randint(1, LEASE_LIMIT + 2), self.now + self.random.randrange(1, 9) * DAY
        due -= due % DAY
        body = supply(kind, boxes, place, available=iso(due))
        answer = self.api.planner.post("/v1/supply-orders", json=body).json()
        if "code" in answer:
            return answer["code"]
        boxes *= -1 if kind == "off_hire" else 1
        self.flows[answer["id"]], self.open[answer["id"]] = [(due, place, boxes)], ("supply-orders", due)
        self.leases[answer["id"]] = (place, week_of(due), boxes if kind == "lease" else 0)
        self.fleet += boxes
        return "off-hired" if kind == "off_hire" else "supplied"

    def haul(self):
        (origin, destination), boxes = self.random.sample(PLACES, 2), self.random.randint(1, 9)
        leaves = (self.now // DAY + self.random.randrange(1, 9)) * DAY
        body = haul(boxes, origin, destination, departure=iso(leaves))
        answer = self.api.planner.post("/v1/moves", json=body).json()
        if "code" in answer:
            return answer["code"]
        self.flows[answer["id"]] = [(leaves, origin, -boxes), (leaves + HAUL, destination, boxes)]
        self.open[answer["id"]] = ("moves", leaves)
        return "hauled"

    def change(self):
        subjects = [subject for subject, (_, until) in self.open.items() if until > self.now]
        if not subjects:
            return None
        subject = self.random.choice(subjects)
        route, _ = self.open.pop(subject)
        if route == "moves" and self.random.random() < 0.5:
            loaded = self.random.randint(0, self.flows[subject][1][2])
            post(self.api.planner, f"/v1/moves/{subject}/complete", {"containers": loaded}, 200)
            self.flows[subject] = [(at, place, loaded * n // abs(n)) for at, place, n in self.flows[subject]]
            return "completed"
        answer = self.api.planner.post(f"/v1/{route}/{subject}/cancel").json()
        if "code" in answer:
            return answer["code"]
        self.fleet -= sum(boxes for _, _, boxes in self.flows.pop(subject))
        self.leases.pop(subject, None)
        return "cancelled" if route == "bookings" else "withdrawn"

    def count(self):
        place = self.random.choice(PLACES)
        found = max(self.level(place, self.now) + self.random.choice((0, 0, -2, 3)), 0)
        self.fleet += (surprise := found - self.level(place, self.now))
        self.flows[place].append((self.now, place, surprise))
        count(self.api.planner, place, found, damaged=5, counted_at=iso(self.now))
        return "counted"


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_boxes_are_conserved_and_every_promise_can_be_kept(api, monkeypatch, seed):
    api.load(
        locations=[
            {**row, "release_days": 2, "lease_limit": LEASE_LIMIT, "off_hire_cost": 50}
            for row in tables()["locations"]
        ],
        hauls=[
            {"origin": a, "destination": b, "days": HAUL / DAY, "cost": 300}
            for a, b in permutations(PLACES, 2)
        ],
        stock=[{"location": place, "equipment": "42G1", "empty": OPENING, "damaged": 5} for place in PLACES],
    )
    yards = Yards(api, seed)
    actions = (
        [yards.book] * 4 + [yards.supply] * 3 + [yards.move, yards.haul, yards.change] * 2 + [yards.count]
    )
    for _ in range(80):
        yards.now += yards.random.randrange(1, DAY // 2)
        set_clock(monkeypatch, yards.now)
        owed = {place: min(yards.lowest(place), 0) for place in PLACES}
        outcome = yards.random.choice(actions)()
        yards.done[outcome] += 1

        # Only news from outside may leave a depot shorter: a count, a short load or a shipper's cancellation.
        if outcome not in ("counted", "completed", "cancelled"):
            assert all(yards.lowest(place) >= owed[place] for place in PLACES), outcome
        leased = Counter()
        for place, week, boxes in yards.leases.values():
            leased[place, week] += boxes
        assert all(boxes <= (0 if place == "VNSGN" else LEASE_LIMIT) for (place, _), boxes in leased.items())

        days = items(api.viewer, "/v1/stock", equipment="42G1", days=80)
        assert sum(day["committed"] for day in days[79::80]) == yards.fleet
        for day in days[1::4]:
            end = seconds(f"{day['date']}T23:59:59Z")
            assert day["committed"] == yards.level(day["location"], end), (outcome, day)
    assert {"booked", "leased", "no_equipment", "moved", "supplied", "counted", "hauled", "off-hired"} <= set(
        yards.done
    )
