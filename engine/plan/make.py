"""The nightly plan, from one snapshot of the ledger."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import WEEK
from engine.base.lp import SolverError
from engine.base.mapper import Mapper
from engine.base.starts import Start
from engine.carrier.network import TEU, legs_sailed
from engine.carrier.supplies import SupplyKind
from engine.plan.depot_values import value_depots
from engine.plan.depots import depot_needs
from engine.plan.joint import JointProgram
from engine.plan.leg_markets import leg_markets
from engine.plan.leg_values import value_legs
from engine.plan.markets import Markets, OpenDemand
from engine.plan.moves import Moves, planned_moves, wanted_moves
from engine.plan.options import PlanOptions
from engine.plan.result import Plan, PlanError
from engine.plan.sailings import list_sailings
from engine.plan.scenario import Scenario
from engine.plan.steady import SteadyWeek, solve_steady_week, steady_cargo, steady_window
from engine.plan.stranded import stranded_demand
from engine.plan.weeks import weekly_outlook

Progress = Callable[[str, float], None]

_SUPPLIED: dict[SupplyKind, str] = {
    "repair": "boxes_repaired",
    "lease": "boxes_on_hired",
    "off_hire": "boxes_off_hired",
    "haul": "empties_hauled",
}


class Planned(NamedTuple):
    plan: Plan
    start: bytes | None  # for the next plan; None if the network is too small to gain by it


class Planner:
    """Plans one network again and again. If no demand is dated, it solves the steady week only once."""

    def __init__(self) -> None:
        self._steady: SteadyWeek | None = None

    def plan(self, scenario: Scenario, options: PlanOptions) -> Plan:
        plan, steady, _ = _make(scenario, options, None, self._steady, map, None)
        tables = scenario.network.tables
        if not tables.tariff and all(row.week is None for row in tables.demand):
            self._steady = steady
        return plan


def make_plan(
    scenario: Scenario,
    options: PlanOptions | None = None,
    progress: Progress | None = None,
    mapper: Mapper = map,
) -> Plan:
    """`mapper` runs the leg and depot programs."""
    return _make(scenario, options or PlanOptions(), progress, None, mapper, None)[0]


def plan_from(
    start: bytes | None,
    scenario: Scenario,
    options: PlanOptions | None = None,
    progress: Progress | None = None,
    mapper: Mapper = map,
) -> Planned:
    """As `make_plan`, from the `start` that an earlier plan left. One that does not fit is passed over."""
    last = Start.from_bytes(start) if start else None
    plan, _, left = _make(scenario, options or PlanOptions(), progress, None, mapper, last)
    return Planned(plan, left.to_bytes() if left else None)


def _make(
    scenario: Scenario,
    options: PlanOptions,
    progress: Progress | None,
    steady: SteadyWeek | None,
    mapper: Mapper,
    start: Start | None,
) -> tuple[Plan, SteadyWeek, Start | None]:
    started, network, now = time.perf_counter(), scenario.network, scenario.now
    report = progress or (lambda stage, share: None)
    if not (network.is_leg & (network.departure > now)).any():
        raise PlanError("The schedule has no departure after now. Load a workbook with coming sailings.")
    position = scenario.folded
    horizon_end, closing_value = now + options.horizon_weeks * WEEK, None
    if options.demand_ends is not None:
        longest_wait = max((row.wait_days for row in network.classes.values()), default=0) * WEEK / 7
        closing_value = options.closing_value if options.demand_ends <= horizon_end else None
        horizon_end = max(min(horizon_end, options.demand_ends + round(longest_wait)), now + 1)
    window = steady_window(network, now, horizon_end)
    markets = Markets(network, now, max(horizon_end, window[1]))
    outlook = OpenDemand(markets, now, options.demand_ends, options.backlog_seconds)
    try:
        report("steady week", 0.05)
        steady_seconds = 0.0
        if steady is None:
            steady = solve_steady_week(steady_cargo(markets, *window))
            steady_seconds = steady.solver_seconds
        if closing_value is not None:
            steady = replace(steady, box_value=closing_value)
        report("cargo and empties", 0.15)
        needs = depot_needs(markets, steady, now)
        sailings = list_sailings(outlook, steady, horizon_end)
        joint = JointProgram(position, outlook, steady, sailings, needs, horizon_end, start=start)
    except SolverError as error:
        raise PlanError(f"The linear program failed: {error}.") from error
    report("leg programs", 0.85)
    moves = planned_moves(joint)
    legs = value_legs(joint, moves, options.leg_programs, mapper)
    report("depot programs", 0.95)
    depots = value_depots(joint, needs, options.depot_programs, mapper)

    kinds, valued_in = markets.kinds, leg_markets(joint)
    lanes = np.zeros((len(network.locations),) * 2, bool)
    lanes[markets.origin, markets.destination] = True
    node_flow, node_leases = np.zeros((2, len(joint.nodes.time) + 1, len(kinds)))  # the last takes the -1s
    np.add.at(node_flow, (joint.taken, joint.kind), -joint.own)
    np.add.at(node_flow, (joint.back, joint.kind), joint.own * joint.sound)
    np.add.at(node_leases, (joint.taken, joint.kind), joint.hired)
    summary = _summary(joint, moves) | {
        "leg_programs": len(legs.table_leg),
        "depot_programs": int((depots.span > 0).sum()),
        "start": joint.begun,
        "solver_seconds": round(steady_seconds + joint.solver_seconds, 2),
        "seconds": round(time.perf_counter() - started, 2),
    }
    wanted = wanted_moves(joint)
    plan = Plan(
        made_at=now,
        horizon_end=horizon_end,
        summary=summary,
        calls=np.array([call.call for call in network.calls], dtype=str),
        locations=np.array(list(network.locations), dtype=str),
        equipment=np.array(list(network.equipment), dtype=str)[kinds],
        lanes=lanes,
        leg_covered=joint.covered,
        leg_product=valued_in.product,
        leg_market_rate=valued_in.rate,
        leg_other_cost=valued_in.other_cost,
        leg_dual=joint.leg_dual,
        leg_cargo=_cargo_on_legs(joint),
        leg_empties=joint.aboard @ network.empty_size[kinds],
        slice_time=legs.slice_time,
        leg_curve=legs.leg_curve,
        table_leg=legs.table_leg,
        table_end=network.departure[legs.table_leg[:, 0]],
        table_span=legs.table_span,
        table_bid=legs.table_bid,
        steady_legs=np.array(steady.names, dtype=str),
        steady_dual=steady.dual,
        steady_box_value=steady.box_value[:, kinds],
        idle_cost=float(joint.idle_cost.min()),
        idle_costs=joint.idle_cost[kinds],
        node_location=joint.nodes.location,
        node_time=joint.nodes.time,
        node_value=joint.node_value,
        node_flow=node_flow[:-1],
        node_leases=node_leases[:-1],
        node_stock=joint.stock,
        safety_stock=joint.safety_stock[:, kinds],
        stock_spread=needs.spread[:, kinds],
        shortage_cost=needs.shortage_cost[:, kinds],
        stock_span=depots.span,
        stock_premium=depots.premium,
        move_calls=moves.calls,
        move_boxes=moves.boxes,
        move_saving=moves.saving,
        leg_ordered=position.empties.copy(),
        weekly=weekly_outlook(joint, now),
        wanted_calls=wanted.calls,
        wanted_boxes=wanted.boxes,
        leg_later=joint.later,
        leg_extra=legs.leg_extra,
        supply_rows=joint.supplies.rows,
        supply_boxes=joint.supplies.boxes,
        supply_saving=joint.supplies.saving,
        supply_held=joint.supplies.held,
        fleet=np.column_stack([joint.fleet.usable, joint.fleet.damaged, joint.fleet.needed]),
    )
    _check(plan)
    report("done", 1.0)
    return plan, steady, joint.start


def _cargo_on_legs(joint: JointProgram) -> Floats:
    flow = joint.own + joint.hired
    used = np.flatnonzero(flow > 0)
    sailing, leg = legs_sailed(joint.sailings.rides[used])
    load = np.zeros(joint.space.shape)
    np.add.at(load, leg, (flow[used, None] * joint.sailings.size[used])[sailing])
    return load


def _planned_load(joint: JointProgram) -> Floats:
    held = joint.position.expected + joint.position.rollovers.load
    return np.asarray(held + _cargo_on_legs(joint) + joint.aboard @ joint.network.empty_size[joint.kinds])


def _summary(joint: JointProgram, moves: Moves) -> dict[str, Any]:
    """Money and volumes are those of cargo still to be booked within the horizon."""
    network, sailings = joint.network, joint.sailings
    freight = joint.accepted @ sailings.part_fare
    costs = (joint.own + joint.hired) @ sailings.handling
    costs += joint.hired @ joint.lease_cost
    costs += joint.empties_cost().sum() + joint.purchases_cost().sum()
    supplies = joint.supplies
    costs += supplies.boxes @ supplies.cost
    swapped = sailings.equipment != joint.markets.equipment[sailings.market]
    inside = joint.covered & (network.departure < joint.horizon_end)
    laden = (joint.position.expected + _cargo_on_legs(joint))[inside, TEU].sum()
    bought = network.extra.bought(_planned_load(joint))
    return {
        "expected_freight": round(float(freight + joint.accepted @ sailings.part_passed_on), 2),
        "expected_margin": round(float(freight - costs), 2),
        "objective": round(joint.value, 2),
        "steady_week_margin": round(joint.steady.value, 2),
        "containers_requested": round(float(sailings.part_volume.sum())),
        "containers_accepted": round(float(joint.accepted.sum())),
        "empties_moved": round(float(moves.boxes.sum())),
        "boxes_leased": round(float(joint.hired.sum())),
        "boxes_substituted": round(float((joint.own + joint.hired) @ swapped)),
        **{name: round(float(supplies.boxes @ supplies.of(kind))) for kind, name in _SUPPLIED.items()},
        "extra_slots": round(float(bought[inside].sum())),
        "load_factor": round(float(laden / max((network.extra.own[:, TEU] + bought)[inside].sum(), 1)), 4),
        "legs": int(joint.covered.sum()),
        "full_legs": int((joint.leg_dual[inside] > 1e-6).any(axis=1).sum()),
        "itineraries": len(sailings.market),
        **joint.size,
        "warnings": stranded_demand(joint.outlook, sailings),
    }


def _check(plan: Plan) -> None:
    """A plan that would misprice must never replace one that works."""
    legs = ("leg_dual", "table_bid", "table_span")
    for name in (*legs, "node_value", "steady_box_value", "stock_premium", "move_saving", "supply_saving"):
        if not np.isfinite(getattr(plan, name)).all():
            raise PlanError(f"The plan's {name} is not finite.")
