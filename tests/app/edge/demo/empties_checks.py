"""What the demo must show about empties, through the API. `replan` returns once a new plan serves."""

from app.kit.times import iso
from engine.base.clock import DAY, WEEK
from tests.support.empties import count, items, post

RAMP, BOX = "USMEM", "45G1"


def floor(planner, origin, destination, ready):
    cargo = [{"equipment": BOX, "containers": 1, "weight_t": 12, "rate": 20_000}]
    request = {"origin": origin, "destination": destination, "ready": iso(ready), "cargo": cargo}
    return post(planner, "/v1/decisions", request, 200)["economics"]["floor"]


def check_empties_are_at_sea(planner, now):
    moves = items(planner, "/v1/moves", status="completed", origin="USLAX")
    assert sum(move["containers"] for move in moves if move["arrival"] > iso(now)) > 1000


def check_an_emptied_ramp_is_priced_up_and_then_refilled(planner, replan, now):
    def look():
        moves = items(planner, "/v1/moves", status="planned", destination=RAMP, equipment=BOX)
        return {
            "export": floor(planner, RAMP, "CNSHA", now + DAY),
            "sent": sum(move["containers"] for move in moves if move["departure"] < iso(now + WEEK)),
            "in_all": sum(move["containers"] for move in moves),
        }

    before = look()
    count(planner, RAMP, 0, BOX)
    emptied = look()
    replan()
    planned = look()
    assert emptied["export"] > before["export"] + 100
    assert planned["sent"] > before["sent"] + 10
    assert planned["in_all"] > before["in_all"] + 75  # half of the boxes that went


def check_empties_yield_to_richer_cargo(planner, replan, now):
    moves = items(planner, "/v1/moves", status="planned", origin="USLAX", equipment=BOX)
    move = max((move for move in moves if move["departure"] > iso(now + WEEK)), key=lambda m: m["containers"])

    def lifts():
        return post(planner, "/v1/moves/decisions", {"call": move["load_call"]}, 200)["load"]

    def boxes(figure):
        return sum(load[figure] for load in lifts())

    planned, advised = boxes("planned"), boxes("containers")
    leg = planner.get(f"/v1/legs/{move['load_call']}").json()
    free = int(leg["capacity"]["teu"] - leg["expected"]["teu"]) // 2
    line = {"equipment": BOX, "containers": free * 3 // 4, "weight_t": 1, "rate": 9000, "shipper_owned": True}
    request = {"origin": "USLAX", "destination": move["destination"], "itinerary": move["itinerary"]}
    booking = post(planner, "/v1/bookings", {**request, "class": "express", "cargo": [line]})
    assert booking["status"] == "confirmed"
    assert boxes("containers") < advised / 2
    assert "space" in {load["limited_by"] for load in lifts()}
    replan()
    assert boxes("planned") < planned / 2
