"""Splits the network into one program per leg and resource (Maragos 5 to 8), and solves them.

Each program credits a product with its margin less what the duals say it displaces elsewhere.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import WEEK
from engine.base.mapper import Mapper
from engine.carrier.network import TEU, legs_sailed
from engine.plan.joint import JointProgram
from engine.plan.leg_batches import solve_in_batches
from engine.plan.leg_cancellations import held_variance
from engine.plan.leg_offers import unit_prices, within_reach
from engine.plan.leg_program import CELLS, SPAN_DEVIATIONS, SPAN_UNITS, LegPrograms
from engine.plan.leg_streams import Curves, Streams, list_streams, step_times
from engine.plan.moves import Moves

ROUNDS = 4  # in which the legs answer each other's bid prices
NO_BID = 0.01  # money per unit; a leg that opens below this has nothing to answer
ANCHORED_FROM = 3 * WEEK  # before departure
# The TEU, tonnes and plugs of a loaded forty-foot box. They turn a roll's cost per container into one per
# unit, on a leg for which no cargo is forecast.
USUAL_SIZE = np.array([2, 18, 1])


class LegValues(NamedTuple):
    """A table is the bid prices of one resource of one leg."""

    slice_time: Ints
    table_leg: Ints  # [table, (leg, resource)]
    table_span: Floats  # the units of space left at the last node
    table_bid: NDArray[np.float32]  # [table, slice, node]: money per unit
    leg_curve: NDArray[np.float32]  # [leg, slice]: the TEU expected to be booked by then
    leg_extra: Floats  # [leg, resource]: the space to buy that its table holds


class _Uses(NamedTuple):
    """Each pair of a stream and a table whose resource it takes."""

    stream: Ints
    table: Ints
    size: Floats  # units per container
    fare: Floats  # money per unit: the stream's margin less the duals of all else that it uses


def value_legs(joint: JointProgram, moves: Moves, solve: bool, mapper: Mapper = map) -> LegValues:
    """Bid prices for each leg resource that may bind. Unless `solve`, there are no tables."""
    times, slices = step_times(joint)
    streams, curves = list_streams(joint, moves, times)
    table_leg = np.argwhere(joint.may_bind & solve)
    cells = tuple(table_leg.T)
    table_of = np.full(joint.may_bind.shape, -1)
    table_of[cells] = np.arange(len(table_leg))
    dual, departure = joint.leg_dual[cells], joint.network.departure[table_leg[:, 0]]

    uses = _uses(joint, streams, table_of)
    programs = _programs(joint, streams, curves, uses, table_of, times, slices)
    programs = within_reach(programs, np.append(uses.table, np.arange(len(dual))), joint.own_space[cells])
    extra = joint.network.extra.space.copy()
    space = joint.space[cells] - (extra[cells] - programs.offered)
    extra[cells] = programs.offered
    price = dual
    # Until the last round only the opening bids count, and those are nil where all demand is sure to fit.
    tight = _may_fill(programs, uses, space)
    for _ in range(ROUNDS - 1):
        span, bid = solve_in_batches(_repriced(programs, uses, price - dual, tight), mapper)
        opening = np.zeros(len(dual))
        opening[tight] = _opening_bids(bid, space[tight] / span)
        price = (price + opening) / 2  # halfway, or legs that share cargo would overshoot in turns
        tight &= np.maximum(price, opening) > NO_BID
    span, bid = solve_in_batches(_repriced(programs, uses, price - dual, np.ones(len(dual), bool)), mapper)
    opening = _opening_bids(bid, space / span)
    with_empties = np.isin(np.arange(len(dual)), uses.table[~streams.laden[uses.stream]])
    # The dual, as the node just short of today's space has it, so that the table still opens there.
    node = (CELLS * np.sqrt(np.minimum(space / span, 1))).astype(np.int64)
    ceiling = np.where(with_empties, bid[np.arange(len(dual)), 0, node] - opening + dual, np.inf)
    _anchor(bid, opening - dual, departure[:, None] - slices, ceiling)
    booked = _booking_curves(joint, streams, curves, times, slices)
    return LegValues(slices, table_leg, span, bid, booked, extra)


def _uses(joint: JointProgram, streams: Streams, table_of: Ints) -> _Uses:
    """`table_of` is by [leg, resource], and -1 where there is no table."""
    stream, leg = legs_sailed(streams.rides)
    pair, resource = np.nonzero((table_of[leg] >= 0) & (streams.size[stream] > 0))
    stream, leg = stream[pair], leg[pair]
    size = streams.size[stream, resource]
    fare = streams.surplus[stream] / size + joint.leg_dual[leg, resource]
    return _Uses(stream, table_of[leg, resource], size, fare)


def _programs(
    joint: JointProgram,
    streams: Streams,
    curves: Curves,
    uses: _Uses,
    table_of: Ints,
    times: Ints,
    slices: Ints,
) -> LegPrograms:
    """The programs at the duals, with their products not yet in order: `_repriced` sorts them.

    There is a product for each use, and then one for each table: cargo from after the horizon, which comes
    for certain in the last step. With d the dispersion in units and p the show chance, the expected-show
    volume has dispersion d * p, and cancellations add a variance of d * (1 - p) per unit accepted.
    """
    stream, (leg, resource) = uses.stream, np.nonzero(table_of >= 0)
    steps, none = np.searchsorted(times, joint.network.departure[leg]), np.zeros(len(leg))
    dispersion, show = uses.size * streams.dispersion[stream], 1 - streams.cancel_share[stream]
    accepted = streams.accepted[stream] * uses.size
    price = unit_prices(joint, streams)[leg, resource]
    return LegPrograms(
        first_product=np.append(0, np.cumsum(np.bincount(uses.table, minlength=len(leg)) + 1)),
        fare=np.concatenate([uses.fare, joint.later_price[leg, resource]]),
        volume=np.concatenate([streams.volume[stream] * uses.size, joint.later_most[leg, resource]]),
        dispersion=np.concatenate([dispersion * show, none]),
        cancel_variance=np.concatenate([accepted * dispersion * (1 - show), none]),
        curve=np.concatenate([streams.curve[stream], curves.first_at_once + steps - 1]),
        requested=curves.requested,
        settled=curves.settled,
        held_variance=held_variance(joint.position, table_of, times),
        steps=steps,
        capacity=joint.network.capacity[leg, resource],
        roll_cost=np.maximum(_roll_costs(joint, streams, uses, leg, resource), price),
        offered=joint.network.extra.space[leg, resource],
        price=price,
        slice_of=np.where(np.isin(times, slices), np.searchsorted(slices, times), -1),
    )


def _roll_costs(joint: JointProgram, streams: Streams, uses: _Uses, leg: Ints, resource: Ints) -> Floats:
    """By table, per unit in excess: the least `roll_cost` plus fare among its cargo.

    Cargo that pays less than the dual gets no space, so no fare counts as less than that.
    """
    dual = joint.leg_dual[leg, resource]
    loss = np.maximum(uses.fare, dual[uses.table]) + streams.roll_cost[uses.stream] / uses.size
    poorest, laden = np.full(len(leg), np.inf), streams.laden[uses.stream]
    np.minimum.at(poorest, uses.table[laden], loss[laden])
    usual = joint.markets.per_class("roll_cost").max(initial=0) / USUAL_SIZE[resource]
    return np.where(np.isfinite(poorest), poorest, usual)


def _may_fill(programs: LegPrograms, uses: _Uses, space: Floats) -> Flags:
    """By table: whether its own space is within reach of all its demand, as `solve_legs` spans that."""
    table = np.append(uses.table, np.arange(len(space)))
    variance = np.bincount(table, programs.volume * programs.dispersion + programs.cancel_variance)
    deviation = np.sqrt(variance + np.maximum(programs.held_variance.sum(axis=1), 0))
    reach = np.bincount(table, programs.volume) + SPAN_DEVIATIONS * deviation + SPAN_UNITS
    return np.asarray(space - programs.offered < reach)


def _repriced(programs: LegPrograms, uses: _Uses, above_dual: Floats, wanted: Flags) -> LegPrograms:
    """Charge each use what its stream's other tables ask above their duals, and sort by table and fare.

    Chance lifts a leg's bid price above its dual, and the other legs must not claim that margin too.
    Only the tables `wanted` are kept.
    """
    beyond = above_dual[uses.table] * uses.size
    fare = programs.fare.copy()
    fare[: len(beyond)] -= (np.bincount(uses.stream, beyond)[uses.stream] - beyond) / uses.size
    table = np.append(uses.table, np.arange(len(above_dual)))
    kept = np.flatnonzero(wanted[table])
    order = kept[np.lexsort((-fare[kept], table[kept]))]
    return programs._replace(
        first_product=np.append(0, np.cumsum(np.diff(programs.first_product)[wanted])),
        fare=fare[order],
        volume=programs.volume[order],
        dispersion=programs.dispersion[order],
        cancel_variance=programs.cancel_variance[order],
        curve=programs.curve[order],
        held_variance=programs.held_variance[wanted],
        steps=programs.steps[wanted],
        capacity=programs.capacity[wanted],
        roll_cost=programs.roll_cost[wanted],
        offered=programs.offered[wanted],
        price=programs.price[wanted],
    )


def _opening_bids(bid: NDArray[np.float32], share_left: Floats) -> Floats:
    """Each table's bid price now, at the space that it has now."""
    place, each = CELLS * np.sqrt(np.minimum(share_left, 1)), np.arange(len(bid))
    node = np.minimum(place.astype(np.int64), CELLS - 1)
    return np.asarray(bid[each, 0, node] + (place - node) * (bid[each, 0, node + 1] - bid[each, 0, node]))


def _anchor(bid: NDArray[np.float32], above_dual: Floats, seconds_left: Ints, ceiling: Floats) -> None:
    """Shift each table so that it opens at the dual, less so as departure nears.

    A leg's program takes cargo that it refuses for lost. Far from departure that cargo mostly finds another
    sailing, which the joint program knows; so the dual sets the level, and the leg's program the response.
    No bid price is raised past its table's `ceiling`: planned empties give way at the dual, and no dearer.
    """
    share = np.maximum(seconds_left, 0) / np.maximum(seconds_left[:, :1], ANCHORED_FROM)
    most = np.maximum(bid, ceiling[:, None, None].astype(np.float32))
    bid -= (above_dual[:, None] * share)[:, :, None].astype(np.float32)
    np.clip(bid, 0, most, out=bid)


def _booking_curves(
    joint: JointProgram, streams: Streams, curves: Curves, times: Ints, slices: Ints
) -> NDArray[np.float32]:
    """By [leg, slice]: the TEU expected now, plus the accepted cargo that is requested by then."""
    stream, leg = legs_sailed(streams.rides)
    sold = np.cumsum(curves.requested, axis=1)[:, np.searchsorted(times, slices[1:]) - 1]
    booked = np.repeat(joint.position.expected[:, TEU, None], len(slices), axis=1)
    teu = (streams.accepted * streams.size[:, TEU])[stream]
    for column in range(1, len(slices)):
        booked[:, column] += np.bincount(leg, teu * sold[streams.curve[stream], column - 1], len(booked))
    return booked.astype(np.float32)
