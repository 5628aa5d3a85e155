"""Roll plans against first come, first served, on a network that simulated bookings have nearly filled.

    python benchmarks/roll_plans.py WORKBOOK [--now 2027-01-04]

The fullest sailing of week 3 is blanked, or loses a third of its capacity. The baseline takes the bookings
oldest first, and gives each container its cheapest choice that still has room. Neither uses bid prices.
"""

import argparse
import time
from dataclasses import replace
from itertools import takewhile

import numpy as np

from app.core.snapshot.tables import from_path
from app.kit.times import parse
from engine.base.clock import WEEK
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, Network
from engine.carrier.overfill import excess
from engine.carrier.position import Position
from engine.carrier.tables import Tables
from engine.rolls.planner import Consignment, plan_rolls

WEEKS = 8
MEAN_ORDER = 6
NEXT_WEEKS_FILL = 0.85


def fill(network: Network, now: int, seed: int) -> list[Consignment]:
    """Book each lane's demand on its quickest itinerary with room. Weeks after the third keep some room."""
    random, position, booked = np.random.default_rng(seed), Position(network, [], now), []
    share = np.where(network.departure < now + 3 * WEEK, 1.0, NEXT_WEEKS_FILL)
    demand = network.tables.demand
    volume = np.array([row.containers for row in demand])
    for pick in random.choice(len(demand), int(WEEKS * volume.sum() / MEAN_ORDER), p=volume / volume.sum()):
        row, ready = demand[pick], now + int(random.uniform(0, WEEKS) * WEEK)
        lane = (
            network.location_index[row.origin] * len(network.locations)
            + network.location_index[row.destination]
        )
        numbers = np.arange(*network.lane_start[lane : lane + 2])
        leaves = network.departure[network.itineraries[numbers, 0, 0]] - ready
        sailings = map(network.numbered, numbers[(leaves >= 0) & (leaves < WEEK)].tolist())
        count, kg = int(random.geometric(1 / MEAN_ORDER)), int(random.integers(8_000, 28_000))
        for sailing in sorted(sailings, key=lambda sailing: sailing.arrival)[:3]:
            legs, teu = network.legs_of(sailing.id), count * network.equipment[row.equipment].teu
            hold = Hold("cargo", sailing.id, row.equipment, count, count * kg, 0, 0, 0.0, now)
            room = share[legs] * network.capacity[legs, TEU] - position.booked[legs, TEU]
            if room.min() >= teu and position.fits(hold):
                position.post(hold)
                roll_cost = network.classes[row.cargo_class].roll_cost
                terms = [hold], [row.rate], ready, sailing.arrival
                booked.append(Consignment(row.origin, row.destination, *terms, roll_cost=roll_cost))
                break
    return booked


def troubles(network: Network, booked: list[Consignment], now: int) -> dict[str, Tables]:
    position = Position(network, [consignment.holds[0] for consignment in booked], now)
    first = int(np.argmax(position.booked[:, TEU] * ((network.departure - now) // WEEK == 2)))
    call = network.calls[first]
    voyage = set(
        takewhile(lambda c: (c.vessel, c.voyage) == (call.vessel, call.voyage), network.calls[first:])
    )
    teu, calls = network.capacity[first, TEU] * 2 // 3, network.calls
    schedules = {
        "blank sailing": tuple(c for c in calls if c not in voyage),
        "smaller vessel": tuple(replace(c, teu=teu) if c in voyage else c for c in calls),
    }
    return {name: replace(network.tables, schedule=schedule) for name, schedule in schedules.items()}


def compare(name: str, network: Network, booked: list[Consignment], now: int) -> None:
    position = Position(network, [consignment.holds[0] for consignment in booked], now)
    legs, affected = set(excess(position, now)), []
    for consignment in booked:
        (hold,) = consignment.holds
        if network.rides(hold.itinerary) is None:
            affected.append(replace(consignment, holds=[hold._replace(itinerary="")]))
        elif legs.intersection(network.legs_of(hold.itinerary)):
            affected.append(consignment)
    print(f"{name}: {len(affected)} bookings, {sum(c.holds[0].containers for c in affected)} containers")
    costs = []
    for method, seconds in (("first come", 0.0), ("roll plan", 20.0)):
        started = time.process_time()
        rolls = plan_rolls(position, affected, legs, now, seconds=seconds)
        spent, parts = time.process_time() - started, [part for parts in rolls.parts for part in parts]
        unplaced = sum(part.holds[0][1].containers for part in parts if part.itinerary is None)
        costs.append(sum(part.cost for part in parts))
        print(
            f"  {method:<10} cost {costs[-1]:>11,.0f} ({costs[-1] / costs[0]:.2f}), unplaced {unplaced}, "
            f"split {sum(len(its) > 1 for its in rolls.parts)}, proven {rolls.optimal}, CPU {spent:.1f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook")
    parser.add_argument("--now", type=parse, default="2027-01-04")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    network = Network(from_path(arguments.workbook, arguments.now))
    booked = fill(network, arguments.now, arguments.seed)
    for name, tables in troubles(network, booked, arguments.now).items():
        compare(name, Network(tables, network), booked, arguments.now)


if __name__ == "__main__":
    main()
