"""Splits the network into one program per leg and resource (Maragos 5 to 8), and solves them.

Each program credits a product with its margin less what the duals say it displaces elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, HOUR, WEEK
from engine.base.mapper import Mapper
from engine.carrier.network import TEU, legs_sailed, spread, sum_over_legs
from engine.carrier.search import Rides
from engine.plan.joint import JointProgram
from engine.plan.leg_batches import solve_in_batches
from engine.plan.leg_program import CELLS, LegPrograms
from engine.plan.moves import Moves

# Bid prices are stored for these days ahead: closely while the plan is fresh, and sparsely in case it lasts.
SLICE_DAYS = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 14, 21, 28, 42, 56, 84)
BACKLOG_STEPS = 8
ROUNDS = 4
ANCHORED_FROM = 3 * WEEK  # before departure


class LegValues(NamedTuple):
    slice_time: Ints
    table_leg: Ints
    table_span: Floats
    table_bid: NDArray[np.float32]
    leg_curve: NDArray[np.float32]


class _Products(NamedTuple):
    """Streams of requests. `surplus` is per container, after the duals of everything that it uses."""

    rides: Rides
    size: Floats
    surplus: Floats
    volume: Floats
    accepted: Floats
    lump: Floats
    cancel_share: Floats
    roll_cost: Floats  # with the margin that is lost
    curve: Ints


def _step_times(joint: JointProgram) -> tuple[Ints, Ints]:
    now, backlog = joint.now, joint.outlook.backlog_seconds
    slices = now + np.array([round(days * DAY) for days in SLICE_DAYS])
    slices = np.union1d(slices, now + backlog * np.arange(BACKLOG_STEPS + 1) // BACKLOG_STEPS)
    last = int(joint.network.departure[joint.covered].max(initial=now))
    close, daily = (
        np.arange(now, now + 10 * DAY, 12 * HOUR),
        np.arange(now, max(last, slices[-1]) + 2 * DAY, DAY),
    )
    return np.unique(np.concatenate([slices, close, daily])), slices


def _cargo(joint: JointProgram, times: Ints) -> tuple[_Products, Floats]:
    """Each batch's demand, split among its itineraries as the program split its cargo."""
    sailings, markets, outlook = joint.sailings, joint.markets, joint.outlook
    batch, flow = sailings.batch, joint.own + joint.hired
    box_cost = joint.box_cost()
    cost = sailings.handling + box_cost + joint.slot_cost()
    cheapest = np.full(batch.max(initial=-1) + 1, np.inf)
    np.minimum.at(cheapest, batch, cost)
    share = np.where(np.bincount(batch, flow)[batch] > 1e-6, flow, cost <= cheapest[batch] + 1e-6)
    share /= np.bincount(batch, share)[batch]
    used = np.flatnonzero(share > 1e-6)
    # A sailing draws on its own batch, and on the share of the one before that was deferred.
    accepted = np.bincount(sailings.part_batch, joint.accepted, len(joint.deferred))
    deferred = np.minimum(joint.deferred / np.maximum(accepted, 1e-9), 1)
    late = used[np.roll(deferred, 1)[batch[used]] > 1e-6]
    drawn = np.concatenate([batch[used], batch[late] - 1])
    owner, part = spread(*np.searchsorted(sailings.part_batch, [drawn, drawn + 1]))
    sailing, drawn = np.concatenate([used, late])[owner], drawn[owner]
    waited = batch[sailing] - drawn
    weight = share[sailing] * np.where(waited, deferred[drawn], 1 - deferred[drawn])
    market, cargo_class = sailings.market[sailing], markets.product_class[sailings.part_product[part]]

    window = np.minimum(markets.wait[market], WEEK)
    keys = np.stack([sailings.departure[sailing], window, waited * WEEK, cargo_class], axis=1)
    keys, curve = np.unique(keys, axis=0, return_inverse=True)
    departure, ready = keys[:, :1], keys[:, :1] - keys[:, 2:3]
    left = outlook.weeks_left(ready - keys[:, 1:2], ready, times, keys[:, 3:])
    requested = -np.diff(left, axis=1) / np.maximum(left[:, :1], 1e-12)
    # What is booked in a step cancels evenly over the steps from then to its departure.
    open_for = np.maximum(np.minimum(times[1:], departure) - times[:-1], 0)
    settled = np.cumsum(requested / np.maximum(departure - times[:-1], 1), axis=1) * open_for
    fare = sailings.part_fare[part]
    products = _Products(
        rides=sailings.rides[sailing],
        size=markets.size[market],
        surplus=fare - cost[sailing],
        volume=weight * sailings.part_volume[part],
        accepted=weight * joint.accepted[part],
        lump=markets.dispersion[cargo_class],
        cancel_share=markets.per_class("cancel_share")[cargo_class],
        roll_cost=markets.per_class("roll_cost")[cargo_class],
        curve=curve,
    )
    return products, np.stack([requested, settled])


def _empties(joint: JointProgram, moves: Moves, times: Ints, first_curve: int) -> _Products:
    """Planned empties ask for space when their ship leaves, at what the move saves."""
    rides = np.full((len(moves.boxes), *joint.sailings.rides.shape[1:]), -1, np.int32)
    rides[:, 0] = moves.calls[:, :2]
    size = joint.network.empty_size[joint.kinds[moves.calls[:, 2]]]
    displaced = (sum_over_legs(rides, joint.leg_dual) * size).sum(axis=1)
    step = np.searchsorted(times, joint.network.departure[moves.calls[:, 0]]) - 1
    none = np.zeros(len(step))
    return _Products(
        rides, size, moves.saving - displaced, moves.boxes, none, none, none, none, first_curve + step
    )


def _held_doubt(joint: JointProgram, table_of: Ints, times: Ints) -> Floats:
    """By [table, step]: the variance that held bookings settle by cancelling or not."""
    doubt = joint.position.cancellable()
    departure = joint.network.departure[doubt.rides[:, 0, 0]]
    last_step = np.maximum(np.searchsorted(times, departure) - 1, 0).clip(max=len(times) - 2)
    rate = doubt.sign * doubt.show * (1 - doubt.show) / (times[last_step + 1] - joint.now)
    steps, calls = len(times) - 1, len(table_of)
    used = doubt.rides[:, :, 0] >= 0
    owner = np.nonzero(used)[0]
    held = np.zeros((table_of.max(initial=-1) + 1, steps))
    for resource in np.flatnonzero((table_of >= 0).any(axis=0)):
        weight = (rate * doubt.size[:, resource] ** 2)[owner]
        cell = doubt.rides[used] * steps + last_step[owner, None]
        edges = np.bincount(cell[:, 0], weight, calls * steps) - np.bincount(
            cell[:, 1], weight, calls * steps
        )
        legs = np.flatnonzero(table_of[:, resource] >= 0)
        ending = np.cumsum(edges.reshape(calls, steps), axis=0)[legs]
        held[table_of[legs, resource]] = np.cumsum(ending[:, ::-1], axis=1)[:, ::-1] * np.diff(times)
    return held


def value_legs(joint: JointProgram, moves: Moves, solve: bool, mapper: Mapper = map) -> LegValues:
    network = joint.network
    times, slices = _step_times(joint)
    cargo, curves = _cargo(joint, times)
    steps, at_once = len(times) - 1, curves.shape[1]
    curves = np.concatenate([curves, np.stack([np.eye(steps), np.zeros((steps, steps))])], axis=1)
    empties = _empties(joint, moves, times, at_once)
    streams = _Products._make(np.concatenate([cargo[i], empties[i]]) for i in range(len(cargo)))
    stream, leg = legs_sailed(streams.rides)

    sold = np.cumsum(curves[0], axis=1)[:, np.searchsorted(times, slices[1:]) - 1]
    leg_curve = np.repeat(joint.position.expected[:, TEU, None], len(slices), axis=1)
    teu = (streams.accepted * streams.size[:, TEU])[stream]
    for column in range(1, len(slices)):
        leg_curve[:, column] += np.bincount(
            leg, teu * sold[streams.curve[stream], column - 1], len(leg_curve)
        )

    table_leg = np.argwhere(joint.may_bind & solve)
    table_of = np.full(joint.may_bind.shape, -1)
    table_of[tuple(table_leg.T)] = np.arange(len(table_leg))
    pair, resource = np.nonzero((table_of[leg] >= 0) & (streams.size[stream] > 0))
    stream, leg = stream[pair], leg[pair]
    table, size = table_of[leg, resource], streams.size[stream, resource]
    fare = streams.surplus[stream] / size + joint.leg_dual[leg, resource]
    carried = streams.accepted[stream] * size
    lump = size * streams.lump[stream]
    show = 1 - streams.cancel_share[stream]
    rows = np.stack([fare, streams.volume[stream] * size, lump * show, carried * lump * (1 - show)], axis=1)

    # Whatever is rolled is the poorest cargo aboard: it costs its `roll_cost` and its margin.
    dual = joint.leg_dual[tuple(table_leg.T)]
    poorest = np.full(len(table_leg), np.inf)
    laden = stream < len(cargo.volume)
    np.minimum.at(poorest, table[laden], (np.maximum(fare, 0) + streams.roll_cost[stream] / size)[laden])
    usual = joint.markets.per_class("roll_cost").max(initial=0) / np.array([2, 18, 1])[table_leg[:, 1]]
    roll_cost = np.where(np.isfinite(poorest), poorest + dual, usual)

    last_step = np.searchsorted(times, network.departure[table_leg[:, 0]])
    later = np.zeros((len(table_leg), 4))
    later[:, 0], later[:, 1] = joint.later_price[tuple(table_leg.T)], joint.later_most[tuple(table_leg.T)]
    rows, table = np.vstack([rows, later]), np.concatenate([table, np.arange(len(table_leg))])
    curve = np.concatenate([streams.curve[stream], at_once + last_step - 1])

    slice_of = np.where(np.isin(times, slices), np.searchsorted(slices, times), -1)
    held, capacity = _held_doubt(joint, table_of, times), network.capacity[tuple(table_leg.T)]
    price = dual
    for _ in range(ROUNDS):
        # Chance lifts a leg's bid price above its dual, and the other legs must not claim that margin too.
        beyond = (price - dual)[table[: len(stream)]] * size
        rows[: len(stream), 0] = fare - (np.bincount(stream, beyond)[stream] - beyond) / size
        order = np.lexsort((-rows[:, 0], table))
        first = np.searchsorted(table[order], np.arange(len(table_leg) + 1))
        columns = (first, *rows[order].T.copy(), curve[order], *curves)
        programs = LegPrograms._make((*columns, held, last_step, capacity, roll_cost, slice_of))
        span, bid = solve_in_batches(programs, mapper)
        opening = _opening_bids(bid, joint.space[tuple(table_leg.T)] / span)
        price = (price + opening) / 2
    _anchor(bid, opening - dual, network.departure[table_leg[:, 0], None] - slices)
    return LegValues(slices, table_leg, span, bid, leg_curve.astype(np.float32))


def _opening_bids(bid: NDArray[np.float32], share_left: Floats) -> Floats:
    """Each table's bid price now, at the space that it has now."""
    place, each = CELLS * np.sqrt(np.minimum(share_left, 1)), np.arange(len(bid))
    node = np.minimum(place.astype(np.int64), CELLS - 1)
    return np.asarray(bid[each, 0, node] + (place - node) * (bid[each, 0, node + 1] - bid[each, 0, node]))


def _anchor(bid: NDArray[np.float32], above_dual: Floats, seconds_left: Ints) -> None:
    """Shift each table so that it opens at the dual, less so as departure nears.

    A leg's program takes cargo that it refuses for lost. Far from departure that cargo mostly finds another
    sailing, which the joint program knows; so the dual sets the level, and the leg's program the response.
    """
    share = np.maximum(seconds_left, 0) / np.maximum(seconds_left[:, :1], ANCHORED_FROM)
    bid -= (above_dual[:, None] * share)[:, :, None].astype(np.float32)
    np.maximum(bid, 0, out=bid)
