"""The gain of one state over another: all that the plan values, and what the ledger's cargo will earn."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.base.clock import WEEK
from engine.carrier.holds import Hold
from engine.carrier.money import unit_costs
from engine.carrier.network import Network, last_calls
from engine.carrier.position import Position
from engine.plan.scenario import Scenario
from engine.plan.steady import SteadyWeek, steady_window
from engine.pricing.account import Account
from engine.scenarios.draws import DRAWS, drawn
from engine.scenarios.program import ComparableProgram
from engine.scenarios.yardstick import own_yardstick, shared


class Rolled(NamedTuple):
    """The `roll_cost` owed for cargo that a roll plan moved or left behind."""

    origin: str
    destination: str
    time: int  # when it was ready
    penalty: float


class State(NamedTuple):
    scenario: Scenario
    sold: Sequence[tuple[Hold, float]] = ()  # its cargo and allotments, each with the rate per container
    rolled: Sequence[Rolled] = ()


class Gain(NamedTuple):
    account: Account
    tolerance: float  # the most by which the solver may have missed it
    weekly: float  # the change in the steady week's margin


def gain(before: State, after: State, horizon_weeks: int, draws: int = DRAWS) -> Gain:
    """Raises SolverError."""
    now = before.scenario.now
    horizon_end = now + horizon_weeks * WEEK
    window = steady_window(before.scenario.network, now, horizon_end)
    own = [own_yardstick(state.scenario, horizon_end, window) for state in (before, after)]
    under_way, ashore = _unfinished((before, after), now)
    account, tolerance, weekly = Account(), 0.0, 0.0
    for sign, state, yardstick in ((-1, before, shared(*own)), (1, after, shared(*own[::-1]))):
        position = state.scenario.position()
        worth = Account()
        for outlook in drawn(yardstick.outlook, draws):
            program = ComparableProgram(position, replace(yardstick, outlook=outlook))
            worth.add(program.account(), 1 / draws)
            tolerance = max(tolerance, program.unproven)
        sold = [(hold, rate) for hold, rate in state.sold if hold.itinerary in under_way]
        _enter_sold(worth, position, yardstick.steady, sold, ashore)
        _enter_moves(worth, position, ashore)
        _enter_rolled(worth, position.network, state.rolled)
        account.add(worth, sign)
        weekly += sign * yardstick.weekly_margin
    return Gain(account, tolerance, weekly)


def _unfinished(states: Iterable[State], now: int) -> tuple[set[str], set[str]]:
    """The held itineraries that have yet to arrive, and to leave, in either state: a delay revives some."""
    under_way, ashore = set[str](), set[str]()
    for scenario, *_ in states:
        network = scenario.network
        for name in {hold.itinerary for hold in scenario.holds}:
            if (rides := network.rides(name)) and network.arrival[rides[-1][1]] > now:
                under_way.add(name)
                if network.departure[rides[0][0]] > now:
                    ashore.add(name)
    return under_way, ashore


def _enter_sold(
    account: Account,
    position: Position,
    steady: SteadyWeek,
    sold: Sequence[tuple[Hold, float]],
    ashore: set[str],
) -> None:
    """Stranded cargo earns nothing. An allotment's cargo is expected to take the carrier's own boxes."""
    network, rides, figures, counted = position.network, [], [], 0.0
    for hold, rate in sold:
        pairs, promised = network.rides(hold.itinerary), hold.kind == "allotment"
        kind = network.equipment_index.get(hold.equipment)
        if not pairs or kind is None or hold.location or (promised and not position.allotments.is_live(hold)):
            continue
        origin, destination = network.location[[pairs[0][0], pairs[-1][1]]]
        show, waiting = position.show_chance(hold), promised or hold.itinerary in ashore
        unit = unit_costs(network, hold.itinerary, hold.equipment)
        lease = unit["leases"] if waiting else 0.0
        to_pay = unit["handling"] - (0.0 if waiting else network.handling_cost[origin, kind])
        each = steady.box_value[destination, kind] - steady.box_value[origin, kind]
        moved = show * (hold.containers if promised else hold.boxes) * each
        counted += moved
        rides.append(network.ride_array(pairs))
        figures.append((show * hold.containers, rate, to_pay, moved, show * hold.leased * lease))
    account.enter("boxes", network, -counted)  # the program has these already, under no lane
    if rides:
        ways, (containers, rates, handling, boxes, leases) = np.array(rides), np.array(figures).T
        amounts = (containers * rates, -containers * handling, boxes, -leases)
        for part, amount in zip(("freight", "handling", "boxes", "leases"), amounts, strict=True):
            account.enter(part, network, amount, call=ways[:, 0, 0], last_call=last_calls(ways))


def _enter_moves(account: Account, position: Position, ashore: set[str]) -> None:
    network = position.network
    for hold in position.moves.elements():
        kind = network.equipment_index[hold.equipment]
        for load, discharge in (network.rides(hold.itinerary) or ()) if hold.itinerary in ashore else ():
            each = network.empty_handling_cost[network.location[[load, discharge]], kind].sum()
            each += network.cost_before[discharge] - network.cost_before[load]
            account.enter("empty_moves", network, -each * hold.containers, call=load)


def _enter_rolled(account: Account, network: Network, rolled: Iterable[Rolled]) -> None:
    for origin, destination, time, penalty in rolled:
        lane = network.lane(origin, destination) if {origin, destination} <= network.locations.keys() else -1
        account.enter("rolling", network, -penalty, lane=lane, time=time)
