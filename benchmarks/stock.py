"""The stock projection against reading each depot's day from the position, on a workbook.

Usage: python -m benchmarks.stock WORKBOOK
"""

import sys
import time

from app.core.snapshot.tables import from_path
from app.kit.settings import Settings
from engine.base.clock import DAY
from engine.desk.desk import Desk
from engine.desk.projection import project
from engine.plan.make import make_plan
from engine.plan.scenario import Scenario

DAYS = 56
REPEATS = 5


def main(path: str) -> None:
    now = Settings().now()
    scenario = Scenario(from_path(path, now), now)
    position = scenario.position()
    desk, network = Desk(position, make_plan(scenario)), position.network
    started = time.process_time()
    for _ in range(REPEATS):
        figures = project(position, desk, now, DAYS, {})
    projecting = (time.process_time() - started) / REPEATS

    started = time.process_time()
    committed = [
        position.committed(location, equipment, (now // DAY + day + 1) * DAY - 1)
        for location, place in network.location_index.items()
        for equipment, kind in network.equipment_index.items()
        if figures.in_use[place, kind]
        for day in range(DAYS)
    ]
    reading = time.process_time() - started
    assert committed == figures.committed[figures.in_use].ravel().tolist()
    print(f"{figures.in_use.sum()} depots, {DAYS} days, {len(desk.plan.move_boxes):,} planned moves")
    print(f"the whole projection      {1000 * projecting:5.0f} ms of CPU")
    print(f"committed stock, by cell  {1000 * reading:5.0f} ms; the ratio is {projecting / reading:.1f}")


if __name__ == "__main__":
    main(sys.argv[1])
