"""Empties by depot and day: what is committed, and what is expected with the plan's orders and without."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.network import ARRIVAL, RELEASE, Network
from engine.carrier.position import Position
from engine.desk.desk import Desk
from engine.desk.lifts import Ordered, moves_to_order
from engine.desk.to_come import cargo_to_come, moves_to_come, supplies_to_come
from engine.desk.values import per_depot

SHORT = 0.5  # stock this far below zero is a whole box short
LEAST_CHANCE = 1e-3  # a smaller one is given as none


@dataclass(frozen=True)
class Projection:
    """By [location, equipment, UTC day], today first. Without a plan, or past its end, a forecast is NaN."""

    starts: Ints  # [day]; the first is now
    in_use: np.ndarray  # [location, equipment]: counted, or touched by the ledger or the plan
    committed: Ints  # at the day's end, like `expected`
    available: Ints  # what can leave at the day's start without breaking a later promise
    missing: Ints  # promised boxes that are not there, at the day's lowest point
    expected: Floats  # if all that is planned is ordered, like the next two
    shortage: Floats  # the mean of the boxes short at the day's lowest point, over all outcomes
    stockout_chance: Floats
    unaided: Floats  # expected at the day's end if nothing more is ordered
    short_by: Ints  # the boxes then short at the day's lowest point, or those missing if they are more
    unaided_chance: Floats  # of a stock-out then: a half or more exactly where `short_by` is not zero
    short_as_planned: Ints  # is to `stockout_chance` what `short_by` is to `unaided_chance`
    moves_in: Floats  # hauls included; planned and not yet ordered, like the next three
    moves_out: Floats
    supplies: Floats  # lasting leases and repairs, less off-hires
    leases: Floats
    lease_saving: Floats  # [location, equipment], per box: the margin of the cargo, less the lease
    safety_stock: Floats  # [location, equipment]


def project(position: Position, desk: Desk | None, now: int, days: int, ordered: Ordered) -> Projection:
    network = position.network
    position.advance(now)
    places = np.arange(len(network.locations))[:, None]
    ends = (now // DAY + 1 + np.arange(days)) * DAY - 1
    starts = np.maximum(ends + 1 - DAY, now)
    first, last = network.moment_before(places, starts), network.moment_before(places, ends)
    level = _levels(network, position.change)
    committed = _by_depot(level, last)
    in_use = _touched(network, position.change)
    for count in network.tables.stock:
        in_use[network.location_index[count.location], network.equipment_index[count.equipment]] = True
    missing = np.maximum(-_lowest(level, first, last), 0)
    unknown = np.full(committed.shape, np.nan)
    unplanned = Projection(
        starts,
        in_use,
        committed,
        available=np.maximum(_by_depot(position.spare, network.moment_after(places, starts)), 0),
        missing=missing,
        short_by=missing,
        short_as_planned=np.zeros_like(missing),
        **dict.fromkeys(("expected", "shortage", "stockout_chance", "unaided", "unaided_chance"), unknown),
        **dict.fromkeys(("moves_in", "moves_out", "supplies", "leases"), unknown),
        **dict.fromkeys(("lease_saving", "safety_stock"), unknown[..., 0]),
    )
    if desk is None:
        return unplanned

    plan, before = desk.plan, network.moment_before(places, starts - 1)
    cargo, leases = cargo_to_come(desk, now)
    arriving, leaving = moves_to_come(desk, moves_to_order(desk, now, ordered))
    hauled_in, hauled_out, supplies = supplies_to_come(desk, now)
    arriving, leaving = arriving + hauled_in, leaving - hauled_out
    unaided = _levels(network, position.expected_changes() + cargo)
    level = unaided + _levels(network, arriving - leaving + supplies)
    lows = np.stack([_lowest(each, first, last) for each in (unaided, level)])
    short_by, short_as_planned = np.floor(SHORT - lows).clip(0).astype(np.int64) * (starts < plan.horizon_end)
    spread = per_depot(plan.stock_spread, plan, network)[..., None] * np.sqrt(open_weeks(network, ends - now))
    (unaided_chance, chance), (_, shortage) = _risk(lows, spread)

    def covered(figure: Floats) -> Floats:
        return np.where(starts < plan.horizon_end, figure, np.nan)

    def daily(flow: Floats) -> Floats:
        total = np.cumsum(flow, axis=1)  # what earlier locations add is in both ends
        return covered(_by_depot(total, last) - _by_depot(total, before))

    return replace(
        unplanned,
        in_use=in_use | _touched(network, abs(cargo) + leases + arriving + leaving + abs(supplies)),
        expected=covered(_by_depot(level, last)),
        shortage=covered(shortage),
        stockout_chance=covered(chance),
        unaided=covered(_by_depot(unaided, last)),
        short_by=np.maximum(short_by, missing),
        unaided_chance=covered(np.where(missing > 0, 1.0, unaided_chance)),
        short_as_planned=short_as_planned,
        supplies=daily(supplies),
        moves_in=daily(arriving),
        moves_out=daily(leaving),
        leases=daily(leases),
        lease_saving=np.maximum(per_depot(plan.shortage_cost, plan, network) - network.lease_cost, 0),
        safety_stock=per_depot(plan.safety_stock, plan, network),
    )


def _risk(mean: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """For a normal stock: the chance that it is short, and the mean of the boxes short, none included."""
    score = (-SHORT - mean) / np.maximum(deviation, 1e-9)
    chance = ndtr(score)
    boxes = deviation * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) - mean * chance
    return chance * (chance >= LEAST_CHANCE), boxes * (chance >= LEAST_CHANCE)


def move_saving(desk: Desk, itinerary: str, equipment: str) -> float:
    """Per box, at the plan's values and before the price of space."""
    network, rides = desk.network, desk.network.rides(itinerary)
    assert rides
    worth = desk.values.box_value[network.equipment_index[equipment]]
    gain = (
        worth[network.call_moments[rides[-1][1], ARRIVAL]] - worth[network.call_moments[rides[0][0], RELEASE]]
    )
    return float(gain) - move_cost(network, itinerary, equipment)


def move_cost(network: Network, itinerary: str, equipment: str) -> float:
    """Per box: a lift at each end of each ride, and the legs' own costs."""
    rides = np.array(network.rides(itinerary))
    lifts = network.empty_handling_cost[network.location[rides], network.equipment_index[equipment]].sum()
    return float(lifts + np.diff(network.cost_before[rides]).sum())


def open_weeks(network: Network, ahead: Ints) -> Floats:
    """The weeks' worth of cargo, leaving within so many seconds, that has yet to be requested."""
    volume = dict.fromkeys(network.classes, 1e-9)
    for row in network.tables.demand:
        volume[row.cargo_class] += row.containers
    left_s = network.demand.before_departure.unrequested(np.arange(len(volume))[:, None], 0, ahead, 0)
    weights = np.array(list(volume.values()))
    return np.asarray(weights / weights.sum() @ left_s / WEEK).clip(0)


def _levels(network: Network, change: np.ndarray) -> np.ndarray:
    """The running total by [equipment, moment], starting afresh at each location."""
    total, firsts = np.cumsum(change, axis=1), network.moment_start[:-1]
    total -= np.repeat(total[:, firsts] - change[:, firsts], np.diff(network.moment_start), axis=1)
    return total


def _touched(network: Network, change: np.ndarray) -> np.ndarray:
    return np.logical_or.reduceat(abs(change) > 0.01, network.moment_start[:-1], axis=1).T


def _by_depot(figure: np.ndarray, moments: np.ndarray) -> np.ndarray:
    return figure[:, moments].transpose(1, 0, 2)


def _lowest(level: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The least of each range of moments, both ends included. A location's final moment is in none."""
    lows = np.minimum.reduceat(level, np.stack([first, last + 1], axis=-1).ravel(), axis=1)[:, ::2]
    return lows.reshape(len(level), *first.shape).transpose(1, 0, 2)
