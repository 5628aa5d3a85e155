"""The demand that the leg programs see: streams of requests for an itinerary, over steps of time."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, HOUR, WEEK
from engine.base.grouping import unique_rows
from engine.carrier.network import spread, sum_over_legs
from engine.carrier.search import Rides
from engine.plan.joint import JointProgram
from engine.plan.leg_cancellations import settled_shares
from engine.plan.moves import Moves
from engine.plan.steady import NO_FLOW

# Bid prices are stored for these days ahead: closely while the plan is fresh, and sparsely in case it lasts.
SLICE_DAYS = (0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 14, 21, 28, 42, 56, 84)
BACKLOG_STEPS = 8  # overdue requests come in a rush, which one step would blur
SHORT_STEP, SHORT_STEPS_FOR = 12 * HOUR, 10 * DAY  # later steps are a day long
COST_TIE = 1e-6
NO_SHARE = 1e-6


class Streams(NamedTuple):
    """By stream: one class of one batch on one itinerary, or one move of empties."""

    rides: Rides
    size: Floats  # TEU, tonnes and plugs of one container
    surplus: Floats  # money per container, after the duals of everything that it uses
    volume: Floats  # containers still to be requested, net of cancellations
    accepted: Floats  # those of them that the joint program takes; none for empties
    dispersion: Floats  # the variance of the containers requested over their mean
    cancel_share: Floats
    roll_cost: Floats  # money per container
    laden: Flags
    curve: Ints  # its row of `Curves`


class Curves(NamedTuple):
    """By [curve, step], the share that falls in the step."""

    requested: Floats  # of a stream's volume
    settled: Floats  # of the variance of its cancellations
    first_at_once: int  # curve `first_at_once` + k is requested wholly in step k


def step_times(joint: JointProgram) -> tuple[Ints, Ints]:
    """The edges of the steps, from now until past the last departure, and those that store bid prices."""
    now, backlog = joint.now, joint.outlook.backlog_seconds
    slices = now + np.array([round(days * DAY) for days in SLICE_DAYS])
    slices = np.union1d(slices, now + backlog * np.arange(BACKLOG_STEPS + 1) // BACKLOG_STEPS)
    last = int(joint.network.departure[joint.covered].max(initial=now))
    close, daily = (
        np.arange(now, now + SHORT_STEPS_FOR, SHORT_STEP),
        np.arange(now, max(last, slices[-1]) + 2 * DAY, DAY),
    )
    return np.unique(np.concatenate([slices, close, daily])), slices


def list_streams(joint: JointProgram, moves: Moves, times: Ints) -> tuple[Streams, Curves]:
    """Cargo and then empties, over the steps between `times`."""
    cargo, requested, settled = _cargo(joint, times)
    steps = len(times) - 1
    curves = Curves(
        requested=np.vstack([requested, np.eye(steps)]),
        settled=np.vstack([settled, np.zeros((steps, steps))]),
        first_at_once=len(requested),
    )
    empties = _empties(joint, moves, times, curves.first_at_once)
    return Streams._make(np.concatenate([cargo[i], empties[i]]) for i in range(len(cargo))), curves


def _cargo(joint: JointProgram, times: Ints) -> tuple[Streams, Floats, Floats]:
    """Each batch's demand, split among its itineraries as the program split its cargo, and its curves.

    A batch with no cargo in the program is split evenly among its cheapest itineraries.
    """
    sailings, markets, outlook = joint.sailings, joint.markets, joint.outlook
    batch, flow = sailings.batch, joint.own + joint.hired
    box_cost = joint.box_cost()
    cost = sailings.handling + box_cost + joint.slot_cost()
    felt = cost + sailings.delay
    cheapest = np.full(batch.max(initial=-1) + 1, np.inf)
    np.minimum.at(cheapest, batch, felt)
    share = np.where(np.bincount(batch, flow)[batch] > NO_FLOW, flow, felt <= cheapest[batch] + COST_TIE)
    share /= np.bincount(batch, share)[batch]
    used = np.flatnonzero(share > NO_SHARE)
    # A sailing draws on its own batch, and on the share of the one before that was deferred.
    accepted = np.bincount(sailings.part_batch, joint.accepted, len(joint.deferred))
    deferred = np.minimum(joint.deferred / np.maximum(accepted, 1e-9), 1)
    late = used[np.roll(deferred, 1)[batch[used]] > NO_SHARE]
    drawn = np.concatenate([batch[used], batch[late] - 1])
    owner, part = spread(*np.searchsorted(sailings.part_batch, [drawn, drawn + 1]))
    sailing, drawn = np.concatenate([used, late])[owner], drawn[owner]
    waited = batch[sailing] - drawn
    weight = share[sailing] * np.where(waited, deferred[drawn], 1 - deferred[drawn])
    market, cargo_class = sailings.market[sailing], markets.product_class[sailings.part_product[part]]

    window = np.minimum(markets.wait[market], WEEK)
    keys, curve = unique_rows(sailings.departure[sailing], window, waited * WEEK, cargo_class)
    ready = keys[:, :1] - keys[:, 2:3]
    left = outlook.weeks_left(ready - keys[:, 1:2], ready, times, keys[:, 3:])
    requested = -np.diff(left, axis=1) / np.maximum(left[:, :1], 1e-12)
    settled = settled_shares(joint.network.demand.cancel_curve, requested, keys[:, 0].copy(), times)
    fare = sailings.part_fare[part]
    streams = Streams(
        rides=sailings.rides[sailing],
        size=sailings.size[sailing],
        surplus=fare - cost[sailing],
        volume=weight * sailings.part_volume[part],
        accepted=weight * joint.accepted[part],
        dispersion=markets.dispersion[cargo_class],
        cancel_share=markets.per_class("cancel_share")[cargo_class],
        roll_cost=markets.per_class("roll_cost")[cargo_class],
        laden=np.ones(len(sailing), bool),
        curve=curve,
    )
    return streams, requested, settled


def _empties(joint: JointProgram, moves: Moves, times: Ints, first_curve: int) -> Streams:
    """Planned empties ask for space when their ship leaves, at what the move saves."""
    rides = np.full((len(moves.boxes), *joint.sailings.rides.shape[1:]), -1, np.int32)
    rides[:, 0] = moves.calls[:, :2]
    size = joint.network.empty_size[joint.kinds[moves.calls[:, 2]]]
    displaced = (sum_over_legs(rides, joint.leg_dual) * size).sum(axis=1)
    step = np.searchsorted(times, joint.network.departure[moves.calls[:, 0]]) - 1
    none = np.zeros(len(step))
    return Streams(
        rides=rides,
        size=size,
        surplus=moves.saving - displaced,
        volume=moves.boxes,
        accepted=none,
        dispersion=none,
        cancel_share=none,
        roll_cost=none,
        laden=np.zeros(len(step), bool),
        curve=first_curve + step,
    )
