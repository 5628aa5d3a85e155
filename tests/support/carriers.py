"""Carriers small enough to check on paper, as the engine's plain rows."""

from dataclasses import replace

from engine.base.clock import DAY
from engine.carrier.orders import Line, Order
from engine.carrier.tables import Call, CargoClass, Demand, Location, Stock, Tables, Vessel
from engine.desk.desk import Desk
from engine.plan.make import make_plan
from engine.plan.scenario import Scenario

NOW = 1_799_020_800  # Monday 2027-01-04


def weekly(vessel, stops, weeks=30, **leg):
    """Calls of a vessel that is at each (location, day of the week) from 06:00 to 18:00."""
    return tuple(
        Call(f"{vessel}-{place}-{week}", vessel, place, start + DAY // 4, start + 3 * DAY // 4, vessel, **leg)
        for week in range(weeks)
        for place, day in stops
        if (start := NOW + (7 * week + day) * DAY)
    )


def three_ports(teu=100, stock=10_000, lease_cost=None, demand=None, **changes):
    """MAIN shuttles between A and B, where FEED connects for C. Lifts cost 100, 50 to transship, 20 empty."""
    costs = {"transshipment_cost": 50, "empty_handling_cost": 20, "lease_cost": lease_cost, "turn_days": 2}
    tables = Tables(
        locations=tuple(Location(code, 100, **costs) for code in "ABC"),
        vessels=(Vessel("MAIN", teu), Vessel("FEED", teu)),
        schedule=weekly("MAIN", [("A", 1), ("B", 3)]) + weekly("FEED", [("B", 4), ("C", 6)]),
        classes=(
            CargoClass("standard", lead_days=10, roll_cost=500),
            CargoClass("saver", lead_days=20, cancel_share=0.2, roll_cost=500),
        ),
        demand=(Demand("A", "B", "22G1", "standard", 10, 1000),) if demand is None else tuple(demand),
        stock=tuple(Stock(code, "22G1", stock, NOW) for code in "ABC"),
    )
    return replace(tables, **changes)


def desk_for(tables, options=None, holds=()):
    scenario = Scenario(tables, NOW, holds)
    return Desk(scenario.position(), make_plan(scenario, options))


def order(containers=1, rate=5000, lane="AB", week=4, cargo_class="standard", equipment="22G1", **more):
    line = Line(equipment, containers, more.pop("weight_t", None), rate, more.pop("shipper_owned", False))
    return Order(lane[0], lane[1], NOW + 7 * week * DAY, [line], cargo_class, **more)


def book(desk, wanted, now=NOW):
    decision = desk.decide(wanted, now)
    if decision.accepted:
        for hold in desk.holds(wanted, decision, now):
            desk.position.post(hold)
    return decision
