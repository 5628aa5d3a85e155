"""What a plan may be told beyond the tables and the ledger."""

from dataclasses import dataclass

from engine.base.arrays import Floats


@dataclass(frozen=True)
class PlanOptions:
    horizon_weeks: int = 8
    demand_ends: int | None = None  # no cargo is ready from this time on
    closing_value: Floats | None = None  # [location, equipment]: of a box left once that cargo has gone
    backlog_seconds: int = 0  # requests that were due before now are still to come, within this time
    leg_programs: bool = True  # False: the duals alone price the legs
    depot_programs: bool = True  # False: the duals alone value the boxes
