"""The time of a decision with substitutes, as a ratio to the same carrier's without them.

python -m benchmarks.substitutes
"""

import time
from dataclasses import replace

from engine.carrier.orders import Order
from engine.carrier.tables import Demand, Stock, Substitute
from engine.desk.desk import Desk
from tests.support.carriers import NOW, desk_for, order, three_ports

STOCK = {"45G1": 6, "42G1": 200, "45R1": 80}
ROUNDS, DECISIONS = 15, 300


def seconds(desk: Desk, asked: Order) -> float:
    start = time.process_time()
    for _ in range(DECISIONS):
        desk.decide(asked, NOW)
    return (time.process_time() - start) / DECISIONS


def main() -> None:
    demand = [Demand("A", "C", code, "standard", 10, 1500) for code in STOCK]
    stock = tuple(Stock("A", code, boxes, NOW) for code, boxes in STOCK.items())
    plain = replace(three_ports(lease_cost=900, demand=demand), stock=stock)
    swaps = Substitute("45G1", "42G1", cost=30), Substitute("45G1", "45R1", cost=80)
    desks = desk_for(plain), desk_for(replace(plain, substitutes=swaps))
    for containers in (1, 10, 40):
        asked = order(containers, lane="AC", equipment="45G1")
        rounds = [[seconds(desk, asked) for desk in desks] for _ in range(ROUNDS)]
        without, swapping = map(min, zip(*rounds, strict=True))
        print(f"{containers} containers: {1e6 * without:.0f} µs without, {swapping / without:.2f} times with")


if __name__ == "__main__":
    main()
