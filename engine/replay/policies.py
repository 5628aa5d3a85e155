"""The policies that a replay can run. Each is the product's own plan and desk, with parts switched off."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.carrier.position import Position
from engine.carrier.tables import Tables
from engine.desk.desk import Desk
from engine.plan.result import Plan


def with_columns(tables: Tables, **figures: Any) -> Tables:
    """With the same figures at every depot, whatever `locations` and `costs` say."""
    return replace(
        tables,
        locations=tuple(replace(row, **figures) for row in tables.locations),
        costs=tuple(replace(row, **dict.fromkeys(figures)) for row in tables.costs),
    )


@dataclass(frozen=True)
class Strategy:
    slot_cost: bool = True
    leg_programs: bool = True  # False: the duals are fixed bid prices, and a tie with them is refused
    overbooking: bool = True
    box_cost: bool = True  # False: the carrier's own boxes are free, though a lease is not
    depot_thresholds: bool = True  # False: a box's value ignores the live stock
    substitution: bool = True
    repairs: bool = True
    hauls: bool = True
    off_hire: bool = True
    live_thresholds: bool = True  # False: lifts never pass the plan's, and no lateness is allowed for
    quotes: bool = False  # True: each request is quoted a price, in place of the list price
    follows_index: bool = False  # True: its price is the usual rate times the index, if that covers the floor

    @property
    def names_prices(self) -> bool:
        return self.quotes or self.follows_index

    def tables(self, tables: Tables) -> Tables:
        """The planner's tables, as this policy would have them."""
        if not self.overbooking:
            tables = replace(tables, schedule=tuple(replace(c, max_overbooking=0) for c in tables.schedule))
        if not self.substitution:
            tables = replace(tables, substitutes=())
        if not self.hauls:
            tables = replace(tables, hauls=())
        if not self.repairs:
            tables = with_columns(tables, repair_cost=None)
        if not self.off_hire:
            tables = with_columns(tables, off_hire_cost=None)
        if self.quotes:
            classes = (
                replace(row, quoted_share=1.0) if (row.name, "quoted_share") in tables.blanks else row
                for row in tables.classes
            )
            blanks = frozenset(blank for blank in tables.blanks if blank[1] != "quoted_share")
            tables = replace(tables, classes=tuple(classes), blanks=blanks)
        return tables

    def desk(self, position: Position, plan: Plan) -> Desk:
        desk = Desk(position, plan)
        if not self.slot_cost:
            desk.values.flat_bid[:] = 0
        if not self.box_cost:
            desk.values.box_value[:] = 0
        if not self.depot_thresholds:
            np.asarray(desk.values.depots)[:] = 0
        return desk


EQUIPMENT_PARTS = ("substitution", "repairs", "hauls", "off_hire", "live_thresholds")
POLICIES = {
    "headhaul": Strategy(),
    "fcfs": Strategy(slot_cost=False, leg_programs=False, box_cost=False, depot_thresholds=False),
    "lp": Strategy(leg_programs=False, depot_thresholds=False),
    "quotes": Strategy(quotes=True),
    "index": Strategy(follows_index=True),
    "no_leg_programs": Strategy(leg_programs=False),
    "no_overbooking": Strategy(overbooking=False),
    "no_box_cost": Strategy(box_cost=False, depot_thresholds=False),
    "no_depot_thresholds": Strategy(depot_thresholds=False),
    **{f"no_{part}": Strategy(**{part: False}) for part in EQUIPMENT_PARTS},
    "no_equipment_parts": Strategy(**dict.fromkeys(EQUIPMENT_PARTS, False)),
}
BOUND = "hindsight"
USUAL = ("headhaul", "fcfs", "lp", BOUND)
PRICING = tuple(name for name, policy in POLICIES.items() if policy.names_prices)
ABLATIONS = tuple(name for name in POLICIES if name.startswith("no_"))
